"""The scores of ratings in the solver's units.

A rating is centred, so that reversing it changes only signs. It is also shrunk to a deviation of
one half, the most that a binary outcome has, so that one prior suits every edge.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.types import Floats, Ints


def bend(level: Any, column: Any = 0) -> Any:
    """The column of a coefficient that bends a rating's thresholds at an inner level."""
    return level << _core.LEVEL_SHIFT | column


def score_moments(counts: Floats) -> tuple[Floats, Floats]:
    """The mean and the deviation of each outcome's score, from the weight of its levels."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    mean = shares @ (scores := np.arange(counts.shape[1]))
    return mean, np.sqrt((shares * (scores - mean[:, None]) ** 2).sum(axis=1))


def lone_thresholds(counts: Floats) -> Floats:
    """The intercept and the bends of a rating alone. Half an observation keeps them finite."""
    logs = np.log(counts + 0.5)
    basis = np.column_stack([np.arange(counts.size), _core.bend_statistics(counts.size)])
    return np.linalg.solve(basis[1:], logs[1:] - logs[0])


def bend_table(levels: Any) -> Floats:
    """Outcomes by levels by bends: what each bend adds to each threshold."""
    table = np.zeros((len(levels), max(levels), max(levels) - 2))
    for own, count in zip(table, levels, strict=True):
        own[:count, : count - 2] = _core.bend_statistics(count)
    return table


@dataclass(frozen=True)
class Scales:
    """By outcome, in the solver's order. A binary outcome stays 0 and 1."""

    levels: Ints
    centre: Floats
    unit: Floats

    @classmethod
    def of(cls, data: Data, order: Ints) -> "Scales":
        levels = np.array([len(data.outcomes.levels[k]) for k in order], dtype=int)
        mean, sd = score_moments(data.margins[order])
        return cls(levels, mean * (levels > 2), np.where(levels > 2, 1 / np.fmax(2 * sd, 1), 1))

    @property
    def are_binary(self) -> bool:
        return bool(self.levels.max(initial=2) == 2)

    @property
    def listed(self) -> list[tuple[int, float, float]]:
        """For the core, which keeps outcomes as bits if there are none."""
        columns = self.levels.tolist(), self.centre.tolist(), self.unit.tolist()
        return [] if self.are_binary else list(zip(*columns, strict=True))

    def bends(self, columns: Any = (0,)) -> list[tuple[int, int, int]]:
        """The coefficients by which some design columns bend every rating's thresholds."""
        inner = (
            (k, c) for k, count in enumerate(self.levels.tolist()) for c in range(1, count - 1)
        )
        return [(k, k, bend(c, j)) for k, c in inner for j in columns]

    def in_scores(self, support: Ints) -> tuple[Ints, Any]:
        """The sparse matrix that gives coefficients on the plain scores, and their support.

        An edge between centred ratings also acts on each of them, so some slopes may follow.
        """
        from scipy.sparse import csr_array

        (a, b, column), each = support.T, np.arange(len(support))
        factors = np.where(column < bend(1), self.unit[a], 1) * np.where(a == b, 1, self.unit[b])
        places = {key: i for i, key in enumerate(map(tuple, support.tolist()))}
        entries = [(each, each, factors)]
        for node, other in ((a, b), (b, a)):
            at = np.flatnonzero((a != b) & (self.centre[other] != 0))
            keys = zip(node[at].tolist(), column[at].tolist(), strict=True)
            rows = np.array([places.setdefault((k, k, j), len(places)) for k, j in keys], dtype=int)
            entries.append((rows, at, -factors[at] * self.centre[other[at]]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        change = csr_array((values, (rows, columns)), (len(places), each.size))
        return np.array(list(places), dtype=int).reshape(-1, 3), change
