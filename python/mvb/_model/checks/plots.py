"""The one figure of a check: its worst tests, calibration, worst shape and number of yeses."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, legend, literal, panels
from mvb._base.types import Axes

from .battery import LEVEL

if TYPE_CHECKING:
    from .result import ModelCheck

_MOST_TESTS, _MOST_NAMED, _MOST_CURVES = 10, 10, 4
_LEAST_P = 1e-12


def _tests(check: "ModelCheck", ax: Axes) -> None:
    worst = check.tests.head(_MOST_TESTS)
    p, places = worst["p_adjusted"].clip(lower=_LEAST_P), np.arange(len(worst))
    ax.hlines(places, 1, p, color="#c4c4c4")
    ax.scatter(p, places, c=np.where(p < LEVEL, POSITIVE, NEUTRAL), zorder=3, clip_on=False)
    ax.axvline(LEVEL, color="black", linestyle=":", linewidth=1)
    labels = [
        f"{t.term} ~ {t.covariate}" if t.covariate else t.term or check._total
        for t in worst.itertuples()
    ]
    ax.set_yticks(places, map(literal, labels), fontsize=8)
    ax.set(xscale="log", xlim=(1, min(1e-3, *p / 2, 1)), ylim=(len(worst) - 0.4, -0.6))
    ax.set(xlabel="adjusted p-value" + f", cut at {_LEAST_P:g}" * (check.p_value < _LEAST_P))
    ax.set(title="The worst tests")


def _calibration(check: "ModelCheck", ax: Axes) -> None:
    tenths, names = check._tenths, check._outcomes["outcome"]
    style: dict[str, Any] = {"marker": "o", "markersize": 3, "linewidth": 1}
    if len(names) > _MOST_NAMED:
        style |= {"color": NEGATIVE, "alpha": 0.4, "linewidth": 0.5}
    large = tenths["rows"] > check.nobs / 50  # ties can leave a bin with a few rows
    own = (large & (tenths["outcome"] == name) for name in names)
    lines = [ax.plot(tenths["expected"][at], tenths["observed"][at], **style)[0] for at in own]
    ax.axline((0, 0), slope=1, color="black", linestyle=":", linewidth=1)
    if len(names) <= _MOST_NAMED:
        legend(ax, lines, names, frameon=False, fontsize=7, loc="upper left")
    given = ", given the other outcomes" * check.conditional
    ax.set(xlabel=f"expected{given}", ylabel="observed", title="Tenths of each prediction")


def _shape(check: "ModelCheck", ax: Axes) -> None:
    covariate = check._curves[0]["covariate"]
    curves = [curve for curve in check._curves if curve["covariate"] == covariate][:_MOST_CURVES]
    lines = []
    for curve in curves:
        x = curve["value"]
        joined = x.dtype.kind in "fiumM" and x.size > 2
        x = x if joined else [literal(str(level)) for level in x]
        lines += ax.plot(x, curve["observed"], "o", markersize=4)
        style = {} if joined else {"linestyle": "", "marker": "_", "markersize": 18}
        ax.plot(x, curve["expected"], color=lines[-1].get_color(), **style)
    legend(ax, lines, [curve["term"] for curve in curves], frameon=False, fontsize=7)
    ax.set(
        xlabel=literal(covariate), ylabel="observed (dots) and expected", title="The worst shape"
    )
    ax.set_ylim(bottom=None if check.rated else 0)


def _counts(check: "ModelCheck", ax: Axes) -> None:
    counts = check.counts
    counts = counts.loc[: np.flatnonzero(counts.max(axis=1) > 1e-3)[-1]]
    ax.bar(counts.index, counts["observed"], color="#c4c4c4", label="observed")
    ax.plot(counts["expected"], "o-", color=NEGATIVE, markersize=3, linewidth=1, label="expected")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(frameon=False, fontsize=7)
    ax.set(xlabel=check._total, ylabel="share of rows")
    ax.set(title="Scores in a row" if check.rated else "Yeses in a row")


def plot_check(check: "ModelCheck", ax: Axes = None) -> Axes:
    """Without covariates there is no shape, and so three panels."""
    parts = [_tests, _calibration, *[_shape] * bool(check._curves), _counts]
    grid = panels(ax, len(parts), (4.4, 3.4), 2 if check._curves else 3)
    for draw, panel in zip(parts, grid, strict=True):
        draw(check, panel)
    return grid
