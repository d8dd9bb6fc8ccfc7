"""The joint null distribution of many score statistics, from random signs on their parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.resampling.middle import Grouping, Parts, independent_parts
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints

from .model import slabs

# Added to a score's variance, so that a pair with next to no information cannot look extreme.
_LEAST_VARIANCE = 0.25
# More signs than this add only to the cost.
_MOST_UNITS = 4096


def _signs(rng: np.random.Generator, shape: Any) -> Any:
    return 2 * rng.integers(2, size=shape, dtype=np.int8) - np.float32(1)


def flipped_parts(by_row: Any, data: Data, rng: np.random.Generator) -> Parts:
    """The parts of the scores that each get a sign."""
    flat, groups = by_row.reshape(-1, by_row.shape[2]), by_row.shape[1] + 1
    parts, many, freedom = independent_parts(flat, data.block, data.sampling, groups)
    if many.size > _MOST_UNITS:
        pools = Grouping(np.arange(many.size) % _MOST_UNITS, _signs(rng, many.size))
        parts, many = pools.sums(parts)[1], np.zeros(_MOST_UNITS, dtype=bool)
    return Parts(parts.reshape(*by_row.shape[:2], -1), many, freedom)


def pair_p_values(statistic: Floats, contrasts: Ints, parts: Parts) -> Floats:
    from scipy.special import chdtrc, fdtrc

    if parts.freedom is None:
        return chdtrc(contrasts, statistic)
    return fdtrc(contrasts, parts.freedom, statistic / contrasts)


def _tail_shares(values: Floats) -> Floats:
    """The share of the values that are at least as large as each."""
    return 1 - np.searchsorted(np.sort(values), values) / values.size


@dataclass(frozen=True)
class Flips:
    statistic: Floats  # of each pair
    inflation: Floats  # its score's variance over the model's, where that is more than one
    # These have the data's value first, and then each flip's.
    sums: Floats  # one row for each set of pairs
    largest: Floats

    @classmethod
    def of(
        cls,
        total: Floats,
        covariance: Floats,
        parts: Parts,
        sets: Bools,
        replicates: int,
        rng: np.random.Generator,
    ) -> "Flips":
        (by_unit, many, _), (pairs, freedom) = parts, total.shape
        job = f"Flipping {many.size:,} units {replicates:,} times"
        require_memory(3.0 * many.size * replicates, job, "Lower replicates.")
        signs = _signs(rng, (many.size, replicates))
        signs[many] = rng.standard_normal((np.count_nonzero(many), replicates))
        if parts.freedom is not None:
            signs *= np.sqrt(parts.freedom / rng.chisquare(parts.freedom, replicates))
        whiten = np.linalg.inv(np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(freedom)))
        statistic, sums = np.empty(pairs), np.zeros((len(sets), 1 + replicates))
        largest, inflation = np.zeros(1 + replicates), np.empty(pairs)
        for own in slabs(pairs, freedom * max(replicates, many.size)):
            scores = whiten[own].astype(np.float32) @ by_unit[own]
            flipped = (scores.reshape(-1, many.size) @ signs).reshape(-1, freedom, replicates)
            observed = np.square(whiten[own] @ total[own, :, None]).sum(axis=1)
            squares = np.hstack([observed, np.square(flipped).sum(axis=1)])
            sums += sets[:, own] @ squares
            # Where events are rare, either estimate of a variance alone can be far too small.
            inflation[own] = np.maximum(np.square(scores).sum(axis=(1, 2)) / freedom, 1)
            squares /= inflation[own, None]
            largest, statistic[own] = np.maximum(largest, squares.max(axis=0)), squares[:, 0]
        return cls(statistic, inflation, sums, largest)

    def overall(self) -> float:
        """The p-value of the least p-value among the sums and the largest statistic."""
        least = np.min([_tail_shares(row) for row in (*self.sums, self.largest)], axis=0)
        return float(np.mean(least <= least[0]))

    def adjusted(self) -> Floats:
        """Each pair's p-value against the largest statistic of all."""
        return 1 - np.searchsorted(np.sort(self.largest[1:]), self.statistic) / self.largest.size
