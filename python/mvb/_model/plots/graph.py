"""The fitted graph: each edge's sign and strength, and the covariates that act on each term.

The more there is to show, the less each term gets: a few have boxes, more have a number in a key,
and the nodes of a large network are dots. The layout is in points, for the font size below.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mvb._base.input.frames import is_frame
from mvb._base.optional import require
from mvb._base.options.arguments import whole
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, literal
from mvb._base.output.summary import one_line
from mvb._base.types import Axes, Floats
from mvb._model.distribution.terms import Term
from mvb._model.effects.by_variable import Acting
from mvb._model.effects.covariate_ranges import named_values
from mvb._model.effects.lagged import arrows

from .arrows import LOOP, draw_arrow
from .layout import GAP, Box, as_network, on_ellipse, places

_FONT, _SMALL_FONT, _LINE, _MARGIN = 9, 6.5, 12, 7
_FILL = {1: "#fff6dd", 2: "white", 3: "#f0f0f0"}
_OUTLINE, _DASHES = "#555555", (7.0, 3.0)
_MOST_TERM_BOXES, _MOST_NODE_LISTS, _MOST_NODE_BOXES, _MOST_LABELS = 7, 8, 30, 250
_KEY_LETTERS = 50
_FAINT, _MOST_FAINT, _FAINT_PULL = "#a0a0a0", 120, 0.15

Line = tuple[str, str]  # text and colour


def _width(text: str, size: float = _FONT, weight: str = "normal") -> float:
    font = require("matplotlib.font_manager").FontProperties(size=size, weight=weight)
    measure = require("matplotlib.textpath").text_to_path.get_text_width_height_descent
    # Text drawn on a pixel grid runs a little wider than its outlines.
    return float(1.08 * measure(one_line(text), font, False)[0])


def _colour(value: float) -> str:
    return POSITIVE if value > 0 else NEGATIVE if value < 0 else NEUTRAL


def _relative(values: list[float]) -> Floats:
    sizes = np.nan_to_num(np.abs(values), nan=1.0)
    # A separated edge is arbitrarily large, and must not make all others hairlines.
    return np.clip(sizes / np.clip(sizes.max(initial=0), 1, 4), 1e-3, 1)


def _signed(value: float) -> str:
    return f"{value:+.2f}".replace("-", "−") if value else "0.00"


def _line(name: str, acting: Acting) -> Line:
    if not acting.sign:
        return f"± {name}", "black"
    level = f" = {acting.level}" if acting.level else ""
    return f"{'+' if acting.sign > 0 else '−'} {name}{level}", _colour(acting.sign)


def _box(term: Term, lines: list[Line]) -> Box:
    width = max(_width(t, weight="normal" if i else "bold") for i, (t, _) in enumerate(lines))
    return Box(term, lines, np.array([width + 2 * _MARGIN, _LINE * len(lines) + _MARGIN]))


@dataclass
class Content:
    """What there is to say of each term."""

    names: tuple[str, ...]
    values: dict[Term, float]  # of the edges and cliques, strongest first; NaN where not known
    slopes: dict[Term, dict[str, Acting]]
    undecided: dict[Term, float]  # the probabilities of some further pairs, the highest first
    arrows: dict[Term, float] = field(default_factory=dict)  # by source and target
    measure: str = "log odds ratio"
    deviations: Floats | None = None  # of ratings, by which their edges are made comparable

    @classmethod
    def of(cls, fit: Any, at: Any) -> "Content":
        link, slopes = dict(zip(fit.terms, fit._link_at(at), strict=True)), fit._acting()
        joined = sorted(
            (t for t in slopes if len(t) > 1), key=lambda t: -abs(np.nan_to_num(link[t]))
        )
        # What is written as zero is drawn without a sign.
        values = {t: 0.0 if abs(link[t]) < 0.005 else link[t] for t in joined}
        undecided = dict(sorted(fit._undecided().items(), key=lambda pair: -pair[1]))
        lagged: dict[Term, float] = {}
        for arrow in arrows(fit):
            if arrow.is_clear and not arrow.is_curvature:
                lagged.setdefault((arrow.source, arrow.target), arrow.weight)
            slopes[arrow.target,].pop(arrow.variable.name, None)
        content = cls(fit.outcomes.names, values, slopes, undecided, lagged)
        if (deviations := fit._score_deviations()) is not None:
            content.measure, content.deviations = "standardized log odds ratio", deviations
        return content

    @property
    def faint(self) -> list[Term]:
        """The undecided pairs that can be drawn without hiding the edges."""
        return list(self.undecided)[: max(_MOST_FAINT, len(self.names))]

    @property
    def edges(self) -> dict[Term, float]:
        return {term: value for term, value in self.values.items() if len(term) == 2}

    def title(self, term: Term) -> Line:
        text = " × ".join(self.names[k] for k in term)
        value = self.values.get(term, np.nan)
        return (text, "black") if np.isnan(value) else (f"{text}  {_signed(value)}", _colour(value))

    def acting(self, term: Term, top: int) -> list[Line]:
        slopes = list(self.slopes.get(term, {}).items())
        lines = [_line(name, acting) for name, acting in slopes[:top]]
        return lines + [(f"and {len(slopes) - top} more", NEUTRAL)] * (0 < top < len(slopes))

    def listed(self) -> list[Term]:
        """The terms that a line does not describe, the most moderated first."""

        def moderation(term: Term) -> float:
            return sum(acting.size**2 for acting in self.slopes[term].values())

        terms = [term for term in self.values if len(term) > 2 or self.slopes[term]]
        return sorted(terms, key=moderation, reverse=True)

    def _sizes(self) -> Any:
        """Of the edges, and then of the arrows."""
        sd = np.ones(len(self.names)) if self.deviations is None else self.deviations
        lines = [*self.edges.items(), *self.arrows.items()]
        return _relative([value * sd[a] * sd[b] for (a, b), value in lines])

    def arrow_sizes(self) -> dict[Term, float]:
        return dict(zip(self.arrows, self._sizes()[len(self.edges) :], strict=True))

    def strengths(self) -> Floats:
        """A symmetric matrix of the edges' sizes, relative to a strong one and at most 1."""
        sizes = self._sizes()[: len(self.edges)]
        matrix = np.zeros((len(self.names),) * 2)
        for a, b in self.faint:
            matrix[a, b] = matrix[b, a] = _FAINT_PULL * self.undecided[a, b] ** 4
        for (a, b), size in self.arrow_sizes().items():
            matrix[a, b] = matrix[b, a] = max(matrix[a, b], size / 2) * (a != b)
        for (a, b), size in zip(self.edges, sizes, strict=True):
            matrix[a, b] = matrix[b, a] = size
        return matrix


@dataclass
class _Canvas:
    """Axes whose unit is a point, shrunk by `zoom` to fit."""

    ax: Axes
    zoom: float

    @classmethod
    def around(cls, ax: Axes, low: Floats, high: Floats) -> "_Canvas":
        own_figure = ax is None
        ax = axes(ax, tuple((high - low) / 72))
        if own_figure:
            ax.figure.set_layout_engine("none")
            ax.set_position((0, 0, 1, 1))
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        ax.set_axis_off()
        return cls(ax, min(ax.get_window_extent().size * 72 / ax.figure.dpi / (high - low)))

    def text(self, place: Any, line: Line, size: float = _FONT, **style: Any) -> None:
        style = {"color": line[1], "fontsize": size * self.zoom, "va": "center"} | style
        self.ax.text(*place, literal(line[0]), zorder=4, **style)

    def edge(self, ends: Any, colour: str, width: float, moderated: bool, **style: Any) -> None:
        # Matplotlib measures dashes in line widths.
        dashes = (0, tuple(np.divide(_DASHES, width))) if moderated else "-"
        style |= {"color": colour, "linewidth": width * self.zoom, "linestyle": dashes}
        self.ax.plot(*np.transpose(ends), solid_capstyle="butt", zorder=1, **style)

    def box(self, box: Box) -> None:
        style = {"facecolor": _FILL[min(len(box.term), 3)], "edgecolor": _OUTLINE, "zorder": 2}
        style |= {"linewidth": 0.8 * self.zoom, "boxstyle": "round,pad=0,rounding_size=5"}
        corner = box.centre - box.size / 2
        self.ax.add_patch(require("matplotlib.patches").FancyBboxPatch(corner, *box.size, **style))
        for row, line in enumerate(box.lines):
            height = corner[1] + box.size[1] - _MARGIN / 2 - (row + 0.55) * _LINE
            if row:
                self.text((corner[0] + _MARGIN, height), line)
            else:
                self.text((box.centre[0], height), line, weight="bold", ha="center")

    def dots(self, boxes: list[Box]) -> None:
        style = {"facecolor": _FILL[1], "edgecolor": _OUTLINE, "linewidth": 0.6 * self.zoom}
        self.ax.scatter(
            *np.transpose([b.centre for b in boxes]), 30 * self.zoom**2, zorder=2, **style
        )
        halo = [require("matplotlib.patheffects").withStroke(linewidth=2, foreground="white")]
        for box in boxes:
            for line in box.lines:
                place = np.add(box.centre, (0, 7.5))
                self.text(place, line, _SMALL_FONT, ha="center", path_effects=halo)

    def number(self, place: Any, number: int, colour: str) -> None:
        ring = {"markerfacecolor": "white", "markeredgecolor": colour, "zorder": 3}
        self.ax.plot(*place, "o", markersize=12 * self.zoom, markeredgewidth=self.zoom, **ring)
        self.text(place, (str(number), "black"), 7, ha="center", va="center_baseline")


def _node_boxes(content: Content, top: int) -> list[Box]:
    nodes = [(k,) for k in range(len(content.names))]
    if len(nodes) <= _MOST_NODE_BOXES:
        top *= len(nodes) <= _MOST_NODE_LISTS
        return [_box(node, [content.title(node), *content.acting(node, top)]) for node in nodes]
    if len(nodes) > _MOST_LABELS:
        return [Box(node, [], np.full(2, 6.0)) for node in nodes]
    return [
        Box(node, [(name, "black")], np.array([_width(name, _SMALL_FONT), 17]))
        for node, name in zip(nodes, content.names, strict=True)
    ]


def _given_places(pos: Any, names: tuple[str, ...]) -> Floats:
    if is_frame(pos) and set(names) <= set(map(str, getattr(pos, "index", ()))):
        pos = dict(zip(pos.index, pos.to_numpy(), strict=True))
    pos = {str(key): place for key, place in pos.items()} if isinstance(pos, Mapping) else pos
    absent = isinstance(pos, Mapping) and not set(names) <= set(pos)
    rows = [pos[name] for name in names] if isinstance(pos, Mapping) and not absent else pos
    if absent or np.shape(rows) != (len(names), 2):
        raise ValueError(f"pos must give two coordinates for each of the {len(names)} outcomes")
    points = np.array(rows, dtype=float)
    return points * 130 * np.sqrt(min(len(names), 60)) / (np.ptp(points, axis=0).max() or 1)


def _legend(content: Content, at: Any) -> tuple[list[tuple[str, str, bool]], str]:
    """The label, colour and dashes of each kind of edge that is drawn, and what widths mean."""
    values = np.array([*content.edges.values(), *content.arrows.values()])
    moderated = any(content.slopes[edge] for edge in content.edges)
    kinds = [
        (("positive", POSITIVE, False), (values > 0).any()),
        (("negative", NEGATIVE, False), (values < 0).any()),
        (("zero there", NEUTRAL, False), (values == 0).any()),
        (("moderated", _OUTLINE, True), moderated),
        (("undecided", _FAINT, False), bool(content.undecided)),
    ]
    caption = f"Width: {content.measure}" if values.size else "No edges"
    if np.isnan(values).any():
        caption = "Grey: stored without the covariates' means; give at="
    elif moderated:
        row = named_values(at) or {}
        settings = (
            f"{k} = {v:.4g}" if isinstance(v, float) else f"{k} = {v}" for k, v in row.items()
        )
        where = ", ".join(settings) if 0 < len(row) <= 3 else "the covariates given"
        caption += " at the covariates' means" if at is None else f" at {where}"
    if content.arrows:
        caption += "; arrows: from an earlier wave"
    if len(content.faint) < len(content.undecided):
        caption += f"; the likeliest {len(content.faint)} of {len(content.undecided):,} undecided"
    return [kind for kind, drawn in kinds if drawn], caption


def _key(content: Content, terms: list[Term], left_out: int, top: int) -> list[list[Line]]:
    """Rows of text: each term's title and its covariates, in one row if they are short."""
    rows = []
    for term in terms:
        title, acting = [content.title(term)], content.acting(term, top)
        short = not acting or sum(len(text) for text, _ in title + acting) <= _KEY_LETTERS
        rows += [title + acting] if short else [title, acting]
    return [*rows, [(f"and {left_out} more terms", NEUTRAL)]] if left_out else rows


def _draw_numbers(canvas: _Canvas, content: Content, terms: list[Term], nodes: list[Box]) -> None:
    taken = list(nodes)
    for number, term in enumerate(terms, 1):
        if len(term) == 2:
            mark = Box(term, [], np.full(2, 13.0))
            spots = list(places(np.array([nodes[k].centre for k in term]), 0))
            # Edges of a regular figure cross at their middles.
            for mark.centre in [*spots[5:], *spots[4::-1]]:
                if not any(mark.overlaps(other, 1) for other in taken):
                    break
            taken.append(mark)
            canvas.number(mark.centre, number, _colour(content.values[term]))


def plot_graph(
    fit: Any, ax: Axes = None, top: int = 6, max_terms: int = 30, *, at: Any = None, pos: Any = None
) -> Axes:
    """Red edges are positive, blue ones negative, and dashed ones vary with a covariate.

    Lists the `top` strongest variables of each term, for up to `max_terms` edges and cliques.
    `at` is as for `adjacency`, and `pos` places the nodes, by name or in order. Arrows are the
    effects of lagged outcomes.
    """
    top, max_terms = whole(top, "top", 0), whole(max_terms, "max_terms", 0)
    return draw_graph(Content.of(fit, at), ax, pos, top, max_terms, at)


def plot_lagged(fit: Any, ax: Axes = None, *, pos: Any = None) -> Axes:
    """The arrows of the graph alone."""
    return draw_graph(
        Content(fit.outcomes.names, {}, {}, {}, Content.of(fit, None).arrows), ax, pos
    )


def draw_graph(
    content: Content, ax: Axes, pos: Any, top: int = 0, max_terms: int = 30, at: Any = None
) -> Axes:
    count = len(content.names)
    strengths, dotted = content.strengths(), count > _MOST_NODE_BOXES
    boxed = pos is None and count <= 4 and len(content.values) <= min(max_terms, _MOST_TERM_BOXES)
    boxes, listed = _node_boxes(content, top), []
    if boxed:
        boxes += [_box(t, [content.title(t), *content.acting(t, top)]) for t in content.values]
    else:
        listed = content.listed()

    if pos is not None:
        nodes = _given_places(pos, content.names)
    elif count <= _MOST_NODE_LISTS or (content.arrows and not content.values and not dotted):
        nodes = on_ellipse(boxes, count, 2 * GAP if boxed else 4 * GAP)
    else:
        loops = 2 * LOOP * (bool(content.arrows) and not dotted)
        nodes = as_network(
            np.array([box.size + loops for box in boxes]), strengths, 3 if dotted else GAP
        )
    for box, centre in zip(boxes, nodes, strict=False):
        box.centre = centre
    margin = GAP + LOOP * bool(content.arrows)
    low = np.min([box.centre - box.size / 2 for box in boxes], axis=0) - margin
    high = np.max([box.centre + box.size / 2 for box in boxes], axis=0) + margin

    numbered, (kinds, caption) = listed[:max_terms], _legend(content, at)
    key = _key(content, numbered, len(listed) - len(numbered), min(top, 3))
    key_size = [
        max((2 * GAP + sum(_width(text) + _MARGIN for text, _ in row) for row in key), default=0),
        (_LINE + 1.5) * len(key) + GAP,
    ]
    top_edge = max(high[1], (high[1] + low[1] + key_size[1]) / 2)
    bottom = min(low[1], top_edge - key_size[1]) - 2.8 * _LINE
    right = max(high[0] + key_size[0], low[0] + 2 * GAP + max(_width(caption), 90 * len(kinds)))
    canvas = _Canvas.around(ax, np.array([low[0], bottom]), np.array([right, top_edge]))

    for pair in content.faint:
        canvas.edge(
            nodes[list(pair)], _FAINT, 0.5, False, alpha=0.15 + 0.85 * content.undecided[pair] ** 3
        )
    for edge, value in reversed(content.edges.items()):
        width = (0.4 + 2.6 * strengths[edge]) if dotted else (0.8 + 5 * strengths[edge])
        faint = {"alpha": 0.55 + 0.45 * strengths[edge] ** 0.5}
        canvas.edge(nodes[list(edge)], _colour(value), width, bool(content.slopes[edge]), **faint)
    for (a, b), size in reversed(content.arrow_sizes().items()):
        width, colour = 0.6 + (1.5 if dotted else 3.5) * size, _colour(content.arrows[a, b])
        draw_arrow(canvas.ax, boxes[a], boxes[b], nodes.mean(axis=0), colour, width, canvas.zoom)
    for box in boxes[count:]:
        for k in box.term if len(box.term) > 2 else ():
            spoke = np.transpose([nodes[k], box.centre])
            canvas.ax.plot(*spoke, ":", color=NEUTRAL, linewidth=canvas.zoom, zorder=1)
    if dotted:
        canvas.dots(boxes)
    else:
        for box in boxes:
            canvas.box(box)
    _draw_numbers(canvas, content, numbered, boxes)
    _draw_key(canvas, content, numbered, key, np.array([high[0] + GAP / 2, top_edge - GAP]))
    _draw_legend(canvas, kinds, caption, np.array([low[0] + GAP, bottom + _LINE]))
    return canvas.ax


def _draw_key(
    canvas: _Canvas, content: Content, terms: list[Term], rows: list[list[Line]], corner: Floats
) -> None:
    numbers = {content.title(term): n for n, term in enumerate(terms, 1) if len(term) == 2}
    for i, row in enumerate(rows):
        left, height = corner[0] + GAP, corner[1] - (_LINE + 1.5) * i
        if row[0] in numbers:
            canvas.number((corner[0] + 2, height), numbers[row[0]], row[0][1])
        for line in row:
            canvas.text((left, height), (line[0], "black") if line in numbers else line)
            left += _width(line[0]) + _MARGIN


def _draw_legend(
    canvas: _Canvas, kinds: list[tuple[str, str, bool]], caption: str, corner: Floats
) -> None:
    canvas.text(corner, (caption, _OUTLINE), 8)
    for i, (label, colour, dashed) in enumerate(kinds):
        left, height = corner[0] + 88 * i, corner[1] + 1.1 * _LINE
        width = 0.5 if colour == _FAINT else 2.5
        canvas.edge([(left, height), (left + 27, height)], colour, width, dashed)
        canvas.text((left + 32, height), (label, _OUTLINE), 8)
