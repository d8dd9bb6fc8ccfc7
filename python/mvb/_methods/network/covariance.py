"""The covariance of a pseudo-likelihood's estimates, from each row's influence on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.resampling.effects import Blocks, DesignEffects, squares
from mvb._base.resampling.middle import Middle
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import invert_information

from .model import Model, slabs

# Above this many coefficients, only the covariances within each term are found.
MOST_WHOLE = 1000


def shortfall(observed: Floats, expected: Floats, below: Any = 1.0) -> Floats:
    """What lifts each node's squared scores towards their expectation, in any direction where
    they are `below` some share of it.

    A level with no events leaves almost no residuals, which would make its risk look certain.
    """
    root = np.linalg.cholesky(expected)
    inverse = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(inverse @ observed @ inverse.mT)
    axes = root @ directions
    return axes * (1 - (ratios / below)[..., None, :]).clip(0) @ axes.mT


class Bread:
    """Solves with a sparse Hessian. Node terms meet only through edges, so they go first."""

    def __init__(self, hessian: Any, model: Model) -> None:
        from scipy.sparse import block_diag, csr_array

        self.nodes, self.edges = np.flatnonzero(~model.on_edge), np.flatnonzero(model.on_edge)
        require_memory(
            5.0 * self.edges.size**2,
            f"The standard errors of {self.edges.size:,} edge coefficients",
            "Raise gamma, or model fewer outcomes together.",
        )
        within, across = hessian[self.nodes][:, self.nodes], hessian[self.nodes][:, self.edges]
        # Each row of a node's block is stored whole, so the blocks lie end to end.
        sizes = np.bincount(model.support[self.nodes, 0])
        blocks = np.split(within.sorted_indices().data, np.cumsum(sizes**2)[:-1])
        inverses = [invert_information(b.reshape(s, s)) for b, s in zip(blocks, sizes, strict=True)]
        self.node_inverse = csr_array(block_diag(inverses))
        self.response = self.node_inverse @ across
        left = (hessian[self.edges][:, self.edges] - across.T @ self.response).toarray()
        self.edge_inverse = invert_information(left) if left.size else left

    def __call__(self, right: Floats) -> Floats:
        result, nodes = np.empty_like(right), right[self.nodes]
        edges = self.edge_inverse @ (right[self.edges] - self.response.T @ nodes)
        result[self.edges] = edges
        result[self.nodes] = self.node_inverse @ nodes - self.response @ edges
        return result


@dataclass(frozen=True)
class _Products:
    """Sums of products of influences: at some places of the covariance, or at all."""

    bread: Callable[[Floats], Floats]
    change: Any = None
    places: tuple[Ints, Ints] | None = None

    def __call__(self, scores: Floats) -> Floats:
        influence = self.bread(scores)
        influence = influence if self.change is None else self.change @ influence
        if self.places is None:
            return influence @ influence.T
        return np.einsum("ij,ij->i", influence[self.places[0]], influence[self.places[1]])


@dataclass(frozen=True)
class Covariance:
    """The sandwich of a network's estimates."""

    rows: Rows
    model: Model
    scores: Callable[[Block, Ints], Floats]  # of some rows of a block
    bread: Callable[[Floats], Floats]
    sampling: Sampling | None

    def _sum(self, products: _Products) -> Floats:
        middle = Middle(self.sampling, self.scores, self.model.beta.size, products)
        return middle.over(self.rows) + self._unbounded(products)

    def _unbounded(self, products: _Products) -> Any:
        """No row's score shows an empty cell, so such a coefficient gets its posterior variance."""
        held = np.flatnonzero(self.model.precision)
        total: Any = 0
        for rows in slabs(held.size, self.model.beta.size):
            own = held[rows], np.arange(held[rows].size)
            unit = np.zeros((self.model.beta.size, own[0].size))
            unit[own] = 1
            counted = 1 + self.model.on_edge[own[0]]
            total = total + products(unit * np.sqrt(counted / np.abs(self.bread(unit)[own])))
        return total

    def of(self, change: Any, mix: Any) -> Any:
        """Of `change @ mix @ beta`, where the sparse `change` keeps the terms apart."""
        from scipy.sparse import csr_array

        size = self.model.beta.size
        if size <= MOST_WHOLE:
            return self._sum(_Products(self.bread, change @ mix))
        pattern = csr_array(abs(change).T @ abs(change))
        places = (abs(change) @ pattern @ abs(change).T).nonzero()
        return csr_array(
            (self._sum(_Products(self.bread, change @ mix, places)), places), (change.shape[0],) * 2
        )

    def _influence(self, block: Block, at: Ints) -> Floats:
        return self.bread(self.scores(block, at))

    def design_effects(self) -> DesignEffects:
        each = np.arange(self.model.beta.size)
        prior = self._unbounded(_Products(self.bread, None, (each, each)))
        middle = Middle(self.sampling, self._influence, each.size, squares)
        return DesignEffects.of(middle, self.rows, Blocks.of(each), prior=prior)
