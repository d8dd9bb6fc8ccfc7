"""The uses of mvblps that suit prediction, where selection is beside the point."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import SeparationWarning, ignoring
from mvb._base.grids import first_minimum
from mvb._base.options.arguments import fit_generator, whole
from mvb._base.resampling.dealing import in_turn
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import term_count
from mvb._model.inference.estimate import as_columns

from .mvblps import mvblps
from .result import MVBLasso

_FOLDS, _PATIENCE = 5, 2
# The prior standard deviation of a constant interaction: enough to keep an empty cell finite.
_INTERACTION_SD = 2.0
# The prior variances of a node's log odds, over all its slopes, between which the path runs.
_LEAST_VARIANCE, _MOST_VARIANCE = 0.02, 5000.0
# With more outcomes a joint fit per fold and penalty is slow, and independent ones choose alike.
_MOST_TUNED_JOINTLY = 12
_MOST_IN_A_HESSIAN = 3000


def distinct_rows(x: Floats, y: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """One of each set of equal rows, in an order that depends on their values, and its weight.

    Folds dealt to these are the same for any order of rows, and for weights as for repeats.
    """
    kept = np.flatnonzero(weights)
    table = np.ascontiguousarray(np.column_stack([y[kept], x[kept]]) + 0.0)  # no negative zeros
    keys = table.view(f"V{table[0].nbytes}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return kept[first], np.bincount(inverse, weights[kept]).astype(float)


def folds(weights: Floats) -> dict[str, Any]:
    """Whole weights count cases, which may be parted. Any others leave each row in one fold."""
    if not (weights % 1).any():
        return {"nfolds": min(_FOLDS, weights.size)}
    return {"foldid": in_turn(fit_generator(None).permutation(weights.size).argsort(), _FOLDS)}


def least_shrunken(fit: MVBLasso) -> MVBLasso:
    """Of the penalties that select the chosen coefficients, and so tie, the one that fits best."""
    if fit.search in ("hierarchical", "nm"):  # which break their ties so
        return fit
    path, chosen = fit.path, first_minimum(fit.path.score)
    alike = ((path.beta != 0) == (path.beta[:, [chosen]] != 0)).all(axis=0)
    tied = np.flatnonzero(alike & np.isclose(path.score, path.score[chosen], rtol=1e-9, atol=1e-9))
    best = tied[path.mean_loss[tied].argmin()]
    beta = as_columns(path.beta[:, best], len(fit.optbeta)).copy()
    return replace(fit, optbeta=beta, optlambda=path.lambda_[:, best].copy())


def without_refit(x: Any, y: Any, settings: dict[str, Any]) -> MVBLasso:
    if settings["tuning"] == "cv":
        settings = folds(settings["weights"]) | settings
    # Outcomes that exclude each other are usual, and harmless under a penalty.
    with ignoring(SeparationWarning):
        return mvblps(x, y, **settings, refit=False, tol=1e-6)


def _ridge_penalties(x: Floats, outcomes: int, settings: dict[str, Any]) -> Floats:
    weights, moderators = settings["weights"], settings["moderators"]
    variances = np.average((x - np.average(x, 0, weights)) ** 2, 0, weights) * (np.ptp(x, 0) > 0)
    total = np.count_nonzero(variances) if settings["standardize"] else variances.sum()
    prior = np.geomspace(_LEAST_VARIANCE, _MOST_VARIANCE, whole(settings["nlambda"], "nlambda"))
    terms = term_count(outcomes, whole(settings["max_order"], "max_order"))
    precisions = np.tile((total or 1) / prior, (terms, 1))
    if moderators is not None and np.size(moderators) == 0:
        # Hundreds of slopes need a penalty that would all but erase an interaction's constant.
        precisions[outcomes:] = _INTERACTION_SD**-2
    return precisions / weights.sum()


def tuned_ridge(x: Any, y: Any, outcomes: int, settings: dict[str, Any]) -> MVBLasso:
    """A ridge whose penalty on the slopes is cross-validated."""
    penalties = _ridge_penalties(np.asarray(x), outcomes, settings)
    path = settings | {"lambda_": penalties, "patience": _PATIENCE}
    if outcomes <= _MOST_TUNED_JOINTLY or len(penalties) == outcomes:
        return without_refit(x, y, path)
    apart = without_refit(x, y, path | {"max_order": 1, "lambda_": penalties[:outcomes]})
    # The one fit that is left must be scored, in the cheaper way.
    small = apart.optbeta.size <= _MOST_IN_A_HESSIAN and settings["moderators"] is not None
    chosen = {"lambda_": penalties[:, [first_minimum(apart.score)]]}
    return without_refit(x, y, settings | chosen | {"tuning": "aic" if small else "cv"})
