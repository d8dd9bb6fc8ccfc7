"""What a value is, from its type alone and without importing anything."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

_LIBRARIES = ("pandas", "polars", "pyarrow", "dask", "scipy", "numpy", "narwhals")
# Those whose frames are always queries, which narwhals can run.
_QUERY_ENGINES = ("duckdb", "_duckdb", "ibis", "pyspark", "sqlframe", "daft")


class OwnMatrix:
    """A matrix of this package's, which no other library need be asked about."""


def library_of(value: Any) -> str:
    """The package that defines a value's type."""
    return _traits(value.__class__)[0]


def is_lazy(value: Any) -> bool:
    return _traits(value.__class__)[1]


def is_dict(value: Any) -> bool:
    """Whether a value is a mapping. SciPy's DOK matrix is a dict too, but not one of columns."""
    return _traits(value.__class__)[2]


def are_arrays(*values: Any) -> bool:
    """Whether each is None or a matrix without fields, and so needs no converting."""
    for value in values:
        is_plain = value is None or (isinstance(value, np.ndarray) and value.dtype.names is None)
        if not (is_plain or isinstance(value, OwnMatrix)):
            return False
    return True


def is_dask_frame(value: Any) -> bool:
    """Or a series."""
    return library_of(value) == "dask" and hasattr(value, "to_dask_array")


@functools.lru_cache(maxsize=256)
def _traits(own: type) -> tuple[str, bool, bool]:
    roots = (kind.__module__.split(".")[0] for kind in own.__mro__)
    library = next((root for root in roots if root in _LIBRARIES + _QUERY_ENGINES), "")
    is_query = library in ("polars", "narwhals") and hasattr(own, "collect")
    is_query |= library in _QUERY_ENGINES and hasattr(own, "columns")
    return library, is_query or library == "dask", library != "scipy" and issubclass(own, Mapping)
