"""The solution path of each penalty."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, warn
from mvb._base.grids import geometric_grid, interpolate, smallest_ratio
from mvb._base.output.progress import reporter
from mvb._base.types import Bools, Floats, Ints
from mvb._storage import Stored

from ._least_squares import least_norm_fit
from ._penalties import Shares, unit_penalty
from ._regression import ScaledRegression
from ._settings import Settings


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


def _r_top(problem: ScaledRegression, settings: Settings, name: str) -> float:
    # R's grid is infinite for a pure ridge; the floor is glmnet's.
    mixing = max(settings.mixing(name), 1e-3)
    if settings.family == "binomial" and name.endswith(("mcp.net", "scad.net")):
        # Measured on R's grids, which start higher here.
        return problem.largest_product * (3.5 - 0.71428125 * min(settings.gamma, 3.5)) / mixing**0.8
    return problem.largest_product / mixing


def _entry_top(
    problem: ScaledRegression, settings: Settings, name: str, solver: _core.PenaltyPath
) -> float:
    if settings.mixing(name) == 0:
        return _r_top(problem, settings, name)
    levels = settings.group_weights[settings.groups] if "grp" in name else settings.penalty_factor
    top = solver.entry_penalty()
    # A ridge moves even free coefficients with lambda, and a concave logistic fit jumps from zero.
    ridged = settings.mixing(name) < 1 and problem.ridge[problem.padded(levels) == 0].any()
    if ridged or (settings.family == "binomial" and ("mcp" in name or "scad" in name)):
        low, top = top * (1e-6 if ridged else 1), 1e3 * top
        while top > low * (1 + 1e-7):
            middle = np.sqrt(low * top)
            beta = solver.solve_each(np.array([middle]), None)[0]
            low, top = (middle, top) if beta[problem.padded(levels) > 0].any() else (low, middle)
    return top / problem.y.scale


def _default_grid(top: float, problem: ScaledRegression, settings: Settings) -> Floats:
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
    progress = reporter(output, 10, "penalty", "loss", total=grid.size)
    beta, values, steps, converged = solver.solve_each(grid * problem.y.scale, progress)
    return Path(
        grid,
        problem.original(beta if shares is None else beta[shares[0]] * shares[1][:, None]),
        np.maximum(values, 0) / problem.y.scale**2,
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


def _warn_of_misplaced_grid(
    problem: ScaledRegression,
    settings: Settings,
    name: str,
    solver: _core.PenaltyPath,
    grid: Floats,
) -> None:
    """R's grid takes no notice of the penalty factors, which may move the whole path off it."""
    if "grp" in name:
        factors = settings.group_weights / np.sqrt(np.bincount(settings.groups))
    else:
        factors = settings.penalty_factor
    if (
        np.isin(factors.round(12), (0, 1, np.inf)).all()
        or settings.mixing(name) == 0
        or grid.size < 2
    ):
        return
    entry, reach = solver.entry_penalty() / problem.y.scale, np.sqrt(grid[0] / grid[-1])
    if entry > 0 and not 1 / reach < entry / grid[0] < reach:
        side = "empty" if entry < grid[0] else "barely penalized"
        warn(
            f"R's default grid ignores penalty_factor and group_weights, and these leave most of "
            f"its fits {side}. Pass lambda_max='entry' to start where the first coefficient enters"
        )


def fit_path(problem: ScaledRegression, settings: Settings, name: str, grid: Floats | None) -> Path:
    r_grid = grid is None and (name == "ols" or settings.lambda_max == "r")
    if r_grid:
        grid = _default_grid(_r_top(problem, settings, name), problem, settings)
    if name == "ols":
        assert grid is not None
        return _unpenalized_path(problem, settings, grid)
    penalty, shares = unit_penalty(problem, settings, name)
    solver = _core.PenaltyPath(problem.loss, penalty, settings.solver(problem.gradient_unit))
    if grid is None:
        grid = _default_grid(_entry_top(problem, settings, name, solver), problem, settings)
    if r_grid:
        _warn_of_misplaced_grid(problem, settings, name, solver, grid)
    path = solve_path(problem, solver, grid, settings.output, shares)
    saturated = path.mean_loss < 1e-4 * path.null_loss + 1e-5
    if settings.family == "binomial" and saturated.any():
        warn(
            f"separation: under the penalty {name!r} the classes are fitted perfectly from "
            f"lambda = {grid[saturated][0]:.3g} down, where the coefficients' sizes mean nothing",
            SeparationWarning,
        )
    return path


def fit_paths(problem: Callable[[bool], ScaledRegression], settings: Settings) -> list[Path]:
    """`problem` gives the problem for a penalty with a ridge, or for one without."""
    problem, grids = functools.cache(problem), settings.lambda_ or [None] * len(settings.penalty)
    return [
        fit_path(problem(settings.mixing(name) < 1), settings, name, grid)
        for name, grid in zip(settings.penalty, grids, strict=True)
    ]
