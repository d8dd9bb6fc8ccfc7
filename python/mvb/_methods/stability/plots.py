"""Selection frequencies, ranked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb._base.options.arguments import whole
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, literal
from mvb._base.types import Axes, Floats

_SIGNS = {
    1: ("positive", POSITIVE, "^"),
    -1: ("negative", NEGATIVE, "v"),
    0: ("zero", NEUTRAL, "o"),
}


def _ranked(
    ax: Axes, names: Sequence[str], frequency: Floats, values: Floats, threshold: float, top: int
) -> Axes:
    """A row for each of `top` items. If too many are stable, for those around the threshold."""
    top, stable = whole(top, "top"), int((frequency >= threshold).sum())
    first = min(max(stable - 2 * top // 3, 0), max(len(names) - top, 0))
    ranks = np.arange(first, min(first + top, len(names)))
    longest = max((len(names[i]) for i in ranks.tolist()), default=0)
    ax = axes(ax, (5 + 0.06 * longest, 1.6 + 0.17 * max(ranks.size, 6)))
    ax.hlines(ranks, 0, frequency[ranks], color="#dddddd", linewidth=0.8)
    for sign, (label, colour, marker) in _SIGNS.items():
        if (own := ranks[np.sign(values[ranks]) == sign]).size:
            ax.plot(frequency[own], own, marker, color=colour, markersize=5, label=label)
    ax.axvline(threshold, color=NEUTRAL, linestyle="--", linewidth=1)
    ax.set_yticks(ranks, [literal(names[i]) for i in ranks.tolist()], fontsize=8)
    shown = f"ranks {first + 1} to {first + ranks.size} of {len(names)}"
    ax.set(xlim=(0, 1.03), ylim=(first + ranks.size, first - 1), xlabel="share of halves selected")
    ax.set_title(f"{stable} stable" + f"; {shown}" * (ranks.size < len(names)), fontsize=10)
    if ranks.size:
        ax.legend(title="in the whole data", fontsize=8, title_fontsize=8, loc="upper left")
    return ax


def plot_edges(found: Any, ax: Axes = None, top: int = 45) -> Axes:
    table = found.edges()
    names = [f"{a} × {b}" for a, b in zip(table["source"], table["target"], strict=True)]
    columns = table["frequency"].to_numpy(), table["weight"].to_numpy()
    return _ranked(ax, names, *columns, found.threshold, top)


def plot_coefficients(found: Any, ax: Axes = None, top: int = 45) -> Axes:
    table = found.coefficients()
    names = [f"{t} ~ {c}" for t, c in zip(table["term"], table["covariate"], strict=True)]
    columns = table["frequency"].to_numpy(float), table["estimate"].to_numpy(float)
    return _ranked(ax, names, *columns, found.threshold, top)
