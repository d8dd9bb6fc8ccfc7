"""The result of cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from mvb._base.options.arguments import choice, python_name, r_spellings
from mvb._base.output.drawing import draw_scores
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, convergence_note
from mvb._base.resampling.validation import best_indices
from mvb._base.types import Axes, Floats, Ints

from ._by_penalty import ByPenalty, model_index
from ._fit import OEMFit, plot_path
from ._folds import Curves
from ._measures import NAMES


def plot_curve(
    ax: Axes, lambda_: Floats, mean: Floats, error: Floats, sizes: Ints, name: str, sign: float
) -> Axes:
    with np.errstate(divide="ignore"):
        position = sign * np.log(lambda_) if lambda_.any() else lambda_
    indices = best_indices(-mean if name == "AUC" else mean, error)
    names = ("lambda.min", "lambda.1se")
    marks = {label: (position[k], mean[k]) for label, k in zip(names, indices, strict=True)}
    xlab = "log λ" if sign > 0 else "−log λ"
    return draw_scores(ax, position, mean, marks, xlab=xlab, ylab=name, error=error, sizes=sizes)


class CVSummary(Summary):
    """A report that also has the fields of R's ``summary(cv.oem)``.

    Attributes
    ----------
    model : {"linear", "logistic"}
    lambda_, cve, nvars : lists of arrays
        For each penalty: its grid, the error, and the non-zero coefficients with the intercept.
    sigma : list of arrays
        The root of the mean squared error of a linear model, and otherwise None.
    """

    penalty: tuple[str, ...]
    model: str
    n: float | None
    p: int
    lambda_min_models: Floats
    lambda_: ByPenalty[Floats]
    cve: ByPenalty[Floats]
    nvars: ByPenalty[Ints]
    type_measure: str
    sigma: ByPenalty[Floats] | None

    def __getitem__(self, key: Any) -> Any:
        return vars(self)[python_name(key)] if isinstance(key, str) else super().__getitem__(key)


@dataclass(kw_only=True, eq=False, repr=False)
class CVFit(Plottable):
    """Cross-validated paths. Plots: "cv", "path".

    Attributes
    ----------
    oem_fit : OEMFit
        The fit to all rows.
    lambda_, cvm, cvsd, cvup, cvlo, nzero : lists of arrays
        For each penalty: its grid, the mean error with its standard error, and the model's size.
    lambda_min_models, lambda_1se_models : arrays
    model_min, best_model, lambda_min, lambda_1se
        The index and the name of the best penalty, and its two choices.
    fit_preval, foldid
        With ``keep=True``, each row's held-out response, and its fold.
    """

    oem_fit: OEMFit
    lambda_: ByPenalty[Floats]
    cvm: ByPenalty[Floats]
    cvsd: ByPenalty[Floats]
    name: str
    converged: bool
    fit_preval: ByPenalty[Floats] | None = None
    foldid: Any = None

    @staticmethod
    def fields(fit: OEMFit, curves: Curves, measure: str) -> dict[str, Any]:
        return {
            "oem_fit": fit,
            "lambda_": fit._each(curves.grids),
            "cvm": fit._each(curves.mean),
            "cvsd": fit._each(curves.error),
            "name": NAMES[measure],
            "converged": fit.converged and curves.converged,
        }

    @property
    def penalty(self) -> tuple[str, ...]:
        return self.oem_fit.penalty

    @property
    def loglik(self) -> ByPenalty[Floats]:
        return self.oem_fit.loglik

    @property
    def cvup(self) -> ByPenalty[Floats]:
        return self.oem_fit._each(map(np.add, self.cvm, self.cvsd))

    @property
    def cvlo(self) -> ByPenalty[Floats]:
        return self.oem_fit._each(map(np.subtract, self.cvm, self.cvsd))

    @property
    def nzero(self) -> ByPenalty[Ints]:
        pairs = zip(self.oem_fit.nzero, self.lambda_, strict=True)
        return self.oem_fit._each(sizes[: grid.size] for sizes, grid in pairs)

    def _losses(self) -> list[Floats]:
        return [-mean if self.name == "AUC" else mean for mean in self.cvm]

    def _chosen(self, rule: int) -> Floats:
        indices = map(best_indices, self._losses(), self.cvsd)
        return np.array([grid[k[rule]] for grid, k in zip(self.lambda_, indices, strict=True)])

    @property
    def lambda_min_models(self) -> Floats:
        return self._chosen(0)

    @property
    def lambda_1se_models(self) -> Floats:
        return self._chosen(1)

    @property
    def model_min(self) -> int:
        return int(np.argmin([losses.min() for losses in self._losses()]))

    @property
    def best_model(self) -> str:
        return self.penalty[self.model_min]

    @property
    def lambda_min(self) -> float:
        return float(self.lambda_min_models[self.model_min])

    @property
    def lambda_1se(self) -> float:
        return float(self.lambda_1se_models[self.model_min])

    def _model(self, which_model: int | str) -> int:
        if isinstance(which_model, str):
            which_model = choice(which_model, "which_model", ("best.model", *self.penalty))
        return (
            self.model_min
            if which_model == "best.model"
            else model_index(which_model, self.penalty)
        )

    @r_spellings
    def predict(
        self,
        newx: Any = None,
        which_model: int | str = "best.model",
        s: Any = "lambda.min",
        type: str = "link",
    ) -> Any:
        """As `OEMFit.predict`; `s` may also be "lambda.min" or "lambda.1se"."""
        model, rules = self._model(which_model), ("lambda.min", "lambda.1se")
        if isinstance(s, str):
            s = self._chosen(rules.index(choice(s, "s", rules)))[model]
        return self.oem_fit.predict(newx, s, model, type)

    @r_spellings
    def coef(self, s: Any = "lambda.min", which_model: int | str = "best.model") -> Floats:
        """The coefficients, one column for each penalty in `s`."""
        return self.predict(None, which_model, s, "coefficients")

    def summary(self) -> CVSummary:
        """Each penalty at its best."""
        rows = []
        for m, name in enumerate(self.penalty):
            best, simplest = best_indices(self._losses()[m], self.cvsd[m])
            at_best = (each[m][best] for each in (self.lambda_, self.nzero, self.cvm, self.cvsd))
            rows.append([name, *at_best, self.lambda_[m][simplest], self.nzero[m][simplest]])
        header = ["penalty", "lambda.min", "non-zero", self.name, "se", "lambda.1se", "non-zero"]
        report = CVSummary.of(
            f"{self.oem_fit._title()}, cross-validated",
            Table(header, rows),
            f"Best: {self.best_model}" if len(rows) > 1 else None,
            convergence_note(self.converged),
        )
        fit = self.oem_fit
        has_scale = self.name == NAMES["mse"] and not fit.outcomes
        vars(report).update(
            penalty=self.penalty,
            model="logistic" if fit.outcomes else "linear",
            n=fit.nobs,
            p=fit.nvars,
            lambda_min_models=self.lambda_min_models,
            lambda_=self.lambda_,
            cve=self.cvm,
            nvars=fit._each(np.count_nonzero(beta, axis=0) for beta in fit.beta),
            type_measure=self.name,
            sigma=fit._each(map(np.sqrt, self.cvm)) if has_scale else None,
        )
        return cast(CVSummary, report)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        return {"cv": _plot_errors, "path": _plot_coefficients}


def _plot_coefficients(fit: CVFit, which_model: int | str = 0, **options: Any) -> Axes:
    return plot_path(fit.oem_fit, which_model=fit._model(which_model), **options)


def _plot_errors(
    fit: CVFit,
    ax: Axes = None,
    which_model: int | str = 0,
    sign_lambda: float = 1,
    type: str = "cv",
    **options: Any,
) -> Axes:
    if choice(type, "type", ("cv", "coefficients")) == "coefficients":
        return _plot_coefficients(fit, which_model, ax=ax, **options)
    m = fit._model(which_model)
    ax = plot_curve(
        ax, fit.lambda_[m], fit.cvm[m], fit.cvsd[m], fit.nzero[m], fit.name, sign_lambda
    )
    ax.set(title=options.pop("main", fit.penalty[m]), **options)
    return ax


@dataclass(kw_only=True, eq=False, repr=False)
class XvalFit(CVFit):
    """A `CVFit` that, as in R, also has the fields of its `oem_fit`."""

    def __getattr__(self, name: str) -> Any:
        if name in ("beta", "niter", "loss", "d", "nobs", "nvars", "family", "varnames"):
            return getattr(self.oem_fit, name)
        return super().__getattr__(name)  # type: ignore[misc]
