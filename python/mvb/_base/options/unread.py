"""The warning that an option was given to a method that does not read it."""

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Any

from mvb._base.alerts import warn


class SpareSeed(int):
    """A seed that a caller passes in case it is needed, so that it is no mistake if it is not."""


@functools.cache
def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def _is_default(value: Any, default: Any) -> bool:
    if isinstance(value, str) and isinstance(default, str):
        return value.lower() == default.lower()
    is_number = isinstance(value, (float, numbers.Real))
    return is_number and (value == default or isinstance(value, SpareSeed))


def warn_of_unread(function: Callable[..., Any], method: str, **options: Any) -> None:
    """Warn of the `options` of a public function that are not at their defaults.

    `method` is the choice that leaves them unread, as the user would write it: ``tuning='bic'``.
    """
    defaults = _defaults(function)
    unread = [
        name
        for name, value in options.items()
        if value is not defaults[name] and not _is_default(value, defaults[name])
    ]
    if unread:
        verb = "has" if len(unread) == 1 else "have"
        warn(f"{', '.join(unread)} {verb} no effect with {method}")
