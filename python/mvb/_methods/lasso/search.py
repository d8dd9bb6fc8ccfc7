"""The searches of mvblps over its penalties."""

import sys
from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.grids import first_minimum, geometric_grid, smallest_ratio
from mvb._base.output.progress import Progress, reporter
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import mask_of
from mvb._model.fitting.design_effects import under_design
from mvb._model.inference.estimate import invert_information
from mvb._model.results.lasso_path import LassoPath

from .penalties import given_penalties, r_product_grid
from .plan import Plan

# "nm" walks down the path in about so many strides, and goes back where the best may lie.
_STRIDES = 12
# A single event gives a constant a variance of about one.
_UNBOUNDED_VARIANCE = 50.0
# Beyond so many terms, a simplex costs more fits to build than the term search took altogether.
_MOST_SIMPLEX_TERMS = 7


@dataclass(frozen=True)
class Found:
    plan: Plan
    best: _core.LassoFit
    path: LassoPath  # all that was fitted along the path or the grid, or each step of a search
    reported: LassoPath  # that, or the winner of a search beyond it


def _penalties(plan: Plan, entry_penalty: float) -> Floats:
    settings, rows, terms = plan.settings, plan.data.rows, len(plan.terms)
    unknowns = rows.shape[1] if settings.search == "grid" else int(plan.allowed.sum())
    ratio = smallest_ratio(settings.lambda_min_ratio, rows.observations, unknowns)
    if settings.lambda_ is not None:
        return given_penalties(settings.lambda_, terms, settings.search)
    if settings.search == "grid":
        return r_product_grid(
            plan.data, plan.loss, plan.scaling, plan.units, ratio, settings.nlambda
        )
    if settings.lambda_min_ratio is None:
        ratio *= min(
            1.0, 10 * max(settings.alpha, 1e-3)
        )  # near a ridge, the path starts far higher
    return np.tile(geometric_grid(entry_penalty, ratio, settings.nlambda), (terms, 1))


def _path(plan: Plan, searcher: _core.LassoSearch) -> list[_core.LassoFit]:
    settings, penalties = plan.settings, _penalties(plan, searcher.entry_penalty)
    wait, growth, stride = settings.patience or 0, 0.0, 1
    given = settings.patience, settings.lambda_, settings.lambda_min_ratio
    if settings.search == "nm" and all(value is None for value in given):
        stride = max(1, settings.nlambda // _STRIDES)
        wait, growth = max(3, stride), 0.25 * settings.by_refit
    progress = reporter(
        settings.output, settings.print_iter, "penalty", "score", penalties.shape[1]
    )
    return searcher.fit_each(penalties, wait, progress, growth, stride)


def _term_search(plan: Plan, progress: Progress | None) -> _core.TermSearch:
    settings, outcomes = plan.settings, len(plan.data.outcomes)
    tuned_constant = plan.factors[:: plan.loss.columns] > 0
    return _core.TermSearch(
        plan.loss,
        plan.factors,
        settings.alpha,
        [settings.is_hierarchical and t >= outcomes for t in range(len(plan.terms))],
        list(map(mask_of, plan.terms)),
        (plan.most_slopes + tuned_constant).tolist(),
        plan.rule(),
        plan.solver(),
        plan.scores(),
        sys.maxsize if settings.max_evaluations is None else settings.max_evaluations,
        progress,
    )


def _unbounded_constants(plan: Plan, fit: _core.LassoFit) -> tuple[int, ...]:
    """The interactions whose free constants diverge together, though none has an empty cell."""
    free, beta = np.flatnonzero(fit.factors == 0), np.zeros(plan.loss.size)
    beta[fit.nonzero] = fit.coefficients
    information = plan.loss.evaluate(beta, None, free.tolist())[2] * plan.loss.observations
    flat = free[np.diag(invert_information(information)) > _UNBOUNDED_VARIANCE] // plan.loss.columns
    return tuple(flat[flat >= len(plan.data.outcomes)].tolist())


def _hierarchical(plan: Plan) -> Found:
    progress = reporter(plan.settings.output, plan.settings.print_iter, "search", "best score")
    steps = _term_search(plan, progress).search()
    while steps[-1].separated and (unbounded := _unbounded_constants(plan, steps[-1])):
        plan = replace(plan, unbounded=plan.unbounded + unbounded)
        steps = _term_search(plan, progress).search()
    margins = plan.data.margins
    shares = margins / margins.sum(axis=1, keepdims=True)
    null_loss = -float(margins[shares > 0] @ np.log(shares[shares > 0]))
    path, winner = (
        LassoPath.of(fits, null_loss / plan.loss.observations, plan.scaling)
        for fits in (steps, steps[-1:])
    )
    return Found(plan, steps[-1], path, winner)


def _penalty_by_term(
    plan: Plan, searcher: _core.LassoSearch, start: _core.LassoFit
) -> _core.LassoFit:
    """A fit that scores no worse than `start`."""
    settings, terms, most = plan.settings, plan.terms, plan.settings.max_evaluations
    progress = reporter(settings.output, settings.print_iter, "search", "best score")
    if not settings.by_refit:
        # A penalized fit's score is smooth, and a penalty for every term would chase its noise.
        by_order = [len(term) - 1 for term in terms]
        return searcher.refine(
            start, by_order, 8 * len(terms[-1]) if most is None else most, progress
        )
    if len(start.support) > plan.most_slopes.sum() + len(terms):
        return start
    by_term = _term_search(plan, progress)
    best = by_term.improve(start)
    finish = 3 * len(terms) if len(terms) <= _MOST_SIMPLEX_TERMS else 0
    return searcher.refine(
        best, range(len(terms)), finish if most is None else most - by_term.fits, progress
    )


def _search(plan: Plan) -> Found:
    if plan.settings.is_hierarchical:
        return _hierarchical(plan)
    settings, training = plan.settings, plan.training()
    searcher = _core.LassoSearch(
        plan.loss,
        plan.factors,
        plan.rule(),
        plan.solver(),
        plan.scores(),
        settings.by_refit,
        settings.alpha,
        training,
    )
    searcher.scored = plan.scored
    fits = _path(plan, searcher)
    path = LassoPath.of(fits, searcher.null_loss, plan.scaling)
    best = fits[first_minimum(path.score)]
    if settings.search != "nm":
        return Found(plan, best, path, path)
    start = min((fit for fit in fits if fit.score == best.score), key=lambda fit: fit.value)
    best = _penalty_by_term(plan, searcher, start)
    return Found(plan, best, path, LassoPath.of([best], searcher.null_loss, plan.scaling))


def search_penalties(plan: Plan) -> Found:
    def search(design_effects: Floats | None) -> tuple[Found, Ints]:
        found = _search(replace(plan, design_effects=design_effects))
        return found, np.array(found.best.support, dtype=int)

    if plan.settings.tuning == "cv":  # whose folds allow for the design
        return _search(plan)
    return under_design(plan.sandwich, plan.loss, plan.allowed, search)
