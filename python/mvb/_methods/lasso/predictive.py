"""The uses of mvblps that suit prediction, where selection is beside the point."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import SeparationWarning, ignoring
from mvb._base.grids import first_minimum
from mvb._model.inference.estimate import as_columns

from .mvblps import mvblps
from .result import MVBLasso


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
    # Outcomes that exclude each other are usual, and harmless under a penalty.
    with ignoring(SeparationWarning):
        return mvblps(x, y, **settings, refit=False, tol=1e-6)
