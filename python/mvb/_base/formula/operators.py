"""R's operators on columns and constants. What is missing stays missing."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.input.matching import match_labels
from mvb._base.types import Floats

from .values import LOGICAL, NUMBER, Kind, Values, is_time, parsed

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "%%": operator.mod,
    "%": operator.mod,
    "%/%": operator.floordiv,
    "//": operator.floordiv,
}
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

_LONGEST = 10**7


def numbers(value: Any) -> Any:
    """A column or a constant in float64."""
    if isinstance(value, Values):
        if value.kind.labelled:
            raise ValueError(
                f"it needs numbers, and has {value.kind}, such as {value.kind.levels[0]!r}"
            )
        return value.array
    if np.ndim(value) == 1 and len(value) and is_time(next(iter(value))):
        return Values.of(value, "a constant").array
    return Values.of([value], "a constant").array[0] if is_time(value) else np.asarray(value, float)


def _kind(value: Any) -> str:
    if is_time(value):
        value = Values.of([value], "a constant")
    return value.kind.name if isinstance(value, Values) else "number"


def elementwise(function: Callable[..., Any], *operands: Any, kind: Kind = NUMBER) -> Any:
    """A function of numbers, row by row. It gives a constant if its operands are constants."""
    arrays = [numbers(operand) for operand in operands]
    columns = [operand for operand in operands if isinstance(operand, Values)]
    if not columns:
        result = np.asarray(function(*arrays), dtype=float)
        return Values(result[None], kind).series()[0] if kind.name == "date" else result[()]
    widest = max(columns, key=lambda column: column.array.ndim)
    for i, (operand, array) in enumerate(zip(operands, arrays, strict=True)):
        if isinstance(operand, Values):
            arrays[i] = array[:, None] if array.ndim < widest.array.ndim else array
        elif array.size not in (1, widest.array.shape[-1] * (widest.array.ndim - 1)):
            raise ValueError(f"the data have {len(widest)} rows but an operand has {array.size}")
    result = np.asarray(function(*arrays), dtype=float)
    return Values(result, replace(kind, columns=widest.kind.columns))


def _known(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b))


def _and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0, np.where(np.isnan(a) | np.isnan(b), np.nan, 1))


def _not(a: Any) -> Any:
    return np.where(np.isnan(a), np.nan, a == 0)


def logical(function: Callable[..., Any], *operands: Any) -> Any:
    result = elementwise(function, *operands, kind=LOGICAL)
    return result if isinstance(result, Values) or np.isnan(result).any() else result == 1


def spread(value: Any, rows: int) -> Values:
    """A column as it is, or a constant in every row."""
    if isinstance(value, Values):
        return value
    if np.size(value) != 1:
        raise ValueError(f"the data have {rows} rows but an operand has {np.size(value)}")
    single = Values.of([value] if np.ndim(value) == 0 else value, "a constant")
    return single.take(np.zeros(rows, dtype=int))


def _comparable(left: Any, right: Any, by_order: bool) -> list[Any]:
    """Both sides as numbers that compare as they do."""
    rows = next(len(side) for side in (left, right) if isinstance(side, Values))
    sides = [spread(side, rows) if isinstance(side, str) else side for side in (left, right)]
    labelled = [side for side in sides if isinstance(side, Values) and side.kind.labelled]
    if not labelled:
        return sides
    if isinstance(left, str) or isinstance(right, str):
        at = int(isinstance(right, str))
        if not (kind := sides[1 - at].kind).labelled:
            sides[at] = number = parsed([(left, right)[at]], kind.name)[0]
            if np.isnan(number):
                raise ValueError(f"{kind} cannot be compared with {(left, right)[at]!r}")
            return sides
    sides = [spread(side, rows).as_factor() for side in sides]
    lead = max(labelled, key=lambda side: (side.kind.ordered, len(side.kind.levels))).kind
    levels = lead.levels
    for side in sides:
        levels = side.on_levels(levels).kind.levels
    if by_order and lead.ordered and len(levels) > len(lead.levels):
        raise ValueError(f"{levels[-1]!r} is not one of the ordered levels")
    if by_order and not lead.ordered:
        if any(side.kind.name == "category" for side in labelled):
            raise ValueError("categories without an order are neither larger nor smaller")
        if not all(isinstance(level, str) for level in levels):
            raise ValueError("labels have no order with numbers; convert them with as.numeric()")
        levels = tuple(sorted(levels))
    return [Values(side.on_levels(levels).array) for side in sides]


def _member(left: Any, right: Any) -> Any:
    items = list(right.series() if isinstance(right, Values) else np.ravel(np.array(right, object)))
    if not isinstance(left, Values):
        return match_labels([left], items)[0] >= 0
    labels = left.as_factor()
    found = np.append(match_labels(labels.kind.levels, items) >= 0, any(v != v for v in items))
    return Values(found[labels.codes].astype(float), LOGICAL)


def unary(op: str, operand: Any) -> Any:
    if op == "!":
        return logical(_not, operand)
    if isinstance(operand, int | float):
        return -operand if op == "-" else operand
    return elementwise(operator.neg if op == "-" else operator.pos, operand)


def binary(op: str, left: Any, right: Any) -> Any:
    constant = not (isinstance(left, Values) or isinstance(right, Values))
    if op in ("%in%", "in"):
        return _member(left, right)
    if op == "&":
        return logical(_and, left, right)
    if op in ("|", "||", "or"):
        return logical(lambda a, b: _not(_and(_not(a), _not(b))), left, right)
    if op == "%*%":
        product = numbers(left) @ numbers(right)
        return product if constant else Values.of(product, "the product")
    if op == ":":
        if not constant:
            raise ValueError("inside a function ':' makes a range; for factors use interaction()")
        step = 1 if right >= left else -1
        return left + step * steps(abs(right - left))
    if op in _COMPARISONS:
        if constant:
            return _COMPARISONS[op](left, right)
        return logical(_known(_COMPARISONS[op]), *_comparable(left, right, op not in ("==", "!=")))
    if constant and not (is_time(left) or is_time(right)):
        return _ARITHMETIC[op](left, right)
    if op == "+" and all(isinstance(side, str) or _kind(side) == "text" for side in (left, right)):
        rows = len(left if isinstance(left, Values) else right)
        first, second = (spread(side, rows).series() for side in (left, right))
        return Values.labels(first.astype(object).str.cat(second.astype(object)))
    kinds, kind = [_kind(left), _kind(right)], NUMBER
    if op in "+-" and {"date", "duration"} & set(kinds):
        kind = Kind("date" if kinds.count("date") == 1 else "duration")
    return elementwise(_ARITHMETIC[op], left, right, kind=kind)


def steps(last: float) -> Floats:
    """0, 1, and so on, of which a formula may ask for only so many."""
    if not last < _LONGEST:
        raise ValueError(f"a sequence of {last:.3g} values is above the limit of {_LONGEST:,}")
    return np.arange(int(last) + 1.0)
