"""All that a result shows, as flat plain data that any release can compare."""

import contextlib
import inspect
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

# The coding of a formula is checked through predictions.
OPAQUE = {"spec"}


def is_ours(value):
    return type(value).__module__.partition(".")[0] in ("mvb", "oem")


def fields(value):
    """The public attributes and properties of an object."""
    found = {}
    for name in dir(value):
        # A fit may refuse a field that it cannot know, as that of oem_xtx does its loss.
        with contextlib.suppress(ValueError):
            if name[0] != "_" and name not in OPAQUE:
                found[name] = getattr(value, name)
    return {name: field for name, field in found.items() if not inspect.isroutine(field)}


def contents(value, path="fit"):
    """From the expression that reaches each number or string, to it."""
    if isinstance(value, pd.DataFrame):
        parts = {f"[{name!r}]": column.to_numpy() for name, column in value.items()}
        parts[".index"] = np.array(list(map(str, value.index)))
    elif isinstance(value, pd.Series):
        parts = {".values": value.to_numpy(), ".index": np.array(list(map(str, value.index)))}
    elif isinstance(value, Mapping):
        parts = {f"[{key!r}]": item for key, item in value.items()}
    elif isinstance(value, list | tuple):
        parts = {f"[{i}]": item for i, item in enumerate(value)}
    elif is_ours(value) and not isinstance(value, str):
        parts = {f".{name}": field for name, field in fields(value).items()}
    else:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        return {path: array if array.dtype.kind in "biuf" else array.astype(str)}
    return {k: v for step, part in parts.items() for k, v in contents(part, path + step).items()}


def assert_holds(found, expected, tolerance):
    """`found` has every entry of `expected`, and may have more."""
    assert not set(expected) - set(found)
    for path, value in expected.items():
        assert found[path].shape == value.shape, path
        if value.dtype.kind == "f":
            assert_allclose(found[path], value, tolerance, tolerance, err_msg=path)
        else:
            assert_array_equal(found[path], value, err_msg=path)
