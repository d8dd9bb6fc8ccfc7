"""The result of a penalized regression."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.grids import warn_unless_converged
from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import choice, nonnegative, r_spellings
from mvb._base.output.drawing import draw_paths, path_axis
from mvb._base.output.links import from_link
from mvb._base.output.result import X_AXES, Plottable
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Axes, Floats, Ints

from ._by_penalty import ByPenalty, model_index
from ._paths import Path
from ._settings import Settings

T = TypeVar("T")


@dataclass(kw_only=True, eq=False, repr=False)
class OEMFit(Plottable):
    """Solution paths. Lists have one entry per penalty, by position or by name. Plot: "path".

    Attributes
    ----------
    beta : list of (p + 1, nlambda) arrays
        Intercept first. `oem_xtx` has no intercept row, and "ols" has one column.
    lambda_, nzero, niter : lists of arrays
        The penalties, the non-zero slopes, and the solver's steps.
    loss, loglik : lists of arrays
        The residual sum of squares or the negative log-likelihood, and the log-likelihood.
    """

    paths: list[Path]
    penalty: tuple[str, ...]
    family: str
    covariates: Covariates
    outcomes: Outcomes
    nobs: float | None  # unknown to oem_xtx
    converged: bool

    @classmethod
    def of(cls, paths: Sequence[Path], settings: Settings, data: Data) -> "OEMFit":
        covariates = data.covariates
        return cls(
            paths=[_with_intercept_row(path, settings) for path in paths],
            penalty=settings.penalty,
            family=settings.family,
            covariates=covariates if covariates.intercept else replace(covariates, intercept=True),
            outcomes=data.outcomes,
            nobs=data.rows.observations,
            converged=all_converged(paths),
        )

    def _each(self, values: Iterable[T]) -> ByPenalty[T]:
        return ByPenalty(self.penalty, values)

    @property
    def beta(self) -> ByPenalty[Floats]:
        return self._each(path.beta for path in self.paths)

    @property
    def lambda_(self) -> ByPenalty[Floats]:
        return self._each(path.lambda_ for path in self.paths)

    @property
    def niter(self) -> ByPenalty[Ints]:
        return self._each(path.steps for path in self.paths)

    @property
    def nzero(self) -> ByPenalty[Ints]:
        return self._each(np.count_nonzero(self._slopes(beta), axis=0) for beta in self.beta)

    @property
    def varnames(self) -> tuple[str, ...]:
        return self.covariates.names

    @property
    def nvars(self) -> int:
        return len(self.varnames)

    @property
    def d(self) -> float:
        """An estimate of the largest eigenvalue of the solver's last Hessian."""
        return max(path.eigenvalue for path in self.paths)

    def _rows(self) -> float:
        if self.nobs is None:
            raise ValueError("oem_xtx knows neither n nor y'y, so its fit has no loss or deviance")
        return self.nobs

    @property
    def loss(self) -> ByPenalty[Floats]:
        scale = self._rows() * (1 if self.outcomes else 2)
        return self._each(scale * path.mean_loss for path in self.paths)

    @property
    def null_loss(self) -> float:
        """The `loss` with every penalized coefficient at zero."""
        scale = self._rows() * (1 if self.outcomes else 2)
        return scale * max(path.null_loss for path in self.paths)

    @property
    def loglik(self) -> ByPenalty[Floats]:
        n = self._rows()
        if self.outcomes:
            return self._each(-loss for loss in self.loss)
        variances = (np.maximum(loss / n, 1e-300) for loss in self.loss)
        return self._each(-n / 2 * (np.log(2 * np.pi * variance) + 1) for variance in variances)

    def _slopes(self, beta: Floats) -> Floats:
        return beta[self.covariates.intercept :]

    @r_spellings
    def coef(self, s: Any = None, which_model: int | str = 0) -> Floats:
        """The coefficients, one column for each penalty in `s`, by linear interpolation."""
        index = model_index(which_model, self.penalty)
        path = self.paths[index]
        if s is None:
            return path.beta.copy()
        s = nonnegative(s, "s").ravel()
        for end in {s.min(), s.max()} if self.penalty[index] != "ols" else ():
            if not path.covers(end, self._slopes(path.beta)):
                warn(
                    f"s = {end:g} is outside the path, which runs from {path.knots[0]:.4g} to "
                    f"{path.knots[-1]:.4g}, so the fit at its nearer end is used. Fit again with "
                    "that penalty in lambda_"
                )
        return path.at(s)

    @r_spellings
    def predict(
        self, newx: Any = None, s: Any = None, which_model: int | str = 0, type: str = "link"
    ) -> Any:
        """Predict, with one column for each penalty in `s` (default: the whole path).

        `type` is "link", "response", "class", "coefficients", or "nonzero" for a list of the
        columns of x that each fit uses.
        """
        type = choice(type, "type", ("link", "response", "coefficients", "nonzero", "class"))
        beta = self.coef(s, which_model)
        if type == "coefficients":
            return beta
        if type == "nonzero":
            return [np.flatnonzero(column) for column in self._slopes(beta).T]
        return from_link(self.covariates.predictor(newx, beta), type, self.outcomes)

    def _title(self) -> str:
        rows = "" if self.nobs is None else f"n = {count_text(self.nobs)}, "
        kind = "logistic" if self.outcomes else "linear"
        return f"Penalized {kind} regression, {rows}p = {self.nvars}"

    def summary(self) -> Summary:
        """A few points along each path."""
        rows = []
        for name, path, sizes in zip(self.penalty, self.paths, self.nzero, strict=True):
            for k in np.unique(np.linspace(0, sizes.size - 1, 6).round().astype(int)):
                rows.append([name, int(k), 0.0 if name == "ols" else path.lambda_[k], sizes[k]])
        return Summary.of(
            self._title(),
            f"Event: {self.outcomes.describe()}" if self.outcomes else None,
            Table(["penalty", "index", "lambda", "non-zero"], rows),
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"path": plot_path}


def plot_path(
    fit: OEMFit,
    ax: Axes = None,
    which_model: int | str = 0,
    xvar: str = "norm",
    labsize: float = 0.6,
    **options: Any,
) -> Axes:
    index = model_index(which_model, fit.penalty)
    path = fit.paths[index]
    if choice(xvar, "xvar", X_AXES) == "dev":
        fit._rows()
    slopes, explained = fit._slopes(path.beta), 1 - path.mean_loss / max(path.null_loss, 1e-300)
    position, xlab = path_axis(xvar, np.abs(slopes).sum(axis=0), path.knots, explained)
    options = {"xlab": xlab, "main": fit.penalty[index], "labels": 12 if labsize else 0} | options
    return draw_paths(ax, position, slopes, fit.varnames, **options)


def _with_intercept_row(path: Path, settings: Settings) -> Path:
    return path if settings.intercept else replace(path, beta=np.pad(path.beta, ((1, 0), (0, 0))))


def all_converged(paths: Iterable[Path]) -> bool:
    converged = np.concatenate([path.converged for path in paths])
    return warn_unless_converged(converged, "maxit or irls_maxit")
