"""The joint null distribution of many score statistics, from random signs on their parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.resampling.dealing import unit_strata
from mvb._base.resampling.sampling import Sampling, unit_sums
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Bools, Floats

from .model import slabs

# Added to a score's variance, so that a pair with next to no information cannot look extreme.
_LEAST_VARIANCE = 0.25
# More signs than this add only to the cost.
_MOST_UNITS = 4096


def _signs(rng: np.random.Generator, shape: Any) -> Any:
    return 2 * rng.integers(2, size=shape, dtype=np.int8) - np.float32(1)


def _contrasts_within_strata(by_unit: Any, block: Block, sampling: Sampling) -> Any:
    """Helmert's, whose squares are those about each stratum's mean: one for a pair of units."""
    strata = unit_strata(MemoryRows(block, None))
    strata = np.full(by_unit.shape[2], block.strata[0]) if strata is None else strata
    parts = []
    for h in np.unique(strata):
        own = by_unit[:, :, strata == h]
        sums, k = own.cumsum(axis=2), np.arange(1, own.shape[2], dtype=np.float32)
        parts.append((sums[:, :, :-1] - k * own[:, :, 1:]) / np.sqrt(k * (k + 1)))
        # Units outside the domain make the mean of these vary too.
        if (left := 1 / own.shape[2] - sampling.shares[h]) > 1e-12:
            parts.append(sums[:, :, -1:] * np.float32(left**0.5))
    return np.concatenate(parts, axis=2)


def independent_parts(
    by_row: Any, block: Block, sampling: Sampling | None, rng: np.random.Generator
) -> tuple[Any, Bools]:
    """The scores of what was sampled independently, and which of them stand for many such."""
    many, factor = block.row_weights() > 1, 1.0
    if sampling and sampling.clustered and not sampling.scales:
        # Each group's node terms take a degree of freedom from the clusters.
        factor = sampling.units / max(sampling.units - by_row.shape[1] - 1, 1)
    by_row = unit_sums(by_row, block, sampling, factor)[1]
    if sampling and sampling.scales and not sampling.counts_cases:
        by_row = _contrasts_within_strata(by_row, block, sampling)
    units = by_row.shape[2]
    if units > _MOST_UNITS:
        pools = np.arange(units) % _MOST_UNITS
        signed = Block(np.empty((units, 0)), None, _signs(rng, units), clusters=pools)
        pooled = unit_sums(by_row, signed, Sampling(_MOST_UNITS, True, False))[1]
        return pooled, np.zeros(_MOST_UNITS, dtype=bool)
    return by_row, np.zeros(units, dtype=bool) if sampling and not sampling.counts_cases else many


def _tail_shares(values: Floats) -> Floats:
    """The share of the values that are at least as large as each."""
    return 1 - np.searchsorted(np.sort(values), values) / values.size


@dataclass(frozen=True)
class Flips:
    statistic: Floats  # of each pair
    # These have the data's value first, and then each flip's.
    sums: Floats  # one row for each set of pairs
    largest: Floats

    @classmethod
    def of(
        cls,
        total: Floats,
        covariance: Floats,
        parts: tuple[Any, Bools],
        sets: Bools,
        replicates: int,
        rng: np.random.Generator,
    ) -> "Flips":
        (by_unit, many), (pairs, freedom) = parts, total.shape
        signs = _signs(rng, (many.size, replicates))
        signs[many] = rng.standard_normal((np.count_nonzero(many), replicates))
        whiten = np.linalg.inv(np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(freedom)))
        statistic, sums = np.empty(pairs), np.zeros((len(sets), 1 + replicates))
        largest = np.zeros(1 + replicates)
        for own in slabs(pairs, freedom * max(replicates, many.size)):
            scores = whiten[own].astype(np.float32) @ by_unit[own]
            flipped = (scores.reshape(-1, many.size) @ signs).reshape(-1, freedom, replicates)
            observed = np.square(whiten[own] @ total[own, :, None]).sum(axis=1)
            squares = np.hstack([observed, np.square(flipped).sum(axis=1)])
            sums += sets[:, own] @ squares
            # Where events are rare, either estimate of a variance alone can be far too small.
            squares /= np.maximum(np.square(scores).sum(axis=(1, 2)) / freedom, 1)[:, None]
            largest, statistic[own] = np.maximum(largest, squares.max(axis=0)), squares[:, 0]
        return cls(statistic, sums, largest)

    def overall(self) -> float:
        """The p-value of the least p-value among the sums and the largest statistic."""
        least = np.min([_tail_shares(row) for row in (*self.sums, self.largest)], axis=0)
        return float(np.mean(least <= least[0]))

    def adjusted(self) -> Floats:
        """Each pair's p-value against the largest statistic of all."""
        return 1 - np.searchsorted(np.sort(self.largest[1:]), self.statistic) / self.largest.size
