"""An estimator's rows and folds, which depend on neither the order of rows nor how x is coded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.frames import is_sparse
from mvb._base.types import Floats, Ints

_FEW_ROWS = 30


def _column(x: Any, j: Any) -> Floats:
    return x[:, [j]].toarray()[:, 0] if is_sparse(x) else x[:, j]


def uncommon_shares(x: Any, weights: Floats) -> Floats:
    """Each column's share of the weight that is not at its commonest value, if any recurs."""
    shares = weights @ (x != 0) / weights.sum()
    for j in np.flatnonzero(shares > 0.5):
        values, shares[j] = np.unique(column := _column(x, j)), 1
        if values.size < column.size:
            shares[j] -= np.bincount(values.searchsorted(column), weights).max() / weights.sum()
    return shares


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


def _kinds(table: Any) -> Ints:
    """A number for each row, which equal rows share."""
    table = np.ascontiguousarray(table + 0.0)  # no negative zeros
    return np.unique(table.view(f"V{table[0].nbytes}").ravel(), return_inverse=True)[1]


def _distances(x: Any, weights: Floats) -> Floats:
    """Each row's sum of squared z-scores, which no origin, unit or order of columns changes.

    In single precision, so that round-off does not decide ties.
    """
    shares = weights / weights.sum()
    x = x if is_sparse(x) else x - x[0].astype(float)
    mean, squares = shares @ x, x * x
    variance = shares @ squares - mean**2
    precision = 1 / np.where(variance > 1e-12 * mean**2, variance, np.inf)
    return (squares @ precision - x @ (2 * mean * precision) + mean**2 @ precision).astype("f4")


@dataclass(frozen=True)
class TrainingRows:
    """Positions among the user's rows, with equal ones merged unless they are separate cases."""

    rows: Ints
    weights: Floats
    are_counts: bool  # whether the weights count cases, which folds may part

    @classmethod
    def of(cls, x: Any, labels: Ints, weights: Floats) -> "TrainingRows":
        """Ordered by their labels, so that folds dealt in turn are stratified.

        A heavy row is many cases if its x also occurs with other labels. Otherwise it is one case
        that was weighted or copied, and scoring a fit to one copy on another would reward overfit.
        """
        used = np.flatnonzero(weights)
        weights, points = weights[used], _kinds(_row_keys(x)[used])
        are_distinct = points.max() + 1 == points.size
        cells = points if are_distinct else _kinds(np.c_[points, labels[used]])
        first, sizes = (
            np.unique(cells, return_index=True)[1],
            np.bincount(cells, weights).astype(float),
        )
        distinct = x[used[first]]
        order = np.lexsort([_distances(t, sizes) for t in (distinct, labels[used[first]])])

        varied = np.bincount(points[first])[points[first]] > 1
        is_table = points.max() < _FEW_ROWS or sizes @ varied > sizes.sum() / 2
        are_copies = not is_table and (first.size == used.size or _has_measurements(distinct))
        are_counts = not ((weights % 1).any() if is_table else are_copies or (weights != 1).any())
        if are_copies or are_counts:
            return cls(used[first[order]], sizes[order], are_counts)
        apart = np.lexsort((weights, np.argsort(order)[cells]))
        return cls(used[apart], weights[apart], False)


def _has_measurements(x: Any) -> bool:
    """Whether some column has so many values that no row is repeated by chance."""
    half = x.shape[0] / 2
    filled = np.flatnonzero((x != 0).sum(axis=0) > half)
    return any(np.unique(_column(x, j)).size > half for j in filled)
