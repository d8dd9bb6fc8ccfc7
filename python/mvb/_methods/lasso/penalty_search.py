"""The searches of mvblps over the penalties of R's objective: "nm", "path" and "grid"."""

import sys
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mvb import _core
from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.grids import first_minimum, geometric_grid, smallest_ratio
from mvb._base.output.progress import reporter
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import is_still_falling
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import mask_of
from mvb._model.fitting.design_effects import under_design
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.raw_units import warn_of_raw_units
from mvb._model.fitting.selection import SELECTED
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.penalized import penalized_scaling

from .penalties import given_penalties, r_product_grid
from .plan import LassoSearch, Plan
from .report import Found, report
from .result import MVBLasso

# "nm" walks down the path in about so many strides, and goes back where the best may lie.
_STRIDES = 12
# Beyond so many terms, a simplex costs more fits to build than the term search took altogether.
_MOST_SIMPLEX_TERMS = 7


def _rule(plan: Plan) -> _core.SupportRule:
    # In huge units, a coefficient below R's threshold can still be a large effect.
    threshold = np.tile(np.minimum(SELECTED / plan.units, 1e-3), len(plan.terms))
    return _core.SupportRule(np.where(plan.adjusted, -1.0, threshold))


@dataclass(frozen=True, kw_only=True)
class PenaltySearch(LassoSearch):
    search: str
    nlambda: int
    lambda_: Any = None
    lambda_min_ratio: float | None = None
    patience: int | None = None
    nfolds: int = 10

    @property
    def _by_refit(self) -> bool:
        """Whether refits are scored. A ridge selects nothing, so it is scored as it is."""
        return self.scoring.tuning != "cv" and self.alpha > 0

    def plan(self, data: Data) -> Plan:
        scaling, units = penalized_scaling(data, bool(self.standardize))
        return self._plan(data, scaling, units, self.nlambda if self.lambda_ is None else 1)

    def fit(self, data: Data) -> MVBLasso:
        plan = self.plan(data)
        if self.standardize is None:
            warn_of_raw_units(data, plan.allowed & ~plan.adjusted)
        return self.tuned(plan, plan.factors(plan.units))

    def tuned(self, plan: Plan, factors: Floats) -> MVBLasso:
        if self.scoring.tuning == "cv":  # whose folds allow for the design
            found = self._search(plan, factors, self._held_out(plan))
            is_default = self.search == "path" and self.lambda_ is None
            if is_default and is_still_falling(found.path.lambda_[0], found.path.score, 0.0):
                warn(
                    "the held-out loss is still falling at the end of the grid, so the chosen fit "
                    "is shrunk too much. Lower lambda_min_ratio"
                )
            return self._report(found)
        candidates = int(np.sum((factors > 0) & (factors < np.inf)))

        def search(effects: Floats | None) -> tuple[Found, Ints]:
            criteria = self.scoring.criteria(plan.loss, candidates, effects)
            scorer = (_core.RefitScorer if self.alpha else _core.FitScorer)(_rule(plan), criteria)
            found = self._search(plan, factors, scorer, criteria)
            return found, np.array(found.best.support, dtype=int)

        return self._report(under_design(plan.sandwich, plan.loss, plan.allowed, search))

    def unscored(self, plan: Plan, factors: Floats) -> MVBLasso:
        """The fit at a penalty that was chosen elsewhere."""
        return self._report(self._search(plan, factors, _core.Scorer(_rule(plan))))

    def _rough(self, seed: int, given: Collection[str], terms: int) -> Self:
        """Half the rows support a coarser choice of penalty."""
        rough = super()._rough(seed, given, terms)
        if "nlambda" not in given and self.search != "grid":
            rough = replace(rough, nlambda=self.nlambda // 4)
        if "max_evaluations" not in given and self._by_refit and terms <= _MOST_SIMPLEX_TERMS:
            rough = replace(rough, max_evaluations=max(terms, 4))  # the best moves come first
        return rough

    def _report(self, found: Found) -> MVBLasso:
        return report(found, self, self.search, self._by_refit)

    def _held_out(self, plan: Plan) -> _core.Scorer:
        data, foldid = plan.data, plan.data.extras["foldid"]
        folds = Folds.deal(data.rows, self.nfolds, foldid, self.scoring.rng, by_case=data.has_cases)
        parts = [likelihood(data, plan.scaling, plan.terms, folds.training(k)) for k in folds.used]
        return _core.HeldOutScorer(_rule(plan), plan.loss, parts, self._solver(plan))

    def _penalties(self, plan: Plan, entry_penalty: float) -> Floats:
        rows, terms = plan.data.rows, len(plan.terms)
        unknowns = rows.shape[1] if self.search == "grid" else int(plan.allowed.sum())
        ratio = smallest_ratio(self.lambda_min_ratio, rows.observations, unknowns)
        if self.lambda_ is not None:
            return given_penalties(self.lambda_, terms, self.search)
        if self.search == "grid":
            return r_product_grid(plan, ratio, self.nlambda)
        if self.lambda_min_ratio is None:  # near a ridge, the path starts far higher
            ratio *= min(1.0, 10 * max(self.alpha, 1e-3))
        return np.tile(geometric_grid(entry_penalty, ratio, self.nlambda), (terms, 1))

    def _patience(self) -> _core.Patience:
        given = self.patience, self.lambda_, self.lambda_min_ratio
        if self.search != "nm" or any(value is not None for value in given):
            return _core.Patience(self.patience or 0)
        stride = max(1, self.nlambda // _STRIDES)
        return _core.Patience(max(3, stride), 0.25 * self._by_refit, stride)

    def _search(
        self,
        plan: Plan,
        factors: Floats,
        scorer: _core.Scorer,
        criteria: _core.Criteria | None = None,
    ) -> Found:
        penalty = _core.TermPenalty(plan.loss, factors, self.alpha)
        driver = _core.PenaltyPath(plan.loss, penalty, self._solver(plan), scorer)
        penalties = self._penalties(plan, driver.entry_penalty())
        progress = reporter(self.output, self.print_iter, "penalty", "score", penalties.shape[1])
        fits = driver.fit_each(penalties, self._patience(), progress)
        path = LassoPath.of(fits, driver.null_loss, plan.scaling)
        best = fits[first_minimum(path.score)]
        if self.search != "nm":
            return Found(plan, best, factors, path, path)
        start = min((fit for fit in fits if fit.score == best.score), key=lambda fit: fit.value)
        best = self._by_term(plan, penalty, driver, criteria, start)
        return Found(plan, best, factors, path, LassoPath.of([best], path.null_loss, plan.scaling))

    def _by_term(
        self,
        plan: Plan,
        penalty: _core.TermPenalty,
        driver: _core.PenaltyPath,
        criteria: _core.Criteria | None,
        start: _core.PathFit,
    ) -> _core.PathFit:
        """A fit with a penalty for each term, which scores no worse than `start`."""
        terms, most = plan.terms, self.max_evaluations
        progress = reporter(self.output, self.print_iter, "search", "best score")
        margin = criteria.entry_margin if criteria else 0.0
        if criteria is None or not self.alpha:
            # A penalized fit's score is smooth, and a penalty for every term would chase its noise.
            by_order = [len(term) - 1 for term in terms]
            fits = 8 * len(terms[-1]) if most is None else most
            return driver.refine(start, by_order, fits, margin, progress)
        if len(start.support) > plan.most_slopes.sum() + len(terms):
            return start
        tuned_constant = plan.factors(plan.units)[:: plan.loss.columns] > 0
        by_term = _core.TermSearch(
            criteria,
            penalty,
            list(map(mask_of, terms)),
            (plan.most_slopes + tuned_constant).tolist(),
            _rule(plan),
            self._solver(plan),
            sys.maxsize if most is None else most,
            progress,
        )
        best = by_term.improve(start)
        finish = 3 * len(terms) if len(terms) <= _MOST_SIMPLEX_TERMS else 0
        fits = finish if most is None else most - by_term.fits
        return driver.refine(best, range(len(terms)), fits, margin, progress)
