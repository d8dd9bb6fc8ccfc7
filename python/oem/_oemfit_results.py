"""The results of `oemfit` and `cv_oemfit`, which hold one penalty and so have no lists."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mvb._base.input import frames
from mvb._base.options.arguments import choice, r_spellings
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table
from mvb._base.resampling.validation import best_indices
from mvb._base.types import Axes, Floats, Ints

from ._fit import OEMFit
from ._validated import plot_curve


@dataclass(kw_only=True, eq=False, repr=False)
class FormulaFit(Plottable):
    """One solution path. Plot: "path".

    Attributes
    ----------
    beta : (design columns, nlambda) array
    lambda_, df, sum_square, iter : arrays
        The penalties, the non-zero coefficients, RSS / n, and the solver's steps.
    object, cond, power, time1, time2
        R's debugging trace of its own solver. Ours keeps none, so they are empty or zero.
    """

    oem_fit: OEMFit
    alpha: float
    tol: float
    num_group: int = 1

    object: ClassVar[Floats] = np.empty(0)
    cond: ClassVar[bool] = False
    power: ClassVar[int] = 0
    time1: ClassVar[float] = 0.0
    time2: ClassVar[float] = 0.0

    @property
    def penalty(self) -> str:
        return self.oem_fit.penalty[0]

    @property
    def converged(self) -> bool:
        return self.oem_fit.converged

    @property
    def beta(self) -> Floats:
        return self.oem_fit.beta[0]

    @property
    def lambda_(self) -> Floats:
        return self.oem_fit.lambda_[0]

    @property
    def df(self) -> Ints:
        return np.count_nonzero(self.beta, axis=0)

    @property
    def sum_square(self) -> Floats:
        return 2 * self.oem_fit.paths[0].mean_loss

    @property
    def iter(self) -> Ints:
        return self.oem_fit.niter[0]

    @property
    def eigen(self) -> float:
        return self.oem_fit.d

    def coef(self, s: Any = None) -> Floats:
        """The coefficients, one column for each penalty in `s`, by linear interpolation."""
        return self.oem_fit.coef(s)

    @r_spellings
    def predict(self, newx: Any = None, s: Any = None, type: str = "response") -> Any:
        """The "response", the "coefficients", or the "nonzero" rows of `beta`.

        `newx` is data for the formula or, as in R, a matrix of the design's columns.
        """
        type = choice(type, "type", ("response", "coefficients", "nonzero"))
        beta, covariates = self.coef(s), self.oem_fit.covariates
        if type != "response":
            return beta if type == "coefficients" else [np.flatnonzero(column) for column in beta.T]
        if isinstance(newx, np.ndarray | list) and not (
            frames.Table.holds(newx) or covariates.has_offset
        ):
            covariates = replace(covariates, spec=None)
            if np.shape(newx)[-1] == len(beta):
                covariates = replace(covariates, names=covariates.design_names, intercept=False)
        return covariates.predictor(newx, beta)

    def summary(self) -> Summary:
        """A few points along the path."""
        return self.oem_fit.summary()

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"path": lambda fit, **options: fit.oem_fit.plot(**options)}


@dataclass(kw_only=True, eq=False, repr=False)
class CVFormulaFit(Plottable):
    """A cross-validated `fit`, with a `CVFit`'s fields for one penalty. Plots: "cv", "path"."""

    fit: FormulaFit
    cvm: Floats
    cvsd: Floats
    name: str

    @property
    def penalty(self) -> str:
        return self.fit.penalty

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def lambda_(self) -> Floats:
        return self.fit.lambda_

    @property
    def nzero(self) -> Ints:
        return self.fit.df

    @property
    def cvup(self) -> Floats:
        return self.cvm + self.cvsd

    @property
    def cvlo(self) -> Floats:
        return self.cvm - self.cvsd

    @property
    def lambda_min(self) -> float:
        return float(self.lambda_[best_indices(self.cvm, self.cvsd)[0]])

    @property
    def lambda_1se(self) -> float:
        return float(self.lambda_[best_indices(self.cvm, self.cvsd)[1]])

    @r_spellings
    def predict(self, newx: Any = None, s: Any = "lambda.min", type: str = "response") -> Any:
        """As `FormulaFit.predict`; `s` may also be "lambda.min" or "lambda.1se"."""
        if isinstance(s, str):
            s = self[choice(s, "s", ("lambda.min", "lambda.1se"))]
        return self.fit.predict(newx, s, type)

    def coef(self, s: Any = "lambda.min") -> Floats:
        return self.predict(None, s, "coefficients")

    def summary(self) -> Summary:
        """The two usual choices of penalty."""
        choices = zip(("lambda.min", "lambda.1se"), best_indices(self.cvm, self.cvsd), strict=True)
        rows = [
            [rule, self.lambda_[k], self.nzero[k], self.cvm[k], self.cvsd[k]] for rule, k in choices
        ]
        return Summary.of(
            f"{self.fit.oem_fit._title()}, {self.penalty}, cross-validated",
            Table(["", "lambda", "non-zero", self.name, "se"], rows),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"cv": _plot_errors, "path": lambda cv, **options: cv.fit.plot(**options)}


def _plot_errors(cv: CVFormulaFit, ax: Axes = None, sign_lambda: float = 1) -> Axes:
    return plot_curve(ax, cv.lambda_, cv.cvm, cv.cvsd, cv.nzero, cv.name, sign_lambda)
