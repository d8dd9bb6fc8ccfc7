"""The fitted graph: a box of covariates and their signs for each node, edge and clique."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.covariates import INTERCEPT
from mvb._base.optional import require
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, literal
from mvb._base.types import Axes, Floats
from mvb._model.terms import Term

# The layout is in points, for this font size.
_FONT, _LINE, _MARGIN = 9, 12, 6
_FILL = {1: "#fff6dd", 2: "white", 3: "#e9f3e6"}


@dataclass
class _Box:
    term: Term
    lines: list[tuple[str, str]]  # text and colour, the title first
    size: Floats
    centre: Floats

    def overlaps(self, other: "_Box") -> bool:
        room = (self.size + other.size) / 2 + 2 * _MARGIN
        return bool(np.all(np.abs(self.centre - other.centre) < room))


def _box(fit: Any, term: Term, effects: dict[str, float], top: int) -> _Box:
    def line(name: str, value: float) -> tuple[str, str]:
        if not fit._signed_effects:
            return name, "black"
        return (f"+ {name}", POSITIVE) if value > 0 else (f"− {name}", NEGATIVE)

    slopes = [item for item in effects.items() if item[0] != INTERCEPT]
    lines = [(" × ".join(fit.outcomes.names[k] for k in term), "black")]
    lines += [line(*item) for item in slopes[:top]]
    if len(slopes) > top:
        lines.append((f"and {len(slopes) - top} more", NEUTRAL))
    elif not slopes and len(term) > 1:
        lines.append(line("constant", effects[INTERCEPT]))
    font = require("matplotlib.font_manager").FontProperties(size=_FONT, weight="bold")
    measure = require("matplotlib.textpath").text_to_path.get_text_width_height_descent
    # Text drawn on a pixel grid runs a little wider than its outlines.
    width = 1.06 * max(measure(text, font, False)[0] for text, _ in lines)
    return _Box(term, lines, np.array([width, _LINE * len(lines)]) + 2 * _MARGIN, np.zeros(2))


def _places(corners: Floats, radius: float) -> Iterator[Floats]:
    """Where a term's box may go, best first: along its edge, or around its centre."""
    centre = corners.mean(axis=0)
    yield centre
    if len(corners) == 2:
        for step, side in itertools.product(np.arange(0.04, 0.33, 0.04), (1, -1)):
            yield centre + side * step * (corners[1] - corners[0])
    elif len(corners) > 2:
        for turn in range(1, 150):
            yield centre + 0.06 * radius * turn**0.5 * np.array(
                [np.cos(2.4 * turn), np.sin(2.4 * turn)]
            )


def _arrange(boxes: list[_Box], outcomes: int) -> Floats:
    """Put the nodes on the smallest ellipse that leaves every box a free place."""
    angles = np.pi / 2 + 2 * np.pi * np.arange(outcomes) / outcomes + np.pi / 2 * (outcomes == 2)
    ellipse = np.column_stack([1.4 * np.cos(angles), np.sin(angles)])
    radius = 60.0
    while True:
        nodes, placed = radius * ellipse, list[_Box]()
        for box in boxes:
            for place in _places(nodes[list(box.term)], radius):
                box.centre = place
                if not any(box.overlaps(other) for other in placed):
                    placed.append(box)
                    break
            else:
                break
        if len(placed) == len(boxes):
            return nodes
        radius *= 1.08


def plot_graph(fit: Any, ax: Axes = None, top: int = 6, max_terms: int = 30) -> Axes:
    """List the `top` strongest covariates of each term, for up to `max_terms` edges and cliques."""
    effects, outcomes = fit._effects(), len(fit.outcomes)
    joined = [term for term in effects if len(term) > 1]
    shown = [(k,) for k in range(outcomes)] + joined[:max_terms]
    boxes = [_box(fit, term, effects.get(term, {}), top) for term in shown]
    nodes = _arrange(boxes, outcomes)
    low = np.min([box.centre - box.size / 2 for box in boxes], axis=0) - _MARGIN
    high = np.max([box.centre + box.size / 2 for box in boxes], axis=0) + _MARGIN

    own_figure = ax is None
    ax = axes(ax, tuple((high - low) / 72))
    if own_figure:
        ax.figure.set_layout_engine("none")
        ax.set_position((0, 0, 1, 1))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    zoom = min(ax.get_window_extent().size * 72 / ax.figure.dpi / (high - low))

    for term in joined:
        if len(term) == 2:
            ax.plot(*nodes[list(term)].T, color="#555555", linewidth=1.4 * zoom, zorder=1)
    rounded = require("matplotlib.patches").FancyBboxPatch
    for box in boxes:
        for k in box.term if len(box.term) > 2 else ():
            spoke = np.transpose([nodes[k], box.centre])
            ax.plot(*spoke, "--", color="#4d9221", linewidth=zoom, zorder=1)
        corner = box.centre - box.size / 2
        style = {"facecolor": _FILL[min(len(box.term), 3)], "edgecolor": "#555555", "zorder": 2}
        ax.add_patch(rounded(corner, *box.size, boxstyle="round,pad=0,rounding_size=5", **style))
        for row, (text, colour) in enumerate(box.lines):
            ax.text(
                corner[0] + _MARGIN,
                corner[1] + box.size[1] - _MARGIN - (row + 0.5) * _LINE,
                literal(text),
                color=colour,
                fontsize=_FONT * zoom,
                weight="normal" if row else "bold",
                va="center",
            )
    if len(joined) > max_terms:
        note = f"{len(joined) - max_terms} more terms have no box"
        ax.text(0, 0, note, transform=ax.transAxes, fontsize=_FONT * zoom, color=NEUTRAL)
    return ax
