"""Holding the rows of a lazy x in one order, though its source may give another in each pass.

One pass computes x together with all else that its rows have, and notes a key for each row of x.
Later passes compute x alone, and put its rows in the order of those keys.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.lazy import HOLD_FIXED
from mvb._base.input.libraries import is_dask_frame
from mvb._base.input.matrix import as_matrix
from mvb._base.types import Floats

Keys = NDArray[np.uint64]


def _odd_numbers(count: int) -> Keys:
    return np.random.default_rng(0).integers(2**63, size=count, dtype=np.uint64) * 2 + 1


def row_keys(x: Floats, precision: type) -> Keys:
    """Equal for rows that are equal in that precision."""
    words = x.shape[1] * np.dtype(precision).itemsize // 4
    keys, odd = np.empty(len(x), np.uint64), _odd_numbers(words)
    step = max(1, 2**16 // max(words, 1))
    for start in range(0, len(x), step):
        with np.errstate(over="ignore"):
            bits = np.ascontiguousarray(x[start : start + step], precision).view(np.uint32)
        keys[start : start + step] = np.einsum("ij,j->i", bits, odd)
    return keys


def _checksum(keys: Keys) -> int:
    return int(keys @ (np.arange(keys.size, dtype=np.uint64) * 2 + 1))


@dataclass(frozen=True)
class RowOrder:
    """How the rows of a chunk are keyed, and a checksum of the order in which they first came."""

    precision: type
    checksum: int

    @classmethod
    def of(cls, x: Floats) -> tuple["RowOrder", Keys]:
        """Single precision allows for a source that rounds otherwise in each pass.

        It serves unless it merges rows that differ, which could then change places.
        """
        keys = row_keys(x, np.float32)
        if (distinct := np.unique(keys).size) < len(x):
            exact = row_keys(x, np.float64)
            if np.unique(exact).size > distinct:
                return cls(np.float64, _checksum(exact)), exact
        return cls(np.float32, _checksum(keys)), keys

    def restore(self, x: Floats, keys: Keys) -> Floats:
        """The rows of x in the order of their `keys`."""
        if _checksum(keys) != self.checksum:
            raise ValueError(f"a lost chunk came back with its rows in another order. {HOLD_FIXED}")
        if np.array_equal(found := row_keys(x, self.precision), keys):
            return x
        now, then = found.argsort(), keys.argsort()
        if not np.array_equal(found[now], keys[then]):
            raise ValueError(f"x has other rows each time that it is computed. {HOLD_FIXED}")
        return x[now[then.argsort()]]


class OrderWatch:
    """For a lazy x that is paired with something by position, and so must keep one order."""

    def __init__(self) -> None:
        self.first: list[Floats] = []

    @staticmethod
    def probe(x: Floats) -> Floats:
        """A few hundred entries, spread over a chunk."""
        some = x[:, :: 1 + x.shape[1] // 16]
        return some[:: 1 + some.size // 512].astype(float)

    def check(self, probes: list[Floats]) -> None:
        self.first = self.first or probes
        for then, now in zip(self.first, probes, strict=True):
            if then.shape != now.shape or not np.allclose(then, now, 1e-12, 1e-12, equal_nan=True):
                raise ValueError(
                    "x has other rows, or another order, each time that it is computed, so its "
                    f"rows cannot be paired with the other arguments'. {HOLD_FIXED}"
                )


def _steps(value: Any) -> set[str]:
    if is_dask_frame(value):
        return {step._name for step in value.expr.walk()}
    return set(value.__dask_graph__().layers)


def share_a_source(x: Any, others: Mapping[str, Any]) -> bool:
    return any(_steps(x) & _steps(value) for value in others.values())


def _together(*parts: Any) -> tuple[Any, ...]:
    return parts


def frame_chunks(x: Any, others: Mapping[str, Any]) -> list[Any] | None:
    """A task for each partition that gives those of x and the others, if all are such frames."""
    if not all(is_dask_frame(v) and v.npartitions == x.npartitions for v in (x, *others.values())):
        return None
    import dask.dataframe as dd

    plain = {"align_dataframes": False, "enforce_metadata": False, "transform_divisions": False}
    return dd.map_partitions(
        _together, x, *others.values(), meta=(None, object), **plain
    ).to_delayed()


def array_chunks(arrays: list[Any]) -> list[Any]:
    """The same for arrays whose chunks hold the same rows."""
    import dask

    # Optimized, each would get its own copy of the steps that they share.
    parts = [array.to_delayed(optimize_graph=False).ravel() for array in arrays]
    return [dask.delayed(_together)(*chunk) for chunk in zip(*parts, strict=True)]


def _keyed(names: list[str], chunk: tuple[Any, ...]) -> tuple[RowOrder, dict[str, Any]]:
    x, *others = chunk
    order, keys = RowOrder.of(as_matrix(x) if len(x) else np.empty((0, 1)))
    # A view would keep in memory the whole block that it was cut from.
    return order, {"keys": keys} | {k: v.copy() for k, v in zip(names, others, strict=True)}


def _outline(
    held: tuple[RowOrder, dict[str, Any]], wanted: list[str]
) -> tuple[set[int], RowOrder, list[Any]]:
    order, parts = held
    return set(map(len, parts.values())), order, [parts[name] for name in wanted]


def _entry(held: tuple[RowOrder, dict[str, Any]], name: str) -> Any:
    return held[1][name]


def _joined(parts: tuple[Any, ...]) -> Any:
    import pandas as pd

    return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pd.concat(parts)


@dataclass(frozen=True)
class FixedOrder:
    """The chunks that have rows."""

    heights: list[int]
    orders: list[RowOrder]
    tasks: dict[str, list[Any]]  # for x, its keys and each of the others
    gathered: dict[str, Any]  # whole columns, in memory

    @classmethod
    def of(cls, chunks: list[Any], names: list[str], wanted: list[str]) -> "FixedOrder | None":
        """The others have these `names`. None if their chunks do not hold the same rows."""
        import dask

        held = dask.persist(*(dask.delayed(_keyed)(names, chunk) for chunk in chunks))
        outlines = dask.compute(*(dask.delayed(_outline)(part, wanted) for part in held))
        if any(len(lengths) > 1 for lengths, _, _ in outlines):
            return None
        used = [i for i, (lengths, _, _) in enumerate(outlines) if lengths != {0}]
        entry, first = dask.delayed(_entry), dask.delayed(operator.getitem)
        tasks = {name: [entry(held[i], name) for i in used] for name in ("keys", *names)}
        columns = zip(*(outlines[i][2] for i in used), strict=True)
        return cls(
            [min(outlines[i][0]) for i in used],
            [outlines[i][1] for i in used],
            tasks | {"x": [first(chunks[i], 0) for i in used]},
            dict(zip(wanted, map(_joined, columns), strict=False)),
        )
