"""Each row's gradient of a likelihood, in the solver's units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.resampling.effects import squares
from mvb._base.rows.block import Block, Family
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.spans import design_part
from mvb._base.types import Floats, Ints

_ROWS = 4096


@dataclass(frozen=True)
class Scores:
    """Of the `free` coefficients and then some `others`, which are zero in `beta`."""

    family: Family
    scaling: Scaling
    beta: Floats
    free: Ints
    others: Ints

    @cached_property
    def _places(self) -> tuple[Ints, Ints, Ints]:
        """The terms that are needed; and each coefficient's place among them, and its column."""
        owners, columns = np.divmod(np.r_[self.free, self.others], self.scaling.design_scale.size)
        return *np.unique(owners, return_inverse=True), columns

    def factors(self, block: Block, at: Ints, count: int) -> tuple[Floats, Floats]:
        """As rows, the terms' residuals and the columns of the first `count` coefficients."""
        (terms, owners, columns), free = self._places, self.free.size
        used, places = np.unique(columns[:count], return_inverse=True)
        design, beta = design_part(block, self.scaling, at, used), np.zeros((used.size, terms.size))
        beta[places[:free], owners[:free]] = self.beta[self.free]
        rows = replace(block, x=np.empty((len(block.y), 0)), weights=None, units=None).take(at)
        link = design @ beta + (0 if rows.offset is None else rows.offset[:, None])
        found = _core.residuals(self.family.bind_rows(rows), terms.tolist(), link, np.ones(at.size))
        return found.T, design.take(places, axis=1).T

    def variances(self, block: Block, term: int) -> Floats:
        """Of a binary term in each row."""
        own, parts = np.searchsorted(self._places[0], term), 1 + len(block.y) // _ROWS
        slabs = np.array_split(np.arange(len(block.y)), parts)
        residuals = np.abs(
            np.hstack([self.factors(block, at, self.free.size)[0][own] for at in slabs])
        )
        return residuals * np.abs(1 - residuals)

    def __call__(self, block: Block, at: Ints) -> Floats:
        residuals, columns = self.factors(block, at, self.free.size + self.others.size)
        # Each row's scores lie together, which is the order that sums by cluster read.
        columns *= residuals.T.take(self._places[1], axis=1).T
        return columns


@dataclass(frozen=True)
class Unexplained:
    """The scores of the others, less their regression on the free ones', and less a `mean`."""

    scores: Scores
    explained: Floats
    mean: Floats

    def __call__(self, block: Block, at: Ints) -> Floats:
        free, others = np.split(self.scores(block, at), [len(self.explained)])
        fitted = (np.c_[free.T, np.ones(at.size)] @ np.vstack([self.explained, self.mean])).T
        return np.subtract(others, fitted, out=fitted)


@dataclass(frozen=True)
class SparseUnexplained(Unexplained):
    """The same for a sparse x, in two parts: a few dense rows, and the others' raw products."""

    @cached_property
    def _units(self) -> tuple[Floats, Floats]:
        """The shift and the scale of each of the others' columns, with the constant as 0 + 1."""
        (shift, scale, intercept), columns = self.scores.scaling.units, self.scores._places[2]
        columns = columns[len(self.explained) :]
        return np.r_[[-1.0] * intercept, shift][columns], np.r_[[1.0] * intercept, scale][columns]

    @cached_property
    def _loadings(self) -> Floats:
        """Of the others on the dense rows: the free scores, the residuals, and one."""
        (terms, owners, _), (shift, scale) = self.scores._places, self._units
        shifts = (owners[len(self.explained) :] == np.arange(terms.size)[:, None]) * shift * scale
        return np.vstack([self.explained, shifts, self.mean])

    def __call__(self, block: Block, at: Ints) -> Any:
        from scipy.sparse import csr_array, vstack

        free, (_, owners, columns) = len(self.explained), self.scores._places
        residuals, design = self.scores.factors(block, at, free)
        dense = np.vstack([design * residuals[owners[:free]], residuals, np.ones(at.size)])
        constant = csr_array((int(self.scores.scaling.intercept), at.size))
        raw = vstack([constant, csr_array(block.x[at].T)], "csr")[columns[free:]]
        each = np.repeat(np.arange(raw.shape[0]), np.diff(raw.indptr))
        raw.data = raw.data * self._units[1][each] * residuals[owners[free:][each], raw.indices]
        return vstack([csr_array(dense), raw], "csr")

    def squares(self, sums: Any) -> Floats:
        loadings = self._loadings
        dense, raw = sums[: len(loadings)], sums[len(loadings) :]
        if isinstance(sums, np.ndarray):
            return squares(raw - loadings.T @ dense)
        dense = dense.toarray()
        cross = (dense @ dense.T) @ loadings - 2 * (raw @ dense.T).T
        return np.maximum(raw.power(2).sum(axis=1) + (loadings * cross).sum(axis=0), 0)
