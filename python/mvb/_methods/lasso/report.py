"""The result of mvblps, from what its search found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.grids import first_minimum, warn_unless_converged
from mvb._base.input.variables import group_sizes
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import warn_of_empty_cells
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.inference.estimate import as_columns, solve_likelihood
from mvb._model.inference.omissions import left_out
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.penalized import selection_fields
from mvb._model.results.unpenalized import MVBFit, unpenalized_fields

from .plan import LassoSearch, Plan
from .result import MVBLasso

# Of a score. The digits beyond depend on where a refit started, and would rank equal models.
_DECIMALS = 12


@dataclass(frozen=True)
class Found:
    plan: Plan
    best: _core.PathFit
    factors: Floats  # of its penalty, in the solver's units
    path: LassoPath  # all that was fitted along the path or the grid, or each step of a search
    reported: LassoPath  # that, or the winner of a search beyond it
    refit: Floats | None = None  # every coefficient of its refit, or of a point near the limit
    effects: Floats | None = None  # by which the charges were multiplied

    def refit_start(self) -> Floats:
        if self.refit is not None:
            return self.refit
        start = np.zeros(self.plan.loss.size)
        start[self.best.nonzero] = self.best.coefficients
        if self.best.refitted.size:
            start[self.best.support] = self.best.refitted
        return start


def _warn_of_separation(fit: MVBLasso, data: Data, by_refit: bool) -> None:
    pairs = zip(fit.terms, np.count_nonzero(fit.optbeta, axis=0), strict=True)
    watched = [term for term, present in pairs if present or len(term) == 2]
    warn_of_empty_cells(data, watched)
    if fit._refit is None or not by_refit:
        return
    diverging = np.unique(fit._refit.estimate.diverging // len(fit.optbeta))
    if diverging.size:
        warn(
            f"separation in the terms {listing(fit.term_names[t] for t in diverging)}: without "
            "the penalty their coefficients diverge. The penalized fit is finite, and the score is "
            "that of the refit's limit",
            SeparationWarning,
        )


def _single_slopes(plan: Plan) -> Bools:
    """The coefficients that are each a whole variable, and were free to be chosen."""
    covariates = plan.data.covariates
    is_single = group_sizes(covariates.variables.groups()) == 1
    is_single[: covariates.intercept] = False
    return np.tile(is_single, len(plan.terms)) & ~plan.adjusted


def _refit(found: Found, standardized: bool) -> dict[str, Any]:
    plan, best, sandwich = found.plan, found.best, found.plan.sandwich
    # A search's refit is nearer the optimum than its tolerance says.
    is_near = best.refitted.size > 0 or (found.refit is not None and not best.separated)
    solution = solve_likelihood(
        plan.loss,
        np.array(best.support, dtype=int),
        start=found.refit_start(),
        tol=1e-7 if is_near else 1e-9,
    )
    fields = unpenalized_fields(plan.data, plan.terms, sandwich.estimate(solution))
    omitted = plan.allowed.copy()
    omitted[best.support + best.nonzero] = False
    loss, beta = plan.loss, solution.beta
    if not standardized and plan.scaling.shift.any():
        # The slope of an absent term is that of the user's column, not of the solver's centred one.
        raw = Scaling.uncentred(plan.data.rows.moments, True)
        beta = (plan.scaling.original(as_columns(beta, loss.columns)).T / raw.design_scale).ravel()
        loss, sandwich = likelihood(plan.data, raw, plan.terms), replace(sandwich, scaling=raw)
    others, single = np.flatnonzero(omitted), _single_slopes(plan)
    prices = single * loss.observations / (1 if found.effects is None else found.effects)
    omissions, alternatives = left_out(loss, beta, solution.free, others, sandwich, prices)
    return {
        "_refit": MVBFit(**fields, caveat=SELECTION_CAVEAT),
        "_omissions": omissions,
        "_alternatives": alternatives,
    }


def _without_constant(plan: Plan, best: _core.PathFit) -> tuple[int, ...]:
    """The interactions that have slopes alone, as R's objective allows."""
    terms, columns = np.divmod(np.array(best.support, dtype=int), plan.loss.columns)
    bare = np.setdiff1d(terms, terms[columns == 0]) if plan.data.covariates.intercept else ()
    return tuple(int(t) for t in bare if t >= len(plan.data.outcomes))


def report(found: Found, settings: LassoSearch, search: str, by_refit: bool) -> MVBLasso:
    plan, reported = found.plan, found.reported
    chosen = first_minimum(reported.score)
    fit = MVBLasso(
        **selection_fields(plan.data, plan.terms, plan.adjusted[: plan.loss.columns]),
        **(_refit(found, bool(settings.standardize)) if settings.refit else {"_refit": None}),
        converged=warn_unless_converged(found.path.converged),
        optbeta=as_columns(reported.beta[:, chosen], plan.loss.columns).copy(),
        optlambda=reported.lambda_[:, chosen].copy(),
        penalty_factor=as_columns(found.factors, plan.loss.columns) / plan.units[:, None],
        _stand_ins=_without_constant(plan, found.best),
        _too_rare=tuple(np.flatnonzero(plan.most_slopes == 0).tolist())
        if search == "hierarchical"
        else (),
        optscore=float(np.round(found.best.score, _DECIMALS)),
        beta=reported.beta,
        lambda_=reported.lambda_,
        score=reported.score.round(_DECIMALS),
        iters=reported.iters,
        path=replace(found.path, score=found.path.score.round(_DECIMALS)),
        tuning=settings.scoring.tuning.upper(),
        search=search,
        alpha=settings.alpha,
        standardize=bool(settings.standardize),
    )
    _warn_of_separation(fit, plan.data, by_refit)
    return fit
