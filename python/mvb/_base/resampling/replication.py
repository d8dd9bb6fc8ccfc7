"""The covariance of an estimate from its refits under replicate weights."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Floats

from .middle import Grouping, Middle
from .units import Replicates


def _changes(block: Block) -> list[Grouping]:
    """What each replicate adds to the summed scores."""
    own = block.units.replicates
    plain = replace(own, scales=np.ones_like(own.scales), mse=True)
    return [Grouping(None, block.row_weights(), replicates=plain)]


def _least(block: Block) -> Replicates:
    """One row, of each replicate's least weight."""
    own = block.units.replicates
    return replace(own, ratios=(own.ratios * block.row_weights()[:, None]).min(axis=0)[None])


def _reweighted(block: Block, replicate: int) -> Block:
    weights = block.row_weights() * block.units.replicates.ratios[:, replicate]
    return replace(block, weights=weights, units=None)


def replicated_covariance(
    rows: Rows, middle: Middle, bread: Floats, refit: Callable[[Rows, Floats], Floats | None]
) -> Floats | None:
    """None unless the design has replicates. The `middle` has the scores of the loss.

    `refit` gives the change in the estimate on other rows, from its linear approximation. That
    approximation stands where the refit fails, or where a weight is negative.
    """
    if middle.sampling is None or not middle.sampling.replicates:
        return None
    changes = -bread @ replace(middle, products=np.asarray).of_forms(rows, _changes)[0]
    parts = rows.without_x().map(_least)
    valid = np.all([part.ratios[0] >= 0 for part in parts], axis=0) & (parts[0].scales > 0)
    for r in np.flatnonzero(valid).tolist():
        other = rows.updated(_reweighted, r)
        has_rows = other.without_x().sum(Block.total_weight) > 0
        if has_rows and (found := refit(other, changes[:, r])) is not None:
            changes[:, r] = found
    deviations = parts[0].deviations(changes)
    return deviations @ deviations.T
