"""Frames and series of any library, lazy or not, as those of pandas."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.options.arguments import unmasked

from .dask_frames import with_known_categories
from .lazy import collected, has_lazy_parts
from .libraries import are_arrays, is_dict, is_lazy
from .libraries import library_of as library_of
from .matching import order_labels
from .wording import why_absent

_MANY_COLUMNS = 100  # beyond which making a series of each is most of the work
_STORED_INDEX = re.compile(r"__index_level_\d+__")  # what Arrow makes of a pandas index


class NamedMatrix(np.ndarray):
    """A matrix with column names, as R has. It is read as an array, and so needs no pandas."""

    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, matrix: Any, names: Iterable[str]) -> "NamedMatrix":
        named: NamedMatrix = matrix.view(cls)
        named.names = tuple(names)
        return named

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        are_rows = self.names and not isinstance(key, tuple) and part.ndim == 2
        return NamedMatrix.of(part, self.names or ()) if are_rows else part


def is_sparse(x: Any) -> bool:
    if type(x) is np.ndarray or library_of(x) != "scipy":
        return False
    from scipy.sparse import issparse

    return bool(issparse(x))


def _wrapped(x: Any) -> Any:
    """A frame or series as narwhals sees it, unless it is of pandas or Dask, or neither."""
    library = library_of(x)
    if library in ("pandas", "dask", "scipy", "numpy") or type(x).__module__ == "builtins":
        return None
    import narwhals as nw

    if library == "pyarrow":
        import pyarrow as pa

        x = pa.chunked_array([x]) if isinstance(x, pa.Array) else x
        x = pa.table(x) if isinstance(x, pa.RecordBatch) else x
    wrapped = nw.from_native(x, pass_through=True, allow_series=True)
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _keys(x: Any) -> list[Any] | None:
    """The labels of a frame's columns."""
    if isinstance(x, np.ndarray):
        return list(x.dtype.names) if x.dtype.names else None
    if library_of(x) in ("pandas", "dask"):
        return x.columns.tolist() if getattr(x, "ndim", 0) == 2 and hasattr(x, "columns") else None
    frame = _wrapped(x)
    if not hasattr(frame, "collect_schema"):
        return None
    return [key for key in frame.collect_schema().names() if not _STORED_INDEX.fullmatch(key)]


def is_frame(x: Any) -> bool:
    return _keys(x) is not None


def check_distinct(names: Iterable[str], name: str) -> None:
    if repeated := [column for column, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{name} has more than one column named {listing(map(repr, repeated))}")


def column_names(x: Any, name: str) -> tuple[str, ...] | None:
    """The names that a frame, a dict of columns or a series gives its columns."""
    if are_arrays(x):
        return getattr(x, "names", None)
    keys = list(x) if is_dict(x) else _keys(x)
    if keys is not None:
        check_distinct(names := tuple(map(str, keys)), name)
        return names
    is_series = library_of(x) in ("pandas", "polars") or hasattr(x, "to_dask_array")
    if is_series and (label := getattr(x, "name", None)) not in (None, ""):
        return (str(label),)
    return None


def _declared_categories(x: Any) -> set[str]:
    """The columns of an Arrow table that were categorical in the pandas frame that it came from."""
    stored = getattr(x.schema, "pandas_metadata", None) if library_of(x) == "pyarrow" else None
    return {
        c["name"] for c in (stored or {}).get("columns", ()) if c["pandas_type"] == "categorical"
    }


def _arrow_series(column: Any, declared: bool) -> Any:
    """A dictionary lists its labels as they first occur, which is no order that anyone chose."""
    series = column.to_pandas()
    if series.dtype == "category" and not (declared or series.cat.ordered):
        return series.cat.reorder_categories(order_labels(series.cat.categories.tolist()))
    return series


def _series(column: Any, declared: bool = False) -> Any:
    """A narwhals series in pandas. Polars' own conversion would need PyArrow."""
    import narwhals as nw
    import pandas as pd

    dtype, name = column.dtype, column.name or None
    if not column.implementation.is_polars():
        if not column.implementation.is_pyarrow():
            return column.to_pandas().rename(name)
        if not (dtype.is_integer() and column.null_count()):
            return _arrow_series(column.to_native(), declared).rename(name)
    values = column.to_list() if dtype.is_nested() else column.to_numpy()
    if dtype.is_integer() and column.null_count():  # as floats, long identifiers would merge
        values = pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    if dtype == nw.Enum:
        values = pd.Categorical(values, list(dtype.categories), ordered=False)
    return pd.Series(values, name=name, copy=False)


def native(x: Any, keys: Sequence[Any] | None = None) -> Any:
    """A frame or series in pandas, and a Dask array in NumPy. Anything else stays as it is.

    Of a lazy or foreign frame, only the columns in `keys` are read.
    """
    if are_arrays(x):
        return x
    if library_of(x) == "dask":
        return with_known_categories(x if keys is None else x[list(keys)]).compute()
    wrapped = _wrapped(x)
    if wrapped is None and not (isinstance(x, np.ndarray) and x.dtype.names):
        return x
    import pandas as pd

    keys = _keys(x) if keys is None else keys
    if keys is None:
        return _series(wrapped)
    if wrapped is None:
        return pd.DataFrame({key: unmasked(x[key]) for key in keys}, range(len(x)))
    frame = wrapped.select(keys or wrapped.collect_schema().names()[:1])
    frame = frame.collect() if hasattr(frame, "collect") else frame
    declared = _declared_categories(frame.to_native())
    columns = {key: _series(frame[key], key in declared) for key in keys}
    return pd.DataFrame(columns, range(len(frame)), copy=False)


def frame_columns(frame: Any) -> list[Any]:
    """As pandas series."""
    return [column for _, column in native(frame).items()]


def _is_row(row: Any) -> bool:
    return is_dict(row) or hasattr(row, "_asdict")


class Table:
    """Columns by name, from a frame, a dict of columns, or rows that name their entries."""

    def __init__(self, source: Any, name: str) -> None:
        self.name = name
        if isinstance(source, list | tuple) and source and all(map(_is_row, source)):
            rows = [row if isinstance(row, Mapping) else row._asdict() for row in source]
            keys = dict.fromkeys(key for row in rows for key in row)
            source = {key: [row.get(key) for row in rows] for key in keys}
        elif hasattr(source, "_asdict") and not is_frame(source):
            source = source._asdict()
        elif isinstance(source, np.void):
            source = np.array([source])
        elif library_of(source) == "pandas" and hasattr(source, "to_frame"):
            check_distinct(map(str, source.index), name)
            source = dict(source.items())
        found = list(source) if is_dict(source) else _keys(source)
        if found is None:
            raise ValueError(f"{name} must be a data frame or a dict; got {type(source).__name__}")
        self.source, self.keys = source, {str(key): key for key in found}
        self._repeats = Counter(map(str, found))

    @staticmethod
    def holds(source: Any) -> bool:
        """Whether something other than a series names its columns."""
        rows = isinstance(source, list | tuple) and len(source) > 0 and _is_row(source[0])
        return rows or _is_row(source) or isinstance(source, np.void) or is_frame(source)

    def __contains__(self, name: object) -> bool:
        return name in self.keys

    def _keys_of(self, names: Sequence[str]) -> list[Any]:
        if absent := [name for name in names if name not in self]:
            hint = why_absent(absent, self.keys)
            raise ValueError(f"{self.name} lacks the columns {listing(map(repr, absent))}{hint}")
        check_distinct((name for name in names for _ in range(self._repeats[name])), self.name)
        return [self.keys[name] for name in names]

    def columns(self, names: Iterable[str]) -> dict[str, Any]:
        """Series of a frame, or arrays if they are many; or the entries of a dict as they are."""
        names = list(dict.fromkeys(names))
        keys = self._keys_of(names)
        if isinstance(self.source, Mapping):
            columns = collected({name: self.source[k] for name, k in zip(names, keys, strict=True)})
            return {name: native(column) for name, column in columns.items()}
        frame = native(self.source, keys)
        bare = {}
        if len(keys) > _MANY_COLUMNS and len(keys) * len(frame) < 2**22:
            dtypes = dict(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
            floats = [key for key in keys if dtypes[key] == np.float64]
            bare = dict(zip(floats, np.ascontiguousarray(frame[floats].to_numpy().T), strict=True))
        pairs = zip(names, keys, strict=True)
        return {name: bare[key] if key in bare else frame[key] for name, key in pairs}

    def computed_with(
        self, names: Iterable[str], others: Mapping[str, Any]
    ) -> tuple["Table", dict[str, Any]]:
        """A table that has these columns, and other values for its rows, none of them lazy."""
        if not any(map(has_lazy_parts, (self.source, *others.values()))):
            return self, dict(others)
        keys, source = self._keys_of(list(dict.fromkeys(names))), self.source
        if isinstance(source, Mapping):
            source = {key: source[key] for key in keys}
        elif is_lazy(source):
            keys = keys or list(self.keys.values())[:1]  # which still tells the number of rows
            source = source[keys] if library_of(source) == "dask" else _wrapped(source).select(keys)
        found = collected({self.name: source, **others})
        return Table(found.pop(self.name), self.name), found

    def frame(self, names: Iterable[str] | None = None) -> Any:
        """Some columns as a pandas frame. Single values are repeated, or make one row."""
        import pandas as pd

        names = list(self.keys if names is None else names)
        if library_of(self.source) == "pandas":
            return self.source[self._keys_of(names)]
        columns = self.columns(names)
        if not isinstance(self.source, Mapping):
            return pd.DataFrame(columns or None, None if columns else range(self.rows), copy=False)
        lengths = {name: len(column) for name, column in columns.items() if np.ndim(column)}
        first, rows = next(iter(lengths.items()), ("", 1))
        for name, length in lengths.items():
            if length != rows:
                raise ValueError(f"{first!r} has {rows} rows but {name!r} has {length}")
            if np.ndim(columns[name]) > 1:
                raise ValueError(f"{self.name} column {name!r} is a matrix; use a formula")
        warn_of_row_order(columns)
        bare = {name: getattr(v, "array", unmasked(v)) for name, v in columns.items()}
        return pd.DataFrame(bare, range(rows))

    @property
    def rows(self) -> int:
        if isinstance(self.source, Mapping):
            return next((np.shape(v)[0] for v in self.source.values() if np.ndim(v)), 1)
        return len(native(self.source, list(self.keys.values())[:1]))


def warn_of_row_order(arguments: Mapping[str, Any]) -> None:
    """Warn if two pandas objects hold the same row labels in different orders."""
    seen: dict[str, Any] = {}
    for name, value in arguments.items():
        if library_of(value) != "pandas" or not hasattr(type(value), "iloc"):
            continue
        if any(index.equals(value.index) for index in seen.values()):
            continue
        for other, index in seen.items():
            if len(index) == len(value) and index.isin(value.index).all():
                return warn(
                    f"the index of {name} holds the labels of the index of {other} in another "
                    "order. Rows are paired by position; to pair them by label, reindex first"
                )
        seen[name] = value.index
