"""What every result has: R's field names, a summary, and a versioned pickle."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.options.arguments import choice, python_name, r_spellings
from mvb._base.types import Axes
from mvb._storage import Stored

from .summary import Summary

X_AXES = ("norm", "lambda", "loglambda", "dev")
_SETTERS = {"xlim": "xlim", "ylim": "ylim", "xlab": "xlabel", "ylab": "ylabel", "main": "title"}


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


def _decorate(drawn: Axes, given: Axes, settings: dict[str, Any]) -> None:
    """Apply R's graphical arguments to each panel of a plot."""
    if not settings:
        return
    figure = np.ravel(drawn)[0].figure
    everything = np.ravel(figure.axes if given is None else given)
    panels = [panel for panel in everything if panel.get_label() != "<colorbar>"]
    if "main" in settings and len(panels) > 1:
        figure.suptitle(settings.pop("main"))
    for panel in panels:
        panel.set(**{_SETTERS[key]: value for key, value in settings.items()})
        for text in panel.texts if {"xlim", "ylim"} & set(settings) else ():
            if hasattr(text, "set_annotation_clip"):
                text.set_annotation_clip(True)  # the name of a path whose end is out of sight
        if "main" in settings and given is None and not panel.axison:
            # A graph fills its figure, which must grow by the title's height.
            height, place = figure.get_figheight(), panel.get_position(original=True)
            figure.set_figheight(height + 0.4)
            panel.set_position((*place.p0, place.width, place.height * height / (height + 0.4)))


@dataclass(kw_only=True, eq=False, repr=False)
class Plottable(Result):
    @abstractmethod
    def _plots(self) -> dict[str, Callable[..., Axes]]:
        """The kinds of plot, the default first."""

    @r_spellings
    def plot(self, kind: str | None = None, *, ax: Axes = None, **options: Any) -> Axes:
        """Draw the fit and return the Matplotlib axes. The class lists its kinds of plot.

        Every plot takes R's `xlim`, `ylim`, `xlab`, `ylab` and `main`.
        """
        plots = self._plots()
        if kind in X_AXES and "path" in plots:
            # In R, xvar is the first argument after the fit.
            kind, options = "path", options | {"xvar": kind}
        kind = next(iter(plots)) if kind is None else choice(kind, "kind", list(plots))
        own = inspect.signature(plots[kind]).parameters
        common = {key: options.pop(key) for key in _SETTERS if key in options and key not in own}
        drawn = plots[kind](self, ax=ax, **options)
        _decorate(drawn, ax, {key: value for key, value in common.items() if value is not None})
        return drawn
