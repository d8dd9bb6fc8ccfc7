"""What the likelihood says of further coefficients, each added alone to a fit."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints

from .estimate import invert_information


@dataclass(frozen=True)
class Border:
    floor: float  # hides what is left along a diverging direction, which is rounding error
    bread: Floats  # the inverse information of the free coefficients
    cross: Floats  # the information between them and the others
    explained: Floats  # the regression of the others' scores on theirs
    whole: Floats  # the information in each of the others
    left: Floats  # and the part of it that the free ones do not explain
    pull: Floats  # the same part of each one's score

    @classmethod
    def at(cls, loss: _core.Loss, beta: Floats, free: Ints, others: Ints) -> "Border":
        """`beta` is the fit of the `free` coefficients, in the solver's units."""
        both = np.union1d(free, others)
        inside, floor = np.isin(both, free), 1e-7 / loss.observations
        gradient, diagonal, hessian = loss.border(beta, free.tolist(), both.tolist())
        cross, whole = hessian[:, ~inside], diagonal[~inside]
        bread = invert_information(hessian[:, inside] + floor * np.eye(free.size))
        explained = bread @ cross
        left = whole - np.einsum("ij,ij->j", cross, explained)
        pull = gradient[inside] @ explained - gradient[~inside]
        return cls(floor, bread, cross, explained, whole, left, pull)
