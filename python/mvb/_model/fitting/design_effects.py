"""A search for coefficients, under a survey design."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mvb import _core
from mvb._base.resampling.sampling import weighting_effect
from mvb._base.types import Bools, Floats, Ints
from mvb._model.inference.sandwich import Sandwich

Found = TypeVar("Found")


def under_design(
    sandwich: Sandwich,
    loss: _core.Loss,
    allowed: Bools,
    search: Callable[[Floats | None], tuple[Found, Ints]],
) -> Found:
    """What a search finds when each coefficient's charge is multiplied by its design effect.

    The effects are measured at the support that a first search finds, which allows for the weights
    alone. Their effect is also a floor for those measured, which are noisy.
    """
    if (sampling := sandwich.data.sampling) is None:
        return search(None)[0]
    least = weighting_effect(sandwich.data.rows, sampling)
    support = search(np.full(loss.size, least))[1]
    return search(np.maximum(sandwich.design_effects(loss, support, allowed), least))[0]
