"""What kind of values a column holds, and those values as numbers."""

import datetime
import numbers
from typing import Any

import numpy as np

from mvb._base.options.arguments import unmasked
from mvb._base.types import Floats

from .doubts import why_text
from .frames import library_of, native

_DAY = np.timedelta64(1, "D")
_KINDS = {"b": "logical", "M": "date", "m": "duration"} | dict.fromkeys("fiu", "number")


def _without_stata_codes(series: Any) -> Any:
    """With the objects that `read_stata(convert_missing=True)` makes of . and .a to .z as NaN."""
    import pandas as pd
    from pandas.io.stata import StataMissingValue

    held = series.cat.categories if series.dtype.name == "category" else series
    if StataMissingValue not in set(map(type, held.to_numpy())):
        return series
    plain = series.astype(object).map(lambda v: np.nan if isinstance(v, StataMissingValue) else v)
    if held is series:
        return plain.infer_objects()
    levels = [level for level in held if not isinstance(level, StataMissingValue)]
    return plain.astype(pd.CategoricalDtype(levels, series.cat.ordered))


def as_series(values: Any) -> Any:
    """One column in pandas, with any Arrow storage undone."""
    import pandas as pd

    values = unmasked(native(values))
    if isinstance(values, list | tuple):
        values = [None if value is np.ma.masked else value for value in values]
    series = values if isinstance(values, pd.Series) else pd.Series(values, copy=False)
    if isinstance(series.dtype, pd.ArrowDtype):
        return native(series.array.__arrow_array__())
    if series.dtype.name in ("object", "category"):
        series = _without_stata_codes(series)
    return series.sparse.to_dense() if isinstance(series.dtype, pd.SparseDtype) else series


def kind_of(series: Any) -> str:
    """One of "number", "logical", "date", "duration", "category", "text" and "complex"."""
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "category"
    if isinstance(dtype, pd.PeriodDtype):
        return "date"
    if dtype.name != "object":
        return "complex" if dtype.kind == "c" else _KINDS.get(dtype.kind, "text")
    types = set(map(type, series.dropna().to_numpy()))
    for kind, classes in (
        ("logical", (bool, np.bool_)),
        ("duration", (datetime.timedelta, np.timedelta64)),
        ("date", (datetime.date, np.datetime64, pd.Period)),
        ("number", (numbers.Number, np.bool_)),
    ):
        if types and all(issubclass(found, classes) for found in types):
            return kind
    return "text" if types else "number"


def days(series: Any, kind: str) -> Floats:
    """Durations in days, or dates in days from the start of 1970 (UTC)."""
    import pandas as pd

    if kind == "duration":
        return pd.to_timedelta(series).to_numpy() / _DAY
    if series.dtype.kind != "M":
        objects = series.astype(object)
        series = objects.map(lambda v: v.start_time if isinstance(v, pd.Period) else v)
    stamps = pd.to_datetime(series, utc=True).dt.tz_localize(None).to_numpy()
    return (stamps - np.datetime64("1970-01-01")) / _DAY


def as_numbers(values: Any, what: str) -> Floats:
    """A column, or an array of any shape, in float64. Missing values become NaN."""
    dtype = values.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiub":
        array = values.to_numpy() if library_of(values) == "pandas" else values
        return array.astype(np.float64, copy=False)
    if values.ndim == 2 and values.size:
        return np.column_stack([as_numbers(column, what) for column in values.T])
    if values.ndim != 1:
        return np.zeros(values.shape)  # the shape is refused next
    series = as_series(values)
    kind = kind_of(series)
    if kind == "category":
        raise ValueError(f"{what} is categorical, not numeric; use a formula to code it")
    if kind in ("date", "duration"):
        return days(series, kind)
    if dtype.kind not in "USc":
        try:
            return np.where(series.isna(), np.nan, series.to_numpy(object)).astype(np.float64)
        except (TypeError, ValueError):
            pass
    if kind == "text" and (reason := why_text(series.dropna().astype(str).unique(), 2)):
        raise ValueError(f"{what} must hold real numeric values, but is text because {reason}")
    raise ValueError(
        f"{what} must hold real numeric values, not {dtype}; a formula codes categorical covariates"
    )
