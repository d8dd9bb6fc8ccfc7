"""The result of mvblps, from what its search found."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.grids import first_minimum, warn_unless_converged
from mvb._model.distribution.terms import warn_of_empty_cells
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.inference.estimate import as_columns, solve_likelihood
from mvb._model.inference.omissions import Omissions
from mvb._model.results.multivariate import linear_fields
from mvb._model.results.penalized import penalized_scaling
from mvb._model.results.unpenalized import MVBFit, unpenalized_fields

from .plan import Plan
from .result import MVBLasso
from .search import Found

# Of a score. The digits beyond depend on where a refit started, and would rank equal models.
_DECIMALS = 12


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


def _refit(plan: Plan, best: _core.LassoFit) -> dict[str, Any]:
    loss, start = plan.loss, np.zeros(plan.loss.size)
    start[best.nonzero] = best.coefficients
    selected = np.isin(np.arange(loss.size), best.support + best.nonzero)
    if best.refitted.size:
        start[best.support] = best.refitted  # which is nearer the optimum than its tolerance says
    solution = solve_likelihood(
        loss,
        np.array(best.support, dtype=int),
        start=start,
        tol=1e-7 if best.refitted.size else 1e-9,
    )
    sandwich = plan.sandwich
    fields = unpenalized_fields(plan.data, plan.terms, sandwich.estimate(solution))
    omitted, beta = np.flatnonzero(plan.allowed & ~selected), solution.beta
    if plan.settings.is_hierarchical and not plan.settings.standardize:
        # The slope of an absent term is that of the user's column, not of the solver's centred one.
        raw = penalized_scaling(plan.data, False)[0]
        beta = (plan.scaling.original(as_columns(beta, loss.columns)).T / raw.design_scale).ravel()
        loss, sandwich = likelihood(plan.data, raw, plan.terms), replace(sandwich, scaling=raw)
    return {
        "_refit": MVBFit(**fields, caveat=SELECTION_CAVEAT),
        "_omissions": Omissions.at(loss, beta, solution.free, omitted, sandwich),
    }


def _without_constant(plan: Plan, best: _core.LassoFit) -> tuple[int, ...]:
    """The interactions that have slopes alone, as R's objective allows."""
    terms, columns = np.divmod(np.array(best.support, dtype=int), plan.loss.columns)
    bare = np.setdiff1d(terms, terms[columns == 0]) if plan.data.covariates.intercept else ()
    return tuple(int(t) for t in bare if t >= len(plan.data.outcomes))


def report(found: Found, refit: bool) -> MVBLasso:
    plan, settings, reported = found.plan, found.plan.settings, found.reported
    chosen = first_minimum(reported.score)
    factors = found.best.factors if settings.is_hierarchical else plan.factors
    fit = MVBLasso(
        **linear_fields(plan.data, plan.terms),
        **(_refit(plan, found.best) if refit else {"_refit": None}),
        converged=warn_unless_converged(found.path.converged),
        optbeta=as_columns(reported.beta[:, chosen], plan.loss.columns).copy(),
        optlambda=reported.lambda_[:, chosen].copy(),
        penalty_factor=as_columns(factors, plan.loss.columns) / plan.units[:, None],
        _stand_ins=_without_constant(plan, found.best),
        _too_rare=tuple(np.flatnonzero(plan.most_slopes == 0).tolist())
        if settings.is_hierarchical
        else (),
        optscore=float(np.round(found.best.score, _DECIMALS)),
        beta=reported.beta,
        lambda_=reported.lambda_,
        score=reported.score.round(_DECIMALS),
        iters=reported.iters,
        path=replace(found.path, score=found.path.score.round(_DECIMALS)),
        tuning=settings.tuning.upper(),
        search=settings.search,
        alpha=settings.alpha,
        standardize=bool(settings.standardize),
    )
    _warn_of_separation(fit, plan.data, settings.by_refit)
    return fit
