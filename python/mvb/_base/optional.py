"""Imports of optional libraries."""

import importlib
from typing import Any

_EXTRAS = {"matplotlib": "plot", "networkx": "plot", "sklearn": "sklearn", "dask": "dask"}


def require(module: str) -> Any:
    """Import a module of an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.split(".")[0]
        extra = _EXTRAS[library]
        raise ImportError(
            f"This needs {library}, which comes with the extra mvb-oem[{extra}]. "
            f'In a clone of mvb-oem, run: pip install ".[{extra}]"'
        ) from error
