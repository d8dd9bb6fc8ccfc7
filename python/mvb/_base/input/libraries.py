"""Which library a value comes from."""

import functools
from typing import Any

_LIBRARIES = ("pandas", "polars", "pyarrow", "dask", "scipy", "numpy")


def library_of(value: Any) -> str:
    """The package that defines a value's type, found without importing anything."""
    return _library_of_type(value.__class__)


@functools.lru_cache(maxsize=256)
def _library_of_type(own: type) -> str:
    roots = (kind.__module__.split(".")[0] for kind in own.__mro__)
    return next((root for root in roots if root in _LIBRARIES), "")
