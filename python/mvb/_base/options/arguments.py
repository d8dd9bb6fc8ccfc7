"""R's spellings of arguments, and checks on scalar arguments."""

import functools
import inspect
import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from mvb._base.alerts import warn
from mvb._base.types import Floats, Seed

from .shared import check_taken

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "off", "0", ""), False)
# Each of these counts takes memory, so none can stand for "no limit".
_MOST = {"nlambda": 10**6, "replicates": 10**6, "sweeps": 10**6, "chains": 1000}
_ENDLESS = 2**50  # what a larger count means. The core can multiply it without overflow.
_SHOWN = (str, int, float, type(None))  # the arguments whose values the note of a call shows
_RENAMED = {"lambda": "lambda_", "tune": "tuning"}


def python_name(name: str) -> str:
    """The Python spelling of an R argument or field."""
    name = re.sub(r"(?<=[a-z])([A-Z])", lambda match: "_" + match[1].lower(), name)
    return _RENAMED.get(name, name.replace(".", "_"))


def r_spellings(function: Function) -> Function:
    """Let a function take R's names for its arguments, and note the call on its result."""
    code = inspect.unwrap(function).__code__
    positional = code.co_varnames[: code.co_argcount]
    known = frozenset(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    flags = {name for name in known if function.__annotations__.get(name) in (bool, bool | None)}
    notes_call = positional[:1] != ("self",)

    @functools.wraps(function)
    def translated(*args: Any, **kwargs: Any) -> Any:
        given = dict(zip(positional, args, strict=False))
        spelled: dict[str, str] = {}
        for spelling, value in kwargs.items():
            name = spelling if spelling in known else python_name(spelling)
            check_taken(name, function.__name__)
            if name in given:
                raise TypeError(
                    f"{function.__name__}() got multiple values for one argument, "
                    f"as {spelled.get(name, name)!r} and as {spelling!r}; give only one"
                )
            spelled[name], given[name] = spelling, value
        for name in flags.intersection(given):
            given[name] = _flag(function, name, given[name])
        leading = [given[name] for name in positional[: len(args)]]
        result = function(
            *leading, *args[len(leading) :], **{name: given[name] for name in spelled}
        )
        if notes_call and hasattr(type(result), "call"):
            result.call = f"{function.__name__}({', '.join(map(_describe, given.items()))})"
        return result

    return cast(Function, translated)


def is_flag(word: str) -> bool:
    """Whether a word spells True or False."""
    return word.lower() in _FLAGS


def _flag(function: Callable[..., Any], name: str, value: Any) -> Any:
    """An argument, unless it is a flag given as text: Python takes even "no" for true."""
    if not isinstance(value, str) or function.__annotations__.get(name) not in (bool, bool | None):
        return value
    if not is_flag(value):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    warn(f"{name} takes True or False, so {value!r} is read as {_FLAGS[value.lower()]}")
    return _FLAGS[value.lower()]


def _describe(argument: tuple[str, Any]) -> str:
    name, value = argument
    return f"{name}={value!r}" if isinstance(value, _SHOWN) else name


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    """The option that `value` spells or alone begins, in any case, with ".", "-" or "_"."""
    if type(value) is str and value in options:
        return value

    def plain(word: str) -> str:
        return word.lower().replace("_", ".").replace("-", ".")

    word = plain(value) if isinstance(value, str) else ""
    begun = [option for option in dict.fromkeys(options) if word and plain(option).startswith(word)]
    if found := [option for option in begun if plain(option) == word] or begun[: len(begun) == 1]:
        return found[0]
    doubt = f", which begins {len(begun)} of them" if begun else ""
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}{doubt}")


def whole(value: Any, name: str, least: int = 1) -> int:
    """An integer, which as in R may be written as a float."""
    if type(value) is int and least <= value <= _MOST.get(name, _ENDLESS):
        return value
    if not (
        isinstance(value, numbers.Real) and float(value).is_integer() and float(value) >= least
    ):
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    if float(value) > _MOST.get(name, math.inf):
        raise ValueError(f"{name} must be at most {_MOST[name]:,}; got {value!r}")
    return min(int(float(value)), _ENDLESS)


def within(
    value: Any, name: str, low: float = 0, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number between two bounds, which count as inside if `closed`."""
    number = float(value) if isinstance(value, (float, numbers.Real)) else math.nan
    if not (math.isfinite(number) and (low <= number <= high if closed else low < number < high)):
        if high == math.inf:
            rule = f"at least {low:g}" if closed else f"above {low:g}"
        else:
            rule = (
                f"from {low:g} to {high:g}" if closed else f"strictly between {low:g} and {high:g}"
            )
        raise ValueError(f"{name} must be a number {rule}; got {value!r}")
    return number


def share(value: Any, name: str) -> float:
    """A number from 0 to 1, both included."""
    return within(value, name, 0, 1, closed=True)


def unmasked(x: Any) -> Any:
    """An array in which masked entries are missing values."""
    if not isinstance(x, np.ma.MaskedArray):
        return x
    if not np.ma.is_masked(x):
        return x.data
    missing: Any = np.nan if x.dtype.kind in "fiub" else None
    missing = x.dtype.type("NaT") if x.dtype.kind in "mM" else missing
    return np.where(np.ma.getmaskarray(x), missing, x.data)


def finite(values: Any, name: str, size: int | None = None) -> Floats:
    """A copy of some finite numbers; flat, and that many, if `size` is given."""
    try:
        array = np.array(unmasked(values), dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numeric: {error}") from None
    if size is not None and array.size != size:
        raise ValueError(f"{name} must have {size} values; got {array.size}")
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise ValueError(f"{name} must be finite; got {array[~np.isfinite(array)][0]}")
    return array if size is None else array.ravel()


def nonnegative(values: Any, name: str, size: int | None = None) -> Floats:
    """`finite`, with no value below zero."""
    array = finite(values, name, size)
    if np.count_nonzero(array < 0):
        raise ValueError(f"{name} must not be negative; got {array.min():g}")
    return array


def penalty_factors(values: Any, name: str, size: int) -> Floats:
    """`nonnegative`, but infinity is allowed, and keeps a coefficient at zero."""
    barred = np.ravel(np.asarray(values, dtype=object) == np.inf)
    factors = nonnegative(
        np.where(barred, 0, np.ravel(values)) if barred.any() else values, name, size
    )
    return np.where(barred, np.inf, factors)


def descending(values: Any, name: str = "lambda_") -> Floats:
    """A sequence of penalties, from the largest down."""
    if isinstance(values, float) and 0 <= values < math.inf:
        return np.array([values])
    array = nonnegative(values, name)
    if array.squeeze().ndim > 1:
        raise ValueError(f"{name} must be a sequence of numbers; got shape {array.shape}")
    array = array.ravel()
    array.sort()
    return array[::-1].copy()


def passed_on(options: Mapping[str, Any], taker: Callable[..., Any], caller: str) -> dict[str, Any]:
    """A wrapper's further options, which must be arguments of the function that it wraps."""
    for name in options.keys() - inspect.signature(taker).parameters.keys():
        raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
    return {name: _flag(taker, name, value) for name, value in options.items()}


def fit_generator(rng: Seed) -> np.random.Generator:
    """The generator of a fit, which is deterministic unless the user brings randomness."""
    if isinstance(rng, np.random.RandomState):  # scikit-learn's kind, which NumPy 2.0 refuses
        return np.random.Generator(rng._bit_generator)
    return np.random.default_rng(0 if rng is None else rng)
