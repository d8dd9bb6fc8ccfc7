"""The formula interface of Dai (2012, section 4.3)."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.reading import Data, read_data
from mvb._base.grids import r_grid, smallest_ratio
from mvb._base.options.arguments import choice, r_spellings, whole, with_defaults, within
from mvb._base.resampling.folds import assign_folds
from mvb._base.rows.block import Gaussian
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.types import Floats, Seed

from ._fit import OEMFit, all_converged
from ._folds import cross_validate
from ._least_squares import least_norm_fit
from ._measures import NAMES
from ._oemfit_results import CVFormulaFit, FormulaFit
from ._paths import Path, fit_path, solve_path
from ._problem import Convention, Problem, problem_of, summarized
from ._settings import Settings

_PENALTIES = ("lasso", "scad", "ols", "elastic.net", "ngarrote", "mcp")


def _problem(source: Rows | CrossProducts, settings: Settings) -> Problem:
    if settings.standardize:
        problem = problem_of(source, settings, Convention.SD)
        return replace(problem, ridge=problem.unit**2 / problem.y.scale)
    scaling = Scaling.uncentred(source.moments, settings.intercept)
    y = Gaussian.standard(source.response_moments, False)
    loss, unit = source.loss(scaling, y), scaling.design_scale
    gradient = loss.evaluate(np.zeros(loss.size), list(range(loss.size)))[1]
    empty = np.append(np.ones(int(settings.intercept)), source.moments.root_mean_square) == 0
    top = float(np.abs(gradient / unit).max() / y.scale)
    return Problem(loss, scaling, y, unit, empty, unit**2 / y.scale, top)


def _garrote(problem: Problem, settings: Settings, grid_from: Callable[[float], Floats]) -> Path:
    """Least squares times factors c >= 0, with the penalty lambda * sum(c)."""
    estimate = least_norm_fit(problem, settings)[0]
    free = problem.unit == 0
    with np.errstate(divide="ignore"):
        level = np.where(free, 0, problem.y.scale / np.abs(estimate))
    # A free intercept is centred, so it is zero whatever sign it is held to.
    penalty = _core.EntrywisePenalty(level, sign=np.where(estimate < 0, -1.0, 1.0))
    solver = _core.PenaltyPath(problem.loss, penalty, settings.solver())
    return solve_path(problem, solver, grid_from(solver.entry_penalty() / problem.y.scale))


def _fit(source: Rows | CrossProducts, settings: Settings, name: str) -> list[Path]:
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
    def of(cls, given: Mapping[str, Any]) -> "_Job":
        name = choice(given["penalty"], "penalty", _PENALTIES)
        data = read_data(
            given["formula"],
            given["data"],
            response="gaussian",
            intercept=given["intercept"],
            weights=given["weights"],
            extras={"foldid": given.get("foldid")},
            offsets=True,
        )
        own = {
            "penalty": "lasso" if name == "ngarrote" else name,
            "alpha": within(given["l1_ratio"], "l1_ratio", 0, 1, closed=True),
            "gamma": within(given["alpha"], "alpha", 1) if name in ("scad", "mcp") else 3.0,
            "standardize": not given["standardized"],
            "intercept": data.covariates.intercept,
            "maxit": whole(given["max_iter"], "max_iter"),
            "tol": min(within(given["tolerance"], "tolerance"), 1e-8),
        }
        settings = Settings.of(len(data.covariates.design_names), {**given, **own})
        return cls(data, settings, name, whole(given["num_group"], "num_group"))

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
    alpha : float
        The concavity of SCAD and MCP.
    l1_ratio : float
        The lasso's share of the elastic net.
    intercept : bool
        Put a constant column before a design x. A formula decides for itself.
    num_group, evaluate, condition
        Accepted for R's sake; they do not change the solution.
    output : int
        With 1, show a progress bar.

    Examples
    --------
    >>> import oem
    >>> table = {"x": [-1, 0, 1], "y": [-2, 0, 2]}
    >>> oem.oemfit("y ~ x - 1", table, lambda_=[2 / 3]).beta.round(6).tolist()
    [[1.0]]
    """
    job = _Job.of(locals())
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
    job = _Job.of(with_defaults(oemfit, locals()))
    measure = choice(type_measure, "type_measure", ("mse", "mae"))
    rows, labels = assign_folds(job.data.rows, nfolds, job.data.extras["foldid"], rng)
    fit = functools.partial(_fit, name=job.name)
    curves = cross_validate(
        rows, labels, job.settings, fit, measure=measure, grouped=False, own_grids=False
    )
    return CVFormulaFit(
        fit=job.result(curves.paths), cvm=curves.mean[0], cvsd=curves.error[0], name=NAMES[measure]
    )
