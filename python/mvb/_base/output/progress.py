"""The progress bar of a long fit, in a terminal or a notebook."""

import contextlib
import sys
import warnings
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from mvb._base.options.arguments import whole

T = TypeVar("T")

_KNOWN_LENGTH = (
    "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}{postfix}]"
)
_UNKNOWN_LENGTH = "{desc} {n_fmt} [{elapsed}{postfix}]"


def _open_bar(step: str, total: int | None) -> Any:
    with warnings.catch_warnings():
        # A notebook without ipywidgets gets the text bar, which needs no apology.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    layout = _KNOWN_LENGTH if total else _UNKNOWN_LENGTH
    return tqdm(desc=step, total=total or None, file=sys.stdout, bar_format=layout, miniters=0)


def _finish(bar: Any) -> None:
    """A path that ends early is complete, but a notebook paints an unfilled bar red."""
    if bar.total and sys.exc_info()[1] is None:
        bar.total = bar.n or None
        if widgets := getattr(getattr(bar, "container", None), "children", None):
            widgets[1].max = max(bar.n, 1)
        bar.refresh()
    bar.close()


class Progress:
    """A callback of (step number, value). Its bar closes at the last step, or with the callback."""

    def __init__(self, every: int, step: str, quantity: str, total: int | None) -> None:
        self._every, self._quantity, self._calls = every, quantity, 0
        self._bar = _open_bar(step, total)
        self.close = weakref.finalize(self, _finish, self._bar)

    def __call__(self, number: int, value: float) -> None:
        # Solvers count from 0 or from 1, and some report only every so many steps.
        self._calls += 1
        bar, done = self._bar, max(number, self._calls)
        bar.set_postfix_str(f"{self._quantity} {value:.8g}", refresh=False)
        drawn = bar.update(min(done, bar.total or done) - bar.n)
        if bar.n == bar.total:
            self.close()
        elif not drawn and done % self._every == 0:
            bar.refresh()


def reporter(
    output: int, every: int, step: str, quantity: str, total: int | None = None
) -> Progress | None:
    """Under `output`, a bar of at most `total` steps, or a counter if their number is not known.

    It is redrawn ten times a second, and at least once in `every` steps.
    """
    every = whole(every, "print_iter")
    return Progress(every, step, quantity, total) if output else None


def tracked(items: Sequence[T], output: int, step: str) -> Iterator[T]:
    """The items of a loop, which under `output` advance a bar."""
    if not output:
        yield from items
        return
    with _open_bar(step, len(items)) as bar:
        with contextlib.suppress(GeneratorExit):  # the loop was left early
            for item in items:
                yield item
                bar.update()
        _finish(bar)
