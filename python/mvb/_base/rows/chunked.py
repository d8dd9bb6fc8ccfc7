"""Rows that are read one chunk at a time: from a memory map, or by Dask's workers.

The solvers stay on the driver. Each chunk runs the same kernels, and its sums come back. So does
one small sample of the rows, whose fit is the start.
"""

import copy
import functools
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.input.lazy import refuse_separate_shuffles
from mvb._base.input.libraries import is_dask_frame, is_lazy, library_of
from mvb._base.input.matrix import as_matrix, check_rows, check_shape
from mvb._base.runtime import num_threads
from mvb._base.types import Floats

from .block import Block, Family, Gaussian
from .digest import Digest, sample_step
from .row_order import FixedOrder, OrderWatch, RowOrder, array_chunks, frame_chunks, share_a_source
from .scaling import Moments, Scaling
from .source import Rows

T = TypeVar("T")

CHUNK_BYTES = 2**25


class _Call:
    """A function and its arguments as one object, which Dask does not look into."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], probed: bool) -> None:
        self.function, self.args, self.probed, self.driver = function, args, probed, os.getpid()

    def __call__(self, x: Any, rest: Block, order: RowOrder | None) -> Any:
        if x is not None:
            x = as_matrix(x, narrow=self.function in _READ_BY_THE_CORE)
            rest = replace(rest, x=x if order is None else order.restore(x, rest.keys))
        # Worker processes already share the cores among them.
        is_worker = os.getpid() != self.driver and "MVB_NUM_THREADS" not in os.environ
        with num_threads(1 if is_worker else None):
            result = self.function(rest, *self.args)
        return (result, OrderWatch.probe(x)) if self.probed else result


def _bare_block(y: Any, weights: Any, keys: Any, first: int, end: int) -> Block:
    return Block(np.empty((end - first, 0)), y, weights, None, first, keys=keys)


def _loss(block: Block, model: tuple[Scaling, Family, float]) -> _core.Loss:
    return block.loss(*model, reused=False)


def _sums(block: Block, model: tuple[Any, ...], method: str, request: Any) -> tuple[Any, ...]:
    return getattr(_loss(block, model), method)(*request)


def _gram(block: Block, model: tuple[Any, ...], left: list[int], right: list[int]) -> Floats:
    return _loss(block, model).gram(left, right)


_READ_BY_THE_CORE = (_sums, _gram, Block.cross_products)


class ChunkedRows(Rows):
    """Pieces of x, each beside a Block that holds everything else about its rows."""

    def __init__(
        self,
        x: Any,
        y: Any,
        weights: Any,
        chunk_bytes: float = CHUNK_BYTES,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        """`extras` are further values for each row, which are brought into memory."""
        self.lazy, extras = library_of(x) == "dask", dict(extras or {})
        given = {"y": y, "weights": weights, **extras}
        if fixed := _fixed_order(x, given, list(extras)) if self.lazy else None:
            shape = sum(fixed.heights), 1 if x.ndim == 1 else x.shape[1]
            ends = list(itertools.accumulate(fixed.heights, initial=0))
        else:
            x = _dask_array(x) if self.lazy else x
            shape = (x := x[:, None] if x.ndim == 1 else x).shape
            if self.lazy:
                ends = list(itertools.accumulate(filter(None, x.chunks[0]), initial=0))
            else:
                step = max(1, int(chunk_bytes) // (8 * max((1, *shape[1:]))))
                ends = [*range(0, shape[0], step), shape[0]]
        check_shape(shape, "x")
        super().__init__(shape, None)
        self.bounds, tasks = list(itertools.pairwise(ends)), fixed.tasks if fixed else {}
        self.extras = extras | (fixed.gathered if fixed else {})
        self.orders = fixed.orders if fixed else [None] * len(self.bounds)
        by_position = not fixed or any(not (v is None or is_lazy(v)) for v in given.values())
        self.watch = OrderWatch() if self.lazy and by_position else None
        self.pieces, *others = (
            tasks.get(name) or self._split(values, name)
            for name, values in {"x": x, "y": y, "weights": weights, "keys": None}.items()
        )
        parts = zip(*others, self.bounds, strict=True)
        self.rests = [self._defer(_bare_block)(*rest, *bounds) for *rest, bounds in parts]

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
        call = self._defer(_Call(function, args, probed=self.watch is not None))
        return [call(*chunk) for chunk in zip(self.pieces, self.rests, self.orders, strict=True)]

    def map(self, function: Callable[..., T], *args: Any) -> list[T]:
        if not self.lazy:
            return self._tasks(function, args)
        import dask

        found = dask.compute(*self._tasks(function, args))
        if self.watch is None:
            return list(found)
        self.watch.check([probe for _, probe in found])
        return [result for result, _ in found]

    def without_x(self) -> "ChunkedRows":
        bare = copy.copy(self)
        bare.pieces, bare.watch = [None] * len(self.pieces), None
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

    @cached_property
    def digest(self) -> Digest:
        return Digest.merged(
            [part for part in self.map(Digest.of, sample_step(self.shape)) if part]
        )

    @cached_property
    def moments(self) -> Moments:
        return self.moments_of(self.digest.sums, self.digest.origin)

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
    if is_dask_frame(values):
        return values.to_dask_array(lengths=True)
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape).any() else values


def _fixed_order(x: Any, given: dict[str, Any], extras: list[str]) -> FixedOrder | None:
    """Unless x has a source of its own, and so is paired with the others by position alone."""
    refuse_separate_shuffles({"x": x, **given})
    others = {name: value for name, value in given.items() if library_of(value) == "dask"}
    names, wanted = list(others), [name for name in extras if name in others]
    if not share_a_source(x, others):
        return None
    if (chunks := frame_chunks(x, others)) and (fixed := FixedOrder.of(chunks, names, wanted)):
        return fixed
    arrays = {name: _dask_array(value) for name, value in ({"x": x} | others).items()}
    if all(map(is_dask_frame, (x, *others.values()))):
        refuse_separate_shuffles(arrays)
    heights = arrays["x"].chunks[0]
    for name, array in arrays.items():
        check_rows(name, array.shape[0], sum(heights))
    arrays = {name: array.rechunk((heights, *array.shape[1:])) for name, array in arrays.items()}
    return FixedOrder.of(array_chunks(list(arrays.values())), names, wanted)
