"""How the rows were sampled: in clusters, with unequal probabilities, or both."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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

    @property
    def factor(self) -> float:
        """The small-sample factor of the covariance."""
        return self.units / (self.units - 1)

    @property
    def freedom(self) -> int:
        return self.units - 1

    @property
    def design(self) -> str:
        parts = [f"{self.units:,} clusters"] * self.clustered + ["sampling weights"] * self.weighted
        return " and ".join(parts)

    @property
    def note(self) -> str:
        return (
            f"Standard errors allow for {self.design}; tests and intervals use t on "
            f"{self.freedom:,} degrees of freedom."
        )


def counts_cases(weight_type: str) -> bool:
    """Whether the weights are frequencies."""
    return choice(weight_type, "weight_type", ("frequency", "sampling")) == "frequency"


def unit_sums(
    scores: Any, rows: Block, sampling: Sampling | None, factor: float = 1
) -> tuple[Ints | None, Any]:
    """The labels of any clusters, and the scores of what was sampled independently.

    Rows run along the last axis. The squares of the result are multiplied by `factor`.
    """
    from scipy.sparse import csr_array

    # A frequency weight counts independent rows, and a sampling weight scales one.
    weights = (rows.row_weights() if sampling else np.sqrt(rows.row_weights())) * factor**0.5
    if sampling is None or rows.clusters is None:
        scores *= weights
        return None, scores
    labels, codes = np.unique(rows.clusters, return_inverse=True)
    member = csr_array((weights.astype(scores.dtype), (np.arange(codes.size), codes)))
    return labels, (scores.reshape(-1, codes.size) @ member).reshape(*scores.shape[:-1], -1)


def _outer(sums: Floats) -> Floats:
    return sums @ sums.T


def _cluster_sizes(block: Block, count: int) -> Ints:
    return np.bincount(block.clusters, minlength=count)


@dataclass(frozen=True)
class Middle:
    """The middle of a sandwich: the covariance of the summed scores, over repeated samples."""

    sampling: Sampling | None
    scores: Callable[[Block, Ints], Floats]  # `size` by some of a block's rows, unweighted
    size: int
    products: Callable[[Floats], Floats] = _outer  # any quadratic form, summed over the columns

    def _part(self, block: Block, sizes: Ints | None) -> tuple[Any, list[tuple[Any, Floats]]]:
        """The products of the units seen whole, and the sums so far of the clusters that go on."""
        bare, total, unfinished = replace(block, x=None, y=None, unknown=None), np.zeros(()), []
        order = np.arange(len(block.y)) if sizes is None else block.clusters.argsort(kind="stable")
        step = max(256, _SLAB // max(self.size, block.x.shape[1]))
        for at in np.split(order, range(step, order.size, step)):
            rows = replace(bare.take(at), x=np.empty((at.size, 0)))
            labels, sums = unit_sums(self.scores(block, at), rows, self.sampling)
            if sizes is not None and labels is not None:
                whole = np.unique(rows.clusters, return_counts=True)[1] == sizes[labels]
                unfinished.append((labels[~whole], sums[:, ~whole].T))
                sums = sums[:, whole]
            total = total + self.products(sums)
        return total, unfinished

    def over(self, rows: Rows) -> Floats:
        if self.sampling is None or not (count := cluster_weights(rows).size):
            total: Any = sum(part for part, _ in rows.map(self._part, None))
            return total * (self.sampling.factor if self.sampling else 1)
        chunks = np.array(rows.without_x().map(_cluster_sizes, count))
        require_memory(
            2.0 * self.size * np.count_nonzero((chunks < chunks.sum(axis=0)) * chunks),
            "The scores of the clusters that lie in several chunks",
            "Sort the rows by cluster.",
        )
        found = rows.map(self._part, chunks.sum(axis=0))
        labels, pieces = zip(*(piece for _, rest in found for piece in rest), strict=True)
        distinct, positions = np.unique(np.concatenate(labels), return_inverse=True)
        sums = np.zeros((distinct.size, self.size))
        np.add.at(sums, positions, np.concatenate(pieces))
        return self.sampling.factor * sum((part for part, _ in found), self.products(sums.T))
