"""Lazy tables, whose parts keep their rows paired only if they are computed together.

A merge, a shuffle or Polars' `unique` may give its rows in another order each time that it runs.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mvb._base.alerts import listing

from .dask_frames import with_known_categories
from .libraries import is_dask_frame, is_dict, is_lazy, library_of

P = ParamSpec("P")
T = TypeVar("T")

HOLD_FIXED = "Hold the whole table fixed first, by persist(), collect() or a file"

# Dask's steps whose rows arrive in the order in which their tasks happen to end.
_UNORDERED = ("diskshuffle", "p2pshuffle", "hashjoinp2p", "shuffle-transfer", "hash-join")


def _unordered_steps(value: Any) -> set[str]:
    if library_of(value) != "dask":
        return set()
    keys = (value.optimize() if is_dask_frame(value) else value).__dask_graph__()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    return {name for name in names if name.startswith(_UNORDERED)}


def refuse_separate_shuffles(values: Mapping[str, Any]) -> None:
    """Of values for the same rows, unless one run of any shuffle serves them all."""
    steps = {name: _unordered_steps(value) for name, value in values.items() if value is not None}
    # Frames are optimized together, which merges their shuffles. An array has its own already.
    are_frames = all(is_dask_frame(values[name]) for name in steps)
    shuffled = max(steps, key=lambda name: len(steps[name]))
    for name, own in steps.items():
        if own != steps[shuffled] and not (are_frames and own):
            raise ValueError(
                f"{shuffled} comes from a Dask shuffle, merge or sort, whose rows may change their "
                f"order each time, and {name} is not computed with it, so their rows cannot be "
                "paired. Pass columns of one Dask frame as they are, or persist() the frame first"
            )


def _prepared(part: Any) -> Any:
    return with_known_categories(part.to_native() if library_of(part) == "narwhals" else part)


def _computed(parts: Mapping[str, Any]) -> dict[str, Any]:
    """One run of each library serves all its parts."""
    found: dict[str, Any] = {}
    if tasks := {name: part for name, part in parts.items() if library_of(part) == "dask"}:
        import dask

        found |= zip(tasks, dask.compute(*tasks.values()), strict=True)
    if queries := {name: part for name, part in parts.items() if library_of(part) == "polars"}:
        import polars

        found |= zip(queries, polars.collect_all(queries.values()), strict=True)
    for name in parts.keys() - found.keys():
        import narwhals

        found[name] = narwhals.from_native(parts[name]).collect().to_pandas()
    return found


def _row_hashes(value: Any) -> Any:
    """In single precision, since a query may round otherwise when its rows come in a new order."""
    import pandas as pd

    if library_of(value) == "polars":
        import polars

        return value.cast({polars.Float64: polars.Float32}).hash_rows().to_numpy()
    frame = pd.DataFrame(value if value.ndim <= 2 else value.reshape(len(value), -1))
    single = {key: np.float32 if d.kind == "f" else str for key, d in frame.dtypes.items()}
    with np.errstate(over="ignore"):
        frame = frame.astype({k: single[k] for k, d in frame.dtypes.items() if d.kind in "fO"})
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()


def _joined_rows(parts: list[Any], by_position: bool) -> int:
    """A hash of the rows that some parts make side by side, in any order unless `by_position`."""
    import pandas as pd

    joined = np.arange(len(parts[0]), dtype=np.uint64) * by_position
    for part in parts:
        if 0 not in part.shape:
            joined = pd.util.hash_array(joined) ^ _row_hashes(part)
    return int(pd.util.hash_array(joined).sum())


def _height(value: Any) -> int | None:
    if isinstance(value, list | tuple):
        return len(value)
    shape = getattr(value, "shape", None)
    return shape[0] if isinstance(shape, tuple) and shape else None


def _check_pairing(lazy: dict[str, Any], found: dict[str, Any], others: dict[str, Any]) -> None:
    """Refuse parts of one height unless a second run pairs their rows as the first did."""
    heights = {name: _height(value) for name, value in found.items()}
    for height in set(heights.values()) - {None}:
        own = {name: part for name, part in lazy.items() if heights[name] == height}
        beside = {k: v for k, v in others.items() if is_lazy(v) or _height(v) == height}
        if len(own) + len(beside) < 2:
            continue
        refuse_separate_shuffles(own | beside)
        if not beside and all(map(is_dask_frame, own.values())):
            continue
        runs = [[run[name] for name in own] for run in (found, _computed(own))]
        same_height = all(len(part) == height for part in runs[1])
        if not same_height or len({_joined_rows(run, bool(beside)) for run in runs}) > 1:
            raise ValueError(
                f"the rows of {listing(own | beside)} cannot be paired: a lazy table gives other "
                f"rows, or another order, each time that it is computed. {HOLD_FIXED}"
            )


def collected(values: Mapping[Any, Any], chunked: Mapping[str, Any] = {}) -> dict[Any, Any]:
    """The values, with all that are lazy computed in one go. So are the columns of any dict.

    `chunked` are further values for their rows, which stay lazy.
    """
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if is_dict(value):
            flat |= {f"{name} column {key!r}": part for key, part in value.items()}
        else:
            flat[f"argument {name + 1}" if isinstance(name, int) else name] = value
    # A table that is passed twice is computed once.
    names = {id(part): name for name, part in reversed(flat.items()) if is_lazy(part)}
    if not names:
        return dict(values)
    lazy = {name: _prepared(part) for name, part in flat.items() if names.get(id(part)) == name}
    found = _computed(lazy)
    _check_pairing(lazy, found, {k: v for k, v in flat.items() if not is_lazy(v)} | dict(chunked))

    def computed(value: Any) -> Any:
        return found[names[id(value)]] if id(value) in names else value

    return {
        name: {k: computed(v) for k, v in value.items()} if is_dict(value) else computed(value)
        for name, value in values.items()
    }


def has_lazy_parts(value: Any) -> bool:
    if type(value) in (np.ndarray, str):
        return False
    return is_lazy(value) or (is_dict(value) and any(map(is_lazy, value.values())))


def computes_together(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that holds all its rows in memory. A formula reads its own columns."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        is_formula = args and isinstance(args[0], str)
        if is_formula or not any(map(has_lazy_parts, (*args, *kwargs.values()))):
            return function(*args, **kwargs)
        given = collected({**dict(enumerate(args)), **kwargs})
        return function(*(given[i] for i in range(len(args))), **{k: given[k] for k in kwargs})

    return call
