"""Lazy tables, whose parts keep their rows paired only if they are computed together.

A merge, a shuffle or Polars' `unique` may give its rows in another order each time that it runs.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from mvb._base.alerts import warn

from .libraries import library_of

P = ParamSpec("P")
T = TypeVar("T")

# Dask's steps whose rows arrive in the order in which their tasks happen to end.
_UNORDERED = ("diskshuffle", "p2pshuffle", "hashjoinp2p", "shuffle-transfer", "hash-join")


def is_lazy(value: Any) -> bool:
    library = library_of(value)
    return library == "dask" or (library == "polars" and hasattr(value, "collect"))


def is_dask_frame(value: Any) -> bool:
    """Or a series."""
    return library_of(value) == "dask" and hasattr(value, "to_dask_array")


def _unordered_steps(value: Any) -> set[str]:
    if library_of(value) != "dask":
        return set()
    keys = (value.optimize() if is_dask_frame(value) else value).__dask_graph__()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    return {name for name in names if name.startswith(_UNORDERED)}


def warn_of_separate_shuffles(values: Mapping[str, Any]) -> None:
    """Arrays, and what is in memory, can no longer be computed with the frame that made them."""
    given = {name: value for name, value in values.items() if value is not None}
    if len(given) < 2 or all(map(is_dask_frame, given.values())):
        return
    steps = {name: _unordered_steps(value) for name, value in given.items()}
    shuffled = max(steps, key=lambda name: len(steps[name]))
    for name in (name for name in steps if steps[name] != steps[shuffled]):
        return warn(
            f"{shuffled} comes from a Dask shuffle, merge or sort, whose rows may change their "
            f"order each time, and {name} is not computed with it, so rows may be paired wrongly. "
            "Pass columns of one Dask frame as they are, or persist() the frame first"
        )


def collected(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """The values, with all that are lazy computed in one go. So are the columns of any dict."""
    flat = {
        (name, key): part
        for name, value in values.items()
        for key, part in (value.items() if isinstance(value, Mapping) else [(None, value)])
        if is_lazy(part)
    }
    found: dict[Any, Any] = {}
    if tasks := {at: part for at, part in flat.items() if library_of(part) == "dask"}:
        import dask

        warn_of_separate_shuffles({str(key or name): part for (name, key), part in tasks.items()})
        found |= zip(tasks, dask.compute(*tasks.values()), strict=True)
    if queries := {at: part for at, part in flat.items() if at not in tasks}:
        import polars

        found |= zip(queries, polars.collect_all(queries.values()), strict=True)
    result = dict(values)
    for (name, key), part in found.items():
        result[name] = {**result[name], key: part} if isinstance(values[name], Mapping) else part
    return result


def computes_together(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that holds all its rows in memory. A formula reads its own columns."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        given: dict[Any, Any] = dict(enumerate(args))
        given |= kwargs
        tables = [value for value in given.values() if is_lazy(value) or isinstance(value, Mapping)]
        if tables and not (args and isinstance(args[0], str)):
            given = collected(given)
        return function(*(given[i] for i in range(len(args))), **{k: given[k] for k in kwargs})

    return call
