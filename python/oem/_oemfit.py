"""The formula interface of Dai (2012, section 4.3)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.grids import r_grid, smallest_ratio
from mvb._base.options.arguments import choice, passed_on, r_spellings, share, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.rows.block import Gaussian
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.types import Floats, Seed

from ._conventions import CENTRED, GLMNET
from ._doubts import warn_if_still_falling
from ._fit import OEMFit, all_converged
from ._folds import cross_validate
from ._least_squares import least_norm_fit
from ._measures import NAMES
from ._oemfit_results import CVFormulaFit, FormulaFit
from ._paths import Path, default_grid, fit_path, solve_path
from ._regression import ScaledRegression, problem_of, summarized
from ._run import FoldPlan
from ._settings import Settings

_PENALTIES = ("lasso", "scad", "ols", "elastic.net", "ngarrote", "mcp")


def _problem(source: Rows | CrossProducts, settings: Settings) -> ScaledRegression:
    if settings.standardize:
        problem = problem_of(source, settings, CENTRED)
        return replace(problem, ridge=problem.unit**2 / problem.y.scale)
    scaling = Scaling.uncentred(source.moments, settings.intercept)
    y = Gaussian.standard(source.response_moments, False)
    loss, unit = source.loss(scaling, y), scaling.design_scale
    gradient = loss.evaluate(np.zeros(loss.size), list(range(loss.size)))[1]
    empty = np.append(np.ones(int(settings.intercept)), source.moments.root_mean_square) == 0
    top = float(np.abs(gradient / unit).max() / y.scale)
    return ScaledRegression(loss, scaling, y, unit, empty, unit**2 / y.scale, CENTRED, top)


def _garrote(
    problem: ScaledRegression, settings: Settings, grid_from: Callable[[float], Floats]
) -> Path:
    """Least squares times factors c >= 0, with the penalty lambda * sum(c)."""
    estimate = least_norm_fit(problem, settings)[0]
    free = problem.unit == 0
    with np.errstate(divide="ignore"):
        level = np.where(free, 0, problem.y.scale / np.abs(estimate))
    # A free intercept is centred, so it is zero whatever sign it is held to.
    penalty = _core.EntrywisePenalty(level, sign=np.where(estimate < 0, -1.0, 1.0))
    solver = _core.PenaltyPath(problem.loss, penalty, settings.solver(problem.gradient_unit))
    return solve_path(problem, solver, grid_from(solver.entry_penalty() / problem.y.scale))


def _fit_as_glmnet(source: Rows | CrossProducts, settings: Settings, name: str) -> Path:
    problem = problem_of(source, settings, GLMNET)
    grid = settings.lambda_[0] if settings.lambda_ else None
    if name != "ngarrote":
        return fit_path(problem, settings, name, np.zeros(1) if name == "ols" else grid)
    return _garrote(
        problem,
        settings,
        lambda top: default_grid(top, problem, settings) if grid is None else grid,
    )


def _fit(source: Rows | CrossProducts, settings: Settings, name: str) -> list[Path]:
    if settings.conventions == "2.1":
        return [_fit_as_glmnet(source, settings, name)]
    problem = _problem(source, settings)
    settings = replace(settings, penalty_factor=(problem.unit > 0) * 1.0)

    def grid_from(top: float) -> Floats:
        floor = smallest_ratio(
            settings.lambda_min_ratio, source.observations, problem.loss.size, (0.05, 1e-3)
        )
        return settings.lambda_[0] if settings.lambda_ else r_grid(top, floor, settings.nlambda)

    if name == "ngarrote":
        return [_garrote(problem, settings, grid_from)]
    top = problem.largest_product / max(settings.mixing(name), 1e-3)
    return [fit_path(problem, settings, name, np.zeros(1) if name == "ols" else grid_from(top))]


@dataclass(frozen=True)
class _Job:
    data: Data
    settings: Settings
    name: str
    num_group: int

    @classmethod
    def of(
        cls,
        formula: Any,
        data: Any,
        foldid: Any = None,
        *,
        lambda_: Any,
        penalty: str,
        nlambda: int = 100,
        lambda_min_ratio: float | None = None,
        tolerance: float = 1e-3,
        max_iter: int = 1000,
        standardized: bool = True,
        num_group: int = 1,
        alpha: float = 3.0,
        l1_ratio: float = 0.5,
        weights: Any = None,
        intercept: bool = False,
        conventions: str = "2.0",
        output: int = 0,
    ) -> "_Job":
        name = choice(penalty, "penalty", _PENALTIES)
        checked = read_data(
            formula,
            data,
            response="gaussian",
            intercept=intercept,
            weights=weights,
            extras={"foldid": foldid},
            n_matters=False,
            offsets=True,
        )
        settings = Settings(
            penalty="lasso" if name == "ngarrote" else name,
            lambda_=lambda_,
            nlambda=nlambda,
            lambda_min_ratio=lambda_min_ratio,
            alpha=share(l1_ratio, "l1_ratio"),
            gamma=within(alpha, "alpha", 1, closed=True) if name in ("scad", "mcp") else 3.0,
            standardize=not standardized,
            intercept=checked.covariates.intercept,
            maxit=whole(max_iter, "max_iter"),
            tol=min(within(tolerance, "tolerance"), 1e-8),
            conventions=conventions,
            output=output,
        ).checked(len(checked.covariates.names))
        unread: dict[str, Any] = {} if name in ("scad", "mcp") else {"alpha": alpha}
        unread |= {} if name == "elastic.net" else {"l1_ratio": l1_ratio}
        grid = {"nlambda": nlambda, "lambda_min_ratio": lambda_min_ratio}
        unread |= {"lambda_": lambda_, **grid} if name == "ols" else {}
        warn_of_unread(oemfit, f"penalty={name!r}", **unread)
        if settings.lambda_ and name != "ols":
            grid |= {"nlambda": 100} if nlambda == settings.lambda_[0].size else {}
            warn_of_unread(oemfit, "lambda_", **grid)
        if isinstance(formula, str) and not checked.covariates.intercept:
            warn_of_unread(oemfit, "a formula", intercept=intercept)
        return cls(checked, settings, name, whole(num_group, "num_group"))

    def result(self, paths: list[Path]) -> FormulaFit:
        fit = OEMFit(
            paths=paths,
            penalty=(self.name,),
            family="gaussian",
            covariates=self.data.covariates,
            outcomes=self.data.outcomes,
            nobs=self.data.rows.observations,
            converged=all_converged(paths),
        )
        return FormulaFit(
            oem_fit=fit, alpha=self.settings.gamma, tol=self.settings.tol, num_group=self.num_group
        )


@r_spellings
def oemfit(
    formula: Any,
    data: Any = None,
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    tolerance: float = 1e-3,
    max_iter: int = 1000,
    standardized: bool = True,
    num_group: int = 1,
    penalty: str = "lasso",
    alpha: float = 3.0,
    evaluate: int = 0,
    condition: int = -1,
    *,
    l1_ratio: float = 0.5,
    weights: Any = None,
    intercept: bool = False,
    conventions: str = "2.0",
    output: int = 0,
) -> FormulaFit:
    """Fit a penalized least squares path to a formula.

    Parameters
    ----------
    formula, data
        A formula and its variables; or a design x, used as given, and the response y.
    lambda_, nlambda, lambda_min_ratio
        As in R, `lambda_min_ratio` is an absolute floor: 0.001, or 0.05 if n < p.
    tolerance, max_iter
        The violation of stationarity, which is never above 1e-8, and the steps per penalty.
    standardized : bool
        As in R, True takes the columns as they are, and penalizes the constant column too.
        False standardizes them and frees the intercept; results are in the original units.
    penalty : {"lasso", "scad", "ols", "elastic.net", "ngarrote", "mcp"}
        The penalty on each coefficient.
    alpha : float
        The concavity of SCAD and MCP.
    l1_ratio : float
        The lasso's share of the elastic net.
    intercept : bool
        Put a constant column before a design x. A formula decides for itself.
    num_group, evaluate, condition
        Accepted for R's sake; they do not change the solution.
    conventions : {"2.0", "2.1"}
        Under "2.1" the intercept is free, and the ridge and the grid are those of `oem`.
    output : int
        With 1, show a progress bar.

    Examples
    --------
    >>> import oem
    >>> table = {"x": [-1, 0, 1], "y": [-2, 0, 2]}
    >>> oem.oemfit("y ~ x - 1", table, lambda_=[2 / 3]).beta.round(6).tolist()
    [[1.0]]
    """
    job = _Job.of(
        formula,
        data,
        lambda_=lambda_,
        penalty=penalty,
        nlambda=nlambda,
        lambda_min_ratio=lambda_min_ratio,
        tolerance=tolerance,
        max_iter=max_iter,
        standardized=standardized,
        num_group=num_group,
        alpha=alpha,
        l1_ratio=l1_ratio,
        weights=weights,
        intercept=intercept,
        conventions=conventions,
        output=output,
    )
    return job.result(_fit(summarized(job.data.rows, job.settings), job.settings, job.name))


@r_spellings
def cv_oemfit(
    formula: Any,
    data: Any = None,
    lambda_: Any = None,
    type_measure: str = "mse",
    *,
    nfolds: int = 10,
    foldid: Any = None,
    penalty: str = "lasso",
    rng: Seed = None,
    **options: Any,
) -> CVFormulaFit:
    """Cross-validate `oemfit`, which takes the other `options`, by "mse" or "mae"."""
    options = passed_on(options, oemfit, "cv_oemfit")
    used = {key: value for key, value in options.items() if key not in ("evaluate", "condition")}
    job = _Job.of(formula, data, foldid, lambda_=lambda_, penalty=penalty, **used)
    measure = choice(type_measure, "type_measure", ("mse", "mae"))
    folds = FoldPlan(cv_oemfit, nfolds, foldid, rng, measure, False).deal(job.data)
    fit = functools.partial(_fit, name=job.name)
    curves = cross_validate(
        folds, job.settings, fit, measure=measure, grouped=False, own_grids=False
    )
    if not job.settings.lambda_:
        warn_if_still_falling(job.name, curves.grids[0], curves.mean[0], curves.error[0])
    return CVFormulaFit(
        fit=job.result(curves.paths), cvm=curves.mean[0], cvsd=curves.error[0], name=NAMES[measure]
    )
