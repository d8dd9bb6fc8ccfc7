"""The components of a smoothing-spline ANOVA fit."""

from typing import Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, legend, literal, panels
from mvb._base.types import Axes
from mvb._model.distribution.terms import find_term


def _draw_curve(panel: Axes, table: Any, colour: str, label: str | None = None) -> None:
    panel.fill_between(table.index, table["lower"], table["upper"], color=colour, alpha=0.2, lw=0)
    panel.plot(table.index, table["estimate"], color=colour, label=label)


def _draw_levels(panel: Axes, table: Any) -> None:
    names = [":".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in table.index]
    margin = table["upper"] - table["estimate"]
    panel.errorbar(range(len(names)), table["estimate"], margin, fmt="o", color=NEGATIVE)
    panel.set_xticks(range(len(names)), map(literal, names), rotation=30, ha="right", fontsize=8)
    panel.margins(x=0.2)


def _draw_surface(panel: Axes, table: Any) -> None:
    """Hatched where the band excludes zero."""
    grid = table.unstack(0)
    places, limit = (grid["se"].columns, grid.index), table["estimate"].abs().max() or 1.0
    levels = np.linspace(-limit, limit, 12)
    filled = panel.contourf(*places, grid["estimate"], levels, cmap="RdBu_r")
    clear = (grid["lower"] > 0) | (grid["upper"] < 0)
    panel.contourf(*places, clear * 1.0, [0.5, 1.5], colors="none", hatches=[".."])
    panel.figure.colorbar(filled, ax=panel, format="%.2g")
    panel.set_ylabel(literal(table.index.names[1]))


def plot_components(
    fit: Any, ax: Axes = None, term: Any = None, component: Any = None, level: float = 0.95
) -> Axes:
    """A panel for each component of each term, with its band. Returns the first panel."""
    shown = fit.edf > 0
    if term is not None:
        shown &= np.arange(len(fit.terms)) == find_term(term, fit.terms, fit.outcomes)
    if component is not None:
        shown.T[:] &= np.arange(len(shown)) == position_of(component, fit.components, "component")
    if not shown.any():
        raise ValueError("there is nothing to draw: the term is constant")
    wide = shown.any(axis=1).sum()
    grid = panels(ax, shown.sum(), (3.0, 2.5), min(wide, 5) if wide > 1 else 3)
    for panel, (t, c) in zip(grid, np.argwhere(shown.T), strict=True):
        table, margins = fit.component(c, t, level=level), fit.basis.components[c].margins
        lines = [margin.name for margin in margins if margin.labels is None]
        panel.set_title(literal(fit.term_names[t]), fontsize=10)
        panel.set_xlabel(literal(lines[0] if lines else fit.components[c]))
        if len(lines) == 2:
            _draw_surface(panel, table)
            continue
        panel.axhline(0, color=NEUTRAL, linewidth=0.6)
        if not lines:
            _draw_levels(panel, table)
        elif len(margins) == 1:
            _draw_curve(panel, table, NEGATIVE)
        else:
            factor = next(margin for margin in margins if margin.labels)
            for k, label in enumerate(factor.labels):
                _draw_curve(panel, table.xs(label, level=factor.name), f"C{k}", literal(str(label)))
            style = {"fontsize": 7, "title_fontsize": 7, "frameon": False}
            curves = panel.lines[-len(factor.labels) :]
            legend(panel, curves, factor.labels, title=literal(factor.name), **style)
    return grid[0]
