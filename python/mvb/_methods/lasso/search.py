"""The searches of mvblps over its penalties."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.grids import first_minimum, geometric_grid, smallest_ratio
from mvb._base.output.progress import reporter
from mvb._base.types import Floats
from mvb._model.results.lasso_path import LassoPath

from .penalties import given_penalties, r_product_grid
from .plan import Plan

# Rows times coefficients above which the search is sparing with its fits.
_LARGE = 5e6
# The fits for moving knots and for adding strong coefficients, and the same in a large problem.
_MOST_FITS, _MOST_LARGE_FITS = (40, 40), (3, 6)
# A gain in log-likelihood, z = 4.7, that chance does not explain in any search.
_STRONG_GAIN = 11.0
# Beyond so many terms, a simplex costs more fits to build than the knots took altogether.
_MOST_SIMPLEX_TERMS = 7


@dataclass(frozen=True)
class Found:
    best: _core.LassoFit
    path: LassoPath  # all that was fitted along the path or the grid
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


def _is_large(plan: Plan) -> bool:
    return plan.data.rows.shape[0] * plan.loss.size > _LARGE


def _path(plan: Plan, searcher: _core.LassoSearch) -> list[_core.LassoFit]:
    settings, penalties = plan.settings, _penalties(plan, searcher.entry_penalty)
    wait, growth, stride = settings.patience or 0, 0.0, 1
    given = settings.patience, settings.lambda_, settings.lambda_min_ratio
    if settings.search == "nm" and all(value is None for value in given):
        wait, growth = max(3, settings.nlambda // 12), 0.25 * settings.by_refit
        stride = max(1, settings.nlambda // (12 if _is_large(plan) else 33))
    progress = reporter(
        settings.output, settings.print_iter, "penalty", "score", penalties.shape[1]
    )
    return searcher.fit_each(penalties, wait, progress, growth, stride)


def _penalty_by_term(
    plan: Plan, searcher: _core.LassoSearch, start: _core.LassoFit
) -> _core.LassoFit:
    """A fit that scores no worse than `start`."""
    settings, terms, before = plan.settings, plan.terms, searcher.fits
    progress = reporter(settings.output, settings.print_iter, "search", "best score")

    def budget(default: int) -> int:
        most = settings.max_evaluations
        return default if most is None else most - (searcher.fits - before)

    if not settings.by_refit:
        # A penalized fit's score is smooth, and a penalty for every term would chase its noise.
        by_order = [len(term) - 1 for term in terms]
        return searcher.refine(start, by_order, budget(8 * len(terms[-1])), progress)

    # With fewer than five events for each coefficient, a refit gains by separating the rows.
    largest = int(max(plan.data.margins.min(axis=1).sum() / 5, 30))
    if len(start.nonzero) > largest:
        return start
    for_knots, for_strong = _MOST_LARGE_FITS if _is_large(plan) else _MOST_FITS
    best = searcher.move_knots(start, largest, budget(for_knots), progress)
    finish = 3 * len(terms) if len(terms) <= _MOST_SIMPLEX_TERMS else 0
    best = searcher.refine(best, range(len(terms)), budget(finish), progress)
    return searcher.add_strong(best, _STRONG_GAIN, start.score, budget(for_strong))


def search_penalties(plan: Plan) -> Found:
    settings, training = plan.settings, plan.training()
    searcher = _core.LassoSearch(
        plan.loss,
        plan.factors,
        _core.SupportRule(plan.threshold),
        plan.solver(),
        plan.scores(),
        settings.by_refit,
        settings.alpha,
        training,
    )
    fits = _path(plan, searcher)
    path = LassoPath.of(fits, searcher.null_loss, plan.scaling)
    best = fits[first_minimum(path.score)]
    if settings.search != "nm":
        return Found(best, path, path)
    start = min((fit for fit in fits if fit.score == best.score), key=lambda fit: fit.value)
    best = _penalty_by_term(plan, searcher, start)
    return Found(best, path, LassoPath.of([best], searcher.null_loss, plan.scaling))
