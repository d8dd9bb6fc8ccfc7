"""How strongly the data ask for each coefficient that a fit left out."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .estimate import invert_information
from .sandwich import Sandwich

# The coefficients whose information one pass over the rows computes, beside the support's.
_BATCH = 384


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
        z, step = np.zeros(omitted.size), max(_BATCH, free.size)
        for start in range(0, omitted.size, step):
            batch = slice(start, start + step)
            z[batch] = _statistics(loss, beta, free, omitted[batch], sandwich)
        order = np.argsort(-np.abs(z), kind="stable")
        return cls(omitted[order], z[order])


def _statistics(
    loss: _core.Loss, beta: Floats, free: Ints, omitted: Ints, sandwich: Sandwich
) -> Floats:
    both = np.union1d(free, omitted)
    inside = np.isin(both, free)
    _, gradient, hessian, _ = loss.evaluate(beta, both.tolist(), both.tolist())
    # What the fit has used up along a diverging direction is rounding error; this floor hides it.
    floor = 1e-7 / loss.observations
    kept = hessian[np.ix_(inside, inside)] + floor * np.eye(free.size)
    cross, whole = hessian[np.ix_(inside, ~inside)], hessian.diagonal()[~inside]
    explained = invert_information(kept) @ cross
    left = whole - np.einsum("ij,ij->j", cross, explained)
    pull = gradient[inside] @ explained - gradient[~inside]
    spread = left
    if sandwich.data.sampling:
        contrasts = np.eye(both.size)[:, ~inside]
        contrasts[inside] = -explained
        middle = sandwich.middle(beta, both) / loss.observations
        spread = np.einsum("ij,ij->j", contrasts, middle @ contrasts)
    z = pull * np.sqrt(loss.observations / (np.maximum(spread, 0) + floor))
    return np.where(left > 1e-11 * whole, z, 0.0)  # an aliased column adds nothing
