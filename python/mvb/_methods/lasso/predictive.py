"""The uses of mvblps that suit prediction, where selection is beside the point."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import SeparationWarning, ignoring
from mvb._base.grids import first_minimum
from mvb._base.input.frames import is_sparse
from mvb._base.options.arguments import fit_generator
from mvb._base.resampling.dealing import in_turn
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import as_columns

from .mvblps import mvblps
from .result import MVBLasso

FOLDS = 5


def _row_keys(x: Any) -> Any:
    """A table that is equal in equal rows: x itself, or for a sparse x a hash of 64 bits."""
    if not is_sparse(x):
        return x
    keys = x.data.view(np.uint64) + x.indices.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ keys >> np.uint64(31)) * np.uint64(multiplier)
    keys = (keys ^ keys >> np.uint64(31)) * (x.data != 0)
    sums = np.diff(np.concatenate([np.zeros(1, np.uint64), keys.cumsum()])[x.indptr])
    return sums.view(np.uint32).reshape(-1, 2)


def distinct_rows(x: Any, labels: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """One of each set of equal rows, in an order that depends on their values, and its weight.

    Folds dealt to these are the same for any order of rows, and for weights as for repeats.
    """
    kept = np.flatnonzero(weights)
    table = np.column_stack([labels[kept], _row_keys(x)[kept]]) + 0.0  # no negative zeros
    keys = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return kept[first], np.bincount(inverse, weights[kept]).astype(float)


def folds(weights: Floats, foldid: Ints | None) -> dict[str, Any]:
    """Whole weights count cases, which may be parted. Any others leave each row in one fold."""
    if foldid is None and (weights % 1).any():
        foldid = in_turn(fit_generator(None).permutation(weights.size).argsort(), FOLDS)
    return {"nfolds": min(FOLDS, weights.size), "foldid": foldid}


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
