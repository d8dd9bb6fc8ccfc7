"""The result of lb and iss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.grids import ebic_charge
from mvb._base.input.covariates import INTERCEPT, Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import choice, r_spellings
from mvb._base.output.links import from_link
from mvb._base.output.result import Result
from mvb._base.output.summary import Summary, Table, convergence_note
from mvb._base.types import Axes, Floats, Frame, Ints

from ._path_fit import PathFit, plot_ebic, plot_path


@dataclass(kw_only=True, eq=False, repr=False)
class PathPrediction(Result):
    """The `fit` at the times `t`: (n, times), or (n, classes, times) multinomial probabilities."""

    t: Floats
    fit: Any

    def summary(self) -> Summary:
        """The predictions at each time."""
        return Summary.of(f"Predictions of shape {self.fit.shape}, in the field fit")


@dataclass(kw_only=True, eq=False, repr=False)
class PathCoefficients(Result):
    """The slopes `betas` and the intercepts `a0` at the times `t`, shaped like the path."""

    t: Floats
    betas: Floats
    a0: Floats

    def summary(self) -> Summary:
        """The coefficients at each time."""
        return Summary.of(f"Coefficients of shape {self.betas.shape}, in the fields betas and a0")


@dataclass(kw_only=True, eq=False, repr=False)
class BregmanFit(PathFit):
    """A regression path. Plots: "path", "score".

    Attributes
    ----------
    path : (p, nt) array, or (classes, p, nt)
        In the units of X.
    a0 : (nt,) array, or (classes, nt)
    t : (nt,) array
    meanx, normx : (p,) arrays
        What was subtracted from each column, and what it was then divided by.
    classes : tuple
        The labels of a multinomial response.
    """

    family: str
    group: bool
    meanx: Floats
    normx: Floats
    covariates: Covariates
    outcomes: Outcomes
    classes: tuple[Any, ...]

    @property
    def iter(self) -> float:
        """The steps of size `alpha` from the first time to the last; for `iss`, infinitely many."""
        return float(np.ceil((self.t[-1] - self.t[0]) / self.alpha)) if self.alpha else np.inf

    @property
    def sizes(self) -> Ints:
        """The number of non-zero coefficients at each time."""
        return np.count_nonzero(self._lines()[0], axis=0)

    def _lines(self) -> tuple[Floats, list[str]]:
        lines = np.abs(self.path).sum(axis=0) if self.classes else self.path
        return lines, list(self.covariates.names)

    def _ebic(self, n: float, gamma: float) -> Floats:
        freedom, deviance = self.sizes, 2 * self.mean_loss
        if self.classes:
            # Adding one number to a covariate's slope in every class changes nothing.
            counts = np.count_nonzero(self.path, axis=0)
            freedom = np.minimum(counts, len(self.classes) - 1).sum(axis=0)
        score = freedom * ebic_charge(self.meanx.size, gamma, n)
        if self.family != "gaussian":
            return n * deviance + score
        score += n * np.log(np.maximum(deviance, 1e-12 * deviance.max() + 1e-300))
        # Near interpolation the residual variance, and so the score, falls without bound.
        return np.where(freedom > n / 2, np.inf, score)

    def entry_order(self) -> list[str]:
        """The covariates in the order in which they enter, the larger first in a tie."""
        lines, names = self._lines()
        size, first = np.abs(lines) * self.normx[:, None], (lines != 0).argmax(axis=1)
        entered = np.flatnonzero(lines.any(axis=1))
        return [names[j] for j in sorted(entered, key=lambda j: (first[j], -size[j, first[j]]))]

    def coef(self, t: float | None = None) -> Frame:
        """The coefficients at one time (default: `best_t`), as a labelled series or table."""
        import pandas as pd

        t, names = self._time(t), [INTERCEPT, *self.covariates.names]
        beta = np.concatenate([self._at(self.a0, t)[None], self._at(self.path, t).T])
        if self.classes:
            return pd.DataFrame(beta, names, list(self.classes))
        return pd.Series(beta, names, name="estimate")

    @r_spellings
    def predict(self, newx: Any = None, t: Any = None, type: str = "fit") -> Any:
        """Predict at the times `t` (default: the whole path).

        As in R, the result has `t` and `fit`: the means or probabilities ("fit"), the linear
        predictors ("link") or the labels ("class"). For "coefficients", and without `newx`, it has
        `t`, `betas` and `a0`.
        """
        type, times = choice(type, "type", ("fit", "coefficients", "link", "class")), self._times(t)
        betas, a0 = self._at(self.path, times), self._at(self.a0, times)
        if newx is None or type == "coefficients":
            return PathCoefficients(t=times, betas=betas, a0=a0)
        return PathPrediction(t=times, fit=self._predict(self.covariates.read(newx), times, type))

    def _predict(self, x: Any, times: Floats, type: str) -> Any:
        betas, a0 = self._at(self.path, times), self._at(self.a0, times)
        if not self.classes:
            return from_link(x @ betas + a0, "response" if type == "fit" else type, self.outcomes)
        link = np.stack([x @ slopes for slopes in betas], axis=1) + a0
        if type == "class":
            mixed = len({isinstance(label, str) for label in self.classes}) > 1
            return np.array(self.classes, dtype=object if mixed else None)[link.argmax(axis=1)]
        odds = np.exp(link - link.max(axis=1, keepdims=True))
        return link if type == "link" else odds / odds.sum(axis=1, keepdims=True)

    def summary(self) -> Summary:
        """The order of entry, and the model that EBIC chooses."""
        method = "Inverse scale space" if np.isinf(self.kappa) else "Linearized Bregman"
        table = self.coef()
        table = table[np.reshape(table.to_numpy() != 0, (len(table), -1)).any(axis=1)]
        return Summary.of(
            f"{method} path for the {self.family} family",
            self._settings_line(),
            f"Event: {self.outcomes.describe()}" if self.outcomes else None,
            f"Order of entry: {', '.join(self.entry_order()[:30]) or 'none'}",
            f"EBIC chooses t = {self.best_t():.4g}:",
            Table.of(table.rename_axis("covariate")),
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"path": plot_path, "score": plot_ebic}
