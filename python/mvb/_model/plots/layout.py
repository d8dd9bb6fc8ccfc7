"""Where the boxes of a graph go. Lengths are in points."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mvb._base.optional import require
from mvb._base.types import Floats
from mvb._model.distribution.terms import Term

GAP = 14  # the least room between two boxes
_MOST_BY_DISTANCE = 300  # nodes, beyond which the cheaper spring layout takes over
_MOST_CLEARED = 30  # nodes, beyond which they are too small to hide an edge


@dataclass
class Box:
    term: Term
    lines: list[tuple[str, str]]  # text and colour, the title first
    size: Floats
    centre: Floats = field(default_factory=lambda: np.zeros(2))

    def overlaps(self, other: "Box", gap: float = GAP) -> bool:
        room = (self.size + other.size) / 2 + gap
        return bool(np.all(np.abs(self.centre - other.centre) < room))


def places(corners: Floats, radius: float) -> Iterator[Floats]:
    """Where a term's box may go, best first: along its edge, or around its centre."""
    centre = corners.mean(axis=0)
    yield centre
    if len(corners) == 2:
        for step, side in itertools.product(np.arange(0.04, 0.33, 0.04), (1, -1)):
            yield centre + side * step * (corners[1] - corners[0])
    elif len(corners) > 2:
        for turn in range(1, 150):
            angle = 2.4 * turn
            yield centre + 0.06 * radius * turn**0.5 * np.array([np.cos(angle), np.sin(angle)])


def on_ellipse(boxes: Sequence[Box], outcomes: int, gap: float) -> Floats:
    """The nodes, on the smallest ellipse that leaves every box a free place."""
    angles = np.pi / 2 + 2 * np.pi * np.arange(outcomes) / outcomes + np.pi / 2 * (outcomes == 2)
    ellipse = np.column_stack([1.3 * np.cos(angles), np.sin(angles)])
    radius = 60.0
    while True:
        nodes, placed = radius * ellipse, list[Box]()
        for box in boxes:
            for place in places(nodes[list(box.term)], radius):
                box.centre = place
                if not any(box.overlaps(other, gap) for other in placed):
                    placed.append(box)
                    break
            else:
                break
        if len(placed) == len(boxes):
            return nodes
        radius *= 1.05


def _parted(centres: Floats, sizes: Floats, gap: float) -> Floats:
    """The centres after boxes that overlap have pushed each other apart."""
    room = (sizes[:, None] + sizes) / 2 + gap
    side = np.sign(np.subtract.outer(np.arange(len(sizes)), np.arange(len(sizes))))[..., None]
    for _ in range(200):
        offset = centres[:, None] - centres + 1e-6 * side
        depth = np.maximum(room - np.abs(offset), 0)
        if not (depth.min(axis=2) * np.abs(side[..., 0])).max() > 0.5:
            break
        shallowest = depth == depth.min(axis=2, keepdims=True)
        centres = centres + 0.55 * (np.sign(offset) * depth * shallowest).sum(axis=1)
    return centres


def _off_edges(centres: Floats, sizes: Floats, strength: Floats, gap: float) -> Floats:
    """The centres after each box has left the edges that would seem to end at it."""
    a, b = np.nonzero(np.triu(strength))
    for _ in range(40 * (a.size <= 3 * len(sizes) <= 3 * _MOST_CLEARED)):
        along, offset = centres[b] - centres[a], centres[:, None] - centres[a]
        length = np.linalg.norm(along, axis=1)
        normal = along[:, ::-1] * [1, -1] / length[:, None]
        share, across = (offset * along).sum(axis=2) / length**2, (offset * normal).sum(axis=2)
        depth = np.maximum(sizes / 2 @ np.abs(normal).T + 4 - np.abs(across), 0)
        depth *= (share > 0.01) & (share < 0.99)
        if depth.max() < 1:
            break
        centres = _parted(centres + 0.6 * np.copysign(depth, across) @ normal, sizes, gap)
    return centres


def _by_strength(strength: Floats) -> Floats:
    """Points in the unit square, near each other where they are strongly joined."""
    from scipy.sparse.csgraph import shortest_path

    networkx = require("networkx")
    graph = networkx.from_numpy_array(strength)
    if len(strength) > _MOST_BY_DISTANCE:
        found = networkx.spring_layout(graph, seed=0, iterations=30)
    else:
        distance = shortest_path(np.where(strength > 0, 1 / (0.5 + strength), 0))
        # Nodes that no path joins are placed about as far apart as any that one does.
        distance[np.isinf(distance)] = 1 + 0.6 * distance[np.isfinite(distance)].max()
        lengths = {a: dict(enumerate(row)) for a, row in enumerate(distance)}
        found = networkx.kamada_kawai_layout(graph, lengths)
    points = np.array([found[k] for k in graph])
    return (points - points.min(axis=0)) / np.ptp(points, axis=0).max()


def as_network(sizes: Floats, strength: Floats, gap: float) -> Floats:
    """The nodes, placed by the strengths of their edges. Those with none stand in rows below."""
    joined, centres = strength.any(axis=0), np.zeros_like(sizes)
    width = float(np.clip(np.sqrt(9 * (sizes[joined] + gap).prod(axis=1).sum()), 420, 1100))
    if joined.any():
        points = _by_strength(strength[np.ix_(joined, joined)]) * [width, 0.75 * width]
        few = len(points) <= _MOST_BY_DISTANCE
        points = _parted(points, sizes[joined], gap) if few else points
        centres[joined] = _off_edges(points, sizes[joined], strength[np.ix_(joined, joined)], gap)
    left, height = 0.0, centres[:, 1].min() - 2.5 * sizes[:, 1].max()
    for k in np.flatnonzero(~joined):
        if left + sizes[k, 0] > width:
            left, height = 0.0, height - sizes[:, 1].max() - gap / 2
        centres[k] = left + sizes[k, 0] / 2, height
        left += sizes[k, 0] + gap / 2
    return centres
