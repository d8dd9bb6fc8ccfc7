"""The plots of a large network."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.options.arguments import whole
from mvb._base.output.drawing import axes, draw_scores, legend, literal
from mvb._base.types import Axes, Floats

if TYPE_CHECKING:
    from .comparison import GroupComparison
    from .network import PairwiseFit

_MOST_NAMED = 200


def _near_the_diagonal(matrix: Floats, members: list[int]) -> list[int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    within = csr_array(matrix[np.ix_(members, members)])
    return [members[i] for i in reverse_cuthill_mckee(within, symmetric_mode=True)]


def plot_matrix(
    fit: "PairwiseFit", ax: Axes = None, at: Any = None, isolated: bool = False
) -> Axes:
    """The adjacency matrix with a box around each community; the `isolated` nodes come last."""
    matrix, names = fit.adjacency(at), fit.outcomes.names
    position = {name: k for k, name in enumerate(names)}
    groups = [[position[name] for name in group] for group in fit.communities(at)]
    order = [k for group in groups for k in _near_the_diagonal(matrix, group)]
    alone = sorted(set(range(len(names))) - set(order))
    order += alone if isolated or not order else []
    labels = [literal(names[k]) for k in order] if len(order) <= _MOST_NAMED else []

    side = float(np.clip(0.115 * len(order), 4.5, 15 if labels else 9))
    font = min(9, 62 * side / len(order))
    margin = 0.009 * font * max(map(len, labels), default=0)
    ax = axes(ax, (side + margin + 1.3, side + margin + 0.5))
    shown = np.ma.masked_equal(matrix[np.ix_(order, order)], 0)
    # A few huge weights would wash the others out.
    limit = float(np.quantile(np.abs(shown.compressed()), 0.9)) if shown.count() else 1.0
    image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
    first = -0.5
    for size in map(len, groups):
        ends = [first, first + size]
        ax.fill_between(ends, *ends, facecolor="#f1f1ec", edgecolor="#555555", lw=0.6, zorder=-1)
        first += size
    ax.set_xticks(range(len(labels)), labels, rotation=90, fontsize=font)
    ax.set_yticks(range(len(labels)), labels, fontsize=font)
    ax.tick_params(length=0)
    ax.spines[:].set(visible=True, color="#bbbbbb")
    note = f"; isolated nodes not shown: {len(alone)}" if len(order) < len(names) else ""
    ax.set_title(f"Edges: {shown.count() // 2}; communities: {len(groups)}{note}", fontsize=10)
    ax.figure.colorbar(image, ax=ax, label="log odds ratio", shrink=0.5, extend="both")
    return ax


def plot_validation(fit: Any, ax: Axes = None) -> Axes:
    """The held-out loss along the thresholds."""
    curve = fit.validation
    chosen = {"chosen": (curve.scale[curve.best], curve.loss[curve.best])}
    titles = {"xlab": "threshold, as a multiple of EBIC's", "ylab": "held-out conditional log-loss"}
    return draw_scores(ax, curve.scale, curve.loss, chosen, error=curve.se, **titles)


def plot_differences(test: "GroupComparison", ax: Axes = None, top: int = 15) -> Axes:
    """Each group's log odds ratio for the `top` pairs that differ most, with adjusted p-values."""
    table = test.edges().head(whole(top, "top"))
    weights, rows = table.iloc[:, 2 : 2 + len(test.groups)].to_numpy(), np.arange(len(table))
    ax = axes(ax, (7.5, 1.5 + 0.28 * rows.size))
    ax.axvline(0, color="black", linewidth=0.5)
    ax.hlines(
        rows, np.fmin.reduce(weights, 1), np.fmax.reduce(weights, 1), color="#c4c4c4", zorder=1
    )
    pairs = zip(weights.T, itertools.cycle("os^Dv"))
    points = [ax.plot(column, rows, marker)[0] for column, marker in pairs]
    ax.set_yticks(rows, [literal(name) for name in table["source"] + " – " + table["target"]])
    ax.set(xlabel="log odds ratio", ylim=(rows.size - 0.5, -0.5))
    ax.set_title(f"overall p = {test.p_value:.3g}", fontsize=10, loc="left")
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, [f"{p:.2g}" for p in table["p_adjusted"]])
    right.set_ylabel("adjusted p")
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    legend(ax, points, test.groups, ncols=4, frameon=False, **place)
    return ax
