"""The functions and constants that a formula knows by R's names."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mvb._base.formula.operators import steps

from . import bases, factors
from .operators import elementwise, logical, numbers, spread
from .values import LOGICAL, Values

CONSTANTS = {
    **dict.fromkeys(("TRUE", "True", "T"), True),
    **dict.fromkeys(("FALSE", "False", "F"), False),
    **dict.fromkeys(("NULL", "None")),
    **dict.fromkeys(("NA", "NaN", "NA_real_", "NA_integer_", "NA_character_"), np.nan),
    "Inf": np.inf,
    "pi": np.pi,
}


def _each(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: elementwise(function, x)


def _log(x: Any, base: Any = np.e) -> Any:
    return elementwise(lambda a, b: np.log(a) / np.log(b), x, base)


def _round(x: Any, digits: int = 0) -> Any:
    return elementwise(lambda a: np.round(a, int(digits)), x)


def _parallel(strict: Any, lenient: Any) -> Callable[..., Any]:
    def extreme(*operands: Any, na_rm: bool = False) -> Any:
        return elementwise(lambda *a: functools.reduce(lenient if na_rm else strict, a), *operands)

    return extreme


def _known(*operands: Any) -> Any:
    values = np.concatenate([np.ravel(numbers(operand)) for operand in operands])
    return values[~np.isnan(values)]


def _statistic(function: Callable[[Any], Any], dated: bool = True) -> Callable[..., Any]:
    """Missing values are always left out, so that one of them cannot spoil a column."""

    def statistic(x: Any, *more: Any, na_rm: bool = True) -> Any:
        value = function(_known(x, *more))
        if dated and isinstance(x, Values) and x.kind.name == "date" and np.ndim(value) == 0:
            return Values(np.array([value]), x.kind).series()[0]
        return value

    return statistic


def _of_one(function: Callable[[Any], Any], dated: bool = True) -> Callable[..., Any]:
    return lambda x, *, na_rm=True: _statistic(function, dated)(x)


def _quantile(x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = True) -> Any:
    return np.quantile(_known(x), probs)


def _range(*operands: Any, na_rm: bool = True) -> Any:
    """Python's of whole numbers, and R's of anything else."""
    if all(isinstance(operand, int) for operand in operands):
        steps(len(range(*operands)))
        return list(range(*operands))
    known = _known(*operands)
    return np.array([known.min(), known.max()])


def _combined(*items: Any) -> Any:
    if any(isinstance(item, Values) for item in items):
        raise ValueError("c() joins constants; cbind() joins columns")
    flat = [value for item in items for value in (item if np.ndim(item) else [item])]
    if all(
        isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in flat
    ):
        return np.array(flat, dtype=float)
    return flat


def _sequence(from_: float, to: float, by: float | None = None, *, length_out: Any = None) -> Any:
    if length_out is not None:
        return np.linspace(from_, to, int(length_out))
    by = by or (1.0 if to >= from_ else -1.0)
    return from_ + by * steps((to - from_) / by + 1e-10)


def _bound(*operands: Any, **named: Any) -> Values:
    operands = (*operands, *named.values())
    rows = max(len(operand) for operand in operands if isinstance(operand, Values))
    return Values.matrix(np.column_stack([numbers(spread(operand, rows)) for operand in operands]))


def _is_missing(x: Values) -> Values:
    return Values(x.missing.astype(float), LOGICAL)


# These keep their meaning even where the caller has a function of the same name.
RESERVED: dict[str, Callable[..., Any]] = {
    "I": lambda x: x,
    "C": factors.C,
    "factor": factors.factor,
    "hashed": factors.hashed,
    "offset": _each(np.asarray),
    "cbind": _bound,
    "log": _log,
    **{name: _each(getattr(np, name)) for name in ("log2", "log10", "exp", "exp2", "sqrt")},
    "exp10": _each(lambda a: 10**a),
    **{name: getattr(bases, name) for name in ("scale", "center", "standardize", "poly", "bs")},
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **RESERVED,
    **{
        name: _each(getattr(np, name))
        for name in ("log1p", "expm1", "abs", "sign", "floor", "trunc", "sin", "cos", "tan", "tanh")
    },
    **{f"a{name}": _each(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "sinh")},
    "ceiling": _each(np.ceil),
    "qlogis": _each(lambda a: np.log(a / (1 - a))),
    "plogis": _each(lambda a: 1 / (1 + np.exp(-a))),
    "round": _round,
    "pmin": _parallel(np.minimum, np.fmin),
    "pmax": _parallel(np.maximum, np.fmax),
    "xor": lambda x, y: logical(lambda a, b: abs(abs(np.sign(a)) - abs(np.sign(b))), x, y),
    "is.na": _is_missing,
    "mean": _of_one(np.mean),
    "median": _of_one(np.median),
    "sd": _of_one(lambda a: np.std(a, ddof=1), False),
    "var": _of_one(lambda a: np.var(a, ddof=1), False),
    "min": _statistic(np.min),
    "max": _statistic(np.max),
    "sum": _statistic(np.sum, False),
    "range": _range,
    "quantile": _quantile,
    "c": _combined,
    "seq": _sequence,
    "ns": bases.ns,
    **{
        name: getattr(factors, name)
        for name in ("ordered", "relevel", "interaction", "cut", "ifelse")
    },
    **{
        f"as.{name}": getattr(factors, f"as_{name}")
        for name in ("factor", "numeric", "integer", "logical", "character")
    },
    "paste": factors.paste,
    "paste0": functools.partial(factors.paste, sep=""),
    "as.double": factors.as_numeric,
    "as.ordered": factors.ordered,
    "as.Date": factors.as_date,
    "droplevels": factors.factor,
}
