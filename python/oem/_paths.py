"""The solution path of each penalty."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, warn
from mvb._base.grids import geometric_grid, interpolate, smallest_ratio
from mvb._base.output.progress import reporter
from mvb._base.types import Bools, Floats, Ints
from mvb._storage import Stored

from ._doubts import warn_of_misplaced_grid, warn_of_shrunken_intercept
from ._least_squares import least_norm_fit
from ._penalties import Shares, unit_penalty
from ._regression import ScaledRegression
from ._settings import Settings

_LEAST_MIXING = 1e-3  # glmnet's, by which the grid of a pure ridge has a finite start


@dataclass(frozen=True)
class Path(Stored):
    """The fits of one penalty, in the user's units. "ols" has a single one."""

    lambda_: Floats
    beta: Floats  # (design columns, fits)
    mean_loss: Floats
    steps: Ints
    converged: Bools
    null_loss: float
    eigenvalue: float

    @property
    def knots(self) -> Floats:
        return self.lambda_[: self.beta.shape[1]]

    def at(self, s: Floats) -> Floats:
        return interpolate(self.knots, self.beta, s)

    def covers(self, s: float, slopes: Floats) -> bool:
        """Whether the fit at a penalty is on the path, or is much like that at the nearer end."""
        knots = self.knots
        if s > 1.01 * knots[0]:
            gains = self.null_loss - self.mean_loss[[0, -1]]
            is_null = gains[0] < 0.01 * gains[1] + 1e-9 * self.null_loss
            return bool(is_null or not slopes[:, 0].any())
        if s >= 0.99 * knots[-1]:
            return True
        if not knots[-1] <= 1e-3 * knots[0] or knots[-2] == knots[-1]:
            return False
        change = np.abs(slopes[:, -1] - slopes[:, -2]).sum() * (knots[-1] - s)
        return bool(change < 0.01 * np.abs(slopes[:, -1]).sum() * (knots[-2] - knots[-1]))


def _solver(
    problem: ScaledRegression, settings: Settings, name: str
) -> tuple[_core.PenaltyPath, Shares | None]:
    penalty, shares = unit_penalty(problem, settings, name)
    return _core.PenaltyPath(problem.loss, penalty, settings.solver(problem.gradient_unit)), shares


def _r_top(problem: ScaledRegression, settings: Settings, name: str) -> float:
    mixing = max(settings.mixing(name), _LEAST_MIXING)
    if settings.family == "binomial" and name.endswith(("mcp.net", "scad.net")):
        # Measured on R's grids, which start higher here.
        return problem.largest_product * (3.5 - 0.71428125 * min(settings.gamma, 3.5)) / mixing**0.8
    return problem.largest_product / mixing


def _entry_top(
    problem: ScaledRegression, settings: Settings, name: str, solver: _core.PenaltyPath
) -> float:
    glmnet_ridge, levels = problem.conventions.glmnet_ridge, settings.levels(name)
    if settings.mixing(name) == 0:
        if not glmnet_ridge:
            return _r_top(problem, settings, name)
        settings = replace(settings, alpha=_LEAST_MIXING)
        solver = _solver(problem, settings, name)[0]
    top = solver.entry_penalty()
    # A ridge moves even free coefficients with lambda, and a concave logistic fit jumps from zero.
    ridged = settings.mixing(name) < 1 and not glmnet_ridge
    ridged = ridged and problem.ridge[problem.padded(levels) == 0].any()
    if ridged or (settings.family == "binomial" and ("mcp" in name or "scad" in name)):
        low, top = top * (1e-6 if ridged else 1), 1e3 * top
        while top > low * (1 + 1e-7):
            middle = np.sqrt(low * top)
            beta = solver.solve_each(np.array([middle]), None)[0]
            low, top = (middle, top) if beta[problem.padded(levels) > 0].any() else (low, middle)
    return top / problem.y.scale


def default_grid(top: float, problem: ScaledRegression, settings: Settings) -> Floats:
    ratio = smallest_ratio(settings.lambda_min_ratio, problem.loss.observations, settings.columns)
    # As in R, a grid of one is the smallest penalty.
    return geometric_grid(top, ratio, max(settings.nlambda, 2))[-settings.nlambda :]


def solve_path(
    problem: ScaledRegression,
    solver: _core.PenaltyPath,
    grid: Floats,
    output: int = 0,
    shares: Shares | None = None,
) -> Path:
    progress = reporter(output, 10, "penalty", "loss", total=grid.size) if output else None
    beta, values, steps, converged = solver.solve_each(grid * problem.y.scale, progress)
    return Path(
        grid,
        problem.original(beta if shares is None else beta[shares[0]] * shares[1][:, None]),
        np.maximum(values, 0.0) / problem.y.scale**2,
        np.array(steps),
        np.array(converged),
        solver.null_loss / problem.y.scale**2,
        solver.largest_eigenvalue,
    )


def _unpenalized_path(problem: ScaledRegression, settings: Settings, grid: Floats) -> Path:
    beta, steps, converged = least_norm_fit(problem, settings)
    value = max(problem.loss.evaluate(beta)[0], 0) / problem.y.scale**2
    beta = problem.original(beta[:, None])
    return Path(grid, beta, np.array([value]), np.array([steps]), np.array([converged]), value, 0.0)


def fit_path(problem: ScaledRegression, settings: Settings, name: str, grid: Floats | None) -> Path:
    r_grid = grid is None and (name == "ols" or not problem.conventions.starts_at_entry)
    if r_grid:
        grid = default_grid(_r_top(problem, settings, name), problem, settings)
    if name == "ols":
        assert grid is not None
        return _unpenalized_path(problem, settings, grid)
    solver, shares = _solver(problem, settings, name)
    if grid is None:
        grid = default_grid(_entry_top(problem, settings, name, solver), problem, settings)
    if r_grid and settings.mixing(name) > 0:
        warn_of_misplaced_grid(grid, solver.entry_penalty() / problem.y.scale)
    path = solve_path(problem, solver, grid, settings.output, shares)
    if settings.intercept and not problem.conventions.centred and settings.mixing(name) < 1:
        ridge = grid[-1] * (1 - settings.mixing(name))
        warn_of_shrunken_intercept(problem, ridge, path.beta[0, -1])
    if (
        settings.family == "binomial"
        and (saturated := path.mean_loss < 1e-4 * path.null_loss + 1e-5).any()
    ):
        warn(
            f"separation: under the penalty {name!r} the classes are fitted perfectly from "
            f"lambda = {grid[saturated][0]:.3g} down, where the coefficients' sizes mean nothing",
            SeparationWarning,
        )
    return path


def fit_paths(problem: Callable[[bool], ScaledRegression], settings: Settings) -> list[Path]:
    """`problem` gives the problem for a penalty with a ridge, or for one without."""
    problems, paths = dict[bool, ScaledRegression](), []
    for k, name in enumerate(settings.penalty):
        if (ridged := settings.mixing(name) < 1) not in problems:
            problems[ridged] = problem(ridged)
        grid = settings.lambda_[k] if settings.lambda_ else None
        paths.append(fit_path(problems[ridged], settings, name, grid))
    return paths
