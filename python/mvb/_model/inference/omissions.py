"""How strongly the data ask for each coefficient that a fit left out."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .alternatives import Alternatives, Swaps, swaps
from .border import Border
from .sandwich import Sandwich

_SLAB = 2**21  # entries of a border, which has a row for each free coefficient


def _statistics(
    border: Border, loss: _core.Loss, beta: Floats, free: Ints, omitted: Ints, sandwich: Sandwich
) -> Floats:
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


def left_out(
    loss: _core.Loss, beta: Floats, free: Ints, omitted: Ints, sandwich: Sandwich, prices: Floats
) -> tuple[Omissions, Alternatives]:
    """`beta` is the fit of the `free` coefficients, in the solver's units. See `swaps`."""
    statistics, parts = [np.zeros(0)], [Swaps(free[:0], free[:0], beta[:0], beta[:0])]
    for slab in filter(len, np.array_split(omitted, 1 + omitted.size * free.size // _SLAB)):
        border = Border.at(loss, beta, free, slab)
        statistics.append(_statistics(border, loss, beta, free, slab, sandwich))
        parts.append(swaps(border, beta, free, slab, loss.columns, prices))
    z = np.concatenate(statistics)
    order = np.argsort(-np.abs(z), kind="stable")
    return Omissions(omitted[order], z[order]), Alternatives.of(parts)
