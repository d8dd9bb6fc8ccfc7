"""Arrows between the boxes of a graph. Lengths are in points."""

import numpy as np

from mvb._base.optional import require
from mvb._base.types import Axes, Floats

from .layout import Box

LOOP = 20  # how far an arrow from a box to itself reaches beyond it
_BEND = 0.16  # to the right, which parts an arrow from its edge and from the reverse arrow


def _curve(source: Box, target: Box, middle: Floats) -> Floats:
    """From centre to centre. A loop lies on the side away from the `middle` of the graph."""
    t = np.linspace(0, 1, 200)[:, None]
    if source is target:
        away = source.centre - middle + [0, 1e-6]
        axis = np.eye(2)[int(2 * abs(away[1]) > abs(away[0]))]
        out, turn = axis * np.sign(away @ axis), 2 * np.pi * t
        centre = source.centre + out * (source.size @ axis / 2 + 0.45 * LOOP)
        return centre + 0.58 * LOOP * (np.sin(turn) * out[::-1] * 0.85 - np.cos(turn) * out)
    along = target.centre - source.centre
    return source.centre + t * along + 2 * _BEND * t * (1 - t) * along[::-1] * [1, -1]


def draw_arrow(
    ax: Axes, source: Box, target: Box, middle: Floats, colour: str, width: float, zoom: float
) -> None:
    points = _curve(source, target, middle)
    for box in (source, target):
        points = points[(np.abs(points - box.centre) > box.size / 2 + 0.5).any(axis=1)]
    if len(points) < 2:
        return
    head = min(5 + 1.4 * width, np.linalg.norm(points - points[-1], axis=1).max())
    last = np.flatnonzero(np.linalg.norm(points - points[-1], axis=1) >= head)[-1]
    side = (points[-1] - points[last])[::-1] * [0.42, -0.42]
    ax.plot(*points[: last + 2].T, color=colour, linewidth=width * zoom, zorder=1.5)
    corners = [points[-1], points[last] + side, points[last] - side]
    ax.add_patch(require("matplotlib.patches").Polygon(corners, color=colour, lw=0, zorder=1.5))
