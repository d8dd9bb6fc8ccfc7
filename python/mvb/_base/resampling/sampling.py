"""How the rows were sampled: in strata, in clusters, or with unequal probabilities."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvb._base.options.arguments import choice
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .dealing import cluster_weights

_SLAB = 2**19  # scores held at a time


@dataclass(frozen=True)
class Sampling(Stored):
    """A design under which the likelihood is not that of the sample, and errors are sandwiches."""

    units: int  # those sampled independently that have weight: clusters, or else rows
    clustered: bool
    weighted: bool  # by sampling weights
    strata: int = 0  # those that have weight, if any were given
    # By stratum: what multiplies its units' squares, and the share of its sum that centres each.
    scales: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()
    one_cluster_columns: tuple[int, ...] = ()  # design columns that rest on a single cluster

    @property
    def factor(self) -> float:
        """The small-sample factor of the covariance, unless each stratum has its own."""
        return 1.0 if self.scales else self.units / (self.units - 1)

    @property
    def freedom(self) -> int:
        return self.units - max(self.strata, 1)

    @property
    def counts_cases(self) -> bool:
        """Whether a row's weight counts cases that were sampled independently."""
        return not (self.clustered or self.weighted)

    @property
    def design(self) -> str:
        nested = [f"{self.units:,} clusters"] * self.clustered
        nested += [f"{self.strata:,} strata"] * (self.strata > 0)
        return " and ".join(filter(None, [" in ".join(nested), "sampling weights" * self.weighted]))

    @property
    def note(self) -> str:
        return (
            f"Standard errors allow for {self.design}; tests and intervals use t on "
            f"{self.freedom:,} degrees of freedom."
        )


def counts_cases(weight_type: str) -> bool:
    """Whether the weights are frequencies."""
    return choice(weight_type, "weight_type", ("frequency", "sampling")) == "frequency"


def _squared_weight(block: Block) -> float:
    return float(np.square(block.row_weights()).sum())


def weighting_effect(rows: Rows, sampling: Sampling) -> float:
    """Kish's design effect of unequal sampling weights, whose mean is one."""
    return rows.without_x().sum(_squared_weight) / rows.observations if sampling.weighted else 1.0


def unit_sums(
    scores: Any, rows: Block, sampling: Sampling | None, factor: float = 1
) -> tuple[Ints | None, Any]:
    """The labels of any clusters, and the scores of what was sampled independently.

    Rows run along the last axis. The squares of the result are multiplied by `factor`.
    """
    from scipy.sparse import csr_array

    # A frequency weight counts independent rows, and a sampling weight scales one.
    counted = sampling is None or sampling.counts_cases
    weights = (np.sqrt(rows.row_weights()) if counted else rows.row_weights()) * factor**0.5
    if sampling and sampling.scales:
        weights *= np.sqrt(sampling.scales)[rows.strata]
    if sampling is None or rows.clusters is None:
        scores *= weights
        return None, scores
    labels, codes = np.unique(rows.clusters, return_inverse=True)
    member = csr_array((weights.astype(scores.dtype), (np.arange(codes.size), codes)))
    return labels, (scores.reshape(-1, codes.size) @ member).reshape(*scores.shape[:-1], -1)


def stratum_centres(scores: Any, rows: Block, sampling: Sampling) -> Any:
    """What centring the units on their strata's means takes from their squares, as squares."""
    from scipy.sparse import csr_array

    weights = (
        rows.row_weights() * np.sqrt(np.multiply(sampling.scales, sampling.shares))[rows.strata]
    )
    places, shape = (np.arange(weights.size), rows.strata), (weights.size, len(sampling.scales))
    return scores @ csr_array((weights, places), shape)


def _outer(sums: Floats) -> Floats:
    return sums @ sums.T


def _cluster_sizes(block: Block, count: int) -> Ints:
    return np.bincount(block.clusters, minlength=count)


@dataclass
class _Part:
    """What one block adds to a middle."""

    products: Any = 0.0  # of the units that it holds whole
    unfinished: list[tuple[Ints, Floats]] = field(default_factory=list)  # clusters that go on
    centres: Any = 0.0


@dataclass(frozen=True)
class Middle:
    """The middle of a sandwich: the covariance of the summed scores, over repeated samples."""

    sampling: Sampling | None
    scores: Callable[[Block, Ints], Floats]  # `size` by some of a block's rows, unweighted
    size: int
    products: Callable[[Floats], Floats] = _outer  # any quadratic form, summed over the columns

    def _part(self, block: Block, sizes: Ints | None) -> _Part:
        bare, part = replace(block, x=None, y=None, unknown=None), _Part()
        order = np.arange(len(block.y)) if sizes is None else block.clusters.argsort(kind="stable")
        step = max(256, _SLAB // max(self.size, block.x.shape[1]))
        for at in np.split(order, range(step, order.size, step)):
            rows, scores = replace(bare.take(at), x=np.empty((at.size, 0))), self.scores(block, at)
            if self.sampling and self.sampling.scales:
                part.centres = part.centres + stratum_centres(scores, rows, self.sampling)
            labels, sums = unit_sums(scores, rows, self.sampling)
            if sizes is not None and labels is not None:
                whole = np.unique(rows.clusters, return_counts=True)[1] == sizes[labels]
                part.unfinished.append((labels[~whole], sums[:, ~whole].T))
                sums = sums[:, whole]
            part.products = part.products + self.products(sums)
        return part

    def _cluster_sizes(self, rows: Rows) -> Ints | None:
        if self.sampling is None or not (count := cluster_weights(rows).size):
            return None
        chunks = np.array(rows.without_x().map(_cluster_sizes, count))
        require_memory(
            2.0 * self.size * np.count_nonzero((chunks < chunks.sum(axis=0)) * chunks),
            "The scores of the clusters that lie in several chunks",
            "Sort the rows by cluster.",
        )
        return chunks.sum(axis=0)

    def over(self, rows: Rows) -> Floats:
        parts = rows.map(self._part, self._cluster_sizes(rows))
        total: Any = sum(part.products for part in parts)
        if unfinished := [piece for part in parts for piece in part.unfinished]:
            labels, pieces = map(np.concatenate, zip(*unfinished, strict=True))
            distinct, positions = np.unique(labels, return_inverse=True)
            sums = np.zeros((distinct.size, self.size))
            np.add.at(sums, positions, pieces)
            total = total + self.products(sums.T)
        if self.sampling and self.sampling.scales:
            total = total - self.products(np.sum([part.centres for part in parts], axis=0))
        return total * (self.sampling.factor if self.sampling else 1)
