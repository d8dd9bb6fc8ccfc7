"""Random halves of the data, in complementary pairs."""

from dataclasses import dataclass

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.types import Floats, Ints

_MOST_CASES = 10**9  # for NumPy's hypergeometric draws


@dataclass(frozen=True)
class Halves:
    """The units that are dealt: clusters, the cases that whole weights count, or rows."""

    unit: str
    counts: Ints  # the units that each entry stands for
    owners: Ints | None  # each row's entry, unless it has its own
    weights: Floats  # of one unit of each row

    @classmethod
    def of(cls, block: Block, frequencies: bool) -> "Halves":
        weights = block.row_weights()
        if block.clusters is not None:
            present = np.bincount(block.clusters, weights) > 0
            return cls("clusters", present.astype(int), block.clusters, weights)
        if frequencies and weights.max() > 1 and not (weights % 1).any():
            return cls("cases", weights.astype(int), None, np.ones_like(weights))
        return cls("rows", (weights > 0).astype(int), None, weights)

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    def draw(self, seed: int, second: bool) -> Floats:
        """Each row's weight in the first half that a seed gives, or in the other."""
        rng, counts = np.random.default_rng(seed), self.counts
        if self.unit != "cases":
            taken = np.zeros_like(counts)
            taken[rng.permutation(np.flatnonzero(counts))[::2]] = 1
        elif self.units < _MOST_CASES:
            taken = rng.multivariate_hypergeometric(counts, self.units // 2)
        else:
            taken = rng.binomial(counts, 0.5)
        taken = counts - taken if second else taken
        return self.weights * (taken if self.owners is None else taken[self.owners])
