"""The random effects of a mixed model, group by group."""

from typing import Any

import numpy as np

from mvb._base.output.drawing import NEGATIVE, NEUTRAL, literal, panels
from mvb._base.types import Axes
from mvb._model.distribution.terms import Term
from mvb._model.plots.graph import Content, draw_graph

_MOST_NAMED = 80


def plot_groups(fit: Any, ax: Axes = None, term: Any = None) -> Axes:
    """Conditional modes with 95% intervals, a panel per random effect. Returns the first panel."""
    terms = fit.random_terms if term is None else [fit._term_position(term)]
    names = fit.random_design.names
    shown = [(t, j) for t in terms for j in range(len(names))]
    named = len(fit.groups) <= _MOST_NAMED
    height = 0.9 + 0.14 * len(fit.groups) if named else 4
    grid = panels(ax, len(shown), (2.1, max(height, 2.5)), 6, sharey=True)
    order, place = np.argsort(fit.modes[:, *shown[0]], kind="stable"), np.arange(len(fit.groups))
    for panel, (t, j) in zip(grid, shown, strict=True):
        # Named rows keep one order across the panels.
        order = order if named else np.argsort(fit.modes[:, t, j])
        mode, margin = fit.modes[order, t, j], 1.96 * fit.mode_errors[order, t, j]
        panel.hlines(place, mode - margin, mode + margin, color="#c4c4c4", linewidth=1)
        panel.plot(mode, place, ".", color=NEGATIVE, markersize=5 if named else 2)
        panel.axvline(0, color=NEUTRAL, linewidth=0.6)
        panel.set_title(literal(fit.term_names[t]).replace(":", " ×\n"), fontsize=9)
        panel.set_xlabel(literal(f"{names[j]}, sd {fit.random_cov[t, j, j] ** 0.5:.2f}"), size=9)
        panel.margins(y=0.02)
        if named:
            panel.set_yticks(place, [literal(str(fit.groups[g])) for g in order], fontsize=7)
    if not named:
        grid[0].set_ylabel("rank of the group")
    return grid[0]


def plot_between(fit: Any, ax: Axes = None, *, partial: bool = False, pos: Any = None) -> Axes:
    """The network of `between_edges`. A pair whose 95% interval holds zero is a grey line."""
    names, values, unsure = tuple(fit._effect_names), dict[Term, float](), dict[Term, float]()
    for edge in fit.between_edges(partial=partial).itertuples():
        pair = names.index(edge.source), names.index(edge.target)
        if edge.lower < 0 < edge.upper:
            unsure[pair] = 1 - edge.p_value
        else:
            values[pair] = edge.weight
    measure = f"{'partial ' * partial}correlation between groups"
    slopes: dict[Term, Any] = {pair: {} for pair in values}
    return draw_graph(Content(names, values, slopes, unsure, measure=measure), ax, pos)
