"""The order in which edges enter the path."""

from typing import Any

import numpy as np

from mvb._base.output.drawing import axes
from mvb._base.types import Axes
from mvb._model.plots.network import draw_nodes


def plot_edge_order(fit: Any, ax: Axes = None) -> Axes:
    """Each edge with its rank and penalty at entry; dashed if it enters after the chosen fit."""
    ax, names = axes(ax, (7, 6)), fit.outcomes.names
    angles = 2 * np.pi * np.arange(len(names)) / len(names)
    place = np.column_stack([np.sin(angles), np.cos(angles)])
    taken = list(place)
    for order, (edge, level) in enumerate(fit._entries().items(), 1):
        ends = place[list(edge)]
        ax.plot(*ends.T, "-" if level >= fit.optlambda else "--", color="#555555", linewidth=1)
        spots = ends[0] + np.array([0.5, 0.4, 0.6, 0.3, 0.7])[:, None] * (ends[1] - ends[0])
        room = np.linalg.norm((spots[:, None] - taken) * [1, 3], axis=2).min(axis=1)
        taken.append(spots[np.minimum(room, 0.45).argmax()])
        style = {"ha": "center", "va": "center", "fontsize": 8, "backgroundcolor": "white"}
        ax.text(*taken[-1], f"{order} ({level:.2g})", **style)
    return draw_nodes(ax, dict(zip(names, place, strict=True)))
