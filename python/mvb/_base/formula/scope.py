"""What the names in a formula stand for, and how a fit keeps those that are not in its data."""

import builtins
import contextlib
import copy
import functools
import importlib
import pickle
import types
from collections import ChainMap
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvb._base.alerts import caller

from .functions import CONSTANTS

ABSENT = object()


def surroundings() -> Mapping[str, Any]:
    """The variables where the user made the call."""
    frame = caller()[0]
    return ChainMap(dict(frame.f_locals), frame.f_globals)


def split_name(name: str, *scopes: Container[str]) -> tuple[str, list[str]]:
    """The longest start of a dotted name that a scope knows, and the attributes after it."""
    parts = name.split(".")
    for length in range(len(parts), 0, -1):
        if any(".".join(parts[:length]) in scope for scope in scopes):
            return ".".join(parts[:length]), parts[length:]
    return parts[0], parts[1:]


def provided(name: str) -> Any:
    """What a name means unless the user defines it: as in R, formulaic or Python."""
    if name in (known := CONSTANTS | {"np": np, "pd": pd}):
        return known[name]
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS.get(name, vars(builtins).get(name, ABSENT))


def snapshot(value: Any, outer: tuple[Any, ...] = ()) -> Any:
    """A copy that later changes do not reach. A user's function takes along what it reads."""
    if isinstance(value, types.FunctionType):
        if value in outer or value.__globals__ is not caller()[0].f_globals:
            return value
        outer = (*outer, value)
        scope, cells = dict(value.__globals__), []
        read = set(value.__code__.co_names) & set(scope)
        scope |= {name: snapshot(scope[name], outer) for name in read}
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # the cell is empty
                cell = types.CellType(snapshot(cell.cell_contents, outer))
            cells.append(cell)
        twin = types.FunctionType(value.__code__, scope, None, value.__defaults__, tuple(cells))
        twin.__kwdefaults__, twin.__qualname__ = value.__kwdefaults__, value.__qualname__
        return twin
    try:
        return copy.deepcopy(value)
    except Exception:  # a module, or an object that holds a resource
        return value


def packed(constants: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
    """Constants for a pickle. What another process could not open is left out."""
    kept = {}
    for name, value in constants.items():
        home = getattr(value, "__module__", None)
        if isinstance(value, types.ModuleType):
            kept[name] = ("import", [value.__name__])
        elif home == "__main__":
            continue
        elif isinstance(value, types.FunctionType):
            if "<" not in value.__qualname__:
                kept[name] = ("import", [value.__module__, *value.__qualname__.split(".")])
        else:
            with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
                pickle.dumps(value)
                kept[name] = ("value", value)
    return kept


def unpacked(kept: Mapping[str, tuple[str, Any]]) -> dict[str, Any]:
    constants = {}
    for name, (how, what) in kept.items():
        with contextlib.suppress(ImportError, AttributeError):
            if how == "import":
                what = functools.reduce(getattr, what[1:], importlib.import_module(what[0]))
            constants[name] = what
    return constants
