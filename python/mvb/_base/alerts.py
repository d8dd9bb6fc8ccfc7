"""Warnings, and helpers for wording them."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from types import FrameType

_OURS = ("mvb", "oem", "contextlib")  # the last runs our context managers
_Held = list[tuple[str, type[Warning]]]
_held: ContextVar[_Held | None] = ContextVar("held", default=None)


class ConvergenceWarning(UserWarning):
    """A solver stopped short of its tolerance."""


class SeparationWarning(UserWarning):
    """Some coefficient has no finite maximum-likelihood estimate."""


class AliasWarning(UserWarning):
    """Columns are linear combinations of others, so their coefficients are not identified."""


class ScaleWarning(UserWarning):
    """The origins or units of the columns distort a penalty."""


class ChosenRowsWarning(UserWarning):
    """Rows seem chosen by their outcomes, which biases associations but not predictions."""


def caller() -> tuple[FrameType, int]:
    """The innermost frame outside this library, and its depth above the function that asks."""
    frame, depth = sys._getframe(1), 0
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _OURS:
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line."""
    if (held := _held.get()) is None:
        warnings.warn(message, category, stacklevel=caller()[1] + 1)
    else:
        held.append((message, category))


@contextlib.contextmanager
def held_warnings() -> Iterator[_Held]:
    """Collect this thread's warnings unshown, which Python's shared filters cannot do."""
    held: _Held = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextlib.contextmanager
def ignoring(ignored: type[Warning]) -> Iterator[None]:
    """Drop this thread's warnings of one kind."""
    with held_warnings() as held:
        yield
    for message, category in held:
        if category is not ignored:
            warn(message, category)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, separated by commas."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
