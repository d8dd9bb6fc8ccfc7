"""Whether one group's network is stronger as a whole than another's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.resampling.middle import Parts
from mvb._base.types import Bools, Floats, Ints

from .covariance import Bread
from .group_scores import INDICATOR, SharedNetwork
from .model import Model
from .sign_flips import Flips

_FALSE_DISCOVERIES = 0.05


@dataclass(frozen=True)
class PairScores:
    """What the test of the shared network found for each pair. Contrasts are Helmert's."""

    pairs: Ints
    total: Floats  # by contrast of the groups
    covariance: Floats
    parts: Parts
    seen: Floats  # by group, as are the estimates
    estimates: Floats
    p: Floats


def _joined(shared: SharedNetwork) -> Model:
    """With each edge at the mean of its two regressions."""
    beta, regressions = np.zeros(shared.model.beta.size), 1 + shared.model.on_edge
    for (*_, own), at in zip(shared.regressions, shared.model.conditionals()[1], strict=True):
        beta[at] += own / regressions[at]
    return Model(shared.model.support, beta, _core.PRIOR_PRECISION * regressions)


def _discoveries(p: Floats) -> Bools:
    """By Benjamini and Hochberg's rule. SciPy's costs more to import than the whole test."""
    ranked = np.sort(p)
    passing = ranked <= _FALSE_DISCOVERIES * np.arange(1, p.size + 1) / p.size
    return p <= ranked[passing].max(initial=-1)


def _unlike(model: Model, found: PairScores) -> Bools:
    """The pairs that clearly differ, and in some group lack the sign of a shared edge."""
    weights = dict(zip(model.keys, model.beta, strict=True))
    signs = np.sign([weights.get((a, b, 0), 0) for a, b in found.pairs.tolist()])
    unlike: Any = ((found.estimates * signs[:, None] <= 0) & (found.seen > 0)).any(axis=1)
    return unlike & _discoveries(found.p)


def _set_apart(shared: SharedNetwork, pairs: Ints, seen: Floats) -> tuple[SharedNetwork, Floats]:
    """The network in which some pairs have an edge in each group, and those edges' weights."""
    keys = [(a, b, j) for a, b in pairs.tolist() for j in range(1 + len(shared.member))]
    model = _joined(shared).including(keys)
    regressions = _core.fit_conditionals(shared.problem.core, model.conditionals()[0])
    apart = replace(shared, model=model, regressions=regressions)
    fitted = dict(zip(model.keys, _joined(apart).beta, strict=True))
    beta = np.reshape([fitted[key] for key in keys], (len(pairs), -1))
    weights = beta[:, :1] + INDICATOR * beta[:, 1:]
    return apart, shared.unshrunk(pairs, weights, np.where(seen > 0, seen, 1))


@dataclass(frozen=True)
class GlobalStrength:
    """The sum of the edges' absolute weights, by group.

    A shared edge has its shared sign in every group, so that noise adds to no group's sum. A pair
    that clearly has another sign in some group is fitted in each.
    """

    estimates: Floats  # the shared edges are one Newton step from their shared weights
    p_value: float

    @classmethod
    def of(
        cls,
        shared: SharedNetwork,
        found: PairScores,
        sampled: bool,
        replicates: int,
        rng: np.random.Generator,
    ) -> "GlobalStrength":
        from scipy.linalg import helmert

        sizes, contrasts = (
            shared.member @ shared.problem.block.row_weights(),
            helmert(len(shared.member)),
        )
        shares, key = sizes / sizes.sum(), [shared.problem.size, 1]
        unlike, own = _unlike(_joined(shared), found), np.empty((0, sizes.size))
        edges = np.isin(found.pairs @ key, shared.edges @ key) & ~unlike
        total: Any = found.total[edges]
        if unlike.any():
            shared, own = _set_apart(shared, found.pairs[unlike], found.seen[unlike])
            total = shared.scores(found.pairs[edges], sampled)[0] * total.any(axis=1)[:, None]
        model = _joined(shared)
        common = np.isin(model.support[:, :2] @ key, found.pairs[edges] @ key)
        common &= model.support[:, 2] == 0
        signs = np.sign(model.beta) * common * shared.pair_units(model.support[:, :2])
        slopes, units = np.zeros(len(found.pairs)), shared.pair_units(found.pairs[unlike])
        slopes[edges] = Bread(shared.problem.hessian(model), model)(signs)[common]
        observed = np.where(found.seen > 0, found.seen, np.inf) * shares
        estimates = signs @ model.beta + slopes[edges] @ (total @ contrasts / observed[edges])
        own = np.abs(own) * units[:, None]
        apart = (own - own @ shares[:, None]) * found.seen[unlike] * shares
        score = slopes[edges] @ total + contrasts @ apart.sum(axis=0)
        # Those that are fitted in each group vary as a Newton step on each alone would.
        information = np.trace(found.covariance[unlike], axis1=1, axis2=2) / (2 - 2 / sizes.size)
        slopes[unlike] = units / information
        counted = edges | unlike
        by_unit = np.tensordot(slopes[counted], found.parts.values[counted], 1)
        p_value = _flipped(score, by_unit, found.parts, replicates, rng)
        return cls(estimates + own.sum(axis=0), p_value)


def _flipped(
    score: Floats, by_unit: Floats, parts: Parts, replicates: int, rng: np.random.Generator
) -> float:
    if not by_unit.any():
        return np.nan
    # In these units the floor that guards a single pair's variance is negligible.
    unit = np.sqrt(np.square(by_unit).sum()) / 100
    score, by_unit = score[None] / unit, by_unit[None] / unit
    spread = by_unit @ by_unit.transpose(0, 2, 1)
    own, one = parts._replace(values=by_unit), np.ones((1, 1), bool)
    return Flips.of(score, spread, own, one, replicates, rng).overall()
