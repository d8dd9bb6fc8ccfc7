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

from mvb._base.input.lazy import is_dask_frame
from mvb._base.input.matrix import as_matrix
from mvb._base.types import Floats

Keys = NDArray[np.uint64]
_ADVICE = "Hold it fixed first, by persist() or in a file"


def _odd_numbers(count: int) -> Keys:
    return np.random.default_rng(0).integers(2**63, size=count, dtype=np.uint64) * 2 + 1


def row_keys(x: Floats) -> Keys:
    """Equal for equal rows, which may stand in for each other."""
    keys, odd = np.empty(len(x), np.uint64), _odd_numbers(x.shape[1])
    step = max(1, 2**16 // max(x.shape[1], 1))
    for start in range(0, len(x), step):
        # Single precision, since a source may round otherwise when its rows come in another order.
        with np.errstate(over="ignore"):
            bits = x[start : start + step].astype(np.float32).view(np.uint32)
        keys[start : start + step] = np.einsum("ij,j->i", bits, odd)
    return keys


def order_key(keys: Keys) -> int:
    return int(keys @ (np.arange(keys.size, dtype=np.uint64) * 2 + 1))


def in_order(x: Floats, keys: Keys, order: int) -> Floats:
    """The rows of x in the order of their `keys`, which must still be the `order` first seen."""
    if order_key(keys) != order:
        raise ValueError(f"a lost chunk came back with its rows in another order. {_ADVICE}")
    if np.array_equal(found := row_keys(x), keys):
        return x
    now, then = found.argsort(), keys.argsort()
    if not np.array_equal(found[now], keys[then]):
        raise ValueError(f"x has other rows each time that it is computed. {_ADVICE}")
    return x[now[then.argsort()]]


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


def _keyed(names: list[str], chunk: tuple[Any, ...]) -> dict[str, Any]:
    x, *others = chunk
    keys = row_keys(as_matrix(x)) if len(x) else np.empty(0, np.uint64)
    return {"keys": keys, **dict(zip(names, others, strict=True))}


def _outline(held: dict[str, Any], wanted: list[str]) -> tuple[set[int], int, list[Any]]:
    return set(map(len, held.values())), order_key(held["keys"]), [held[name] for name in wanted]


def _joined(parts: tuple[Any, ...]) -> Any:
    import pandas as pd

    return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pd.concat(parts)


@dataclass(frozen=True)
class FixedOrder:
    """The chunks that have rows."""

    heights: list[int]
    orders: list[int]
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
        entry = dask.delayed(operator.getitem)
        tasks = {name: [entry(held[i], name) for i in used] for name in ("keys", *names)}
        columns = zip(*(outlines[i][2] for i in used), strict=True)
        return cls(
            [min(outlines[i][0]) for i in used],
            [outlines[i][1] for i in used],
            tasks | {"x": [entry(chunks[i], 0) for i in used]},
            dict(zip(wanted, map(_joined, columns), strict=False)),
        )
