"""The blocks of the hierarchical search, each a variable on a term: their prices and penalties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mvb import _core
from mvb._base.input.variables import group_sizes
from mvb._base.rows.spans import ALIASED
from mvb._base.types import Bools, Floats, Ints
from mvb._model.fitting.selection import Scoring

from .plan import Plan

# How many blocks of noise may pass on average: among the nodes' slopes, among the interactions'
# constants, and among their slopes.
_CHANCE_ENTRIES = (0.25, 0.5, 0.25)


def _chance_gain(tail: float, columns: int) -> float:
    """The log-likelihood that noise in so many columns gains with this probability."""
    if columns == 1:
        return NormalDist().inv_cdf(tail / 2) ** 2 / 2
    from scipy.special import chdtri

    return float(chdtri(columns, tail)) / 2


@dataclass(frozen=True)
class Blocks:
    groups: Ints  # by design column, the first of its variable
    needs: dict[int, list[int]]
    allowed: Bools  # terms by columns, as is `kept`
    kept: Bools
    nodes: int
    marked: tuple[Bools, ...]  # by design column: the adjusted ones, and the moderators
    # By design column: the factor under which the penalty of its variable, and of those that it
    # needs, pulls on the log odds no harder than a single column's, however they are coded.
    weights: Floats
    unseen: Ints  # by term, the candidates among columns that were screened out

    @classmethod
    def of(cls, plan: Plan, unseen: Ints | None = None) -> "Blocks":
        shape, nodes = (len(plan.terms), -1), len(plan.data.outcomes)
        factors = plan.factors(np.ones_like(plan.units)).reshape(shape)
        allowed, kept = factors < np.inf, factors == 0
        marked = kept[0].copy(), allowed[nodes:].sum(axis=0) > 0
        groups = plan.data.covariates.variables.groups(*marked)
        needs, weights = plan.data.covariates.variables.contained(), np.ones(groups.size)
        wholes = np.unique([*groups[group_sizes(groups) > 1], *needs]).astype(int).tolist()
        families = [[first, *needs.get(first, ())] for first in wholes]
        joined = np.flatnonzero(
            np.isin(groups, [j for family in families for j in family]) & allowed.any(axis=0)
        )
        gram = plan.loss.gram(joined.tolist(), joined.tolist()) if joined.size else np.empty((0, 0))
        for family in families:
            own = np.flatnonzero(np.isin(groups[joined], family))
            factor = _core.Cholesky(gram[np.ix_(own, own)], ALIASED)
            weight = max(np.abs(factor.inverse()).sum(), 1) ** -0.5
            weights[joined[own]] = np.minimum(weights[joined[own]], weight)
            aliased = joined[own[factor.dropped()]]
            allowed[:, aliased] = kept[:, aliased]
        allowed[plan.most_slopes == 0, 1:] = False
        unseen = np.zeros(len(kept), int) if unseen is None else unseen
        return cls(groups, needs, allowed, kept, nodes, marked, weights, unseen)

    def whole(self, support: Sequence[int]) -> Bools:
        """Terms by columns: all that is allowed of the variables that a support has."""
        terms, columns = np.divmod(np.array(support, dtype=int), self.groups.size)
        held = np.zeros(self.allowed.shape, dtype=bool)
        held[terms, self.groups[columns]] = True
        return held[:, self.groups] & self.allowed

    @property
    def _free(self) -> Bools:
        return self.allowed & ~self.kept

    def _charge(self, scoring: Scoring, observations: float) -> float:
        """About what one coefficient is charged, in log-likelihood."""
        if scoring.tuning in ("aic", "gacv"):
            return 1.0
        return math.log(observations) / 2 + scoring.search_charge(self.candidates) / 2

    def prices(self, scoring: Scoring, observations: float) -> Floats:
        """By term, about the deviance that one more plain column must gain."""
        margins = self.margins(scoring, observations).reshape(len(self.kept), -1)
        return 2 * (self._charge(scoring, observations) + margins[:, 1:].max(axis=1, initial=0))

    def margins(self, scoring: Scoring, observations: float) -> Floats:
        """By coefficient, the log-likelihood that its block must gain beyond its charge to enter.

        The best of many candidates gains much by chance, which a score for finding the true terms
        must not take for an effect.
        """
        if scoring.tuning not in ("bgacv", "ebic"):
            return np.empty(0)
        free, found = self._free, np.zeros(self.allowed.shape)
        charge = self._charge(scoring, observations)
        sizes = np.bincount(self.groups, free.any(axis=0)).astype(int)[self.groups].clip(1)
        kinds = np.s_[: self.nodes, :], np.s_[self.nodes :, :1], np.s_[self.nodes :, 1:]
        unseen = self.unseen[: self.nodes].sum(), 0, self.unseen[self.nodes :].sum()
        for kind, entries, more in zip(kinds, _CHANCE_ENTRIES, unseen, strict=True):
            own = sizes[kind[1]]
            tail = entries / max(free[kind].sum(axis=0) @ (1 / own) + more, 1)
            for size in np.unique(own).tolist():
                excess = _chance_gain(tail, size) - size * charge
                found[kind][:, own == size] = max(excess, scoring.entry_margin)
        return found.ravel()

    def space(
        self, reach: Floats, most_slopes: Ints, margins: Floats, masks: Sequence[int]
    ) -> _core.SupportSpace:
        allowed, kept = np.flatnonzero(self.allowed), np.flatnonzero(self.kept).tolist()
        return _core.SupportSpace(
            self.groups,
            self.needs,
            reach,
            allowed,
            kept,
            self.nodes,
            most_slopes.tolist(),
            margins,
            masks,
        )

    @property
    def candidates(self) -> int:
        return int(self._free.sum() + self.unseen.sum())
