"""An edge's log odds ratio along a covariate."""

from typing import Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, literal, panels
from mvb._base.types import Axes
from mvb._model.distribution.terms import term_name
from mvb._model.effects.edges import edge_position, moderation

_MOST_PANELS = 6
_DIVERGED = 100  # a standard error of a log odds ratio that only separation reaches
_FEW = 12  # values, which are drawn as points


def _restriction(fit: Any, t: int) -> str:
    """What to say of a band that narrows to nothing because the term has no constant."""
    uncertainty = fit._unshrunk()._uncertainty
    terms, columns = np.divmod(uncertainty.parameters, len(fit._coefficients))
    covariance = uncertainty.among(np.flatnonzero(terms == t))
    used = covariance.any(axis=0)
    if not used.any():
        return "not in the model"
    sd = np.sqrt(np.diag(covariance)[used])
    tied = np.linalg.matrix_rank(covariance[np.ix_(used, used)] / np.outer(sd, sd), 1e-11) < sd.size
    constants = np.isin(fit.covariates.design_names, list(fit._constant_names()))[
        columns[terms == t]
    ]
    return "its intercept is not in the model" if tied or not used[constants].any() else ""


def _draw(panel: Axes, table: Any, level: float, note: str) -> None:
    banded = "lower" in table and table.filter(["se", "sd"]).max(axis=None) < _DIVERGED
    if "lower" in table and not banded:
        note = "separation: no finite estimate"
    panel.text(0.5, 0.97, note, transform=panel.transAxes, ha="center", color=NEUTRAL, size=8)
    panel.axhline(0, color=NEUTRAL, linewidth=0.6)
    if table.index.dtype.kind == "m":
        table = table.set_axis(
            (table.index.total_seconds() / 86400).rename(f"{table.index.name}, days")
        )
    numeric = table.index.dtype.kind in "fiu"
    if table.index.dtype.kind in "fiuM" and len(table) > _FEW:
        panel.plot(table.index, table["estimate"], color=NEGATIVE)
        if banded:
            band = table.index, table["lower"], table["upper"]
            panel.fill_between(*band, color=NEGATIVE, alpha=0.2, linewidth=0)
        panel.margins(x=0)
        panel.tick_params("x", labelrotation=0 if numeric else 30)
    else:
        places = table.index if numeric else range(len(table))
        margin = abs(table[["lower", "upper"]].T - table["estimate"]) if banded else None
        panel.errorbar(places, table["estimate"], margin, fmt="o", color=NEGATIVE, capsize=3)
        labels = [f"{v:g}" if numeric else literal(str(v)) for v in table.index]
        panel.set_xticks(places, labels, rotation=90 if sum(map(len, labels)) > 36 else 0)
        panel.margins(x=0.5 / len(table))
    panel.set_xlabel(literal(table.index.name))
    panel.set_ylabel(f"log odds ratio, with {100 * level:g}% band" if banded else "log odds ratio")


def plot_edge(
    fit: Any,
    ax: Axes = None,
    edge: Any = None,
    covariate: Any = None,
    values: Any = None,
    at: Any = None,
    level: float = 0.95,
) -> Axes:
    """One panel for each of the strongest moderations that fit the request. Returns the first."""
    pairs, names, sizes = moderation(fit)
    rows, columns = np.arange(len(pairs)), np.arange(len(names))
    if edge is not None:
        rows = rows[[pairs.index(edge_position(fit, edge))]]
    if covariate is not None:
        everything = fit.profile.names(fit.covariates)
        name = everything[position_of(covariate, everything, "covariate")]
        columns = columns[[other == name for other in names]]
    elif values is not None and len(names) > 1:
        raise ValueError("values are those of one covariate; name it with covariate=")
    if columns.size == 0:
        raise ValueError("there is nothing to draw: the covariate is constant, or is a matrix")
    sizes = sizes[np.ix_(rows, columns)]
    count = min(max(int(np.count_nonzero(sizes)), 1), _MOST_PANELS if ax is None else np.size(ax))
    strongest = np.argsort(-sizes, axis=None, kind="stable")[:count]
    size = (5.0, 3.4) if count == 1 else (3.2, 2.7)
    grid = panels(ax, count, size, 2 if count == 4 else 3)
    for panel, i, j in zip(grid, *np.unravel_index(strongest, sizes.shape), strict=True):
        t = pairs[rows[i]]
        curve = fit.edge_curve(t, names[columns[j]], values, at=at, level=level)
        _draw(panel, curve, level, _restriction(fit, t) if "se" in curve else "")
        panel.set_title(literal(term_name(fit.terms[t], fit.outcomes)), fontsize=10)
    return grid[0]
