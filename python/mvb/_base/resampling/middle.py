"""The middle of a sandwich: the covariance of summed scores, over repeated samples."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints

from .sampling import Sampling

_SLAB = 2**19  # scores held at a time


@dataclass(frozen=True)
class Grouping:
    """The middle adds, or takes away, the squares of the groups' sums of scores times factors."""

    labels: Any  # of each row; None if each is a group
    factors: Floats
    sign: int = 1

    def sums(self, scores: Any, at: Any = slice(None)) -> tuple[Any, Any]:
        """The labels of the groups among some rows, and a column of sums for each."""
        from scipy.sparse import csr_array

        factors = self.factors[at].astype(scores.dtype)
        if self.labels is None:
            return None, scores * factors
        labels, codes = np.unique(self.labels[at], return_inverse=True)
        return labels, scores @ csr_array((factors, (np.arange(codes.size), codes)))


def _groupings(block: Block, sampling: Sampling | None) -> list[Grouping]:
    """The units, and then the strata on whose means they are centred."""
    # A frequency weight counts independent rows, and a sampling weight scales one.
    weights, units = block.row_weights(), block.units
    own = np.sqrt(weights) if sampling is None or sampling.counts_cases else weights
    if sampling is None:
        return [Grouping(None, own)]
    if units.strata is None:
        return [Grouping(units.clusters, own * (sampling.units / (sampling.units - 1)) ** 0.5)]
    return [
        Grouping(units.clusters, own * np.sqrt(units.scales)[units.strata]),
        Grouping(units.strata, weights * np.sqrt(units.scales * units.shares)[units.strata], -1),
    ]


def _group_sizes(block: Block, sampling: Sampling | None) -> list[Ints]:
    return [np.bincount([] if g.labels is None else g.labels) for g in _groupings(block, sampling)]


def _outer(sums: Floats) -> Floats:
    return sums @ sums.T


@dataclass(frozen=True)
class Middle:
    """With no `sampling`, the rows' weights count independent cases."""

    sampling: Sampling | None
    scores: Callable[[Block, Ints], Floats]  # `size` by some of a block's rows, unweighted
    size: int
    products: Callable[[Floats], Floats] = _outer  # any quadratic form, summed over the columns

    def _part(self, block: Block, sizes: list[Ints]) -> tuple[Any, list[Any]]:
        """The products of the groups that a slab holds whole, and the pieces of the others."""
        groupings, pieces = _groupings(block, self.sampling), []
        nested = [g.labels for g in groupings if g.labels is not None]
        order = nested[0].argsort(kind="stable") if nested else np.arange(len(block.y))
        step, total = max(256, _SLAB // max(self.size, block.x.shape[1])), 0.0
        for at in np.split(order, range(step, order.size, step)):
            scores = self.scores(block, at)
            for g, grouping in enumerate(groupings):
                labels, sums = grouping.sums(scores, at)
                if labels is not None:
                    whole = (
                        np.unique(grouping.labels[at], return_counts=True)[1] == sizes[g][labels]
                    )
                    pieces.append(((g, grouping.sign), labels[~whole], sums[:, ~whole]))
                    sums = sums[:, whole]
                total = total + grouping.sign * self.products(sums)
        return total, pieces

    def _sizes(self, rows: Rows) -> list[Ints]:
        """The rows in each group of each grouping."""
        found = []
        for counts in zip(*rows.without_x().map(_group_sizes, self.sampling), strict=True):
            width = max(map(len, counts))
            chunks = np.array([np.pad(own, (0, width - own.size)) for own in counts])
            require_memory(
                2.0 * self.size * np.count_nonzero((chunks < chunks.sum(axis=0)) * chunks),
                "The scores of the clusters and strata that lie in several chunks",
                "Sort the rows by stratum and cluster.",
            )
            found.append(chunks.sum(axis=0))
        return found

    def over(self, rows: Rows) -> Floats:
        total: Any = 0.0
        unfinished = defaultdict(list)
        for products, pieces in rows.map(self._part, self._sizes(rows)):
            total = total + products
            for grouping, *piece in pieces:
                unfinished[grouping].append(piece)
        for (_, sign), pieces in unfinished.items():
            labels, sums = map(np.hstack, zip(*pieces, strict=True))
            if labels.size:
                merged = Grouping(labels, np.ones(labels.size)).sums(sums)[1]
                total = total + sign * self.products(merged)
        return total


def _contrasts(sums: Any, strata: Ints, shares: Floats) -> Any:
    """Helmert's, whose squares are those about each stratum's mean: one for a pair of units."""
    parts, order = [], strata.argsort(kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        own, k = sums[:, at], np.arange(1, at.size, dtype=sums.dtype)
        running = own.cumsum(axis=1)
        parts.append((running[:, :-1] - k * own[:, 1:]) / np.sqrt(k * (k + 1)))
        # Units outside the domain make the mean of these vary too.
        if (left := 1 / at.size - float(shares[strata[at[0]]])) > 1e-12:
            parts.append(running[:, -1:] * left**0.5)
    return np.hstack(parts)


def independent_parts(
    scores: Any, block: Block, sampling: Sampling | None, fitted: int
) -> tuple[Any, Bools]:
    """Uncorrelated columns whose products sum to the middle, and which stand for many cases.

    Clusters in no strata lose a degree of freedom to each of the `fitted` means.
    """
    units, grouping = block.units, _groupings(block, sampling)[0]
    if sampling and units.strata is None:
        factor = sampling.units / max(sampling.units - fitted * sampling.clustered, 1)
        grouping = replace(grouping, factors=block.row_weights() * factor**0.5)
    sums = grouping.sums(scores)[1]
    if sampling is None or sampling.counts_cases:
        return sums, block.row_weights() > 1
    if (strata := units.strata) is not None:
        if units.clusters is not None:
            strata = strata[np.unique(units.clusters, return_index=True)[1]]
        sums = _contrasts(sums, strata, units.shares)
    return sums, np.zeros(sums.shape[1], dtype=bool)
