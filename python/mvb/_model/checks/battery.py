"""Every test of a fit on some rows, with p-values that allow for their number."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.input.covariates import INTERCEPT
from mvb._base.runtime import require_memory
from mvb._base.types import Floats
from mvb._model.distribution.terms import Term, term_name

from .candidates import Covariate, absent_pairs, absent_triples, count_of_yeses, on_terms
from .nodes import Node, RatingNode, regressors
from .predictions import Predictions
from .rows import CheckedRows
from .scores import Candidates, score_tests

LEVEL = 0.05
_MOST_LEVELS_ON_EDGES = 12
_ONE = np.ones((1, 1))

Columns = dict[str, Any]  # of a table of tests


class _Battery:
    def __init__(self, rows: CheckedRows, predictions: Predictions) -> None:
        self.rows, self.predictions, self.fit = rows, predictions, rows.population.fit
        y, weights = rows.y, rows.weights
        centred, varies = y - y @ weights[:, None] / weights.sum(), np.ptp(y[:, weights > 0], 1) > 0
        self.varying: list[int] = np.flatnonzero(varies).tolist()
        self.z = (
            centred / np.sqrt(np.where(varies, centred**2 @ weights / weights.sum(), 1))[:, None]
        )
        free = self.fit._estimated()
        used = free.sum(axis=1) > 0
        self.inputs = rows.population.observed[:, : len(free)].T[used]
        self.free = {self.fit.terms[t]: free[used, t] for t in np.flatnonzero(free.any(axis=0))}
        # The terms that hold each variable as it stands, and so need no test of it.
        is_linear = len(free) == len(self.fit.covariates.design_names)
        self.holding = {
            own.name: {self.fit.terms[t] for t in np.flatnonzero(free[own.columns].all(axis=0))}
            for own in self.fit.covariates.variables
            if is_linear and used[own.columns].all()
        }
        size = sum(len(term) * np.count_nonzero(own) for term, own in self.free.items())
        require_memory(2.0 * weights.size * size, "This check", "Check a sample of the rows.")
        self.nodes = {k: self.refitted(k, []) for k in self.varying}
        self.untested_pairs = 0

    def refitted(self, k: int, more: list[Floats]) -> Node:
        free = np.vstack([*regressors(k, self.free, self.inputs, self.rows.y), *more])
        own = self.predictions.odds[k], self.rows.y[k], self.rows.weights, free
        levels = len(self.fit.outcomes.levels[k])
        return Node.at(*own) if levels == 2 else RatingNode.of(*own, levels)

    def run(self, found: Candidates, nodes: Mapping[int, Node], inflation: float = 1) -> Columns:
        outcomes, count = self.fit.outcomes, len(found.terms)
        names = ["" if found.kind == "count" else term_name(t, outcomes) for t in found.terms]
        table = score_tests(found, nodes, self.rows.data, inflation)
        table["sign"] *= found.kind in ("pair", "triple") or found.covariate == INTERCEPT
        labels = {"kind": [found.kind] * count, "covariate": [found.covariate] * count}
        return labels | {"term": names} | table

    def levels(self) -> Iterator[Columns]:
        """Whether each outcome is as common as the fit has it, given the error of both."""
        rows, count = self.rows, self.rows.weights.sum()
        if rows.incomplete and count < self.fit.nobs * (1 - 1e-9):
            return  # these may be the complete ones among the fit's rows, and unlike the others
        means, variances = self.predictions.moments()
        each = enumerate(zip(rows.y - means, variances, strict=True))
        nodes = {k: Node.unfitted(*own, rows.weights) for k, own in each}
        found = on_terms("shape", INTERCEPT, [(k,) for k in nodes], _ONE, self.z)
        yield self.run(found, nodes, 1 + count / self.fit.nobs)

    def _lacking(self, covariate: Covariate, terms: Sequence[Term]) -> list[Term]:
        return [term for term in terms if term not in self.holding.get(covariate.name, ())]

    def shapes(self, covariates: list[Covariate]) -> Iterator[Columns]:
        """Those that fail then join the regressions, or they would fail the later tests too."""
        wrong: dict[int, list[Floats]] = {}
        nodes: list[Term] = [(k,) for k in self.varying]
        for covariate in covariates:
            terms = self._lacking(covariate, nodes) if covariate.is_factor else nodes
            if terms and len(columns := covariate.columns(curved=True)):
                found = on_terms("shape", covariate.name, terms, columns, self.z)
                table = self.run(found, self.nodes)
                for t in np.flatnonzero(table["p_value"] * len(nodes) * len(covariates) < LEVEL):
                    wrong.setdefault(terms[t][0], []).append(columns)
                yield table
        for k, more in wrong.items():
            self.nodes[k] = self.refitted(k, more)

    def moderations(self, covariates: list[Covariate]) -> Iterator[Candidates]:
        edges = [term for term in self.free if len(term) == 2 and set(term) <= self.nodes.keys()]
        for covariate in covariates:
            is_short = not covariate.is_factor or len(covariate.levels) <= _MOST_LEVELS_ON_EDGES
            if is_short and (terms := self._lacking(covariate, edges)):
                columns = covariate.columns(curved=False)
                yield on_terms("shape", covariate.name, terms, columns, self.z)

    def associations(self) -> Iterator[Candidates]:
        """A term that has slopes without its constant is tested for that."""
        varying, z = self.varying, self.z
        if len(varying) < 2:
            return
        constant = (self.inputs == self.inputs[:, :1]).all(axis=1) & (self.inputs[:, 0] != 0)
        present = {term for term, own in self.free.items() if own[constant].any()}
        joined = np.zeros((len(z), len(z)), dtype=bool)
        for a, b in (term for term in present if len(term) == 2):
            joined[a, b] = joined[b, a] = True
        pairs, absent = absent_pairs(joined, self.nodes, z)
        self.untested_pairs = absent - len(pairs)
        triples = absent_triples(present, varying, joined * np.abs(z * self.rows.weights @ z.T))
        for kind, terms in (("pair", pairs), ("triple", triples)):
            if terms:
                yield on_terms(kind, "", terms, _ONE, z)
        if len(varying) > 2:
            yield count_of_yeses(varying, self.rows.y, self.rows.weights, self.fit.outcomes.levels)


def all_tests(rows: CheckedRows, predictions: Predictions, covariates: list[Covariate]) -> Columns:
    """The worst failure is first. Each kind has an equal share of the level, by Bonferroni."""
    battery = _Battery(rows, predictions)
    parts = [*battery.levels(), *battery.shapes(covariates)]
    for ways in (battery.moderations(covariates), battery.associations()):
        parts += [battery.run(found, battery.nodes) for found in ways if found.width]
    names = ("kind", "term", "covariate", "df", "sign", "p_value")
    table = {name: np.concatenate([part[name] for part in parts] or [[]]) for name in names}
    table = {name: column[table["df"] > 0] for name, column in table.items()}
    kinds, own, sizes = np.unique(table["kind"], return_inverse=True, return_counts=True)
    sizes[kinds == "pair"] += battery.untested_pairs
    adjusted = table["p_value"] * sizes[own] * kinds.size
    table["p_adjusted"] = np.minimum(adjusted, 1)
    return {name: column[adjusted.argsort(kind="stable")] for name, column in table.items()}
