"""Rows held in memory, and the sums over them. Every fit is built from these sums."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.input.frames import is_sparse
from mvb._base.input.matrix import is_mostly_zero
from mvb._base.input.wide import WideMatrix, is_wide, source_of
from mvb._base.types import Floats, Ints

from .scaling import Moments, Scaling


class Family(ABC):
    """How the response of a row depends on its natural parameters."""

    @property
    def terms(self) -> int:
        return 1

    @abstractmethod
    def bind(self, y: Any) -> _core.Family: ...

    def bind_rows(self, block: "Block") -> _core.Family:
        """With whatever else a block knows of its responses."""
        return self.bind(block.y)

    def cheapest_loss(self, block: "Block", scaling: Scaling, observations: float) -> _core.Loss:
        """`Block.loss`, or the same in a form that costs less."""
        return block.loss(scaling, self, observations)


@dataclass(frozen=True)
class Binomial(Family):
    """One binary outcome."""

    def bind(self, y: Any) -> _core.Family:
        return _core.BernoulliFamily(y, 1, (1,))


@dataclass(frozen=True)
class Gaussian(Family):
    """The response (y - shift) * scale."""

    shift: float = 0.0
    scale: float = 1.0

    @classmethod
    def standard(cls, y: Moments, centred: bool) -> "Gaussian":
        """The units in which the response has size one."""
        mean, deviation = y.mean.item(), math.sqrt(y.variance.item())
        size = deviation if centred else math.hypot(mean, deviation)
        return cls(mean if centred else 0.0, 1 / (size or 1.0))

    def bind(self, y: Any) -> _core.Family:
        return _core.GaussianFamily((y - self.shift) * self.scale)


AS_GIVEN = Gaussian()


@functools.lru_cache(32)
def _evenly(rows: int) -> Ints:
    return np.linspace(0, rows - 1, 15, dtype=int)


@dataclass(frozen=True)
class Block:
    x: Any  # a matrix, as `as_matrix` gives it
    y: Any  # numbers, the cells of binary outcomes, or a 0/1 matrix of them
    weights: Floats | None = None
    folds: Any = None
    first: int = 0  # the row of the whole data at which these start
    unknown: Any = None  # the missing outcomes, which are 0 in y, coded as y is; None for none
    units: Any = None  # in which the rows were sampled, under a survey design
    offset: Floats | None = None  # a known part of the log odds of a single outcome
    keys: Any = None  # by which the rows of a lazy x are put in the order of these

    def take(self, rows: Any) -> "Block":
        """Some of the rows, by position, mask or slice."""
        fields = ("x", "y", "weights", "folds", "unknown", "units", "offset")
        parts = {key: value[rows] for key in fields if (value := getattr(self, key)) is not None}
        if is_sparse(self.x):
            parts["x"] = parts["x"].tocsc()
        if "unknown" in parts and not parts["unknown"].any():
            parts["unknown"] = None
        return replace(self, **parts)

    def own(self, values: Any) -> Any:
        """Its part of some values for all rows of the data."""
        return values[self.first : self.first + self.x.shape[0]]

    def row_weights(self) -> Floats:
        return np.ones(self.x.shape[0]) if self.weights is None else self.weights

    def total_weight(self) -> float:
        return float(self.x.shape[0] if self.weights is None else self.weights.sum())

    def weighted_rows(self) -> int:
        return self.x.shape[0] if self.weights is None else int(np.count_nonzero(self.weights))

    def cell_counts(self, outcomes: int) -> Floats:
        """The weight of the complete rows in each cell."""
        weights = self.weights if self.unknown is None else self.row_weights() * (self.unknown == 0)
        return np.bincount(self.y, weights, minlength=2**outcomes).astype(float)

    def typical_row(self) -> tuple[Floats, float] | None:
        """Values from the middle of each column and of y; none if no row has weight.

        Sums of squares about them keep their precision however far the data are from zero, and
        are exactly zero for a constant column.
        """
        rows = None if self.weights is None else np.flatnonzero(self.weights)
        if (count := self.x.shape[0] if rows is None else rows.size) == 0:
            return None
        sample = _evenly(count) if rows is None else rows[_evenly(count)]
        at = sample[7:8] if is_wide(self.x.shape) else sample  # a wide row is costly to read
        x = self.x[at].toarray() if is_sparse(self.x) else np.asarray(self.x[at])
        y = self.y[sample]
        x.sort(axis=0)
        y.sort()
        return x[len(x) // 2].astype(float), float(y[7]) if y.ndim == 1 else 0.0

    def column_sums(self, shift: Floats) -> Floats:
        """The sum (first column) and sum of squares (second) of x - shift."""
        if isinstance(self.x, WideMatrix):
            return self.x.column_sums(self.row_weights(), shift)
        if not is_sparse(self.x):
            design = _core.DenseDesign(self.x, shift, np.ones(shift.size), False, False)
            return design.column_sums(self.weights)
        column = np.repeat(np.arange(shift.size), np.diff(self.x.indptr))
        weights, deviation = self.row_weights()[self.x.indices], self.x.data - shift[column]

        def by_column(values: Any) -> Any:
            return np.bincount(column, values, minlength=shift.size)

        full = by_column(weights > 0) == np.count_nonzero(self.row_weights())
        implicit = np.where(full, 0.0, self.total_weight() - by_column(weights))
        return np.column_stack(
            [
                by_column(weights * deviation) - implicit * shift,
                by_column(weights * deviation**2) + implicit * shift**2,
            ]
        )

    def design(self, scaling: Scaling, rows: Any = slice(None)) -> Floats:
        """Some rows of the design in the solver's units, as a dense matrix."""
        x = self.x[rows].toarray() if is_sparse(self.x) else self.x[rows]
        shift, scale, intercept = scaling.units
        design = np.empty((len(x), intercept + shift.size))
        design[:, :intercept] = 1
        np.subtract(x, shift, out=design[:, intercept:])
        design *= np.concatenate([[1.0] * intercept, scale])
        return design

    def response_sums(self, shift: float) -> Floats:
        return Block(self.y.astype(float, copy=False)[:, None], self.y, self.weights).column_sums(
            np.array([shift])
        )

    def cross_products(self, shift: Floats, y_shift: float, fold_count: int) -> Floats:
        """Z'WZ for Z = [1, x - shift, y - y_shift], by fold; with a count of 1, for all rows."""
        y, ones = self.y - y_shift, np.ones(shift.size)
        folds = self.folds if fold_count > 1 else None
        if not is_sparse(self.x):
            design = _core.DenseDesign(source_of(self.x), shift, ones, True, False)
            return np.array(design.cross_products(y, self.weights, folds, fold_count))
        sums, columns = [], list(range(shift.size + 1))
        for fold in range(fold_count):
            weights = self.row_weights() * (1 if folds is None else folds == fold)
            loss = Block(self.x, y, weights).loss(Scaling(shift, ones, True), AS_GIVEN, 1.0)
            half_squares, gradient, gram, _ = loss.evaluate(np.zeros(loss.size), columns, columns)
            sums.append(np.block([[gram, -gradient[:, None]], [-gradient, 2 * half_squares]]))
        return np.array(sums)

    def loss(
        self,
        scaling: Scaling,
        family: Family,
        observations: float,
        *,
        reused: bool = True,
    ) -> _core.Loss:
        units = scaling.units
        bound = family.bind_rows(self)
        if self.offset is not None:
            bound = _core.OffsetFamily(bound, self.offset)
        rows = bound, self.row_weights(), observations
        if not is_sparse(self.x):
            return _core.DenseLoss(_core.DenseDesign(source_of(self.x), *units, reused), *rows)
        if family.terms == 1 or is_mostly_zero(self.x):
            return _core.SparseLoss(_core.SparseDesign(compressed_columns(self.x), *units), *rows)
        x = self.x if self.x.has_sorted_indices else self.x.sorted_indices()
        return _core.DenseLoss(_core.DenseDesign(compressed_columns(x), *units, reused), *rows)


def compressed_columns(x: Any) -> _core.CompressedColumns:
    starts, indices = (a.astype(np.intp, copy=False) for a in (x.indptr, x.indices))
    return _core.CompressedColumns(x.shape[0], starts, indices, x.data)
