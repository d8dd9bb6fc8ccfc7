"""The result of mvblps, from what its search found."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.grids import first_minimum, warn_unless_converged
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import warn_of_empty_cells
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.inference.estimate import as_columns, solve_likelihood
from mvb._model.inference.omissions import Omissions
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.multivariate import linear_fields
from mvb._model.results.unpenalized import MVBFit, unpenalized_fields

from .plan import Plan
from .result import MVBLasso
from .search import Found
from .stand_ins import stand_ins


def _warn_of_separation(fit: MVBLasso, data: Data, by_refit: bool) -> None:
    present = fit._effects()
    watched = [term for term in fit.terms if term in present or len(term) == 2]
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


def _refit(plan: Plan, best: _core.LassoFit) -> dict[str, Any]:
    loss, start = plan.loss, np.zeros(plan.loss.size)
    start[best.nonzero] = best.coefficients
    solution = solve_likelihood(loss, np.flatnonzero(np.abs(start) > plan.threshold), start=start)
    sandwich = Sandwich(plan.data, plan.scaling, family_of(plan.terms))
    fields = unpenalized_fields(plan.data, plan.terms, sandwich.estimate(solution))
    omitted = np.flatnonzero(plan.allowed & (start == 0))
    may_stand_in = plan.data.covariates.intercept and plan.settings.by_refit
    return {
        "_refit": MVBFit(**fields, caveat=SELECTION_CAVEAT),
        "_omissions": Omissions.at(loss, solution.beta, solution.free, omitted, sandwich),
        "_stand_ins": stand_ins(loss, solution) if may_stand_in else (),
    }


def report(plan: Plan, found: Found, refit: bool) -> MVBLasso:
    settings, reported = plan.settings, found.reported
    chosen = first_minimum(reported.score)
    fit = MVBLasso(
        **linear_fields(plan.data, plan.terms),
        **(_refit(plan, found.best) if refit else {"_refit": None}),
        converged=warn_unless_converged(found.path.converged),
        optbeta=as_columns(reported.beta[:, chosen], plan.loss.columns).copy(),
        optlambda=reported.lambda_[:, chosen].copy(),
        optscore=found.best.score,
        beta=reported.beta,
        lambda_=reported.lambda_,
        score=reported.score,
        iters=reported.iters,
        path=found.path,
        tuning=settings.tuning.upper(),
        search=settings.search,
        alpha=settings.alpha,
        standardize=bool(settings.standardize),
    )
    _warn_of_separation(fit, plan.data, settings.by_refit)
    return fit
