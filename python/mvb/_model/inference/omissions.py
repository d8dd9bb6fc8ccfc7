"""How strongly the data ask for each coefficient that a fit left out."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .estimate import invert_information
from .sandwich import Sandwich


@dataclass(frozen=True)
class Omissions(Stored):
    """Score statistics at an unpenalized fit, largest first. Flat indices run term by term."""

    coefficients: Ints
    z: Floats

    @classmethod
    def at(
        cls,
        loss: _core.Loss,
        beta: Floats,
        free: Ints,
        omitted: Ints,
        sandwich: Sandwich,
    ) -> "Omissions":
        """`beta` is the fit of the `free` coefficients, in the solver's units."""
        if not omitted.size:
            return cls(omitted, np.zeros(0))
        both = np.union1d(free, omitted)
        inside = np.isin(both, free)
        gradient, diagonal, hessian = loss.border(beta, free.tolist(), both.tolist())
        # What is left along a diverging direction is rounding error, which this floor hides.
        floor = 1e-7 / loss.observations
        cross, whole = hessian[:, ~inside], diagonal[~inside]
        explained = invert_information(hessian[:, inside] + floor * np.eye(free.size)) @ cross
        left = whole - np.einsum("ij,ij->j", cross, explained)
        pull = gradient[inside] @ explained - gradient[~inside]
        spread = left
        if sandwich.data.sampling:
            spread = sandwich.variances_beyond(beta, free, omitted, explained) / loss.observations
        z = pull * np.sqrt(loss.observations / (np.maximum(spread, 0) + floor))
        z = np.where(left > 1e-11 * whole, z, 0.0)  # an aliased column adds nothing
        order = np.argsort(-np.abs(z), kind="stable")
        return cls(omitted[order], z[order])
