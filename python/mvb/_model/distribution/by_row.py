"""The distribution of the outcomes in each row, from its natural parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.types import Floats

from .given import UNKNOWN, cell_masks
from .terms import Term, mask_of


def distributions(link: Floats, terms: Sequence[Term], known: Any) -> _core.Prediction:
    """`known` is a table from `read_given`, or None."""
    masks = () if known is None else (cell_masks(known != UNKNOWN), cell_masks(known == 1))
    count = sum(len(term) == 1 for term in terms)
    return _core.Prediction(link, count, list(map(mask_of, terms)), *masks)


def by_component(link: Floats, terms: Sequence[Term], known: Any, mode: bool) -> Floats:
    """Each outcome's probability, or with `mode` its value in the likeliest cell.

    Outcomes that no term joins are independent, so each set of joined ones has a table of its own.
    """
    sets = np.arange(sum(len(term) == 1 for term in terms))
    for t in np.flatnonzero(link.any(axis=0)).tolist():
        sets[np.isin(sets, sets[list(terms[t])])] = sets[terms[t][0]]
    found = np.empty((len(link), sets.size))
    for members in (np.flatnonzero(sets == each) for each in np.unique(sets)):
        place = {outcome: k for k, outcome in enumerate(members.tolist())}
        own = [t for t, term in enumerate(terms) if all(k in place for k in term)]
        part = distributions(
            link if len(own) == len(terms) else link[:, own],
            [tuple(place[k] for k in terms[t]) for t in own],
            None if known is None else known[:, members],
        )
        bits = [1 << k for k in range(members.size)]
        found[:, members] = part.most_probable()[:, None] & bits > 0 if mode else part.moments(bits)
    return found
