"""The covariance of a maximum-likelihood estimate under clusters or sampling weights."""

from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.data.reading import Data
from mvb._base.input.matrix import as_matrix
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Bernoulli, Block, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from .estimate import Estimate, Solution, as_columns, invert_information, original_covariance

_SLAB = 2**19  # scores held at a time


@dataclass(frozen=True)
class _Scores:
    """The weighted gradient of each row's loss in some coefficients, in the solver's units."""

    family: Bernoulli | Gaussian
    scaling: Scaling
    beta: Floats
    free: Ints

    def _bound(self, rows: Block) -> _core.Family:
        if isinstance(self.family, Gaussian) or rows.unknown is None:
            return self.family.bind(rows.y)
        each, model = np.arange(len(rows.y)), (self.family.outcomes, self.family.masks)
        return _core.GroupedFamily(
            each, rows.unknown, rows.y, rows.row_weights(), each.size, *model
        )

    def of(self, rows: Block) -> Floats:
        design = (as_matrix(rows.x) - self.scaling.shift) * self.scaling.scale
        if self.scaling.intercept:
            design = np.column_stack([np.ones(len(design)), design])
        owners, columns = np.divmod(self.free, design.shape[1])
        terms, positions = np.unique(owners, return_inverse=True)
        link = design @ as_columns(self.beta, design.shape[1])[:, terms]
        if rows.offset is not None:
            link += rows.offset[:, None]
        residuals = _core.residuals(self._bound(rows), terms.tolist(), link, rows.row_weights())
        return residuals[:, positions] * design[:, columns]


def _cluster_sizes(block: Block, count: int) -> Ints:
    return np.bincount(block.clusters, minlength=count)


def _outer_products(
    block: Block, scores: _Scores, sizes: Ints | None
) -> tuple[Floats, list[tuple[Ints, Floats]]]:
    """The products of the units seen whole, and the sums so far of the clusters that go on."""
    size, count = scores.free.size, block.x.shape[0]
    order = np.arange(count) if sizes is None else np.argsort(block.clusters, kind="stable")
    products, unfinished = np.zeros((size, size)), []
    step = max(256, _SLAB // max(size, block.x.shape[1]))
    for start in range(0, count, step):
        rows = block.take(order[start : start + step])
        sums = scores.of(rows)
        if sizes is not None:
            labels, starts, seen = np.unique(rows.clusters, return_index=True, return_counts=True)
            sums, whole = np.add.reduceat(sums, starts), seen == sizes[labels]
            unfinished.append((labels[~whole], sums[~whole]))
            sums = sums[whole]
        products += sums.T @ sums
    return products, unfinished


def _meat(data: Data, scores: _Scores) -> Floats:
    if not data.clusters:
        return np.sum([part for part, _ in data.rows.map(_outer_products, scores, None)], axis=0)
    parts = data.rows.without_x().map(_cluster_sizes, len(data.clusters))
    sizes = np.sum(parts, axis=0)
    require_memory(
        2.0 * scores.free.size * np.count_nonzero((np.array(parts) < sizes) * parts),
        "The scores of the clusters that lie in several chunks",
        "Sort the rows by cluster.",
    )
    found = data.rows.map(_outer_products, scores, sizes)
    labels, pieces = zip(*(piece for _, unfinished in found for piece in unfinished), strict=True)
    distinct, positions = np.unique(np.concatenate(labels), return_inverse=True)
    sums = np.zeros((distinct.size, scores.free.size))
    np.add.at(sums, positions, np.concatenate(pieces))
    return sum((products for products, _ in found), sums.T @ sums)


@dataclass(frozen=True)
class Sandwich:
    """The spread of a model's scores over the units that were sampled."""

    data: Data
    sampling: Sampling
    scaling: Scaling
    family: Bernoulli | Gaussian

    def meat(self, beta: Floats, coefficients: Ints) -> Floats:
        """The covariance of the summed scores of some coefficients, in the solver's units."""
        scores = _Scores(self.family, self.scaling, beta, coefficients)
        return self.sampling.factor * _meat(self.data, scores)

    def estimate(self, solution: Solution) -> Estimate:
        """The solution in the user's units, with this covariance."""
        estimate, free = solution.estimate(self.scaling), solution.free
        if free.size == 0:
            return estimate
        bread = invert_information(solution.information)
        covariance = bread @ self.meat(solution.beta, free) @ bread
        # Separation leaves no residuals, which would make its estimates look precise.
        diverging = np.ix_(*[np.isin(free, estimate.diverging)] * 2)
        covariance[diverging] += bread[diverging]
        symmetric = (covariance + covariance.T) / 2
        return replace(estimate, covariance=original_covariance(symmetric, free, self.scaling)[1])
