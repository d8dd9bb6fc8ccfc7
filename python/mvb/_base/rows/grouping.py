"""Rows that are equal, whose sums need computing only once."""

from dataclasses import replace
from math import isqrt

import numpy as np

from mvb._base.types import Floats, Ints

from .block import Block

# Grouping pays where at most this share of the rows are distinct.
_MOST_DISTINCT = 0.5


def _keys(x: Floats) -> Floats:
    """One number per row. A product by BLAS could round equal rows differently."""
    keys = np.zeros(len(x))
    for j, column in enumerate(x.T):
        keys += column * np.sqrt(j + np.pi)
    return keys


def equal_rows(x: Floats) -> tuple[Ints, Ints] | None:
    """The first of each set of equal rows, and the set of each row; none if few rows repeat."""
    # Where half of the rows repeat, a sample of this size holds about twenty equal pairs.
    size = 6 * isqrt(len(x))
    if size < len(x) // 4:
        sample = x[np.random.default_rng(0).choice(len(x), size, replace=False)]
        if np.unique(_keys(sample)).size > size - 4:
            return None
    _, first, group = np.unique(_keys(x), return_index=True, return_inverse=True)
    if first.size > _MOST_DISTINCT * len(x):
        return None
    return (first, group) if all((c[first][group] == c).all() for c in x.T) else None


def tabulated(block: Block) -> Block | None:
    """The distinct rows of x and y with their total weights; none unless they are few."""
    if (found := equal_rows(block.x)) is None:
        return None
    unknown = 0 if block.unknown is None else block.unknown.astype(np.int64)
    response = np.unique(unknown << 32 | block.y, return_inverse=True)[1]
    keys = found[1] * len(response) + response
    _, first, row = np.unique(keys, return_index=True, return_inverse=True)
    if first.size > _MOST_DISTINCT * len(keys):
        return None
    return replace(block.take(first), weights=np.bincount(row, block.weights).astype(float))
