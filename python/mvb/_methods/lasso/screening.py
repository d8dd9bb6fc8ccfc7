"""The default search on a wide x: rank all the columns, search the best in memory, and repeat."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import held_warnings, warn
from mvb._base.data.checked import Data
from mvb._base.input.wide import WideMatrix, as_wide, is_wide
from mvb._base.rows.scaling import reciprocal
from mvb._base.rows.source import MemoryRows
from mvb._base.rows.spans import design_part, solved
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.terms import Term, term_name, with_confounders
from mvb._model.fitting.design_effects import design_effects
from mvb._model.fitting.pool import with_columns
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.alternatives import LEAST_SHARED
from mvb._model.inference.estimate import Solution, solve_likelihood
from mvb._model.inference.inflation import Inflation
from mvb._model.inference.residuals import Residuals

from .hierarchical import HierarchicalSearch, Search
from .result import MVBLasso
from .widening import widened

# A score statistic may be only half of the gain that a refit finds.
_LEAST_SHARE = 0.5
_BATCH, _BATCH_ENTRIES = (64, 512), 2**22  # the columns that join in a round, and their entries
_SAMPLED = 64  # columns whose design effects stand for all


def is_screened(data: Data, deflate: bool) -> bool:
    """Whether the default search is a `ScreenedSearch`."""
    if not isinstance(data.rows, MemoryRows) or data.covariates.spec is not None:
        if deflate:
            raise ValueError("deflate=True takes a matrix x, not a formula or chunks of rows")
        return False
    return deflate or isinstance(data.block.x, WideMatrix) or is_wide(data.rows.shape)


@dataclass(frozen=True)
class _Ranking:
    squares: Floats  # terms by columns: about the squared score statistic; NaN if there is none
    likeness: Floats  # by column, its largest squared correlation with a selected one
    variances: Floats  # by term, the mean of the rows'
    varying: Bools

    @classmethod
    def of(cls, whole: Data, search: Search, beta: Floats) -> "_Ranking":
        """At a fit to the pool. What the model's columns explain of another is taken to be its
        plain regression on them, which spares a product for each pair of a term and a coefficient.
        """
        plan, moments = search.plan, whole.rows.moments
        block, count = plan.data.block, len(plan.terms)
        beta = beta.reshape(count, -1)
        used = np.flatnonzero(beta.any(axis=0) | (np.arange(beta.shape[1]) == 0))
        design = design_part(block, plan.scaling, slice(None), used)
        at, weights = Residuals.at(block, plan.terms, design @ beta[:, used].T), block.row_weights()
        total, active = whole.rows.observations, design[:, 1:]
        active = active - weights @ active / total
        active = active * reciprocal(np.sqrt(weights @ active**2 / total))
        inverse = solved(active.T @ (active * weights[:, None]) / total)[1]
        is_selected = ~search.blocks.kept[0, used[1:]]
        # If all rows have the same variances, the columns' own give the information.
        squared = count * bool(np.ptp(variances := at.variances, axis=0).any())
        values = np.hstack([at.values, active / total, variances[:, :squared]]) * weights[:, None]

        squares, likeness = np.empty((count, moments.mean.size)), np.empty(moments.mean.size)
        scale, varying = reciprocal(np.sqrt(moments.variance)), ~moments.constant
        for own, sums in as_wide(whole.block.x).products(values, squared, moments.mean, True):
            correlations = sums.T[count : count + len(inverse)] * scale[own]
            left = 1 - np.einsum("ij,ij->j", inverse @ correlations, correlations)
            left[(left < 1e-4) | ~varying[own]] = np.nan
            information = (
                sums.T[-count:]
                if squared
                else np.outer(variances[0] * total, moments.variance[own])
            )
            squares[:, own] = sums.T[:count] ** 2 / (np.maximum(information, 1e-300) * left)
            likeness[own] = np.square(correlations[is_selected]).max(axis=0, initial=0)
        return cls(squares, likeness, weights @ variances / total, varying)

    def best(self, prices: Floats, pool: Ints, most: int, least: float) -> Ints:
        """The columns outside the pool that may pay, or may stand in for a selected one."""
        worth = self.likeness * (1.2 * _LEAST_SHARE / LEAST_SHARED)
        for squares, price in zip(self.squares, prices, strict=True):
            np.fmax(worth, squares / price, out=worth)
        worth[pool] = -1
        # In single precision, so that rounding does not decide among copies.
        worth = worth.astype(np.float32)
        if worth.size > most:
            least = max(least, np.partition(worth, -most)[-most])
        found = np.flatnonzero((worth >= least) & self.varying)
        return found[np.argsort(-worth[found], kind="stable")[:most]]


def _null_fit(search: Search) -> Solution:
    """Of the confounders, and of every term's constant."""
    free = search.blocks.kept.copy()
    free[:, 0] = search.blocks.allowed[:, 0]
    return solve_likelihood(search.plan.loss, np.flatnonzero(free), tol=1e-6)


@dataclass(frozen=True, kw_only=True)
class ScreenedSearch(HierarchicalSearch):
    """The pool of columns grows until the best of those outside it change nothing."""

    deflate: bool = False

    def fit(self, data: Data) -> MVBLasso:
        if self.scoring.tuning not in ("ebic", "bgacv") and is_wide(data.rows.shape):
            warn(
                f"among {data.rows.shape[1]:,} columns, {self.scoring.tuning.upper()} keeps many "
                "that are noise, and is slow to find them. Pass tuning='ebic', which allows for "
                "their number"
            )
        named: dict[str, Any] = {}  # a pool has other positions
        for option, what in (("adjust", "adjusted covariate"), ("moderators", "moderator")):
            if (keys := getattr(self, option)) is not None:
                own = data.covariates.columns_of(keys, what)
                named[option] = [data.covariates.names[j] for j in own]
        return replace(self, **named)._screened(data)

    def _named(self, data: Data) -> Ints:
        """The columns that are in every pool."""
        names = [*(self.adjust or ()), *(self.moderators or ())]
        return np.unique(data.covariates.columns_of(names, "covariate")).astype(int)

    def _observed(self, allowed: Bools, data: Data, terms: Sequence[Term]) -> Bools:
        """A pool's columns may well be aliased where a term is observed; few will be selected."""
        named, allowed = self._named(data), allowed.reshape(len(terms), -1).copy()
        own, part = np.r_[0, 1 + named], with_columns(data, named)
        found = observed_coefficients(allowed[:, own].ravel(), part, terms)
        allowed[:, own] = found.reshape(len(terms), -1)
        return (allowed & allowed[:, :1]).ravel()

    def _usual_effects(self, data: Data, named: Ints) -> Floats | float:
        """By term, the median design effect of some of the columns."""
        varying = np.flatnonzero(~data.rows.moments.constant)
        if data.sampling is None or not varying.size:
            return 1.0
        pool = np.union1d(named, varying[:: 1 + varying.size // _SAMPLED])
        with held_warnings():
            search = self.search(with_columns(data, pool))
        plan, free = search.plan, _null_fit(search).free
        effects = design_effects(plan.sandwich, plan.loss, free, plan.allowed)
        return np.median(effects.reshape(len(plan.terms), -1)[:, 1:], axis=1)

    def _screened(self, data: Data) -> MVBLasso:
        pool, varying = self._named(data), ~data.rows.moments.constant
        with_confounders(self.adjust, part := with_columns(data, pool))
        search = self.search(part)
        ranking = _Ranking.of(data, search, _null_fit(search).beta)
        usual = self._usual_effects(data, pool)
        inflation = Inflation.of(ranking.squares, data, ranking.variances, usual)
        names = tuple(term_name(term, data.outcomes) for term in search.plan.terms)
        divided = inflation.divisors(self.deflate, names)
        is_open = search.blocks.allowed[:, 0] & (search.plan.most_slopes > 0)
        is_open[search.blocks.nodes :] &= self.moderators is None
        factors = np.where(is_open, usual * divided, np.inf)

        batch = int(np.clip(_BATCH_ENTRIES // data.rows.shape[0], *_BATCH))
        found = ranking.best(factors, pool, batch, 0)
        while found.size or not search.steps:
            earlier, places = search, np.r_[0, 1 + np.union1d(pool, found).searchsorted(pool)]
            pool = np.union1d(pool, found)
            unseen = is_open * (np.count_nonzero(varying) - np.count_nonzero(varying[pool]))
            with held_warnings():  # the first search has given them
                search = self.search(with_columns(data, pool), unseen)
            search.inflation = divided if self.deflate else None
            if not earlier.steps:
                search.run()
            elif not search.resume(earlier, places):
                break
            ranking = _Ranking.of(data, search, search.steps[-1].beta)
            prices = factors * search.blocks.prices(self.scoring, data.rows.observations)
            found = ranking.best(prices, pool, max(batch, pool.size // 2), _LEAST_SHARE)

        fit = widened(self.result(search), pool, data, divided)
        note = as_wide(data.block.x).note() if self.refit else ""
        return replace(
            fit, inflation=inflation.values, deflated=self.deflate, _pool=pool.size, _note=note
        )
