"""How strongly the data ask for each coefficient that a fit left out."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .border import Border
from .sandwich import Sandwich

_SLAB = 2**21  # entries of a border, which has a row for each free coefficient


def _statistics(
    loss: _core.Loss, beta: Floats, free: Ints, omitted: Ints, sandwich: Sandwich
) -> Floats:
    border = Border.at(loss, beta, free, omitted)
    spread = border.left
    if sandwich.data.sampling:
        summed = sandwich.variances_beyond(beta, free, omitted, border.explained)
        spread = summed / loss.observations
    z = border.pull * np.sqrt(loss.observations / (np.maximum(spread, 0) + border.floor))
    return np.where(border.left > 1e-11 * border.whole, z, 0.0)  # an aliased column adds nothing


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
        slabs = np.array_split(omitted, 1 + omitted.size * free.size // _SLAB)
        z = np.concatenate([_statistics(loss, beta, free, slab, sandwich) for slab in slabs])
        order = np.argsort(-np.abs(z), kind="stable")
        return cls(omitted[order], z[order])
