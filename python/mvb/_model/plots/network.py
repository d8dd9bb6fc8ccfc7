"""Signed networks with plain nodes."""

from typing import Any

import numpy as np

from mvb._base.optional import require
from mvb._base.output.drawing import NEGATIVE, POSITIVE, axes, literal
from mvb._base.types import Axes, Graph


def draw_nodes(ax: Axes, place: dict[str, Any]) -> Axes:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "#fff6dd", "edgecolor": "#555555", "lw": 0.6}
    size = 9 if len(place) <= 30 else 6
    for name, (x, y) in place.items():
        ax.text(x, y, literal(name), ha="center", va="center", fontsize=size, bbox=box, zorder=3)
    ax.update_datalim(list(place.values()))
    ax.margins(0.12)
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _layout(graph: Graph) -> dict[str, Any]:
    networkx = require("networkx")
    if len(graph) <= 15:
        return networkx.circular_layout(graph)
    # Nodes that no path joins are placed a little further apart than any that one does.
    known = dict(networkx.shortest_path_length(graph))
    far = 1 + max(max(row.values()) for row in known.values())
    distance = {a: {b: known[a].get(b, far) for b in graph} for a in graph}
    return networkx.kamada_kawai_layout(graph, distance)


def plot_network(
    fit: Any, ax: Axes = None, t: Any = None, edges: Any = None, pos: Any = None
) -> Axes:
    """Red edges are positive and blue ones negative, with widths that follow their weights."""
    graph = fit.graph(t, edges=edges)
    place = _layout(graph) if pos is None else pos
    if not isinstance(place, dict):
        place = dict(zip(graph, place, strict=True))
    ax = axes(ax, (7, 6.5))
    largest = max((abs(weight) for *_, weight in graph.edges(data="weight")), default=1)
    for a, b, weight in graph.edges(data="weight"):
        colour, width = POSITIVE if weight > 0 else NEGATIVE, 0.4 + 3 * abs(weight) / largest
        ax.plot(*np.transpose([place[a], place[b]]), color=colour, linewidth=width)
    ax.set_title(f"t = {graph.graph['t']:.3g}, {len(graph.edges)} edges", fontsize=10)
    return draw_nodes(ax, place)
