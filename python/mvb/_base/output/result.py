"""What every result has: R's field names, a summary, and a versioned pickle."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mvb._base.arguments import choice, python_name, r_spellings
from mvb._base.types import Axes
from mvb._storage import Stored

from .summary import Summary

X_AXES = ("norm", "lambda", "loglambda", "dev")


@dataclass(kw_only=True, eq=False, repr=False)
class Result(Stored, ABC):
    call: str = field(default="")

    @abstractmethod
    def summary(self) -> Summary:
        """A report to print."""

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __getitem__(self, name: str) -> Any:
        """A field by its R name."""
        if not isinstance(name, str) or not hasattr(self, name):
            raise KeyError(name)
        return getattr(self, name)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name.startswith("_") or python_name(name) == name:
                raise AttributeError(f"{type(self).__name__} has no field {name!r}")
            return getattr(self, python_name(name))


@dataclass(kw_only=True, eq=False, repr=False)
class Plottable(Result):
    @abstractmethod
    def _plots(self) -> dict[str, Callable[..., Axes]]:
        """The kinds of plot, the default first."""

    @r_spellings
    def plot(self, kind: str | None = None, *, ax: Axes = None, **options: Any) -> Axes:
        """Draw the fit and return the Matplotlib axes. The class lists its kinds of plot."""
        plots = self._plots()
        if kind in X_AXES and "path" in plots:
            # In R, xvar is the first argument after the fit.
            kind, options = "path", options | {"xvar": kind}
        kind = next(iter(plots)) if kind is None else choice(kind, "kind", list(plots))
        return plots[kind](self, ax=ax, **options)
