"""From the linear predictor of one outcome to its mean or its class."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.labels import Outcomes
from mvb._base.types import Floats


def logistic(link: Floats) -> Floats:
    odds = np.exp(-np.abs(link))
    return np.where(link > 0, 1.0, odds) / (1 + odds)


def from_link(link: Floats, type: str, outcomes: Outcomes) -> NDArray[Any]:
    """The "link", "response" or "class". A Gaussian fit has no `outcomes`."""
    if type == "class":
        if not outcomes:
            raise ValueError("type='class' needs a binomial fit")
        return outcomes.labels((link > 0).ravel().astype(int)).reshape(link.shape)
    return logistic(link) if outcomes and type == "response" else link
