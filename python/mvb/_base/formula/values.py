"""A value for each row, of any kind, held as float64 with NaN for what is missing."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mvb._base.alerts import listing
from mvb._base.input.columns import as_numbers, as_series, days, kind_of
from mvb._base.input.frames import column_names, is_frame, is_sparse, native
from mvb._base.input.matching import match_labels, order_labels
from mvb._base.input.matrix import as_array, as_matrix, select_columns
from mvb._base.options.arguments import unmasked, whole
from mvb._base.types import Bools, Floats
from mvb._storage import Stored

MOST_LEVELS = 20_000  # of a factor that becomes columns
_HOLDS = {"number": "numbers", "logical": "logical values", "date": "dates"}
_HOLDS |= {"duration": "durations", "text": "labels", "category": "categories"}


@dataclass(frozen=True)
class Kind(Stored):
    """What a variable holds. Dates and durations are in days, and labels are their positions."""

    name: str = "number"  # or another of `kind_of`'s
    levels: tuple[Any, ...] = ()
    ordered: bool = False
    columns: tuple[str, ...] | None = None  # of a matrix
    named: bool = False  # whether the columns are those of a frame

    @property
    def labelled(self) -> bool:
        return self.name in ("text", "category")

    def __str__(self) -> str:
        return _HOLDS[self.name]


NUMBER, LOGICAL = Kind(), Kind("logical")


@dataclass(frozen=True, eq=False)
class Values:
    array: Floats  # (rows,), or (rows, columns) for a matrix
    kind: Kind = NUMBER
    source: Any = None  # the series or array that it was read from, if any
    coding: dict[str, Any] = field(default_factory=dict)  # what C() and the like ask for

    @classmethod
    def of(cls, column: Any, what: str) -> "Values":
        """From a column or matrix of any type."""
        if type(column) in (pd.Series, np.ndarray) and column.dtype == float and column.ndim == 1:
            return cls(column if type(column) is np.ndarray else column.to_numpy(), NUMBER, column)
        column = native(column)
        if isinstance(column, list | tuple) and column and np.ndim(column[0]) == 1:
            column = as_array(column, what)
        if is_sparse(column) or getattr(column, "ndim", 1) > 1:
            if column.shape[1:] != (1,):
                names = column_names(column, what)
                return cls.matrix(as_matrix(column, what), names, named=names is not None)
            column = column.toarray() if is_sparse(column) else unmasked(column)
            column = column.iloc[:, 0] if is_frame(column) else np.asarray(column)[:, 0]
        if isinstance(column, np.ndarray) and not column.dtype.isnative:
            column = column.astype(column.dtype.newbyteorder("="))
        series = as_series(column)
        kind = kind_of(series)
        if kind == "category":
            levels = tuple(series.cat.categories.tolist())
            return cls.coded(series.cat.codes, Kind(kind, levels, series.cat.ordered), series)
        if kind == "text":
            return replace(cls.labels(series), source=series)
        if kind in ("date", "duration"):
            return cls(days(series, kind), Kind(kind), series)
        return cls(as_numbers(series, what), LOGICAL if kind == "logical" else NUMBER, series)

    @classmethod
    def matrix(cls, array: Floats, columns: Any = None, named: bool = False) -> "Values":
        columns = range(array.shape[1]) if columns is None else columns
        return cls(array, Kind(columns=tuple(map(str, columns)), named=named))

    @classmethod
    def coded(cls, codes: Any, kind: Kind, source: Any = None) -> "Values":
        """From positions among the levels, with -1 for a missing value."""
        return cls(np.where(np.asarray(codes) < 0, np.nan, codes), kind, source)

    @classmethod
    def labels(cls, series: Any) -> "Values":
        """The distinct values as levels, in sort order."""
        codes, found = pd.factorize(series)
        found = [v.item() if isinstance(v, np.number | np.str_) else v for v in found.tolist()]
        levels = order_labels(found)
        position = {label: i for i, label in enumerate(levels)}
        order = np.array([*(position[label] for label in found), -1])
        return cls.coded(order[codes], Kind("text", tuple(levels)))

    def __len__(self) -> int:
        return len(self.array)

    @property
    def missing(self) -> Bools:
        missing = np.isnan(self.array)
        return np.asarray(missing.any(axis=1)) if missing.ndim == 2 else missing

    @property
    def codes(self) -> Any:
        return np.where(self.missing, -1, self.array).astype(np.intp)

    def take(self, rows: Any) -> "Values":
        source = None if self.source is None else getattr(self.source, "iloc", self.source)[rows]
        return replace(self, array=self.array[rows], source=source)

    def by_level(self, values: Any) -> Floats:
        """A number for each level, spread over the rows."""
        return np.append(np.asarray(values, dtype=float), np.nan)[self.codes]

    def as_factor(self) -> "Values":
        """With its distinct values as levels, unless it has levels."""
        if self.kind.columns is not None:
            raise ValueError("a matrix cannot be a factor")
        if self.kind.labelled:
            return self
        series = self.series()
        if self.source is None and self.kind.name == "number" and _are_whole(self.array):
            series = series.astype("Int64")
        return Values.labels(series)

    def used(self) -> "Values":
        """Without the levels that do not occur."""
        present = np.bincount(self.codes + 1, minlength=len(self.kind.levels) + 1)[1:] > 0
        levels = tuple(level for level, seen in zip(self.kind.levels, present, strict=True) if seen)
        kind = replace(self.kind, levels=levels)
        return replace(self, array=self.by_level(np.cumsum(present) - 1), kind=kind)

    def on_levels(self, levels: Sequence[Any]) -> "Values":
        """Coded by given levels, after which come the labels that match none of them."""
        own = self.as_factor().used()
        codes = match_labels(own.kind.levels, levels)
        others = [label for label, code in zip(own.kind.levels, codes, strict=True) if code < 0]
        codes[codes < 0] = len(levels) + np.arange(len(others))
        return Values(own.by_level(codes), replace(own.kind, levels=(*levels, *others)))

    def series(self) -> Any:
        """As a pandas series on a fresh index; a matrix as an array."""
        kind = self.kind
        if self.source is not None:
            series = pd.Series(self.source).reset_index(drop=True)
            if kind.name in ("number", "logical") and not self.missing.any():
                series = series.infer_objects()
                series = series.astype(getattr(series.dtype, "numpy_dtype", series.dtype))
            if kind.name != "number" or series.dtype.name != "object":
                return series
        if kind.columns is not None:
            return self.array
        if kind.labelled:
            levels = pd.Index(kind.levels, tupleize_cols=False)
            labels = pd.Series(pd.Categorical.from_codes(self.codes, levels, kind.ordered))
            return labels if kind.name == "category" else labels.astype(object)
        if kind.name in ("date", "duration"):
            spans = pd.Series(np.round(self.array * 864e8).astype("timedelta64[us]"))
            return spans + pd.Timestamp("1970-01-01") if kind.name == "date" else spans
        if kind.name == "logical":
            return pd.Series(self.array).astype("boolean" if self.missing.any() else bool)
        return pd.Series(self.array)


def _are_whole(array: Floats) -> bool:
    known = array[~np.isnan(array)]
    return bool(((known == np.round(known)) & (np.abs(known) < 2**53)).all())


def is_time(value: Any) -> bool:
    return isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64)


def parsed(labels: Sequence[Any], kind: str) -> Floats:
    """Labels as values of another kind, or NaN."""
    if kind == "logical":
        spellings = {"true": 1.0, "t": 1.0, "1": 1.0, "false": 0.0, "f": 0.0, "0": 0.0}
        return np.array([spellings.get(str(label).lower(), np.nan) for label in labels])
    texts = pd.Series([str(label) for label in labels], dtype=object)
    if kind == "number":
        return pd.to_numeric(texts, errors="coerce").to_numpy(float)
    texts = texts.where(pd.to_numeric(texts, errors="coerce").isna())
    if kind == "date":
        return days(pd.to_datetime(texts, errors="coerce", format="ISO8601", utc=True), kind)
    return days(pd.to_timedelta(texts, errors="coerce"), kind)


def conformed(column: Any, kind: Kind, name: str) -> Values:
    """A column of new data as the kind that it was in the fit, or else an error that names it."""
    what = f"newx column {name!r}"
    if kind.columns is not None:
        column = select_columns(column, kind.columns, what) if kind.named else column
        matrix = as_matrix(column, what)
        matrix = matrix.T if np.ndim(column) == 1 else matrix
        if matrix.shape[1] != len(kind.columns):
            raise ValueError(
                f"{what} has {matrix.shape[1]} columns; the fit's had {len(kind.columns)}"
            )
        return Values(matrix, kind)
    new = Values.of(column, what)
    if new.kind.columns is not None:
        raise ValueError(f"{what} is a matrix, but the fit's was one column")
    if kind.labelled:
        result = new.on_levels(kind.levels)
        unseen = result.kind.levels[len(kind.levels) :]
        # A new string is no fault in g == "a", and is refused later where it is one.
        if unseen and (kind.ordered or not all(isinstance(v, str) for v in result.kind.levels)):
            raise unseen_levels(name, unseen)
        return Values(result.array, replace(kind, levels=result.kind.levels))
    if new.kind.name == kind.name:
        return new
    if new.kind.labelled:
        array = new.by_level(parsed(new.kind.levels, kind.name))
    elif {new.kind.name, kind.name} == {"number", "logical"}:
        array = np.where(np.isin(new.array, (0, 1)), new.array, np.nan)
    else:
        array = np.full(len(new), np.nan)
    if (lost := np.isnan(array) & ~new.missing).any():
        raise ValueError(
            f"{what} holds {new.kind}, such as {new.series().iloc[lost.argmax()]}, "
            f"but the fit's held {kind}"
        )
    return Values(array, kind)


def unseen_levels(name: str, labels: Sequence[Any]) -> ValueError:
    where = f" in {name!r}" if name else ""
    return ValueError(
        f"newx has levels that the fit never saw{where}: {listing(map(repr, labels))}"
    )


def column_count(value: Any, name: str, least: int = 1) -> int:
    """Of a basis, or of the levels that a function makes."""
    if (count := whole(value, name, least)) > MOST_LEVELS:
        raise ValueError(f"{name} is {count:,}, above the limit of {MOST_LEVELS:,}")
    return count
