"""Estimates and their intervals, one a line."""

from typing import Any

import numpy as np

from mvb._base.input.covariates import INTERCEPT
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, axes, literal
from mvb._base.types import Axes, Bools, Floats, Frame
from mvb._model.effects.by_variable import readable

_FAR = np.log(100)  # in log odds


def _is_outlying(ends: Floats, estimate: Floats, keys: list[tuple[Any, ...]]) -> Bools:
    """The rows that would squeeze the others: baselines, far constants, and diverging estimates."""
    with np.errstate(invalid="ignore"):
        diverged = (np.abs(estimate) > 2 * _FAR) & (ends[1] - ends[0] > 100 * np.abs(estimate))
    constant, on_edge = np.transpose([(k[-1] == INTERCEPT, ":" in str(k[0])) for k in keys])
    far = constant & (~on_edge | (np.abs(ends) > _FAR).any(axis=0))
    return far | diverged | ~np.isfinite(ends).all(axis=0)


def _limit(ax: Axes, table: Floats, place: Floats, keys: list[Any], ratio: bool) -> None:
    """Fit the axis to all but the outlying rows, and mark each interval that runs off it."""
    with np.errstate(divide="ignore"):
        estimate, *both = np.log(table) if ratio else table
    ends = np.where(np.isnan(both), estimate, both)
    if (outlying := _is_outlying(ends, estimate, keys)).any() and not outlying.all():
        shown = np.append(ends[:, ~outlying], 0)
        limits = np.array([shown.min(), shown.max()]) + np.array([-0.08, 0.08]) * (
            np.ptp(shown) or 1
        )
        beyond = ends[0] < limits[0], ends[1] > limits[1]
        limits = np.exp(limits) if ratio else limits
        for limit, rows, marker in zip(limits, beyond, "<>", strict=True):
            ax.plot(np.full(rows.sum(), limit), place[rows], marker, color=NEGATIVE, clip_on=False)
        ax.set_xlim(*limits)


def forest_plot(table: Frame, ax: Axes = None) -> Axes:
    """Draw a table of `predictive_margins`, `marginal_effects` or `coef_table`, or some rows of it.

    Ratios are drawn on a logarithmic axis, and each line's numbers stand on the right. An
    intercept or a diverging estimate that would squeeze the others runs off the axis at an arrow.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.mvbfit("breathless + wheeze ~ age", data=miners, weights="count")
    >>> table = fit.predictive_margins(miners, {"age": [30, 45, 60]}, contrast="ratio")
    >>> mvb.forest_plot(table).get_xlabel()
    'risk ratio against 30'
    """
    column = next((name for name in ("estimate", "effect") if name in table), None)
    if column is None or table.empty:
        raise ValueError("the table needs rows, and a column 'estimate' or 'effect'")
    measure = table.attrs.get("measure", column)
    estimate, ratio = table[column].to_numpy(), measure.endswith("ratio")
    keys = [key if isinstance(key, tuple) else ("", key) for key in table.index]
    starts = np.array([i == 0 or key[0] != keys[i - 1][0] for i, key in enumerate(keys)])
    place = np.arange(len(keys)) + 0.6 * np.cumsum(starts)
    ax = axes(ax, (8, 0.9 + 0.24 * (place[-1] + 1)))
    numbers = [f"{value:#.3g}" for value in estimate]
    if "lower" in table:
        drawn = table[["lower", "upper"]].clip(1e-30 if ratio else -1e30, 1e30)
        ax.hlines(place, drawn["lower"], drawn["upper"], color=NEGATIVE, linewidth=1.2)
        ends = zip(numbers, table["lower"], table["upper"], strict=True)
        numbers = [f"{value} ({low:#.3g}, {high:#.3g})" for value, low, high in ends]
    ax.plot(estimate, place, "s", color=NEGATIVE, markersize=4.5)
    ax.set_xscale("log" if ratio else "linear")
    values = table.reindex(columns=[column, "lower", "upper"]).to_numpy().T
    _limit(ax, values, place, keys, ratio)
    if ratio:
        from matplotlib.ticker import LogLocator, NullFormatter

        decades = np.log10(np.divide(*ax.get_xlim()[::-1]))
        steps = (
            (1,) if decades > 3 else (1, 2, 5) if decades > 1 else (1, 1.2, 1.5, 2, 3, 5, 7, 8.5)
        )
        ax.xaxis.set_major_locator(LogLocator(subs=steps))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    if measure not in ("risk", "mean rating"):
        ax.axvline(float(ratio), color=NEUTRAL, linewidth=0.8, zorder=0)
    names = [": ".join(readable(str(part)) for part in key if part != "") for key in keys]
    ax.set_yticks(place, list(map(literal, names)), fontsize=9)
    right = ax.secondary_yaxis("right")
    right.set_yticks(place, numbers, fontsize=9)
    for side in (ax, right):
        side.tick_params(axis="y", length=0)
    right.spines["right"].set_visible(False)
    against = f" against {table.attrs['against']}" if "against" in table.attrs else ""
    ax.set(xlabel=literal(measure + against), ylim=(place[-1] + 0.8, place[0] - 0.8))
    return ax
