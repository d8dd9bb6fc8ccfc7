"""Turning whatever the user holds into named numeric columns, without needless copies."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.options.arguments import unmasked
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats

from .columns import as_numbers, as_series
from .frames import Table, native
from .frames import column_names as column_names
from .frames import frame_columns as frame_columns
from .frames import is_frame as is_frame
from .frames import is_sparse as is_sparse
from .libraries import is_dict
from .libraries import library_of as library_of
from .wide import NARROW, WideMatrix


def is_out_of_core(x: Any) -> bool:
    """Whether x must be read chunk by chunk. The core reads a float64 memory map in place."""
    return library_of(x) == "dask" or (isinstance(x, np.memmap) and x.dtype != np.float64)


@functools.lru_cache(16)
def default_names(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{j}" for j in range(count))


def position_of(key: Any, names: Sequence[str], what: str) -> int:
    """The position of a name, or a position itself."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, int | np.integer) and 0 <= key < len(names):
        if str(key) in names and names[int(key)] != str(key):
            warn(
                f"the {what} {key} is ambiguous. It is read as a position from 0, which is that "
                f"of {names[int(key)]!r}; for the one named {key}, write '{key}'"
            )
        return int(key)
    if isinstance(key, int | np.integer) and str(key) in names:
        return names.index(str(key))
    raise ValueError(
        f"unknown {what} {key!r}; give an index below {len(names)} "
        f"or one of {listing(map(repr, names), 20)}"
    )


def select_columns(newx: Any, names: Sequence[str], what: str = "newx") -> Any:
    """The named columns of whatever names its own, in order. Anything else is taken as it is."""
    if library_of(newx) == "pandas" and hasattr(newx, "iloc") and newx.ndim == 1:
        labels = newx.index
        is_row = len(labels) == len(names) and set(names) == set(map(str, labels))
        is_row |= labels.inferred_type in ("string", "mixed", "mixed-integer")
        if len(names) == 1:  # then a series is usually the column
            is_row = names[0] != str(newx.name) and names[0] in labels
            if not is_row and isinstance(newx.name, str) and newx.name != names[0]:
                warn(f"{what} is named {newx.name!r}, and is taken for the column {names[0]!r}")
        return Table(newx, what).frame(names) if is_row else newx
    return Table(newx, what).frame(names) if Table.holds(newx) else newx


def check_shape(shape: Sequence[int], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix of rows by columns; got shape {tuple(shape)}")
    if shape[0] == 0:
        raise ValueError(f"{name} has no rows")


def check_rows(name: str, rows: int, expected: int, other: str = "x") -> None:
    if rows != expected:
        raise ValueError(f"{other} has {expected} rows but {name} has {rows}")


def row_count(table: Any, name: str) -> int:
    if is_dict(table):
        table = next(iter(table.values()), ())
    try:
        return int(table.shape[0] if is_sparse(table) else len(table))
    except TypeError:
        raise ValueError(f"{name} must have a value for each row; got {table!r}") from None


def take_rows(values: Any, rows: Any, count: int, name: str) -> Any:
    """Some of the `count` rows of a per-row argument, by position, in the form that it has."""
    if values is None:
        return None
    check_rows(name, row_count(values, name), count)
    if isinstance(values, list | tuple):
        return [values[i] for i in rows]
    return values.tocsr()[rows] if is_sparse(values) else getattr(values, "iloc", values)[rows]


def as_array(x: Any, name: str) -> Any:
    """An array of any dtype, in which masked entries are missing."""
    if isinstance(x, list | tuple) and x and isinstance(x[0], np.ndarray):
        x = [unmasked(row) for row in x]
    try:
        return np.asarray(unmasked(x))
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None


_STAYS_SPARSE = "It stays sparse in oem, unilps, MVBClassifier, and mvblps with search='path'."


def is_mostly_zero(x: Any) -> bool:
    """Whether so few entries are not zero that the solvers are quicker on those alone."""
    stored = x.nnz if is_sparse(x) else np.count_nonzero(x)
    return bool(stored <= 0.1 * np.prod(x.shape, dtype=float))


_DOUBLE = np.dtype(np.float64)


def as_matrix(x: Any, name: str = "x", *, sparse: bool = False, narrow: bool = False) -> Any:
    """A float64 matrix, in compressed columns if x is sparse and may stay so. May hold NaN.

    With `narrow`, an array of float32 or of bytes stays so. The core reads it in place, but
    NumPy's arithmetic on it would round or overflow.
    """
    if type(x) is np.ndarray and x.dtype == _DOUBLE and x.ndim == 2 and len(x) and x.flags.aligned:
        return x
    if is_sparse(x):
        check_shape(x.shape, name)
        if not sparse:
            job = f"A dense copy of {name}, of {' by '.join(f'{n:,}' for n in x.shape)},"
            require_memory(np.prod(x.shape, dtype=float), job, _STAYS_SPARSE)
            return as_matrix(x.toarray(), name)
        as_numbers(np.empty(0, x.dtype), name)
        from scipy.sparse import csc_array

        matrix = csc_array(x, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        return matrix
    x = Table(x, name).frame() if is_dict(x) else native(x)
    if narrow and type(x) in (np.ndarray, np.memmap) and x.dtype in NARROW:
        matrix = x
    elif is_frame(x) and all(isinstance(t, np.dtype) and t.kind in "fiub" for t in set(x.dtypes)):
        matrix = x.to_numpy(np.float64)
    elif is_frame(x):
        matrix = np.empty(x.shape, order="F")
        for j, column in enumerate(frame_columns(x)):
            matrix[:, j] = as_numbers(column, f"{name} column {column.name!r}")
    else:
        matrix = as_numbers(as_series(x) if library_of(x) == "pandas" else as_array(x, name), name)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    check_shape(matrix.shape, name)
    return matrix if matrix.flags.aligned else matrix.copy()


def without_round_off(x: Any, given: Any) -> Any:
    """x, with the columns made constant that were `given` in float32 and vary in its last bits.

    In float64, `Moments` tell round-off from variation.
    """
    if x is given:
        return x
    dtypes = given.dtypes if is_frame(given) else [getattr(given, "dtype", None)]
    single = [getattr(dtype, "type", None) is np.float32 for dtype in dtypes]
    if not any(single) or is_sparse(x):
        return x
    low, high = np.fmin.reduce(x), np.fmax.reduce(x)
    with np.errstate(invalid="ignore"):
        flat = (
            np.array(single)
            & (low < high)
            & (high - low < 8 * np.finfo(np.float32).eps * np.abs(low))
        )
    return np.where(flat & ~np.isnan(x), high, x) if flat.any() else x


def all_finite(array: Floats) -> bool:
    return np.count_nonzero(np.isfinite(array)) == array.size  # all() is slow to start


def check_finite(
    x: Any, names: Sequence[str] | None, name: str = "x", first: int = 0, among: Bools | None = None
) -> None:
    """Raise at the first row with a missing or infinite value. Rows count from `first`."""
    if type(x) is np.ndarray and x.size < 2**20 and all_finite(x):
        return
    if isinstance(x, WideMatrix) and (x.is_checked or among is not None):
        return  # the first sums over the rows that are kept will show any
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


def as_vector(values: Any, name: str, first: int = 0) -> Floats:
    """One finite number per row."""
    is_vector = type(values) is np.ndarray and values.dtype == _DOUBLE and values.ndim == 1
    if is_vector and values.size and values.flags.aligned and all_finite(values):
        return np.ascontiguousarray(values)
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


def warn_unless_counts(total: float, rows: int) -> None:
    """Of weights that sum to `total`, in that many `rows` with weight."""
    if rows > 1 and total < max(1.5, rows / 3):
        warn(
            f"the weights sum to {total:.3g} over {rows:,} rows, but they are read as counts, so "
            f"scores, standard errors and standardizing take n = {total:.3g}. If they are shares "
            "or sampling weights, scale them to a mean of 1"
        )


def row_weights(values: Any, rows: int, other: str = "x") -> Floats:
    """Checked weights, or ones, for the rows of `other`."""
    if values is None:
        return np.ones(rows)
    weights = as_weights(values)
    check_rows("weights", weights.size, rows, other)
    if not weights.any():
        raise ValueError("all weights are zero, so there are no rows to use")
    return weights
