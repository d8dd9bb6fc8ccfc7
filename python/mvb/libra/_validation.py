"""Choosing the time of a regression path by cross-validation."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.trials import trial_folds
from mvb._base.options.arguments import descending, passed_on, r_spellings
from mvb._base.output.drawing import draw_scores
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import (
    CrossValidation,
    best_indices,
    is_still_falling,
    warn_of_unread_dealing,
)
from mvb._base.types import Axes, Floats, Frame, Seed

from ._iteration import Schedule
from ._regression import DEFAULT_C, Regression, iss, lb, warn_of_unread_index
from ._regression_fit import BregmanFit


@dataclass(kw_only=True, eq=False, repr=False)
class BregmanCV(Plottable):
    """A cross-validated path. Plots: "cv", "path".

    Attributes
    ----------
    t, cv_error, cv_sd : arrays
        The mean over folds of the squared error or the misclassification rate at each time, and
        its standard error.
    t_min, t_1se : float
        The time of the least error, and the earliest within one standard error of that.
    deviance, deviance_sd : arrays or None
        The held-out deviance of classes. It chooses the times where the misclassification rate
        tells none from the first, as when one class is the likeliest in every row.
    fit : BregmanFit
        The path of all rows.
    """

    t: Floats
    cv_error: Floats
    cv_sd: Floats
    fit: BregmanFit
    deviance: Floats | None = None
    deviance_sd: Floats | None = None

    @property
    def _by_deviance(self) -> bool:
        return self.deviance is not None and best_indices(self.cv_error, self.cv_sd)[1] == 0

    def _curve(self) -> tuple[Any, Any]:
        """The errors that choose the times, and their standard errors."""
        by_deviance = self.deviance, self.deviance_sd
        return by_deviance if self._by_deviance else (self.cv_error, self.cv_sd)

    @property
    def t_min(self) -> float:
        return float(self.t[self._choices()["t_min"]])

    @property
    def t_1se(self) -> float:
        return float(self.t[self._choices()["t_1se"]])

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def name(self) -> str:
        return "mean squared error" if self.fit.family == "gaussian" else "misclassification rate"

    def coef(self, t: float | None = None) -> Frame:
        """As `BregmanFit.coef`, by default at `t_min`."""
        return self.fit.coef(self.t_min if t is None else t)

    def predict(self, newx: Any = None, t: Any = None, type: str = "fit") -> Any:
        """As `BregmanFit.predict`, by default at `t_min`."""
        return self.fit.predict(newx, self.t_min if t is None else t, type)

    def _choices(self) -> dict[str, int]:
        return dict(zip(("t_min", "t_1se"), best_indices(*self._curve()), strict=True))

    def _sizes(self) -> Any:
        return np.count_nonzero(self.fit._at(self.fit._lines()[0], self.t), axis=0)

    def summary(self) -> Summary:
        """The two usual choices of time."""
        columns = self.t, self._sizes(), self.cv_error, self.cv_sd
        rows = [[name, *(each[k] for each in columns)] for name, k in self._choices().items()]
        return Summary.of(
            f"Cross-validated path for the {self.fit.family} family",
            Table(["", "t", "covariates", self.name, "se"], rows),
            "The rate tells no time from the first, so the held-out deviance chose."
            if self._by_deviance
            else None,
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"cv": _plot_errors, "path": lambda cv, **options: cv.fit.plot(**options)}


def _plot_errors(cv: BregmanCV, ax: Axes = None, se: bool = True) -> Axes:
    with np.errstate(divide="ignore"):
        position = np.log(cv.t)
    marks = {name: (position[k], cv.cv_error[k]) for name, k in cv._choices().items()}
    options = {"error": cv.cv_sd if se else None, "sizes": cv._sizes()}
    return draw_scores(ax, position, cv.cv_error, marks, xlab="log t", ylab=cv.name, **options)


def _row_errors(fit: BregmanFit, x: Floats, y: Any, times: Floats) -> list[Floats]:
    """By row and time: the squared error, or else the misclassification and the deviance."""
    link, y = fit._predict(x, times, "link"), y[:, None]
    if fit.family == "gaussian":
        return [(link - y) ** 2]
    if not fit.classes:
        return [(link > 0) != y, 2 * np.logaddexp(0, np.where(y, -link, link))]
    own = np.take_along_axis(link, y[:, None], axis=1)[:, 0]
    return [link.argmax(axis=1) != y, 2 * (np.logaddexp.reduce(link, axis=1) - own)]


def _validate(
    regression: Regression,
    fit: BregmanFit,
    times: Floats,
    refit: Callable[[Regression], BregmanFit],
    folds: Folds,
    output: Any = 0,
) -> BregmanCV:
    data = regression.data

    def errors(fold: int) -> list[Floats]:
        part = refit(replace(regression, data=replace(data, rows=folds.training(fold))))
        held = replace(data, rows=folds.held_out(fold)).block
        held = held.take(held.row_weights() > 0)
        by_row = _row_errors(part, held.x, held.y, times)
        return [np.average(each, axis=0, weights=held.weights) for each in by_row]

    validation = CrossValidation(folds, errors, output)
    validation.weights = np.ones(len(folds.used))  # as in R, folds count equally
    mean, error = validation.error(np.asarray)
    result = BregmanCV(t=times, cv_error=mean[0], cv_sd=error[0], fit=fit)
    return replace(result, deviance=mean[1], deviance_sd=error[1]) if len(mean) > 1 else result


def _folds(function: Callable[..., Any], regression: Regression, count: Any, rng: Seed) -> Folds:
    data, foldid = regression.data, regression.data.extras["foldid"]
    folds = trial_folds(data, count, rng, name="K") if foldid is None else None
    folds = folds or Folds.deal(data.rows, count, foldid, rng, name="K")
    if foldid is not None:
        warn_of_unread_dealing(function, folds, rng, K=count)
    return folds


def _warn_if_too_short(result: BregmanCV, advice: str) -> None:
    if is_still_falling(1 / result.t, *result._curve()):
        warn(f"the error is still falling at the end of the path, t = {result.t[-1]:.4g}; {advice}")


def _shown(result: BregmanCV, plot_it: bool, se: bool) -> BregmanCV:
    if plot_it and importlib.util.find_spec("matplotlib"):
        result.plot(se=se)
    return result


@r_spellings
def cv_lb(
    X: Any,
    y: Any = None,
    kappa: float | None = None,
    alpha: float | None = None,
    K: int = 5,
    tlist: Any = None,
    nt: int = 100,
    trate: float = 100,
    family: str = "gaussian",
    group: bool = False,
    intercept: bool = True,
    normalize: bool = True,
    plot_it: bool = True,
    se: bool = True,
    *,
    foldid: Any = None,
    rng: Seed = None,
    **options: Any,
) -> BregmanCV:
    """Cross-validate `lb`, which takes the other `options`, at the times of the full path.

    Parameters
    ----------
    K, foldid, rng
        The number of random folds, or each row's fold.
    plot_it, se : bool
        As in R, draw the errors at once, if Matplotlib is installed; and their standard errors.
    """
    options = passed_on(options, lb, "cv_lb")
    c, index = options.pop("c", None), options.pop("index", None)
    output = bool(options.pop("print", False)) | bool(options.pop("output", 0))
    regression = Regression.of(
        X, y, intercept=intercept, normalize=normalize, family=family, foldid=foldid, **options
    )
    schedule = Schedule.of(
        kappa=kappa,
        alpha=alpha,
        c=c,
        tlist=tlist,
        nt=nt,
        trate=trate,
        output=output,
        default_c=DEFAULT_C[regression.family],
    )
    warn_of_unread_index(group, index)
    fit = regression.bregman(schedule, group, index)
    refit = partial(
        Regression.bregman,
        schedule=replace(schedule, tlist=fit.t, output=False),
        group=group,
        index=index,
    )
    result = _validate(regression, fit, fit.t, refit, _folds(cv_lb, regression, K, rng), output)
    if tlist is None:
        _warn_if_too_short(result, "raise trate")
    return _shown(result, plot_it, se)


@r_spellings
def cv_iss(
    X: Any,
    y: Any = None,
    K: int = 5,
    t: Any = None,
    intercept: bool = True,
    normalize: bool = True,
    plot_it: bool = True,
    se: bool = True,
    *,
    foldid: Any = None,
    rng: Seed = None,
    **options: Any,
) -> BregmanCV:
    """Cross-validate `iss` as `cv_lb` does; by default at 1 to 100 times the first entry time."""
    options = passed_on(options, iss, "cv_iss")
    refit = partial(Regression.inverse_scale_space, nvar=options.pop("nvar", None))
    regression = Regression.of(
        X, y, intercept=intercept, normalize=normalize, foldid=foldid, **options
    )
    fit = refit(regression)
    first = fit.t[1] if fit.nt > 1 else 1.0
    times = first * np.arange(1.0, 101) if t is None else descending(t, "t")[::-1].copy()
    result = _validate(regression, fit, times, refit, _folds(cv_iss, regression, K, rng))
    if t is None:
        _warn_if_too_short(result, "give later times as t")
    return _shown(result, plot_it, se)
