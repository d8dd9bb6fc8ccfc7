"""The penalty that predicts best: chosen on the outcomes apart, then used on them together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import SeparationWarning, ignoring
from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.types import Floats, Ints
from mvb._model.fitting.selection import Scoring

from .penalty_search import PenaltySearch
from .plan import Plan
from .predictive import TrainingSet
from .result import MVBLasso

_PATIENCE = 2
# The prior variances of a node's log odds, over all its slopes, between which a ridge's path runs.
_LEAST_VARIANCE, _MOST_VARIANCE = 0.02, 5000.0
# A little ridge beside the lasso shares a weight among features that occur together.
NEARLY_LASSO, _LASSO_RATIO = 0.9, 1e-3
# The penalty on a constant interaction, summed over rows: enough to keep an empty cell finite.
# For a ridge it is a normal prior of deviation 2.
_INTERACTION_RIDGE, _INTERACTION_LASSO = 0.25, 1.0
# With more outcomes a joint fit per fold and penalty is slow, and independent ones choose alike.
_MOST_TUNED_JOINTLY = 12


def _at(search: PenaltySearch, plan: Plan, slopes: Floats) -> PenaltySearch:
    """At these penalties on the slopes."""
    penalties = np.tile(slopes, (len(plan.terms), 1))
    if search.moderators is not None and np.size(search.moderators) == 0:
        # Hundreds of slopes need a penalty that would all but erase a constant.
        total = _INTERACTION_LASSO if search.alpha else _INTERACTION_RIDGE
        penalties[len(plan.data.outcomes) :] = total / plan.data.rows.observations
    return replace(search, lambda_=penalties)


@dataclass(frozen=True)
class Choice:
    alpha: float
    penalty: float
    score: float  # the held-out loss of the outcomes that chose it, taken apart


@dataclass(frozen=True)
class Shrinkage:
    """Fits to some of the outcomes. `settings` are checked arguments of mvblps."""

    training: TrainingSet
    settings: Mapping[str, Any]
    shares: Floats  # of the rows in which each column is not at its commonest value

    def _plan(self, outcomes: Any, alpha: float, order: int) -> tuple[PenaltySearch, Plan]:
        given = self.settings
        search = PenaltySearch(
            max_order=order,
            moderators=given["moderators"],
            standardize=given["standardize"],
            alpha=alpha,
            search="path",
            nlambda=given["nlambda"],
            lambda_min_ratio=_LASSO_RATIO,
            patience=_PATIENCE,
            scoring=Scoring("cv"),
            nfolds=given["nfolds"],
            tol=1e-6,
        )
        return search, search.plan(self.training.data(outcomes))

    def _factors(self, plan: Plan) -> Floats:
        # Standardizing a rare feature would magnify it, so it is scaled by the size that it has
        # where it occurs. A column without ties is standardized as usual.
        rarity = 1 / np.sqrt(np.r_[1, np.maximum(self.shares, 1e-300)])
        return plan.factors(plan.units * (rarity if self.settings["standardize"] else 1))

    def _path(self, outcomes: Any, alpha: float, order: int) -> MVBLasso:
        search, plan = self._plan(outcomes, alpha, order)
        if not alpha:
            variances = plan.data.rows.moments.variance
            total = self.shares @ (variances > 0) if search.standardize else variances.sum()
            prior = np.geomspace(_LEAST_VARIANCE, _MOST_VARIANCE, search.nlambda)
            search = _at(search, plan, (total or 1) / prior / plan.data.rows.observations)
        # Outcomes that exclude each other are usual, and harmless under a penalty.
        with ignoring(SeparationWarning):
            return search.tuned(plan, self._factors(plan))

    def choose(self, alphas: tuple[float, ...], events: Floats) -> Choice:
        """`events` counts each outcome's rarer value. The commonest outcomes are the judges, since
        a fold may lack a rare one.
        """
        judges = np.argsort(-events, kind="stable")[:MOST_OUTCOMES]
        judges = np.sort(judges[events[judges] >= min(self.settings["nfolds"], events.max())])
        fits = (self._path(judges, alpha, 1) for alpha in alphas)
        choices = [Choice(fit.alpha, fit.optlambda[0], fit.optscore) for fit in fits]
        return min(choices, key=lambda choice: choice.score)

    def at(self, choice: Choice, outcomes: Ints, groups: Ints) -> MVBLasso:
        """Interactions join only outcomes of one of their `groups`."""
        search, plan = self._plan(outcomes, choice.alpha, self.settings["max_order"])
        within = [np.ptp(groups[list(term)]) == 0 for term in plan.terms]
        plan = replace(plan, allowed=plan.allowed & np.repeat(within, plan.loss.columns))
        with ignoring(SeparationWarning):
            fit = _at(search, plan, np.array([choice.penalty])).unscored(plan, self._factors(plan))
        score = np.array([choice.score])
        return replace(fit, optscore=choice.score, score=score, path=replace(fit.path, score=score))

    def tuned(self, alphas: tuple[float, ...], events: Floats, groups: Ints) -> MVBLasso:
        """The tuned fit of all the outcomes."""
        every, order = np.arange(events.size), self.settings["max_order"]
        if len(alphas) == 1 and (every.size <= _MOST_TUNED_JOINTLY or order == 1):
            return self._path(every, alphas[0], order)
        return self.at(self.choose(alphas, events), every, groups)
