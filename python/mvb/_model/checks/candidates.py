"""The ways in which a model may fail, as regressors that it lacks."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.rows.spans import orthonormal
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.terms import Term
from mvb._model.effects.population import Population

from .nodes import Node
from .scores import Candidates

MOST_TERMS = math.comb(20, 3)  # of one size that are tested
_MOST_VARIABLES = _MOST_LEVELS = 100


def _contrasts(table: Floats, sizes: Any) -> Floats:
    """What some functions of levels of these sizes add to a constant, made orthonormal."""
    return orthonormal(table - table @ sizes[:, None] / sizes.sum(), sizes)


@dataclass(frozen=True)
class Covariate:
    """A variable as the user has it, before a formula transforms it."""

    name: str
    levels: Any  # its distinct values
    codes: Ints
    is_factor: bool
    weights: Floats

    @classmethod
    def of(cls, name: str, values: Any, is_factor: bool, weights: Floats) -> "Covariate":
        import pandas as pd

        values = pd.Series(values)
        codes, levels = pd.factorize(values, sort=True)
        is_factor = is_factor or values.dtype.kind not in "fiumM" or len(levels) < 3
        return cls(name, np.asarray(levels), codes, is_factor, weights)

    def ranks(self) -> Floats:
        """Of each level, from 0 to 1. Ties share their middle one."""
        sizes = np.bincount(self.codes, self.weights)
        return (sizes.cumsum() - sizes / 2) / sizes.sum()

    def columns(self, curved: bool) -> Floats:
        """A factor's levels. For a number, a line; or a cubic in its ranks, which tame outliers."""
        if self.is_factor:
            table = np.eye(len(self.levels))[1:]
        elif curved:
            table = (self.ranks() - 0.5) ** np.arange(1, 4)[:, None]
        else:
            table = (self.levels - self.levels[0]).astype(float)[None]
        return _contrasts(table, np.bincount(self.codes, self.weights))[:, self.codes]


def covariates_of(population: Population, weights: Floats) -> list[Covariate]:
    """Of very many, only those that the model uses. The others are a matter for its selection."""
    fit, found = population.fit, dict[str, Any]()
    ranges = fit._profile.variables
    for name in population.variables:
        if np.ndim(values := population.columns[name]) == 2:
            found |= {f"{name}[{j}]": own for j, own in enumerate(np.asarray(values).T)}
        else:
            found[name] = values
    if len(found) > _MOST_VARIABLES and len(found) == len(fit.covariates.names):
        used = fit._estimated()[-len(found) :].sum(axis=1)
        found = dict(itertools.compress(found.items(), used))
    each = (
        Covariate.of(name, values, name in ranges and bool(ranges[name].levels), weights)
        for name, values in found.items()
    )
    return [c for c in each if 1 < len(c.levels) <= (_MOST_LEVELS if c.is_factor else np.inf)]


def on_terms(kind: str, name: str, terms: Sequence[Term], columns: Floats, z: Floats) -> Candidates:
    """Some columns times the product of a term's outcomes.

    Those are the standardized `z`, so that no test depends on which label is the event.
    """

    def times_others(_: int, others: Ints) -> Floats:
        product = z[others[:, 0]] if others.size else np.ones((1, z.shape[1]))
        for more in others.T[1:]:
            product *= z[more]
        return product[:, None] * columns if name else product[:, None]

    return Candidates(kind, name, terms, len(columns), times_others, len(terms[0]))


def absent_pairs(joined: Bools, nodes: Mapping[int, Node], z: Floats) -> tuple[list[Term], int]:
    """The most suspect of the pairs that the model lacks, and how many it lacks."""
    varying = np.array(list(nodes))
    a, b = np.nonzero(np.triu(~joined[np.ix_(varying, varying)], 1))
    chosen = np.arange(a.size)
    if a.size > MOST_TERMS:
        scores = np.array([node.residual * node.weights for node in nodes.values()])
        variances = np.array([node.variance * node.weights for node in nodes.values()])
        total = scores @ z[varying].T
        spread = (2 * variances + scores**2) @ np.square(z[varying]).T
        suspicion = (total + total.T) ** 2 / (spread + spread.T + 1e-9)
        chosen = np.sort(np.argsort(-suspicion[a, b], kind="stable")[:MOST_TERMS])
    return list(zip(varying[a[chosen]].tolist(), varying[b[chosen]].tolist(), strict=True)), a.size


def absent_triples(present: set[Term], varying: list[int], strength: Floats) -> list[Term]:
    """All that the model lacks; or of too many, those that its two strongest edges join."""
    if math.comb(len(varying), 3) <= MOST_TERMS:
        return [term for term in itertools.combinations(varying, 3) if term not in present]
    paths = sorted(
        (-strength[k, a] * strength[k, b], tuple(sorted((k, a, b))))
        for k in varying
        for a, b in itertools.combinations(np.argsort(-strength[k])[:8].tolist(), 2)
    )
    return list(dict.fromkeys(term for minus, term in paths if minus < 0))[:MOST_TERMS]


def count_of_yeses(varying: list[int], y: Floats, weights: Floats, levels: Any) -> Candidates:
    """A function of the total: a cubic in the others' yeses, and a step at none and at all."""
    tops = [len(levels[k]) - 1 for k in varying]
    total, most = y[varying].sum(axis=0).astype(int), sum(tops) - min(tops)
    rest, sizes = np.arange(most + 1), np.zeros(most + 1)
    for k in varying:
        sizes += np.bincount(total - y[k].astype(int), weights, most + 1)
    cubic = (rest - rest @ sizes / sizes.sum()) ** np.arange(1, 4)[:, None]
    table = _contrasts(np.vstack([cubic, rest == 0, rest == most]), sizes)

    def columns(k: int, _: Ints) -> Floats:
        return table[None, :, total - y[k].astype(int)]

    return Candidates("count", "", [tuple(varying)], len(table), columns, min(len(varying), 4))
