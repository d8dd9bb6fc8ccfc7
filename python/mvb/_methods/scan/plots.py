"""The Manhattan and quantile plots of a scan."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, legend, literal, panels
from mvb._base.types import Axes, Floats, Ints

if TYPE_CHECKING:
    from .result import Scan

_HEIGHT = "−log₁₀ p"
_MOST_PANELS = 10


def _heights(scan: "Scan", t: int) -> Floats:
    return -np.log10(np.maximum(scan.p_value[:, t], 1e-300))


def _terms(scan: "Scan", term: Any) -> list[int]:
    """By default those with the smallest p-values, if there are too many to draw."""
    if term is None:
        least = np.fmin.reduce(scan.p_value)
        order = np.argsort(least, kind="stable")[:_MOST_PANELS]
        return sorted(order[~np.isnan(least[order])].tolist())
    keys = [term] if isinstance(term, str | int) else term
    return [position_of(key, scan.term_names, "term") for key in keys]


def _visible(x: Floats, y: Floats) -> Ints:
    """One point of those that would be drawn on top of each other."""
    shown = np.flatnonzero(np.isfinite(x + y))
    across, up = ((v[shown] * 1500 / v[shown].max(initial=1)).astype(int) for v in (x, y))
    return shown[np.unique(across * 2000 + up // 5, return_index=True)[1]]


def plot_manhattan(scan: "Scan", term: Any = None, *, ax: Axes = None) -> Axes:
    """A panel for each term, with Bonferroni's threshold."""
    terms, (places, codes, ticks) = _terms(scan, term), scan._layout()
    grid = panels(ax, len(terms), (8, 1.6 if len(terms) > 1 else 3.2), 1, sharex=True)
    for panel, t in zip(grid, terms, strict=True):
        shown = _visible(places, heights := _heights(scan, t))
        for parity, colour in enumerate((NEGATIVE, NEUTRAL)):
            own = shown[codes[shown] % 2 == parity]
            panel.plot(places[own], heights[own], ".", color=colour, markersize=3, rasterized=True)
        panel.axhline(-np.log10(scan.threshold), color=POSITIVE, linestyle="--", linewidth=0.8)
        panel.set_title(literal(scan.term_names[t]), loc="left", fontsize=10)
        panel.margins(x=0.01)
        panel.set(ylabel=_HEIGHT, ylim=(0, None))
        if ticks:
            panel.set_xticks(list(ticks.values()), list(map(literal, ticks)), fontsize=8)
    grid[-1].set_xlabel("chromosome" if ticks else "column")
    return grid[0] if len(terms) == 1 else grid


def plot_quantiles(scan: "Scan", term: Any = None, *, ax: Axes = None) -> Axes:
    """Each term's p-values against those of uniform ones."""
    ax, terms, lines, labels = axes(ax, (5.5, 5)), _terms(scan, term), [], []
    for t in terms:
        heights = np.sort((own := _heights(scan, t))[~np.isnan(own)])[::-1]
        expected = -np.log10((np.arange(heights.size) + 0.5) / heights.size)
        shown = _visible(expected, heights)
        lines += ax.plot(expected[shown], heights[shown], ".", markersize=4)
        is_shown = scan.inflation[t] >= 0 and not scan.deflated
        labels.append(scan.term_names[t] + f" (inflation {scan.inflation[t]:.2f})" * int(is_shown))
    ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
    legend(ax, lines, labels, frameon=False, loc="upper left")
    ax.set(xlabel=f"expected {_HEIGHT}", ylabel=f"observed {_HEIGHT}")
    return ax
