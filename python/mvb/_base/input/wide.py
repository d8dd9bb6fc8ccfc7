"""A matrix of very many columns, which stays in the form that the user holds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from mvb import _core
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from .frames import is_sparse
from .libraries import OwnMatrix, library_of

_WIDE = 4096  # columns
NARROW = tuple(map(np.dtype, (np.float32, np.uint8, np.int8)))

_PRODUCTS, _COPIED = 2**19, 2**23  # entries that are held at a time


def is_wide(shape: Sequence[int]) -> bool:
    return shape[1] >= _WIDE and 0 < shape[0] < shape[1]


def runs(start: int, stop: int, step: int) -> Iterator[slice]:
    return (slice(at, min(at + step, stop)) for at in range(start, stop, max(step, 1)))


class WideMatrix(OwnMatrix, ABC):
    """Indexing by rows alone copies nothing. Indexing by rows and columns gives float64."""

    ndim = 2
    is_checked = False  # whether it is known to hold no missing value, nor a code for one
    shape: tuple[int, int]
    names: tuple[str, ...] | None = None

    @property
    @abstractmethod
    def source(self) -> Any:
        """What a design of the core reads."""

    @abstractmethod
    def _of_rows(self, rows: Ints) -> Self: ...

    @abstractmethod
    def columns(self, ascending: Ints) -> Any:
        """In float64, and sparse if the matrix is."""

    @abstractmethod
    def products(
        self, values: Floats, squared: int, shift: Floats, rough: bool = False
    ) -> Iterator[tuple[slice, Floats]]:
        """For runs of columns, a row for each: the products of x - shift with all `values`, and
        then those of its square with the last `squared` of them. If `rough`, five digits will do.
        """

    def note(self) -> str:
        """What a summary should say of the matrix."""
        return ""

    def column_sums(self, weights: Floats, shift: Floats) -> Floats:
        return np.vstack([part for _, part in self.products(weights[:, None], 1, shift)])

    def dense(self, columns: Ints) -> Floats:
        """Any columns, in any order."""
        require_memory(
            float(len(self)) * columns.size,
            f"A dense copy of x, of {len(self):,} by {columns.size:,},",
            "Only scan, oem, cv_oem and the default search of mvblps read it in place.",
        )
        ascending, places = np.unique(columns, return_inverse=True)
        found = self.columns(ascending)
        found = found.toarray() if is_sparse(found) else found
        return found if np.array_equal(ascending, columns) else found[:, places]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        rows, *columns = key if isinstance(key, tuple) else (key,)
        rows = np.arange(len(self))[rows]
        if not columns and rows.ndim:
            return self._of_rows(rows)
        own = np.arange(self.shape[1])[tuple(columns)]
        shape = (rows.size,) * bool(rows.ndim) + (own.size,) * bool(own.ndim)
        return self._of_rows(rows.ravel()).dense(own.ravel()).reshape(shape)[()]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self.dense(np.arange(self.shape[1])), dtype)

    def __matmul__(self, beta: Floats) -> Floats:
        used = np.flatnonzero(beta.reshape(len(beta), -1).any(axis=1))
        parts = (used[at] for at in runs(0, used.size, 1 + _COPIED // max(len(self), 1)))
        zeros = np.zeros((len(self), *beta.shape[1:]))
        return sum((self.columns(own) @ beta[own] for own in parts), zeros)


def _sparse_products(x: Any, values: Floats, squared: int, shift: Floats) -> Floats:
    raw, last = x.T @ values, np.s_[:, values.shape[1] - squared :]
    plain = raw - np.outer(shift, values.sum(axis=0))
    return np.hstack([plain, x.power(2).T @ values[last] - shift[:, None] * (raw + plain)[last]])


class ArrayColumns(WideMatrix):
    """A NumPy array of any type, a memory map, a Dask array, or compressed columns."""

    def __init__(self, x: Any, rows: Ints | None = None) -> None:
        self.x, self.rows = x, rows
        self.shape = x.shape if rows is None else (rows.size, x.shape[1])

    def _of_rows(self, rows: Ints) -> Self:
        return type(self)(self.x, rows if self.rows is None else self.rows[rows])

    def _part(self, columns: Any) -> Any:
        """In a type that the core reads."""
        x = self.x
        if self.rows is None:
            x = x[:, columns]
        elif isinstance(x, np.ndarray) and not isinstance(columns, slice):
            x = x[np.ix_(self.rows, columns)]
        else:
            x = x[:, columns][self.rows]
        if is_sparse(x):
            return x.tocsc()
        x = np.asarray(x)
        x = x.view(np.uint8) if x.dtype == bool else x
        return np.require(x, x.dtype if x.dtype in NARROW else float, "A")

    @property
    def source(self) -> Any:
        return self._part(slice(None))

    def columns(self, ascending: Ints) -> Any:
        return self._part(ascending).astype(float, copy=False)

    def _runs(self, width: int) -> Iterator[slice]:
        if library_of(self.x) == "dask":
            ends = np.cumsum([0, *self.x.chunks[1]]).tolist()
            return map(slice, ends[:-1], ends[1:])
        is_read = is_sparse(self.x) or (self.rows is None and self.x.dtype in (float, *NARROW))
        most = _PRODUCTS // width
        return runs(0, self.shape[1], 1 + (most if is_read else min(most, _COPIED // len(self))))

    def products(
        self, values: Floats, squared: int, shift: Floats, rough: bool = False
    ) -> Iterator[tuple[slice, Floats]]:
        by_column = np.asfortranarray(values)
        for at in self._runs(values.shape[1] + squared):
            if is_sparse(x := self._part(at)):
                yield at, _sparse_products(x, values, squared, shift[at])
            else:
                design = _core.DenseDesign(x, shift[at], np.ones(x.shape[1]), False, False)
                yield at, _core.column_products(design, by_column, squared)


def without_copy(x: Any) -> Any:
    """A wide array that would otherwise be copied to float64, or cut into rows, as a WideMatrix."""
    is_array = type(x) in (np.ndarray, np.memmap) and x.dtype != float
    in_columns = library_of(x) == "dask" and math.prod(getattr(x, "numblocks", ())[1:]) > 1
    if (is_array or in_columns) and x.ndim == 2 and x.dtype.kind in "fiub":
        return ArrayColumns(x) if is_wide(x.shape) else x
    return x


def source_of(x: Any) -> Any:
    """What a design of the core reads, for a checked matrix that is not sparse."""
    return x.source if isinstance(x, WideMatrix) else x


def as_wide(x: Any) -> WideMatrix:
    """Of a checked matrix."""
    return x if isinstance(x, WideMatrix) else ArrayColumns(x)
