"""Python's functions and methods in a formula. They see complete rows, as pandas series."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .values import Values, is_time

_MEANT_FOR_MISSING = re.compile(
    r"\b(fillna|isna|notna|isnull|notnull|isnan|nan_to_num|lag|shift)\("
)
_STATISTIC = re.compile(r"(quantile|percentile|unique)\([^()]*\)$")


def length_of(value: Any) -> int | None:
    """The rows of something that could be a column or a matrix."""
    if isinstance(value, list | tuple | range):
        return len(value)
    shape = getattr(value, "shape", None)
    return shape[0] if isinstance(shape, tuple) and shape else None


def is_plain(value: Any) -> bool:
    """Whether a result is a number, a label or a short run of them, and so can be kept."""
    if isinstance(value, list | tuple):
        return all(np.isscalar(item) or is_time(item) for item in value)
    return np.isscalar(value) or is_time(value) or isinstance(value, np.ndarray | pd.Series)


def attribute(parent: Any, name: str) -> Any:
    return parent[name] if isinstance(parent, Mapping) and name in parent else getattr(parent, name)


def call(function: Any, args: list[Any], options: dict[str, Any], state: dict[str, Any]) -> Any:
    """A call, in which the functions that are known to learn from the rows keep their `state`."""
    if getattr(function, "__is_stateful_transform__", False):
        return function(*args, **options, _state=state)
    if function is not pd.cut and function is not pd.qcut:
        return function(*args, **options)
    if not state:
        result, edges = function(*args, **options | {"retbins": True})
        labels = getattr(result.dtype, "categories", None)
        state.update(edges=edges, labels=False if labels is None else labels.tolist())
        state["right"] = args[2] if function is pd.cut and args[2:] else options.get("right", True)
        state["lowest"] = function is pd.qcut or options.get("include_lowest", False)
        state["ordered"] = options.get("ordered", True)
    edges, right, labels = state["edges"], state["right"], state["labels"]
    codes = pd.cut(args[0], edges, right, labels=False, include_lowest=state["lowest"])
    if labels is False:
        return codes
    codes = np.nan_to_num(np.asarray(codes), nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, labels, state["ordered"])


def _operand(values: Values, in_float: bool) -> Any:
    """In float64, or else in a type of its own that is too wide to overflow."""
    if values.kind.name not in ("number", "logical") or values.kind.columns is not None:
        return values.series().copy()
    if in_float and not values.coding["own_type"]:
        return pd.Series(values.array.copy())
    series = values.series()
    if series.dtype.kind == "b":
        return series.copy()
    is_whole = series.dtype.kind in "iu" and not series.hasnans
    return series.astype(np.int64) if is_whole else pd.Series(values.array.copy())


def as_values(result: Any, rows: int) -> Any:
    """What a function gave, as `Values` if it has an entry for each row."""
    notes = getattr(result, "__formulaic_metadata__", None)
    result = result if notes is None else result.__wrapped__
    names = getattr(notes, "column_names", None)
    if isinstance(result, dict) and result and all(length_of(v) == rows for v in result.values()):
        result, names = np.column_stack(list(result.values())), list(result)
    if length_of(result) != rows or isinstance(result, range):
        return result
    values = Values.of(result, "the result")
    if names := names or (values.kind.named and values.kind.columns):
        values = Values.matrix(values.array.reshape(rows, -1), names)
    if notes is not None and notes.kind.value == "categorical":
        values = values.as_factor()
    # As in formulaic, the ordered categories of pd.cut() get no polynomial contrasts.
    spans = {} if notes is None else {"spans_intercept": notes.spans_intercept}
    return replace(values, coding={"contrasts": None, **spans})


def evaluate(run: Callable[[Sequence[Any]], Any], operands: Sequence[Values], text: str) -> Any:
    """`run` on the rows where every operand is known. The others are missing in the result."""
    known = ~np.any([operand.missing for operand in operands], axis=0)
    known |= bool(_MEANT_FOR_MISSING.search(text))
    if not known.any():
        return Values(np.full(known.size, np.nan))
    parts = operands if known.all() else [operand.take(known) for operand in operands]
    try:
        result = run([_operand(part, True) for part in parts])
    except (TypeError, IndexError, KeyError):  # it wants integers or logical values
        result = run([_operand(part, False) for part in parts])
    result = result if _STATISTIC.search(text) else as_values(result, len(parts[0]))
    if not isinstance(result, Values) or known.all():
        return result
    array = np.full((known.size, *result.array.shape[1:]), np.nan)
    array[known] = result.array
    return replace(result, array=array, source=None)
