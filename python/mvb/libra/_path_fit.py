"""What every Bregman path can do: interpolate in time, and choose a time."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.grids import first_minimum, interpolate
from mvb._base.options.arguments import choice, nonnegative, within
from mvb._base.output.drawing import draw_paths, draw_scores
from mvb._base.output.result import Plottable
from mvb._base.output.summary import count_text
from mvb._base.types import Axes, Floats, Ints


@dataclass(kw_only=True, eq=False, repr=False)
class PathFit(Plottable):
    """Coefficients over time. The last axis of `path` and of `a0` runs over the times `t`."""

    path: Floats
    a0: Floats
    t: Floats
    kappa: float
    alpha: float
    mean_loss: Floats
    nobs: float | None  # unknown from a covariance matrix alone
    converged: bool

    @property
    def nt(self) -> int:
        return self.t.size

    @property
    @abstractmethod
    def sizes(self) -> Ints:
        """The covariates or edges in the model at each time."""

    @abstractmethod
    def _ebic(self, n: float, gamma: float) -> Floats: ...

    @abstractmethod
    def _lines(self) -> tuple[Floats, list[str]]:
        """The rows to draw over time, and their names."""

    def ebic(self, gamma: float = 0.5) -> Floats:
        """The extended BIC at each time; with ``gamma=0``, the BIC."""
        if self.nobs is None:
            raise ValueError("EBIC needs the number of rows: fit with nobs=, or give a time t")
        return self._ebic(self.nobs, within(gamma, "gamma", closed=True))

    def best_t(self, gamma: float = 0.5) -> float:
        """The time with the least extended BIC."""
        return float(self.t[first_minimum(self.ebic(gamma))])

    def _on_path(self, times: Any) -> Any:
        """The nearest times on the path, with a warning where the fit there would be another."""
        first, last = self.t[[0, -1]]
        if np.isfinite(self.kappa) and np.max(times) > 1.01 * last:
            warn(
                f"t = {np.max(times):g} is beyond the path, so the fit at its last time, "
                f"{last:.4g}, is used. Fit again with a larger trate, or with that time in tlist"
            )
        if np.min(times) < 0.99 * first and self.sizes[0]:
            warn(
                f"t = {np.min(times):g} is before the path, so the fit at its first time, "
                f"{first:.4g}, is used. Fit again with that time in tlist"
            )
        return np.clip(times, first, last)

    def _times(self, t: Any) -> Floats:
        return self.t if t is None else self._on_path(nonnegative(t, "t").ravel())

    def _time(self, t: float | None) -> float:
        return self.best_t() if t is None else float(self._on_path(within(t, "t", closed=True)))

    def _at(self, values: Floats, times: Any) -> Floats:
        """An inverse scale space path is constant between its times, and any other linear."""
        if np.isinf(self.kappa):
            return values[..., np.searchsorted(self.t, times, side="right") - 1]
        return interpolate(self.t, values, np.asarray(times))

    def _settings_line(self) -> str:
        rows = "" if self.nobs is None else f"n = {count_text(self.nobs)}, "
        steps = "" if np.isinf(self.kappa) else f"kappa {self.kappa:g}, alpha {self.alpha:.4g}, "
        return f"{rows}{steps}{self.nt} times from {self.t[0]:.4g} to {self.t[-1]:.4g}"


def plot_path(
    fit: PathFit,
    ax: Axes = None,
    xtype: str = "t",
    omit_zeros: bool = True,
    eps: float = 1e-10,
    xlim: Any = None,
    **options: Any,
) -> Axes:
    """A line that is zero throughout lies on the axis, so `omit_zeros` changes nothing."""
    lines, names = fit._lines()
    lines = np.where(np.abs(lines) > eps, lines, 0.0)
    position, xlab = fit.t, "t"
    if choice(options.pop("xvar", xtype), "xtype", ("t", "norm")) == "norm":
        norm = np.abs(lines).sum(axis=0)
        position, xlab = norm / (norm.max() or 1.0), "L1 norm, as a share of the largest"
    if np.isinf(fit.kappa):
        options = {"drawstyle": "steps-post"} | options
    if xlim is not None:
        shown = slice(np.searchsorted(position, xlim[1], side="right") or 1)
        position, lines = position[shown], lines[:, shown]
    options.setdefault("xlab", xlab)
    ax = draw_paths(ax, position, lines, names, **options)
    if xlim is not None:
        ax.set_xlim(xlim)
    elif xlab == "t" and not np.isinf(fit.kappa) and position[0] > 0:
        ax.set_xscale("log")
    return ax


def plot_ebic(fit: PathFit, ax: Axes = None, gamma: float = 0.5) -> Axes:
    score = fit.ebic(gamma)
    with np.errstate(divide="ignore"):
        position = np.log(fit.t)
    marks = {"chosen": (position[first_minimum(score)], score.min())}
    return draw_scores(ax, position, score, marks, xlab="log t", ylab="EBIC", sizes=fit.sizes)
