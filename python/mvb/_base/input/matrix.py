"""Turning whatever the user holds into named numeric columns, without needless copies."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import listing
from mvb._base.types import Bools, Floats


def library_of(value: Any) -> str:
    """The package that defines a value's type, found without importing anything."""
    roots = (kind.__module__.split(".")[0] for kind in type(value).__mro__)
    return next((root for root in roots if root in ("pandas", "polars", "dask", "scipy")), "")


def is_sparse(x: Any) -> bool:
    if library_of(x) != "scipy":
        return False
    from scipy.sparse import issparse

    return bool(issparse(x))


def is_frame(x: Any) -> bool:
    return library_of(x) in ("pandas", "polars") and hasattr(x, "columns") and len(x.shape) == 2


def is_out_of_core(x: Any) -> bool:
    """Whether x must be read chunk by chunk. The core reads a float64 memory map in place."""
    return library_of(x) == "dask" or (isinstance(x, np.memmap) and x.dtype != np.float64)


def column_names(x: Any, name: str) -> tuple[str, ...] | None:
    """The names that a frame or a series gives its columns."""
    if is_frame(x):
        names = tuple(str(column) for column in x.columns)
        if repeated := [column for column, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{name} has more than one column named {listing(repeated)}")
        return names
    if library_of(x) in ("pandas", "polars") and getattr(x, "name", None) not in (None, ""):
        return (str(x.name),)
    return None


def default_names(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{j}" for j in range(count))


def position_of(key: Any, names: Sequence[str], what: str) -> int:
    """The position of a name, or a position itself."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, int | np.integer) and 0 <= key < len(names):
        return int(key)
    raise ValueError(
        f"unknown {what} {key!r}; give an index below {len(names)} "
        f"or one of {listing(map(repr, names), 20)}"
    )


def frame_columns(frame: Any) -> list[Any]:
    if library_of(frame) == "polars":
        return list(frame.get_columns())
    return [column for _, column in frame.items()]


def select_columns(newx: Any, names: Sequence[str]) -> Any:
    """The named columns of a frame, in order. Anything else is taken as it is."""
    if not is_frame(newx):
        return newx
    present = dict(zip(column_names(newx, "newx") or (), newx.columns, strict=True))
    if absent := [name for name in names if name not in present]:
        raise ValueError(f"newx lacks the columns {listing(map(repr, absent))}")
    return newx[[present[name] for name in names]]


def check_shape(shape: Sequence[int], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix of rows by columns; got shape {tuple(shape)}")
    if shape[0] == 0:
        raise ValueError(f"{name} has no rows")


def check_rows(name: str, rows: int, expected: int, other: str = "x") -> None:
    if rows != expected:
        raise ValueError(f"{other} has {expected} rows but {name} has {rows}")


def row_count(table: Any, name: str) -> int:
    if isinstance(table, dict):
        table = next(iter(table.values()), ())
    try:
        return int(table.shape[0] if is_sparse(table) else len(table))
    except TypeError:
        raise ValueError(f"{name} must have a value for each row; got {table!r}") from None


def take_rows(values: Any, kept: Bools, name: str) -> Any:
    """Some rows of a per-row argument, in the form that it has."""
    if values is None:
        return None
    check_rows(name, row_count(values, name), kept.size)
    rows = np.flatnonzero(kept)
    if isinstance(values, list | tuple):
        return [values[i] for i in rows]
    return values.tocsr()[rows] if is_sparse(values) else getattr(values, "iloc", values)[rows]


def as_array(x: Any, name: str) -> Any:
    """An array of any dtype, in which masked entries are missing."""
    if isinstance(x, np.ma.MaskedArray):
        missing: Any = np.nan if x.dtype.kind in "fiub" else None
        return np.where(np.ma.getmaskarray(x), missing, x.data)
    try:
        return np.asarray(x)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None


def _numeric(values: Any, what: str) -> Floats:
    if library_of(values) == "polars":
        values = values.to_numpy()
    elif library_of(values) == "pandas":
        if values.dtype.name == "category":
            raise ValueError(f"{what} is categorical, not numeric; use a formula to code it")
        plain = isinstance(values.dtype, np.dtype) and values.dtype.kind != "O"
        values = values.to_numpy() if plain else values.to_numpy(dtype=object, na_value=np.nan)
    if values.dtype.kind in "fiubO":
        try:
            return values.astype(np.float64, copy=False)
        except (TypeError, ValueError):
            pass
    raise ValueError(
        f"{what} must hold real numeric values, not {values.dtype}; "
        "a formula codes categorical covariates"
    )


def as_matrix(x: Any, name: str = "x", *, sparse: bool = False) -> Any:
    """A float64 matrix, in compressed columns if x is sparse and may stay so. May hold NaN."""
    if is_sparse(x):
        check_shape(x.shape, name)
        if not sparse:
            return as_matrix(x.toarray(), name)
        _numeric(np.empty(0, x.dtype), name)
        from scipy.sparse import csc_array

        matrix = csc_array(x, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        return matrix
    if is_frame(x) and not all(dtype == np.float64 for dtype in x.dtypes):
        matrix = np.empty(x.shape, order="F")
        for j, column in enumerate(frame_columns(x)):
            matrix[:, j] = _numeric(column, f"{name} column {column.name!r}")
    else:
        is_series = library_of(x) in ("pandas", "polars") and not is_frame(x)
        matrix = _numeric(x if is_series else as_array(x, name), name)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    check_shape(matrix.shape, name)
    return matrix if matrix.flags.aligned else matrix.copy()


def check_finite(
    x: Any, names: Sequence[str] | None, name: str = "x", first: int = 0, among: Bools | None = None
) -> None:
    """Raise at the first row with a missing or infinite value. Rows count from `first`."""
    found = None
    among = np.broadcast_to(True, x.shape[0]) if among is None else among
    if is_sparse(x):
        if not np.isfinite(x.data).all():
            entries = x.tocoo()
            bad = ~np.isfinite(entries.data) & among[entries.row]
            found = min(zip(entries.row[bad], entries.col[bad], strict=True), default=None)
    else:
        step = max(1, 2**20 // max(1, x.shape[1]))
        for start in range(0, x.shape[0], step):
            good = np.isfinite(x[start : start + step])
            if not (good.all() or (good := good | ~among[start : start + step, None]).all()):
                found = tuple(np.argwhere(~good)[0] + (start, 0))
                break
    if found is not None:
        row, column = map(int, found)
        kind = "a missing value (NaN)" if np.isnan(x[row, column]) else "an infinite value"
        label = f"column {names[column]!r}" if names else f"column {column}"
        raise ValueError(f"{name} has {kind} in {label}, first at row {first + row}")


def finite_matrix(x: Any, name: str = "x", *, sparse: bool = False) -> Any:
    matrix = as_matrix(x, name, sparse=sparse)
    check_finite(matrix, column_names(x, name), name)
    return matrix


def symmetric_matrix(x: Any, name: str) -> Floats:
    """A matrix of cross products or covariances, which must be positive semi-definite."""
    matrix = finite_matrix(x, name)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be square; got shape {matrix.shape}")
    size = np.sqrt(np.abs(np.diag(matrix)))
    size[size == 0] = 1
    correlation = matrix / np.outer(size, size)
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise ValueError(f"{name} must be symmetric")
    if _core.Cholesky(correlation + 1e-6 * np.eye(size.size)).dropped():
        raise ValueError(f"{name} must be positive semi-definite, but has a negative eigenvalue")
    return (matrix + matrix.T) / 2


def as_vector(values: Any, name: str, first: int = 0) -> Floats:
    """One finite number per row."""
    matrix = as_matrix(values, name)
    if matrix.shape[1] != 1:
        raise ValueError(f"{name} must have one column; got {matrix.shape[1]}")
    check_finite(matrix, column_names(values, name), name, first)
    return np.ascontiguousarray(matrix[:, 0])


def as_weights(values: Any, first: int = 0) -> Floats:
    weights = as_vector(values, "weights", first)
    if weights.min() < 0:
        row = int(np.argmax(weights < 0))
        raise ValueError(f"weights must not be negative; got {weights[row]:g} at row {first + row}")
    return weights


def row_weights(values: Any, rows: int, other: str = "x") -> Floats:
    """Checked weights, or ones, for the rows of `other`."""
    weights = np.ones(rows) if values is None else as_weights(values)
    check_rows("weights", weights.size, rows, other)
    if not weights.any():
        raise ValueError("all weights are zero, so there are no rows to use")
    return weights
