"""Rows that are read one chunk at a time: from a memory map, or by Dask's workers.

The solvers stay on the driver. Each chunk runs the same kernels, and its sums come back. So does
one small sample of the rows, whose fit is the start.
"""

import copy
import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mvb import _core
from mvb._base.input.frames import library_of
from mvb._base.input.matrix import as_matrix, check_rows, check_shape
from mvb._base.types import Floats

from .block import Block, Family, Gaussian
from .digest import Digest, sample_step
from .scaling import Moments, Scaling
from .source import Rows

T = TypeVar("T")

CHUNK_BYTES = 2**25


class _Call:
    """A function and its arguments as one object, which Dask does not look into."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.function, self.args = function, args

    def __call__(self, x: Any, rest: Block) -> Any:
        return self.function(rest if x is None else replace(rest, x=as_matrix(x)), *self.args)


def _bare_block(y: Any, weights: Any, first: int, end: int) -> Block:
    return Block(np.empty((end - first, 0)), y, weights, None, first)


def _loss(block: Block, model: tuple[Scaling, Family, float]) -> _core.Loss:
    return block.loss(*model, reused=False)


def _sums(block: Block, model: tuple[Any, ...], method: str, request: Any) -> tuple[Any, ...]:
    return getattr(_loss(block, model), method)(*request)


def _gram(block: Block, model: tuple[Any, ...], left: list[int], right: list[int]) -> Floats:
    return _loss(block, model).gram(left, right)


class ChunkedRows(Rows):
    """Pieces of x, each beside a Block that holds everything else about its rows."""

    def __init__(self, x: Any, y: Any, weights: Any, chunk_bytes: float = CHUNK_BYTES) -> None:
        self.lazy = library_of(x) == "dask"
        x = _dask_array(x) if self.lazy else x
        x = x[:, None] if x.ndim == 1 else x
        check_shape(x.shape, "x")
        super().__init__(x.shape, None)
        if self.lazy:
            heights = tuple(height for height in x.chunks[0] if height > 0)
            ends = list(itertools.accumulate(heights, initial=0))
        else:
            step = max(1, int(chunk_bytes) // (8 * max(1, x.shape[1])))
            ends = [*range(0, x.shape[0], step), x.shape[0]]
        self.bounds = list(itertools.pairwise(ends))
        self.pieces = self._split(x, "x")
        parts = zip(self._split(y, "y"), self._split(weights, "weights"), self.bounds, strict=True)
        self.rests = [self._defer(_bare_block)(y, w, *bounds) for y, w, bounds in parts]

    def _defer(self, function: Callable[..., Any]) -> Any:
        if not self.lazy:
            return function
        import dask

        return dask.delayed(function, pure=False, traverse=False)

    def _split(self, values: Any, name: str) -> list[Any]:
        if values is None:
            return [None] * len(self.bounds)
        if library_of(values) != "dask":
            check_rows(name, len(values), self.shape[0])
            return [getattr(values, "iloc", values)[start:end] for start, end in self.bounds]
        values = _dask_array(values)
        check_rows(name, values.shape[0], self.shape[0])
        heights = tuple(end - start for start, end in self.bounds)
        pieces = list(values.rechunk((heights, *values.shape[1:])).to_delayed().ravel())
        return pieces if self.lazy else [piece.compute() for piece in pieces]

    def _tasks(self, function: Callable[..., Any], args: tuple[Any, ...]) -> list[Any]:
        call = self._defer(_Call(function, args))
        return [call(piece, rest) for piece, rest in zip(self.pieces, self.rests, strict=True)]

    def map(self, function: Callable[..., T], *args: Any) -> list[T]:
        if not self.lazy:
            return self._tasks(function, args)
        import dask

        return list(dask.compute(*self._tasks(function, args)))

    def without_x(self) -> "ChunkedRows":
        bare = copy.copy(self)
        bare.pieces = [None] * len(self.pieces)
        return bare

    def updated(self, function: Callable[..., Block], *args: Any) -> "ChunkedRows":
        rows = copy.copy(self)
        for cached in ("observations", "digest", "typical_row", "moments", "response_moments"):
            vars(rows).pop(cached, None)
        rows.rests = self.without_x()._tasks(function, args)
        if self.lazy:
            import dask

            # Held by the workers, and rebuilt from their recipe if a worker is lost.
            rows.rests = list(dask.persist(*rows.rests))
        return rows

    @functools.cached_property
    def digest(self) -> Digest:
        return Digest.merged(
            [part for part in self.map(Digest.of, sample_step(self.shape)) if part]
        )

    @functools.cached_property
    def moments(self) -> Moments:
        return Moments.of(self.checked(self.digest.sums), self.digest.origin, self.observations)

    def loss(self, scaling: Scaling, family: Family) -> _core.Loss:
        model, sample = (scaling, family, self.observations), None
        if not isinstance(family, Gaussian):
            if self.digest.table is not None:
                return family.cheapest_loss(self.digest.table, scaling, self.observations)
            if (some := self.digest.sample) is not None:
                sample = family.cheapest_loss(some, scaling, some.total_weight())

        def summed(method: str, *request: Any) -> tuple[Any, ...]:
            return tuple(map(sum, zip(*self.map(_sums, model, method, request), strict=True)))

        def gram(left: Sequence[int], right: Sequence[int]) -> Floats:
            return self.sum(_gram, model, left, right)

        columns = self.shape[1] + scaling.intercept
        passes = functools.partial(summed, "evaluate"), gram, functools.partial(summed, "border")
        return _core.RemoteLoss(columns, family.terms, self.observations, *passes, sample)


def _dask_array(values: Any) -> Any:
    if hasattr(values, "to_dask_array"):
        return values.to_dask_array(lengths=True)
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape).any() else values
