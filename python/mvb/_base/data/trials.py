"""Folds for a table that counts the successes and the failures at each value of x.

Its rows must not be dealt one by one: a fold would be scored on the successes of a batch whose
failures were fitted, and the fit that knows least would win.
"""

from typing import Any

import numpy as np

from mvb._base.input.frames import is_sparse
from mvb._base.options.arguments import whole
from mvb._base.resampling.dealing import Folds, are_counts, group_folds
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Ints, Seed

from .checked import Data


def _batches(data: Data) -> Ints | None:
    """A label for the rows of each batch; none unless most weighted rows have another outcome's."""
    if (origins := data.extras.get("origins")) is not None:
        return origins
    if not isinstance(data.rows, MemoryRows) or not (data.outcomes or "classes" in data.extras):
        return None
    x, y, weights = data.block.x, data.block.y, data.block.row_weights()
    if not (weighted := (weights > 0) & (weights != 1)).any():
        return None
    direction = np.random.default_rng(0).random(x.shape[1])
    direction /= 1e-300 + data.rows.moments.root_mean_square
    # A BLAS product may round equal rows differently.
    keys = x @ direction if is_sparse(x) else np.einsum("ij,j->i", x, direction)
    batches = np.unique(keys, return_inverse=True)[1]
    cells = np.unique(np.column_stack([batches, y])[weights > 0], axis=0)
    outcomes = np.bincount(cells[:, 0])[batches[weighted]]
    return batches if np.mean(outcomes > 1) >= 0.5 else None


def trial_folds(
    data: Data, count: Any, rng: Seed, *, by_case: bool = True, name: str = "nfolds"
) -> Folds | None:
    """Folds of single trials where the weights count them, or else of whole batches.

    None if the rows are no such table.
    """
    if (batches := _batches(data)) is None:
        return None
    rows, weights = data.rows, data.block.row_weights()
    if by_case and are_counts(rows):
        return Folds.deal(rows, count, None, rng, by_case=True, name=name)
    distinct = np.count_nonzero(np.bincount(batches, weights))
    if distinct < 3 or np.count_nonzero(weights) > (data.block.y.max() + 1) * distinct:
        return None
    return Folds.deal(rows, count, group_folds(batches, weights, whole(count, name, 2), rng), rng)
