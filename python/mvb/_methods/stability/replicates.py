"""One method fitted again to halves of its data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvb._base.alerts import held_warnings
from mvb._base.data.checked import Data
from mvb._base.data.halves import half_of
from mvb._base.runtime import num_threads
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.terms import Term
from mvb._model.results.multivariate import MultivariateFit


@dataclass(frozen=True)
class Selection:
    columns: dict[Term, Bools]  # for each term that is not zero, the design columns selected
    warnings: set[type[Warning]]
    lost_outcomes: bool  # whether some did not vary in this half alone


def selection_in(
    data: Data, weights: Floats, fit: Callable[[Data], MultivariateFit], groups: Ints
) -> Selection:
    """What is selected in the half that has these weights. One column stands for its group.

    An outcome that does not vary there is left out, and none of its terms is selected.
    """
    with num_threads(1), held_warnings() as raised:
        half, varying = half_of(data, weights)
        found = fit(half) if varying.size else None
    columns = {}
    for term, beta in zip(found.terms, found._coefficients.T, strict=True) if found else ():
        if beta.any():
            selected = np.bincount(groups, beta != 0)[groups] > 0
            columns[tuple(varying[list(term)].tolist())] = selected
    lost = varying.size < np.count_nonzero(~data.constant)
    return Selection(columns, {category for _, category in raised}, bool(lost))
