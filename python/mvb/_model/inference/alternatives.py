"""The columns that could stand in for a selected slope."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .border import Border

# An alternative shares this much of a slope's information, and costs less than this much deviance,
# a likelihood ratio of 20.
LEAST_SHARED, MOST_LOST = 0.5, 6.0


class Swaps(NamedTuple):
    """The fields of Alternatives, for some of the candidates."""

    kept: Ints
    others: Ints
    correlation: Floats
    deviance: Floats


def swaps(
    border: Border, beta: Floats, free: Ints, others: Ints, columns: int, prices: Floats
) -> Swaps:
    """By the quadratic model at the refit, with one of the `free` dropped and another added.

    `prices` turn the mean loss into each coefficient's deviance; 0 bars it from a swap.
    """
    variance = np.diag(border.bread)
    shared = border.explained**2 / variance[:, None]
    left = np.maximum(border.left, 0) + border.floor
    is_near = shared > left * LEAST_SHARED / (1 - LEAST_SHARED)
    i, k = np.nonzero(is_near & (free[:, None] // columns == others // columns))
    information, explained = left[k] + shared[i, k], border.explained[i, k]
    slope = beta[free[i]]
    gain = (border.pull[k] + explained * slope / variance[i]) ** 2 / information
    deviance = prices[free[i]] * (slope**2 / variance[i] - gain)
    correlation = np.sign(explained) * np.sqrt(shared[i, k] / information)
    own = (prices[free[i]] > 0) & (prices[others[k]] > 0) & (deviance < MOST_LOST)
    return Swaps(free[i][own], others[k][own], correlation[own], deviance[own])


@dataclass(frozen=True)
class Alternatives(Stored):
    """Pairs of flat indices, by kept slope and then from the best stand-in down."""

    kept: Ints
    others: Ints
    correlation: Floats  # given the rest of the model
    deviance: Floats  # that the swap would add

    @classmethod
    def of(cls, parts: Sequence[Swaps]) -> "Alternatives":
        kept, others, correlation, deviance = map(np.concatenate, zip(*parts, strict=True))
        deviance = deviance.round(3) + 0.0
        order = np.lexsort((others, deviance, kept))
        return cls(kept[order], others[order], correlation[order], deviance[order])
