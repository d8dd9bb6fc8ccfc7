"""Binary responses that share a row of x, and so the costly part of their likelihood."""

from dataclasses import replace
from math import isqrt

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints

from .block import Bernoulli, Block
from .scaling import Scaling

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


def bernoulli_loss(
    block: Block, scaling: Scaling, family: Bernoulli, observations: float, *, reused: bool = True
) -> _core.Loss:
    """The mean negative log-likelihood of the known outcomes of dense rows."""
    found = equal_rows(block.x) if reused else None
    if found is None and block.unknown is None:
        return block.loss(scaling, family, observations, reused=reused)
    x, group = (block.x[found[0]], found[1]) if found else (block.x, np.arange(len(block.x)))
    unknown = np.zeros_like(block.y) if block.unknown is None else block.unknown
    weights = block.row_weights()
    return _core.DenseLoss(
        _core.DenseDesign(x, *scaling.units, reused),
        _core.GroupedFamily(
            group, unknown, block.y, weights, len(x), family.outcomes, family.masks
        ),
        np.bincount(group, weights, len(x)).astype(float),
        observations,
    )
