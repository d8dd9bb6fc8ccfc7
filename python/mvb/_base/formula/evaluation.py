"""The value of an expression of a formula, at the fit or on new rows."""

import contextlib
import copy
import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvb._base.input.frames import Table, is_frame, is_sparse, native
from mvb._base.input.matrix import check_rows, position_of, without_round_off
from mvb._base.input.wording import why_absent

from . import foreign, lags
from .functions import FUNCTIONS, RESERVED
from .operators import binary, unary
from .scope import ABSENT, provided, snapshot, split_name, surroundings
from .syntax import Node, free_names
from .values import Values

# Keywords by which bs() is formulaic's own.
_FORMULAIC_SPLINE = {"include_intercept", "lower_bound", "upper_bound", "extrapolation"}
_CONTRASTS = ("treatment", "sum", "helmert", "poly", "SAS")


class Evaluator:
    """Gives `Values` for what varies by row, and a plain value for a constant.

    At the fit it fills `columns`, `constants` and `state`. On new rows it is given them.
    """

    def __init__(
        self,
        rows: int,
        columns: dict[str, Values],
        given: Mapping[str, Any] | None = None,
        *,
        frozen: tuple[Mapping[str, Any], Mapping[str, Any]] | None = None,
        headers: Collection[str] = (),
    ) -> None:
        """`given` is the data of the fit; `frozen` the constants and state that the fit left.

        `headers` name all columns of the data, for a message.
        """
        self.headers = headers
        self.rows, self.columns, self.given = rows, columns, given or {}
        self.fitting, self._nearby = frozen is None, surroundings()
        self.constants = dict(frozen[0]) if frozen else {}
        self.state = copy.deepcopy(dict(frozen[1])) if frozen else {}
        self.used: dict[str, None] = {}  # the columns read since it was last cleared
        self.opaque = False  # whether a function that is not ours saw a column since then

    def column(self, node: Node) -> Values:
        """The value of an expression that must have one for each row."""
        self.used, self.opaque = {}, False
        try:
            with np.errstate(all="ignore"):
                value = self.value(node)
        except Exception as error:
            where = "in the formula" if self.fitting else "on newx"
            raise ValueError(f"cannot evaluate {node.label} {where}: {error}") from error
        if isinstance(value, Values):
            return value
        if is_frame(value) or np.ndim(value) or is_sparse(value):
            value = Values.of(value, node.label)
            check_rows(
                node.label, len(value), self.rows, "newx" if not self.fitting else "the data"
            )
            if self.fitting:
                raise ValueError(f"{node.label} uses no column of the data")
        hint = why_absent([node.label], self.headers) if node.op == "name" else ""
        raise ValueError(
            f"{node.label} in the formula is not a column; found {type(value).__name__}{hint}"
        )

    def value(self, node: Node) -> Any:
        op, args = node.op, node.args
        if op == "literal":
            return node.value
        if op in ("()", "{}"):
            return self.value(args[0])
        if op == "name" and (node.value in self.columns or node.value in self.given):
            return self._lookup(node.value)
        if op == "sum":
            total = self.value(args[0])
            for sign, part in zip(node.value[1:], args[1:], strict=True):
                total = binary(sign, total, self.value(part))
            return total
        if op == "column":
            return _columns_of(*map(self.value, args))
        if op == ".":
            raise ValueError("a dot stands for columns only outside functions")
        if op == "name" and "." not in node.value:
            return self._lookup(node.value)
        if self._is_panel_lag(node):
            return self._lag(node)
        if op in ("name", "call", "attribute", "index", "list", "tuple", "python"):
            return self._remembered(node)
        return (unary if len(args) == 1 else binary)(op, *map(self.value, args))

    def _is_panel_lag(self, node: Node) -> bool:
        return lags.is_panel_lag(node) and self._function("lag") is provided("lag")

    def _lag(self, node: Node) -> Values:
        """A lag is a column of its own, so that rows can be dropped or set once it is taken."""
        name, outer = node.label, self.used
        if self.fitting or name not in self.columns:
            self.used = {}
            values = self._call(node)
            inputs = {key: self.columns[key].kind for key in self.used}
            self.state.setdefault("lags", {})[name] = node.text, inputs
            self.columns[name] = values
        self.used = outer | {name: None}
        return self.columns[name]

    def _remembered(self, node: Node) -> Any:
        """A constant that is computed, such as a mean or settings.k, stays that of the fit."""
        key = f"value of {node.text}"
        if key in self.state and not self.fitting:
            return self.state[key]
        outer, self.used, constants = self.used, {}, dict(self.constants)
        value = self._call(node) if self._is_ours(node) else self._foreign(node)
        if foreign.is_plain(value):
            self.state[key], self.used, self.constants = snapshot(value), {}, constants
        elif self.used and not isinstance(value, Values):
            self.state[f"columns in {node.text}"] = True
        self.used = outer | self.used
        return value

    def _adopted(self, name: str, value: Any) -> Any:
        """A value of the user's becomes a column if it has an entry for each row."""
        if foreign.length_of(value) == self.rows and self.fitting:
            values = Values.of(value, f"column {name!r}")
            array = without_round_off(values.array, value)
            self.columns[name] = values if array is values.array else replace(values, array=array)
            self.used[name] = None
            return self.columns[name]
        self.constants[name] = snapshot(value) if self.fitting else value
        return self.constants[name]

    def _lookup(self, name: str) -> Any:
        if name in self.columns:
            self.used[name] = None
            return self.columns[name]
        if name in self.constants:
            return self.constants[name]
        if name in self.given:
            return self._adopted(name, self.given[name])
        if name not in ("np", "contr") and name in self._nearby and self._is_open(name):
            return self._adopted(name, native(self._nearby[name]))
        if (value := provided(name)) is ABSENT:
            hint = why_absent([name], self.headers)
            raise NameError(
                f"{name!r} is not a column of the data, nor defined where it is used{hint}"
            )
        return value

    def _is_open(self, name: str) -> bool:
        """Whether the caller may define a name. On new rows, only if the fit's was not kept."""
        if self.fitting:
            self.state.setdefault("from caller", {})[name] = None
        return name in self.state.get("from caller", ())

    def _function(self, name: str) -> Any:
        """As in R, a name that is called passes over whatever is not a function."""
        if name in RESERVED:
            return RESERVED[name]
        if callable(self.constants.get(name)):
            return self.constants[name]
        if callable(self._nearby.get(name)) and self._is_open(name):
            return self._adopted(name, self._nearby[name])
        if not callable(function := FUNCTIONS.get(name) or provided(name)):
            raise NameError(f"the function {name!r} is not known")
        return function

    def _is_ours(self, node: Node) -> bool:
        name = node.function
        if _is_namesake(node):
            return False
        return name == "Q" or (name in FUNCTIONS and self._function(name) is FUNCTIONS[name])

    @contextlib.contextmanager
    def _forgetting(self) -> Iterator[None]:
        constants, self.constants = self.constants, dict(self.constants)
        yield
        self.constants = constants

    def _contrasts(self, node: Node) -> Any:
        """The fit keeps the matrix that they give, and never evaluates them again."""
        if not self.fitting:
            return None
        if node.op == "name" and node.value in _CONTRASTS:
            return getattr(provided("contr"), node.value)
        with self._forgetting():
            return self.value(node)

    def _call(self, node: Node) -> Any:
        name, args, options = str(node.function), list[Any](), {}
        for keyword, arg in zip(node.value, node.args[1:], strict=True):
            is_contrast = keyword in ("contrasts", "contr") or (keyword is None and len(args) == 1)
            value = self._contrasts(arg) if name == "C" and is_contrast else self.value(arg)
            if keyword is None:
                args.append(value)
            else:
                spelled = {"contr": "contrasts", "from": "from_"}.get(keyword, keyword)
                options[spelled.replace(".", "_")] = value
        if name == "Q":
            return self._lookup(*args)
        function = lags.lag if name == "lag" else FUNCTIONS[name]
        if "state" in inspect.signature(function).parameters:
            options["state"] = self.state.setdefault(node.text, {})
        return function(*args, **options)

    def _foreign(self, node: Node) -> Any:
        operands: list[Values] = []
        run = self._deferred(node, operands, False)
        if not operands:
            return run([])
        if node.op in ("list", "tuple"):
            return run(operands)
        self.opaque = True
        return foreign.evaluate(run, operands, node.text)

    def _deferred(self, node: Node, operands: list[Values], owner: bool) -> Callable[[Any], Any]:
        """A chain of Python's calls, attributes and subscripts, as a function of its columns.

        `owner` says that an attribute or a subscript of the value is taken.
        """
        op, args = node.op, node.args

        def later(part: Node, owner: bool = False) -> Callable[[Any], Any]:
            """An argument is a value of its own, unless it is an object that holds columns."""
            marker = f"columns in {part.text}"
            if not (owner or part.op in ("list", "tuple", "python") or marker in self.state):
                value = self.value(part)
                if marker not in self.state:
                    return held(value)
            return self._deferred(part, operands, owner)

        def held(value: Any, own_type: bool = False) -> Callable[[Any], Any]:
            if not isinstance(value, Values):
                return lambda _: value
            operands.append(replace(value, coding={"own_type": own_type}))
            at = len(operands) - 1
            return lambda columns: columns[at]

        if (column := self._of_nearby_frame(node)) is not None:
            return held(column, owner)
        if op == "name":
            scopes = self.columns, self.constants, self.given
            root, attributes = split_name(node.value, *scopes)
            start = held(self._lookup(root), owner or bool(attributes))
            return lambda columns: functools.reduce(getattr, attributes, start(columns))
        if op == "attribute":
            parent = later(args[0], True)
            return lambda columns: foreign.attribute(parent(columns), node.value)
        if op == "index":
            parent, key = later(args[0], True), later(args[1], True)
            return lambda columns: parent(columns)[key(columns)]
        if op in ("list", "tuple"):
            items, kind = [later(arg) for arg in args], list if op == "list" else tuple
            return lambda columns: kind(item(columns) for item in items)
        if op == "python":
            scope = {name: held(self._lookup(name), True) for name in free_names(node.value)}
            return lambda columns: eval(node.value, {k: v(columns) for k, v in scope.items()})
        if op != "call" or self._is_ours(node) or self._is_panel_lag(node):
            return held(self.value(node), owner)
        name = node.function
        if name is None or "." in name:
            function = later(args[0], True)
        else:
            function = held(provided(name) if _is_namesake(node) else self._function(name))
        given = list(zip(node.value, map(later, args[1:]), strict=True))
        return lambda columns: foreign.call(
            function(columns),
            [arg(columns) for keyword, arg in given if keyword is None],
            {keyword: arg(columns) for keyword, arg in given if keyword is not None},
            self.state.setdefault(node.text, {}),
        )

    def _of_nearby_frame(self, node: Node) -> Values | None:
        """frame$x, frame.x or frame["x"], which new rows supply as their column x."""
        if node.op == "name":
            frame, _, key = node.value.partition(".")
        elif node.op == "attribute" and node.args[0].op == "name":
            frame, key = node.args[0].value, node.value
        elif node.op == "index" and [arg.op for arg in node.args] == ["name", "literal"]:
            frame, key = (arg.value for arg in node.args)
        else:
            return None
        name = f"{frame}${key}"
        if name not in self.columns:
            known = node.value in self.columns or frame in self.columns or frame in self.given
            source = None if known or not self.fitting else self._nearby.get(frame)
            if not (is_frame(source) or isinstance(source, Mapping)) or not isinstance(key, str):
                return None
            table = Table(source, frame)
            if key not in table or foreign.length_of(table.columns([key])[key]) != self.rows:
                return None
            self._adopted(name, table.columns([key])[key])
        return self._lookup(name)


def _is_namesake(node: Node) -> bool:
    """Whether the arguments show that a call means formulaic's or Python's function, not R's."""
    if node.function == "bs":
        return bool(_FORMULAIC_SPLINE & set(node.value))
    return node.function == "sum" and node.args[-1].op in ("list", "tuple", "python")


def _columns_of(matrix: Any, keys: Any) -> Values:
    """R's m[, j], which counts from 1."""
    if not isinstance(matrix, Values) or matrix.kind.columns is None:
        raise ValueError("only a matrix has columns")
    names, keys = matrix.kind.columns, pd.Series(np.ravel(keys)).tolist()
    if all(not isinstance(key, str) and key < 0 for key in keys):
        keys = [j + 1 for j in range(len(names)) if -j - 1 not in keys]
    at = [position_of(k if isinstance(k, str) else int(k) - 1, names, "column") for k in keys]
    if len(at) == 1:
        return Values(matrix.array[:, at[0]])
    return Values.matrix(matrix.array[:, at], [names[j] for j in at])
