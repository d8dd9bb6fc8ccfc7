"""What the lasso fits share: penalty grids, solver settings and the fitted path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._common.alerts import ConvergenceWarning, warn
from ._common.arguments import choice, fit_generator, whole, within
from ._common.scaling import Scaling
from ._common.types import Bools, Floats, Ints, Seed

CRITERIA = ("aic", "bic", "gacv", "bgacv")

# R counts a coefficient as selected above this size.
SELECTED = 1e-6

SELECTION_CAVEAT = (
    "The coefficients were selected on these same data. The standard errors, intervals and tests "
    "ignore that selection, so they overstate the evidence."
)


@dataclass(frozen=True)
class LassoPath:
    """Fits at m penalty vectors."""

    lambda_: Floats  # (q, m)
    beta: Floats  # (design columns * q, m), term by term
    score: Floats
    mean_loss: Floats
    iters: Ints
    converged: Bools

    @classmethod
    def of(cls, fits: Sequence[_core.LassoFit], scaling: Scaling) -> "LassoPath":
        lambda_ = np.column_stack([fit.lambda_ for fit in fits])
        beta = np.zeros((len(fits), len(lambda_), scaling.design_scale.size))
        for row, fit in zip(beta, fits, strict=True):
            row.flat[fit.nonzero] = fit.coefficients
        return cls(
            lambda_,
            scaling.original(beta.T).transpose(1, 0, 2).reshape(-1, len(fits)),
            np.array([fit.score for fit in fits]),
            np.array([fit.value for fit in fits]),
            np.array([fit.iterations for fit in fits]),
            np.array([fit.converged for fit in fits]),
        )


def first_minimum(scores: Any) -> int:
    """The first score that ties with the least, to within rounding."""
    least = np.min(scores)
    return int(np.argmax(np.asarray(scores) <= least + 1e-10 * abs(least)))


def warn_unless_converged(converged: Any) -> bool:
    if failed := np.size(converged) - np.count_nonzero(converged):
        warn(
            f"the solver stopped short of its tolerance at {failed} of {np.size(converged)} "
            "penalties; raise max_iter, or centre and scale the columns",
            ConvergenceWarning,
        )
    return not failed


def smallest_ratio(lambda_min_ratio: float | None, rows: float, columns: int) -> float:
    if lambda_min_ratio is None:
        return 0.01 if rows < columns else 1e-4
    return within(lambda_min_ratio, "lambda_min_ratio", 0, 1)


def geometric_grid(top: float, ratio: float, count: Any) -> Floats:
    """From the penalty at which the first coefficient enters. If none ever does, any will do."""
    return (top if top > 1e-300 else 1.0) * ratio ** np.linspace(0, 1, whole(count, "nlambda"))


def r_grid(largest_product: float, floor: float, count: Any) -> Floats:
    """R's grid, from 1.1 max|X'y|/n down to just above an absolute floor."""
    top = 1.1 * largest_product
    ratio = floor / top if top > floor else floor
    return geometric_grid(top, ratio, whole(count, "nlambda") + 1)[:-1]


def solver_options(tol: float, max_iter: int, column_size: Floats) -> _core.SolverOptions:
    """Settings under which the KKT residual is below `tol` in the user's units as well."""
    inner = within(tol, "tol") / max(1.0, column_size.max(initial=1.0))
    return _core.SolverOptions(max(inner, 2e-14), whole(max_iter, "max_iter"))


def score_options(
    tuning: str, loss: _core.Loss, replicates: int | None = None, rng: Seed = None
) -> _core.ScoreOptions:
    criterion = _core.Criterion[choice(tuning, "tuning", CRITERIA)]
    if replicates is None:
        return _core.ScoreOptions(criterion)
    # A perturbation e of the responses reaches the fit only through D'e, whose covariance is D'D.
    columns = list(range(loss.columns))
    values, vectors = np.linalg.eigh(loss.gram(columns, columns))
    noise = fit_generator(rng).standard_normal((loss.terms, loss.columns, replicates))
    probes = (vectors * np.sqrt(np.maximum(values, 0))) @ noise
    return _core.ScoreOptions(criterion, probes=probes.reshape(loss.size, replicates))
