"""Least squares from one pass over the rows."""

from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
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
        total = rows.checked(sums).sum(axis=0)
        rows.warn_of_tiny(total[0, 1:], total.diagonal()[1:])
        return [cls(part, np.append(shift, y_shift)) for part in sums]

    @classmethod
    def of(cls, rows: Rows) -> "CrossProducts":
        return cls.by_fold(rows, 1)[0]

    def __add__(self, other: "CrossProducts") -> "CrossProducts":
        return replace(self, sums=self.sums + other.sums)

    @property
    def observations(self) -> float:
        return float(self.sums[0, 0])

    def _moments(self, part: slice) -> Moments:
        sums = np.column_stack([self.sums[0, 1:], np.diag(self.sums)[1:]])
        return Moments.of(sums[part], self.origin[part], self.observations)

    @property
    def moments(self) -> Moments:
        return self._moments(slice(-1))

    @property
    def response_moments(self) -> Moments:
        return self._moments(slice(-1, None))

    def mean_square(self, beta: Floats) -> Floats:
        """Of the residuals, for each column of coefficients with the intercept first."""
        combination = np.vstack([beta, -np.ones(beta.shape[1])])
        combination[0] += self.origin @ combination[1:]
        squares = np.einsum("ij,ij->j", combination, self.sums @ combination)
        return np.maximum(squares, 0) / max(self.observations, 1e-300)

    def loss(self, scaling: Scaling, family: Gaussian) -> _core.Loss:
        offset = self.sums[0, 1:] / self.observations
        covariance = self.sums[1:, 1:] / self.observations - np.outer(offset, offset)
        constant = self._moments(slice(None)).constant
        covariance[constant] = covariance[:, constant] = 0
        mean = np.append(1.0, self.origin + offset - np.append(scaling.shift, family.shift))
        products = np.outer(mean, mean)
        products[1:, 1:] += covariance
        scale = np.concatenate([[1.0], scaling.scale, [family.scale]])
        products *= scale
        products *= scale[:, None]
        design = slice(int(not scaling.intercept), -1)
        return _core.QuadraticLoss(
            products[design, design].T, products[design, -1], products[-1, -1], self.observations
        )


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
