"""R's values as Python's, and back."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mvb._base.input.frames import NamedMatrix
from mvb._base.input.libraries import library_of
from mvb._base.runtime import require_memory

from .wire import INTEGER, LOGICAL, NA_INTEGER, REAL, Vector

_PICKLE = "mvbPickle"
_PIECES = 8  # of a large table, after each of which R collects its garbage

# Puts a question to R in the middle of a call, and returns the answer.
Ask = Callable[[Any], Any]

# Each type of a big.matrix, and the value that stands for NA in it.
_BIG_TYPES = {
    "double": (np.float64, None),
    "float": (np.float32, np.finfo(np.float32).tiny),
    "integer": (np.int32, -(2**31)),
    "short": (np.int16, -(2**15)),
    "char": (np.int8, -(2**7)),
    "raw": (np.uint8, None),
}


def _sparse(data: Any, rows: Any, starts: Any, shape: Any) -> Any:
    from scipy.sparse import csc_array

    return csc_array((np.atleast_1d(data), np.atleast_1d(rows), starts), shape=tuple(shape))


def _mapped(file: str, type: str, whole: Any, first: Any, shape: Any) -> Any:
    """The part of a big.matrix's backing file that has this `shape` and `first` entry."""
    dtype, missing = _BIG_TYPES[type]
    part = tuple(slice(int(a), int(a + size)) for a, size in zip(first, shape, strict=True))
    matrix = np.memmap(file, dtype, "r", shape=tuple(map(int, whole)), order="F")[part]
    if missing is not None:
        for j, column in enumerate(matrix.T):
            if (found := np.flatnonzero(column == missing)).size:
                raise ValueError(f"x has a missing value in column {j}, first at row {found[0]}")
    return matrix


def _frame(columns: Any, names: Any = None) -> Any:
    import pandas as pd

    return pd.DataFrame(columns, columns=names, copy=False)


def with_frames(value: Any) -> Any:
    """A value whose named matrices are frames, so that their columns can be looked up by name."""
    if isinstance(value, dict):
        return {name: with_frames(entry) for name, entry in value.items()}
    return _frame(np.asarray(value), value.names) if isinstance(value, NamedMatrix) else value


def no_one_to_ask(question: Any) -> Any:
    raise ValueError("the value is not whole, and R is not there to send the rest")


def _large(ask: Ask, table: str, shape: Any, columns: list[str]) -> Any:
    rows, count = map(int, shape)
    require_memory(rows * count, "A matrix from R", "Pass less of it.")
    matrix, step = np.empty((rows, count), order="F"), -(-count // _PIECES)
    for first in range(0, count, step):
        part = ask({"table": table, "columns": 1 + np.arange(first, min(first + step, count))})
        matrix[:, first : first + step] = np.reshape(part, (rows, -1), order="F")
    return NamedMatrix.of(matrix, columns) if columns else matrix


def _flat(vector: Vector) -> Any:
    values = vector.values
    if (levels := vector.attribute("levels")) is not None:
        import pandas as pd

        ordered = vector.attribute("ordered") is not None
        return pd.Series(pd.Categorical.from_codes(np.maximum(values, 0) - 1, levels, ordered))
    if isinstance(values, list):
        return np.array(values, dtype=object)
    if vector.kind != REAL and values.size and values.min() == NA_INTEGER:
        return np.where(values == NA_INTEGER, np.nan, values)
    return values.astype(bool) if vector.kind == LOGICAL else values


def _from_list(vector: Vector, ask: Ask) -> Any:
    names, classes = vector.attribute("names"), vector.attribute("class") or []
    if "data.frame" in classes:
        return _frame(dict(zip(names, map(_flat, vector.values), strict=True)))
    entries = [from_r(entry, ask) for entry in vector.values]
    if names is None:
        return entries
    named = dict(zip(names, entries, strict=True))
    if "sparse" in classes:
        return _sparse(**named)
    if "plink" in classes:
        from .twins import genotypes

        return genotypes(**named)
    if "large" in classes:
        return _large(ask, **named)
    return _mapped(**named) if "mapped" in classes else named


def from_r(vector: Vector | None, ask: Ask = no_one_to_ask) -> Any:
    """A vector of length one is a scalar, unless it has a `dim`. Only tagged bytes are a fit."""
    if vector is None:
        return None
    if vector.is_list:
        return _from_list(vector, ask)
    kind, values, attributes = vector
    if len(values) == 1 and not attributes and (kind == REAL or isinstance(values, list)):
        return _scalar(values[0] if isinstance(values, list) else float(values[0]))
    if vector.is_raw and vector.attribute("class") == [_PICKLE]:
        return pickle.loads(values)
    values = _flat(vector)
    if not isinstance(values, np.ndarray):
        return values
    if (shape := vector.attribute("dim")) is not None:
        values, names = values.reshape(tuple(shape), order="F"), vector.attribute("columns")
        return values if names is None else NamedMatrix.of(values, names)
    if values.size != 1:
        return values.tolist() if values.dtype == object or values.size == 0 else values
    return _scalar(values.item())


def _scalar(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _array(values: Any) -> Vector:
    flat, vector = values.ravel(order="F"), None
    if flat.dtype.kind == "O" and not all(isinstance(v, str) for v in flat):
        if all(isinstance(v, bool | int | float | np.number | np.bool_) for v in flat):
            flat = np.array(flat.tolist())
        else:
            texts = (", ".join(map(str, v)) if isinstance(v, list | tuple) else v for v in flat)
            vector = Vector.strings(None if v is None or v != v else str(v) for v in texts)
    if flat.dtype.kind in "biuf":
        vector = Vector(LOGICAL if flat.dtype.kind == "b" else REAL, flat)
    vector = vector or Vector.strings(map(str, flat))
    return vector.having({"dim": Vector(INTEGER, values.shape)}) if values.ndim > 1 else vector


def _table(table: Any) -> Vector:
    """A series is a named vector. A frame's index is its row names, or else leading columns."""
    if table.ndim == 1:
        return _array(table.to_numpy()).having({"names": Vector.strings(map(str, table.index))})
    rows = Vector(INTEGER, [NA_INTEGER, -len(table)])
    if any(table.index.names):
        table = table.reset_index()
    elif table.index.is_unique and table.index.dtype.kind not in "iu":
        rows = Vector.strings(map(str, table.index))
    columns = _named({str(name): column.to_numpy() for name, column in table.items()})
    return columns.having({"class": Vector.strings(["data.frame"]), "row.names": rows})


def _named(entries: Mapping[Any, Any]) -> Vector:
    return Vector.list_of(map(to_r, entries.values()), map(str, entries))


def to_r(value: Any) -> Vector | None:
    """Every number is a double. A tuple of scalars is a vector, and any other sequence a list."""
    if value is None:
        return None
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, str):
        return Vector.strings([value])
    if isinstance(value, int | float):
        return Vector(LOGICAL if isinstance(value, bool) else REAL, [value])
    if isinstance(value, tuple) and all(map(np.isscalar, value)):
        is_text = all(isinstance(entry, str) for entry in value)
        return Vector.strings(value) if is_text else _array(np.array(value, dtype=object))
    if isinstance(value, list | tuple):
        return Vector.list_of(map(to_r, value))
    if isinstance(value, bytes):
        return Vector.raw(value).having({"class": Vector.strings([_PICKLE])})
    if isinstance(value, Mapping):
        return _named(value)
    if library_of(value) == "pandas":
        return _table(value)
    return _array(np.atleast_1d(value)) if np.isscalar(value) else Vector.strings([str(value)])
