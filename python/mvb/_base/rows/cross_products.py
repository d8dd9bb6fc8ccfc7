"""Least squares from one pass over the rows."""

from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.types import Floats

from .block import Block, Gaussian
from .scaling import Moments, Scaling
from .source import MemoryRows, Rows


@dataclass(frozen=True)
class CrossProducts:
    """Z'WZ for Z = [1, x, y] - origin. It stands in for the rows in a Gaussian fit."""

    sums: Floats
    origin: Floats  # of x and y; near their means, which keeps the sums accurate

    @classmethod
    def by_fold(cls, rows: Rows, folds: int) -> list["CrossProducts"]:
        shift, y_shift = rows.typical_row
        with np.errstate(all="ignore"):
            sums = rows.sum(Block.cross_products, shift, y_shift, folds)
        total = rows.checked(sums[0] if folds == 1 else sums.sum(axis=0))
        rows.warn_of_tiny(total[0, 1:], total.diagonal()[1:])
        origin = np.concatenate([shift, [y_shift]])
        return [cls(sums[fold], origin) for fold in range(folds)]

    @classmethod
    def of(cls, rows: Rows) -> "CrossProducts":
        return cls.by_fold(rows, 1)[0]

    def __add__(self, other: "CrossProducts") -> "CrossProducts":
        return replace(self, sums=self.sums + other.sums)

    @property
    def observations(self) -> float:
        return float(self.sums[0, 0])

    @cached_property
    def _moments(self) -> Moments:
        """Of x and y together."""
        sums = np.array([self.sums[0], self.sums.diagonal()])[:, 1:].T
        return Moments.of(sums, self.origin, self.observations)

    @property
    def moments(self) -> Moments:
        return Moments(self._moments.mean[:-1], self._moments.variance[:-1])

    @property
    def response_moments(self) -> Moments:
        return Moments(self._moments.mean[-1:], self._moments.variance[-1:])

    def mean_square(self, beta: Floats) -> Floats:
        """Of the residuals, for each column of coefficients with the intercept first."""
        combination = np.vstack([beta, -np.ones(beta.shape[1])])
        combination[0] += self.origin @ combination[1:]
        squares = np.einsum("ij,ij->j", combination, self.sums @ combination)
        return np.maximum(squares, 0) / max(self.observations, 1e-300)

    def loss(self, scaling: Scaling, family: Gaussian) -> _core.Loss:
        mean = self._moments.mean - np.concatenate([scaling.shift, [family.shift]])
        scale = np.concatenate([scaling.scale, [family.scale]])
        # The sums are symmetric, and their transpose is in the core's order.
        sums, variance = self.sums.T, self._moments.variance
        return _core.centred_squares(sums, mean, variance, scale, bool(scaling.intercept))


def is_tall(rows: Rows) -> bool:
    """Whether one Gram matrix is cheaper than passes over the rows for each penalty."""
    height, width = rows.shape
    return width <= min(max(height, 64), 4000)


def paths_prefer_gram(rows: Rows, *, lasso: bool = True) -> bool:
    """Whether a Gaussian path is faster from the Gram matrix than by sweeps over the columns.

    A `lasso` path keeps one Cholesky factor. Any other penalty needs a new one for each lambda, at
    the cube of the width.
    """
    height, width = rows.shape
    if not isinstance(rows, MemoryRows) or width <= 160:
        return is_tall(rows)
    stored = rows.block.x.nnz if rows.sparse else height * width / 4
    return is_tall(rows) and width**2 <= (4 if lasso else 1) * max(0.5, 256 / width) * stored
