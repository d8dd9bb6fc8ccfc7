"""The middle of a sandwich: the covariance of summed scores, over repeated samples."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mvb._base.input.frames import is_sparse
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints

from .sampling import Sampling
from .units import Stage

_SLAB = 2**19  # scores held at a time

Scores = Callable[[Block, Ints], Any]  # coefficients by some of a block's rows, unweighted


@dataclass(frozen=True)
class Grouping:
    """A sum of squares, over groups of rows, of their summed scores times factors."""

    labels: Any  # of each row; None if each is a group
    factors: Floats
    sign: int = 1
    replicates: Any = None  # if given, the groups are these, and each holds every row

    def sums(self, scores: Any, at: Any = slice(None), overwrite: bool = False) -> tuple[Any, Any]:
        """The labels of the groups among some rows, and a column of sums for each."""
        from scipy.sparse import csr_array

        factors = self.factors[at]
        if self.replicates is not None:
            changes = self.replicates.deviations(self.replicates.ratios[at] - 1)
            return None, scores @ (changes * factors[:, None]).astype(scores.dtype)
        if self.labels is None:
            if is_sparse(scores) or not overwrite:
                return None, scores * factors
            return None, np.multiply(scores, factors, out=scores)
        labels, codes = np.unique(self.labels[at], return_inverse=True)
        member = csr_array((factors.astype(scores.dtype), (np.arange(codes.size), codes)))
        return labels, scores @ member


Form = Callable[[Block], list[Grouping]]  # a quadratic form in a block's scores, coarsest first


def by_design(sampling: Sampling | None, block: Block) -> list[Grouping]:
    """At each stage, the strata on whose means the units are centred, and then the units."""
    # A frequency weight counts independent rows, and a sampling weight scales one.
    weights, units = block.row_weights(), block.units
    own = np.sqrt(weights) if sampling is None or sampling.counts_cases else weights
    if sampling is None:
        return [Grouping(None, own)]
    if units.replicates is not None:
        return [Grouping(None, own, replicates=units.replicates)]
    if units.stages[0].strata is None:
        return [Grouping(units.clusters, own * (sampling.units / (sampling.units - 1)) ** 0.5)]
    return [
        grouping
        for stage in units.stages
        for grouping in (
            Grouping(
                stage.strata, weights * np.sqrt(stage.scales * stage.shares)[stage.strata], -1
            ),
            Grouping(stage.units, own * np.sqrt(stage.scales)[stage.strata]),
        )
    ]


def uncorrelated(block: Block) -> list[Grouping]:
    """The part of a weighted design's form that pairs each row with itself."""
    units, own = block.units, 1.0
    if (replicates := units.replicates) is not None:
        own = np.square(replicates.deviations(replicates.ratios - 1)).sum(axis=1)
    elif units.stages[0].strata is not None:
        own = sum((stage.scales * (1 - stage.shares))[stage.strata] for stage in units.stages)
    return [Grouping(None, block.row_weights() * np.sqrt(own))]


def _groupings(block: Block, forms: tuple[Form, ...]) -> list[tuple[int, Grouping]]:
    return [(f, grouping) for f, form in enumerate(forms) for grouping in form(block)]


def _group_sizes(block: Block, forms: tuple[Form, ...]) -> list[Ints]:
    labels = (grouping.labels for _, grouping in _groupings(block, forms))
    return [np.empty(0, int) if own is None else np.bincount(own) for own in labels]


def _outer(sums: Floats) -> Floats:
    return sums @ sums.T


@dataclass(frozen=True)
class Middle:
    """With no `sampling`, the rows' weights count independent cases."""

    sampling: Sampling | None
    scores: Scores  # dense or sparse
    size: int  # the numbers in one row's scores
    products: Callable[[Any], Floats] = _outer  # any function that adds up over the columns

    def _part(self, block: Block, forms: tuple[Form, ...], sizes: list[Ints]) -> tuple[Any, Any]:
        """For each form, the products of the groups that a slab holds whole; and the others."""
        groupings, totals = _groupings(block, forms), list[Any]([0.0] * len(forms))
        nested = [g.labels for _, g in groupings if g.labels is not None]
        order = nested[-1].argsort(kind="stable") if nested else np.arange(len(block.y))
        step = max(256, _SLAB // max(self.size, 0 if is_sparse(block.x) else block.x.shape[1]))
        pieces = defaultdict[Any, list[Any]](list)
        for at in np.split(order, range(step, order.size, step)):
            scores = self.scores(block, at)
            for g, (f, grouping) in enumerate(groupings):
                labels, sums = grouping.sums(scores, at, overwrite=g + 1 == len(groupings))
                own = pieces[g, f, grouping.sign]
                if grouping.replicates is not None:
                    own[:] = [(np.arange(sums.shape[1]), sums + (own[0][1] if own else 0))]
                    continue
                if labels is not None:
                    whole = (
                        np.unique(grouping.labels[at], return_counts=True)[1] == sizes[g][labels]
                    )
                    rest, sums = sums[:, np.flatnonzero(~whole)], sums[:, np.flatnonzero(whole)]
                    own.append((labels[~whole], rest.toarray() if is_sparse(rest) else rest))
                totals[f] = totals[f] + grouping.sign * self.products(sums)
        return totals, dict(pieces)

    def _sizes(self, rows: Rows, forms: tuple[Form, ...]) -> list[Ints]:
        """The rows in each group of each grouping."""
        found = []
        for counts in zip(*rows.without_x().map(_group_sizes, forms), strict=True):
            width = max(map(len, counts))
            chunks = np.array([np.pad(own, (0, width - own.size)) for own in counts])
            require_memory(
                2.0 * self.size * np.count_nonzero((chunks < chunks.sum(axis=0)) * chunks),
                "The scores of the clusters and strata that lie in several chunks",
                "Sort the rows by stratum and cluster.",
            )
            found.append(chunks.sum(axis=0))
        return found

    def of_forms(self, rows: Rows, *forms: Form) -> list[Floats]:
        """Several forms in the same scores, from one pass over the rows."""
        parts = rows.map(self._part, forms, self._sizes(rows, forms))
        totals: list[Any] = [sum(part[0][f] for part in parts) for f in range(len(forms))]
        for key in parts[0][1]:
            if pieces := [piece for part in parts for piece in part[1][key] if piece[0].size]:
                (_, f, sign), (labels, sums) = key, map(np.hstack, zip(*pieces, strict=True))
                merged = Grouping(labels, np.ones(labels.size)).sums(sums)[1]
                totals[f] = totals[f] + sign * self.products(merged)
        return totals

    def over(self, rows: Rows) -> Floats:
        return self.of_forms(rows, partial(by_design, self.sampling))[0]


def _contrasts(sums: Any, stage: Stage) -> list[Any]:
    """Helmert's, whose squares are those about each stratum's mean: one for a pair of units."""
    strata = stage.strata
    if stage.units is not None:
        strata = strata[np.unique(stage.units, return_index=True)[1]]
    parts, order = [], strata.argsort(kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        own, k = sums[:, at], np.arange(1, at.size, dtype=sums.dtype)
        running = own.cumsum(axis=1)
        parts.append((running[:, :-1] - k * own[:, 1:]) / np.sqrt(k * (k + 1)))
        # Units outside the domain make the mean of these vary too.
        if (left := 1 / at.size - float(stage.shares[strata[at[0]]])) > 1e-12:
            parts.append(running[:, -1:] * left**0.5)
    return parts


class Parts(NamedTuple):
    """Uncorrelated parts of some scores, along the last axis, whose products sum to the middle."""

    values: Any
    many: Bools  # those that stand for many cases
    # If the parts add up to the total score, a large total makes them large. Otherwise the total
    # over their size is t, on these degrees of freedom.
    freedom: float | None = None


def independent_parts(scores: Any, block: Block, sampling: Sampling | None, fitted: int) -> Parts:
    """The `scores` are overwritten.

    Clusters in no strata lose a degree of freedom to each of the `fitted` means.
    """
    groupings = [grouping for grouping in by_design(sampling, block) if grouping.sign > 0]
    if sampling is None or sampling.counts_cases:
        return Parts(groupings[0].sums(scores, overwrite=True)[1], block.row_weights() > 1)
    freedom: float | None = sampling.test_freedom
    if not (stages := block.units.stages):
        parts = groupings[0].sums(scores)[1]
    elif stages[0].strata is None:
        factor = sampling.units / max(sampling.units - fitted * sampling.clustered, 1)
        grouping = replace(groupings[0], factors=block.row_weights() * factor**0.5)
        parts = grouping.sums(scores, overwrite=True)[1]
        freedom = freedom if sampling.dominated else None
    else:
        sums = (grouping.sums(scores, overwrite=True)[1] for grouping in groupings)
        parts = np.hstack([part for own in map(_contrasts, sums, stages) for part in own])
    return Parts(parts, np.zeros(parts.shape[1], dtype=bool), freedom)
