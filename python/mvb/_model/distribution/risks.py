"""The mean probabilities of events over some rows, and their slopes in a fit's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats

from .events import Events
from .terms import Term, lattice_sums, mask_of

_MOST_CELLS = 2**19  # held at a time


@dataclass(frozen=True)
class Risks:
    mean: Floats  # by event
    jacobian: Floats  # events by the uncertain parameters

    def __sub__(self, other: "Risks") -> "Risks":
        return Risks(self.mean - other.mean, self.jacobian - other.jacobian)

    def __truediv__(self, step: float) -> "Risks":
        return Risks(self.mean / step, self.jacobian / step)

    def log(self) -> "Risks":
        mean = np.maximum(self.mean, 1e-300)
        return Risks(np.log(mean), self.jacobian / mean[:, None])


class CellSums:
    """Exact sums over all 2^K cells. An event's slope in a term is its covariance with the term."""

    def __init__(self, terms: Sequence[Term], events: Events) -> None:
        self.outcomes, self.masks = len(events.outcomes), list(map(mask_of, terms))
        cells = np.arange(2**self.outcomes, dtype=np.int32)[:, None]
        self.holds = events.at(cells >> np.arange(self.outcomes, dtype=np.int32) & 1)

    def __call__(self, link: Floats, share: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """The means, and events by terms by `columns`: the slopes if one is added to a term."""
        events, terms, width = self.holds.shape[1], len(self.masks), columns.shape[1]
        mean, slopes = np.zeros(events), np.zeros((events, terms, width))
        tables, step = np.zeros((width, len(self.holds))), max(4, _MOST_CELLS >> self.outcomes)
        for start in range(0, len(link), step):
            rows = slice(start, start + step)
            distributions = _core.Prediction(link[rows], self.outcomes, self.masks)
            risks = (joint := distributions.joint()) @ self.holds
            mean += share[rows] @ risks
            if width:
                weighted, moments = columns[rows].T * share[rows], distributions.moments(self.masks)
                tables += weighted @ joint
                slopes -= (risks.T[:, None] * weighted @ moments).transpose(0, 2, 1)
        for own, holds in zip(slopes, self.holds.T, strict=True):
            own += lattice_sums(tables * holds, supersets=True)[:, self.masks].T if width else 0
        return mean, slopes
