"""The units of the covariates in which a network's weak prior is weak."""

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.types import Floats

from .model import slabs

_TAIL = 4.1  # standard deviations
_MOST_TRIMS = 4


def _bulk(block: Block, scaling: Scaling) -> tuple[Floats, Floats]:
    """The weighted count, sum and sum of squares without the tails, and the farthest value."""
    sums, reach = np.zeros((3, scaling.scale.size)), np.zeros(scaling.scale.size)
    for rows in slabs(*block.x.shape):
        z, weights = (block.x[rows] - scaling.shift) * scaling.scale, block.row_weights()[rows]
        reach = np.maximum(reach, np.abs(z[weights > 0]).max(axis=0, initial=0))
        inside = np.abs(z) < _TAIL
        z *= inside
        sums += weights @ inside, weights @ z, weights @ z**2
    return sums, reach


def bulk_scaling(rows: Rows) -> tuple[Scaling, Floats]:
    """Centred columns of unit size, and how far in those units each one's telling values lie.

    A long tail inflates a standard deviation, so that an ordinary slope would look enormous. Such
    a column is scaled by its bulk, unless that is constant, as for a rare indicator.
    """
    scaling = Scaling.centred(rows.moments, True)
    for trims in range(_MOST_TRIMS):
        parts = rows.map(_bulk, scaling)
        count, first, second = np.sum([sums for sums, _ in parts], axis=0)
        mean, variance = first / count, second / count - (first / count) ** 2
        varies = (variance > 1e-10 * second / count) & ~rows.moments.constant
        if trims == 0:
            reach = np.max([farthest for _, farthest in parts], axis=0)
            reach = np.where(varies, np.minimum(reach, _TAIL), reach)
        inflated = varies & (variance < 0.5)
        if not inflated.any():
            break
        shift = scaling.shift + inflated * mean / scaling.scale
        scaling = Scaling(shift, scaling.scale / np.sqrt(np.where(inflated, variance, 1)), True)
    return scaling, reach
