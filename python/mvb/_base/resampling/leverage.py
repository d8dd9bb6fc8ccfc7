"""Coefficients that rest on one sampled unit, or on few, and so defeat a sandwich.

Both are judged by least squares on the columns of each term, weighted by any `variances`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.caching import cached_property
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.rows.spans import design_part, solved
from mvb._base.runtime import interruptibly
from mvb._base.types import Bools, Floats, Ints

from .effects import squares
from .middle import Grouping, Middle
from .sampling import FEW_UNITS, Sampling
from .units import Units, row_weights_of

_SAMPLE = 4000
_SLAB = 2**16  # entries, which fit the cache


def _labels(block: Block) -> Ints:
    clusters = block.units.clusters
    return block.first + np.arange(len(block.y)) if clusters is None else clusters


def _every(block: Block, step: int, columns: Ints) -> tuple[Floats, Floats, Ints]:
    """Some columns of x, the weights and the units, in one row of every `step`."""
    at, size = np.arange(-block.first % step, len(block.y), step), block.x.shape[1]
    x = design_part(block, Scaling(np.zeros(size), np.ones(size), False), at, columns)
    return x, block.row_weights()[at], _labels(block)[at]


def _by_unit(block: Block) -> list[Grouping]:
    return [Grouping(block.units.clusters, np.ones(len(block.y)))]


def _sums_and_squares(sums: Floats) -> Floats:
    return np.array([sums.sum(axis=1), squares(sums)])


@dataclass(frozen=True)
class _Columns:
    """Some columns of the design, with each row times the root of its weight."""

    scaling: Scaling
    columns: Ints
    weighted: bool
    variances: Any

    def at(self, block: Block, rows: Any) -> Floats:
        design = design_part(block, self.scaling, rows, self.columns)
        if block.weights is not None:
            design *= np.sqrt(block.weights[rows, None])
        if self.variances is not None:
            design *= np.sqrt(block.own(self.variances)[rows, None])
        return design

    def _slabs(self, block: Block) -> Iterator[Floats]:
        step = max(256, _SLAB // self.columns.size)
        return (self.at(block, slice(at, at + step)) for at in range(0, len(block.y), step))

    def gram(self, block: Block) -> Floats:
        return sum((z.T @ z for z in self._slabs(block)), np.zeros(()))

    def leverages(self, block: Block, inverse: Floats) -> tuple[Ints, Floats]:
        each = [np.einsum("ij,ij->i", z @ inverse, z) for z in self._slabs(block)]
        return _labels(block), np.concatenate(each)

    def roots(self, block: Block, units: Ints) -> list[tuple[int, Any]]:
        """For each of some units, a matrix with the Gram matrix of its rows, and no taller."""
        labels = _labels(block)
        at = np.flatnonzero(np.isin(labels, units))
        at = at[labels[at].argsort(kind="stable")]
        parts = np.split(at, np.flatnonzero(np.diff(labels[at])) + 1) if at.size else []
        return [(labels[own[0]], np.linalg.qr(self.at(block, own), "r")) for own in parts]


@dataclass(frozen=True)
class _Shares:
    """What each row adds to the variance of each estimate, were the rows independent."""

    design: _Columns
    influence: Floats  # coefficients by columns

    def __call__(self, block: Block, at: Ints) -> Floats:
        shares = np.square(self.influence @ self.design.at(block, at).T)
        return shares * block.row_weights()[at] if self.design.weighted else shares


@dataclass(frozen=True)
class Reliance:
    """Of regressions on some sets of design columns, each in ascending order."""

    rows: Rows
    sampling: Sampling
    intercept: bool
    sets: Sequence[Ints]
    variances: Any = None  # of each row's response

    @cached_property
    def _design(self) -> _Columns:
        scaling = Scaling.centred(self.rows.moments, self.intercept)
        if not all(scaling.anchor in own for own in self.sets):
            scaling = Scaling.uncentred(self.rows.moments, self.intercept)
        columns = np.unique(np.concatenate(self.sets))
        return _Columns(scaling, columns, self.sampling.weighted, self.variances)

    @cached_property
    def _gram(self) -> Floats:
        return self.rows.sum(self._design.gram)

    @cached_property
    def _regressions(self) -> list[tuple[Ints, Floats, Floats]]:
        """Each set's place among the columns, its inverse Gram matrix, and its change of units."""
        scaling, found = self._design.scaling, list[Any]()
        for own in self.sets:
            at, slopes = np.searchsorted(self._design.columns, own), own >= self.intercept
            change, scale = np.eye(own.size), scaling.design_scale[own]
            if scaling.anchor is not None:
                shift = scaling.shift[own[slopes] - self.intercept] * scale[slopes]
                change[np.searchsorted(own, scaling.anchor), slopes] -= shift
            found.append((at, solved(self._gram[np.ix_(at, at)])[1], change))
        return found

    def _suspects(self) -> Ints:
        """The units with a leverage of at least one, as any has that has a direction to itself."""
        parts = self.rows.map(self._design.leverages, solved(self._gram)[1])
        return np.flatnonzero(
            np.bincount(*map(np.concatenate, zip(*parts, strict=True))) > 1 - 1e-8
        )

    def is_plainly_sound(self) -> bool:
        """Whether a sample of many rows rests on many units, and lacks no value that stands out."""
        columns = np.unique(np.concatenate([[0] * self.intercept, *self.sets])).astype(int)
        slopes = columns[self.intercept :] - self.intercept
        if (step := self.rows.shape[0] // max(_SAMPLE, 8 * columns.size) | 1) < 5:
            return False
        parts = self.rows.map(_every, step, slopes)
        x, weights, labels = map(np.concatenate, zip(*parts, strict=True))
        if not weights.any():
            return False
        rows = MemoryRows(Block(x, weights, weights, units=Units(labels)), None)
        seen = np.r_[rows.moments.variance, np.mean(weights**2)]
        whole = np.r_[self.rows.moments.variance[slopes], np.mean(row_weights_of(self.rows) ** 2)]
        sample = replace(self, rows=rows, sets=[np.searchsorted(columns, own) for own in self.sets])
        return bool(
            (seen >= 0.8 * whole).all()
            and all(inverse.diagonal().all() for _, inverse, _ in sample._regressions)
            and not np.concatenate(sample.on_one_unit()).any()
            and np.concatenate(sample.effective_units()).min() > 2 * FEW_UNITS
        )

    def on_one_unit(self) -> list[Bools]:
        """For each set, the coefficients that could not be estimated without some one unit."""
        found = [np.zeros(own.size, dtype=bool) for own in self.sets]
        if not (suspects := self._suspects()).size:
            return found
        pieces = [piece for part in self.rows.map(self._design.roots, suspects) for piece in part]
        labels = np.concatenate([np.full(len(root), unit) for unit, root in pieces])
        roots = np.vstack([root for _, root in pieces])
        for alone, (at, inverse, change) in zip(found, self._regressions, strict=True):
            z = roots[:, at]
            dual = z @ inverse
            for unit in np.flatnonzero(np.bincount(labels, (z * dual).sum(axis=1)) > 1 - 1e-8):
                shares, vectors = interruptibly(
                    np.linalg.eigh, z[own := labels == unit] @ dual[own].T
                )
                moved = np.abs(vectors[:, shares > 1 - 1e-9].T @ dual[own] @ change.T)
                alone |= (moved > 1e-5 * moved.max(axis=1, keepdims=True)).any(axis=0)
        return found

    def effective_units(self) -> list[Floats]:
        """For each set and coefficient, the inverse of the units' summed squared shares of its
        variance. That is the number of units, if their shares are equal.
        """
        ends = np.cumsum([own.size for own in self.sets])
        influence = np.zeros((ends[-1], self._design.columns.size))
        for end, (at, inverse, change) in zip(ends, self._regressions, strict=True):
            influence[end - at.size : end, at] = change @ inverse
        shares = Middle(None, _Shares(self._design, influence), ends[-1], _sums_and_squares)
        total, squared = shares.of_forms(self.rows, _by_unit)[0]
        found = np.divide(total**2, squared, out=np.full(total.size, np.inf), where=squared > 0)
        return np.split(found, ends[:-1])


def scarce_coefficients(
    rows: Rows, sampling: Sampling, intercept: bool, coefficients: Ints, variances: Any = None
) -> tuple[Ints, Ints]:
    """Of some flat coefficients, those that rest on one unit, and the others that rest on few."""
    if not coefficients.size or (sampling.counts_cases and rows.observations != rows.shape[0]):
        return coefficients[:0], coefficients[:0]  # a row of a table is many units
    terms, columns = np.divmod(coefficients, rows.shape[1] + intercept)
    by_term = list(map(tuple, np.split(columns, np.flatnonzero(np.diff(terms)) + 1)))
    distinct = {own: i for i, own in enumerate(dict.fromkeys(by_term))}
    reliance = Reliance(rows, sampling, intercept, list(map(np.array, distinct)), variances)
    if variances is None and reliance.is_plainly_sound():
        return coefficients[:0], coefficients[:0]

    def spread(by_set: list[Any]) -> Any:
        return np.concatenate([by_set[distinct[own]] for own in by_term])

    alone, effective = spread(reliance.on_one_unit()), spread(reliance.effective_units())
    # A design of few units, or of dominant ones, has had its own warning.
    few = effective < (0 if sampling.dominated else min(FEW_UNITS, sampling.units / 4))
    return coefficients[alone], coefficients[few & ~alone]
