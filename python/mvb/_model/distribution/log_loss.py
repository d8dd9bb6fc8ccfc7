"""How well predicted probabilities fit the outcomes that were observed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.matrix import row_weights
from mvb._base.types import Floats

from .given import agreeing_cells, cell_masks


def observed_probabilities(joint: Floats, observed: NDArray[np.int8], conditional: bool) -> Floats:
    """Of each row's known outcomes together, or of each outcome given the rest of its row."""
    own = joint.sum(axis=1, where=agreeing_cells(observed), keepdims=True)
    if not conditional:
        return own
    cell = cell_masks(observed == 1)[:, None]
    flipped = np.take_along_axis(joint, cell ^ 1 << np.arange(observed.shape[1]), axis=1)
    return own / np.maximum(own + flipped, 1e-300)


def mean_log_loss(probabilities: Floats, weights: Any) -> float:
    """Summed within each row, and averaged over the rows."""
    losses = -np.log(np.maximum(probabilities, 1e-300)).sum(axis=1)
    return float(np.average(losses, weights=row_weights(weights, len(losses), "newx")))
