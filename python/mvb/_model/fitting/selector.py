"""A method that selects, apart from its public function, so that it can be fitted again."""

import contextlib
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from mvb._base.data.checked import Data
from mvb._model.results.multivariate import MultivariateFit

Fit = TypeVar("Fit", bound=MultivariateFit, covariant=True)


class Selector(Protocol[Fit]):
    """The checked settings of a method. They hold no data; folds come in `Data.extras`."""

    @property
    def max_order(self) -> int | None:
        """Of the terms that may be selected; None for all."""

    def fit(self, data: Data) -> Fit: ...

    def support(self, part: Data, seed: int, given: Collection[str]) -> MultivariateFit:
        """A quiet fit of the same model, of which only the non-zero coefficients are wanted.

        It may skip refits and errors, and coarsen the options that the user has not `given`.
        The `part` may lack some of the outcomes.
        """


_calls = ContextVar[list[tuple[Selector[Any], Data]] | None]("calls", default=None)


def run(selector: Selector[Fit], data: Data) -> Fit:
    """The last step of the method's public function."""
    if (calls := _calls.get()) is not None:
        calls.append((selector, data))
    return selector.fit(data)


@contextlib.contextmanager
def recorded_calls() -> Iterator[list[tuple[Selector[Any], Data]]]:
    """The settings and data that public functions arrive at meanwhile, in this thread."""
    token = _calls.set(calls := list[tuple[Selector[Any], Data]]())
    try:
        yield calls
    finally:
        _calls.reset(token)
