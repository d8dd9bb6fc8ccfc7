"""The plots that several kinds of fit share. Users' names are never read as mathematics."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.optional import require
from mvb._base.options.arguments import choice
from mvb._base.types import Axes, Floats

from .result import X_AXES
from .summary import one_line

POSITIVE, NEGATIVE, NEUTRAL = "#b2182b", "#2166ac", "#8c8c8c"


def axes(ax: Axes, size: tuple[float, float] = (7.5, 4.5)) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is None:
        ax = require("matplotlib.pyplot").subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(ax: Axes, count: int, size: tuple[float, float], columns: int, **sharing: Any) -> Any:
    """`count` axes: the user's, or those of a new figure whose panels have this size."""
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(f"the plot has {count} panels, so ax must hold as many axes")
        return np.ravel(ax)
    columns = min(columns, count)
    rows = -(-count // columns)
    grid = require("matplotlib.pyplot").subplots(
        rows,
        columns,
        figsize=(1 + size[0] * columns, 0.4 + size[1] * rows),
        layout="constrained",
        squeeze=False,
        **sharing,
    )[1]
    for panel in grid.flat:
        panel.spines[["top", "right"]].set_visible(False)
    for panel in grid.flat[count:]:
        panel.remove()
    return grid.flat[:count]


def literal(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def legend(ax: Axes, handles: Sequence[Any], labels: Sequence[Any], **style: Any) -> None:
    """Of the user's labels. Matplotlib would hide one that starts with an underscore."""
    drawn = ax.legend(handles, ["label"] * len(handles), **style)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(literal(str(label)))


def path_axis(xvar: str, norm: Floats, lambda_: Floats, explained: Floats) -> tuple[Floats, str]:
    """The positions and the label for one of R's choices of horizontal axis."""
    with np.errstate(divide="ignore"):
        positions = (norm, lambda_, np.log(lambda_), explained)
    labels = ("L1 norm", "λ", "log λ", "share of deviance explained")
    index = X_AXES.index(choice(xvar, "xvar", X_AXES))
    return positions[index], labels[index]


def _spread(heights: Floats, gap: float) -> Floats:
    """Ascending heights in (0, 1), moved apart as little as possible."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(heights.size)
    return np.clip(isotonic_regression(heights - steps).x, gap / 2, 1 - gap / 2 - steps[-1]) + steps


def draw_paths(
    ax: Axes,
    position: Floats,
    paths: Floats,
    names: Sequence[str],
    *,
    xlab: str,
    ylab: str | None = None,
    main: str | None = None,
    labels: int = 12,
    chosen: int | None = None,
    **style: Any,
) -> Axes:
    """One line for each row of `paths`. Those that end largest are coloured and named."""
    ax = axes(ax)
    finite = np.isfinite(position)
    ranked = np.argsort(-np.abs(paths[:, finite][:, -1:]).sum(axis=1), kind="stable")
    ranked = ranked[paths[ranked].any(axis=1)]
    marker = "o" if position.size == 1 else None
    if ranked.size > labels:
        ax.plot(position, paths[ranked[labels:]].T, color="#c4c4c4", linewidth=0.6, marker=marker)
    named = sorted(ranked[:labels], key=lambda j: paths[j, finite][-1:].sum())
    lines = [ax.plot(position, paths[j], **{"marker": marker, **style})[0] for j in named]
    ax.axhline(0, color="black", linewidth=0.5)
    if chosen is not None and finite[chosen]:
        ax.axvline(position[chosen], color=NEUTRAL, linestyle=":")
    if position[0] > position[-1]:
        ax.xaxis.set_inverted(True)
    ax.margins(x=0)
    if named and finite.any():
        low, high = ax.get_ylim()
        ends = paths[named][:, finite][:, -1]
        heights = _spread((ends - low) / (high - low), min(0.045, 1 / len(named)))
        for j, line, end, height in zip(named, lines, ends, heights, strict=True):
            ax.annotate(
                literal(names[j]),
                (position[finite][-1], end),
                (1.04, height),
                textcoords="axes fraction",
                color=line.get_color(),
                fontsize=8,
                va="center",
                annotation_clip=False,
                arrowprops={"arrowstyle": "-", "color": "#c4c4c4", "lw": 0.5, "relpos": (0, 0.5)},
            )
    ax.set(xlabel=xlab, ylabel=ylab or "coefficient", title=main or "")
    return ax


def draw_scores(
    ax: Axes,
    position: Floats,
    score: Floats,
    marks: Mapping[str, tuple[float, float]],
    *,
    xlab: str,
    ylab: str,
    error: Floats | None = None,
    sizes: Any = None,
) -> Axes:
    """A tuning curve with its marked points, and the size of the model along the top.

    A mark that has no place on the horizontal axis is a line at its score.
    """
    ax = axes(ax)
    if error is not None:
        ax.vlines(position, score - error, score + error, color="#c4c4c4", linewidth=0.8)
    ax.plot(position, score, ".", color=NEGATIVE, markersize=4)
    for (name, point), marker in zip(marks.items(), "os^", strict=False):
        if np.isfinite(point).all():
            ax.plot(*point, marker, color=POSITIVE, fillstyle="none", markersize=9, label=name)
        elif np.isfinite(point[1]):
            ax.axhline(point[1], color=POSITIVE, linestyle="--", linewidth=1, label=name)
    if sizes is not None:
        shown = np.flatnonzero(np.isfinite(position))
        shown = shown[:: max(1, shown.size // 8)]
        top = ax.secondary_xaxis("top")
        top.set_xticks(position[shown], [str(sizes[i]) for i in shown])
        top.set_xlabel("non-zero coefficients")
    ax.set(xlabel=xlab, ylabel=ylab)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax
