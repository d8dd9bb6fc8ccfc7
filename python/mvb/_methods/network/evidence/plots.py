"""The intervals of a network's edges, its coefficients and its nodes' strengths."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.covariates import INTERCEPT
from mvb._base.options.arguments import whole
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, legend, literal, panels
from mvb._base.types import Axes
from mvb._model.plots.forest import forest_plot

if TYPE_CHECKING:
    from .result import Evidence

_ROW = 0.16  # inches
_ABSENT = "#c9c9c9"


def _name_rows(ax: Axes, names: Any) -> None:
    ax.set_yticks(range(len(names)), list(map(literal, names)), fontsize=8)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _shown(count: int, total: int, noun: str) -> str:
    return (
        f"All {total:,} {noun}" if count == total else f"The strongest {count} of {total:,} {noun}"
    )


def plot_edges(
    fit: "Evidence", ax: Axes = None, top: int = 50, *, at: Any = None, level: float = 0.95
) -> Axes:
    """The intervals of the `top` strongest pairs, sorted by weight."""
    edges = fit.edges(at, level=level)
    table = edges.head(whole(top, "top")).sort_values("weight", ascending=False, ignore_index=True)
    ax = axes(ax, (7, 1.3 + _ROW * len(table)))
    ax.axvline(0, color="black", linewidth=0.5)
    present = table["verdict"] == "present"
    kinds = {
        "present, positive": (present & (table["weight"] > 0), POSITIVE, POSITIVE),
        "present, negative": (present & (table["weight"] <= 0), NEGATIVE, NEGATIVE),
        "undecided": (table["verdict"] == "undecided", NEUTRAL, "white"),
        "absent": (table["verdict"] == "absent", _ABSENT, _ABSENT),
    }
    marks = {}
    for label, (own, colour, fill) in kinds.items():
        if len(rows := table[own]):
            ax.hlines(rows.index, rows["lower"], rows["upper"], color=colour, linewidth=1.2)
            style = {"color": colour, "markerfacecolor": fill, "markersize": 4.5}
            marks[label] = ax.plot(rows["weight"], rows.index, "o", **style)[0]
    _name_rows(ax, table["source"] + " – " + table["target"])
    ax.set_xlabel(f"log odds ratio, with its {100 * level:g}% interval")
    ax.set_title(_shown(len(table), len(edges), "pairs"), fontsize=10, loc="left")
    legend(ax, list(marks.values()), list(marks), frameon=False, fontsize=8, loc="lower right")
    return ax


def plot_forest(fit: "Evidence", ax: Axes = None, top: int = 100, *, level: float = 0.95) -> Axes:
    """The odds ratios of the `top` clearest coefficients that are present, term by term."""
    table, count = fit.coef_table(level, odds_ratios=True, centred=True), len(fit.outcomes)
    terms, columns = (table.index.get_level_values(i) for i in (0, 1))
    is_baseline = terms.isin(fit.term_names[:count]) & (columns == INTERCEPT)
    if (table := table[(table["verdict"] == "present") & ~is_baseline]).empty:
        raise ValueError("no coefficient is present; plot('edges') draws the undecided pairs too")
    clearest = np.argsort(-np.abs(np.log(table["estimate"]) / table["sd"]).to_numpy())
    shown = table.iloc[np.sort(clearest[: whole(top, "top")])]
    ax = forest_plot(shown.rename({INTERCEPT: ""}, level="covariate"), ax)
    ax.set_title(
        _shown(len(shown), len(table), "coefficients that are present"), fontsize=10, loc="left"
    )
    return ax


def plot_strengths(
    fit: "Evidence", ax: Axes = None, top: int = 50, *, at: Any = None, level: float = 0.95
) -> Axes:
    """The strength and the expected influence of the `top` strongest nodes, in two panels."""
    table = fit.strengths(at, level=level).head(whole(top, "top"))
    both, rows = (
        panels(ax, 2, (3.4, 0.9 + _ROW * len(table)), 2, sharey=True),
        np.arange(len(table)),
    )
    for panel, name, label in zip(
        both, ("strength", "influence"), ("strength", "expected influence"), strict=True
    ):
        panel.axvline(0, color="black", linewidth=0.5)
        panel.hlines(rows, table[f"{name}_lower"], table[f"{name}_upper"], color=NEGATIVE, lw=1.2)
        panel.plot(table[name], rows, "o", color=NEGATIVE, markersize=4.5)
        panel.set_xlabel(f"{label}, with its {100 * level:g}% interval")
        _name_rows(panel, table.index)
    both[0].set_title(_shown(len(table), len(fit.outcomes), "nodes"), fontsize=10, loc="left")
    return both[0]
