"""Sequences of penalties, and choices along them."""

import math
from typing import Any

import numpy as np

from mvb._base.options.arguments import whole, within

from .alerts import ConvergenceWarning, warn
from .types import Floats


def first_minimum(scores: Any) -> int:
    """The first score that ties with the least, to within rounding."""
    least = np.min(scores)
    return int(np.argmax(np.asarray(scores) <= least + 1e-10 * abs(least)))


def ebic_charge(candidates: float, gamma: Any, rows: float = 1) -> Any:
    """The deviance that the extended BIC asks of a coefficient chosen among so many candidates.

    Without `rows`, only the part that it adds to the BIC.
    """
    return math.log(rows) + 2 * gamma * math.log(max(candidates, 1))


def warn_unless_converged(converged: Any, limit: str = "max_iter") -> bool:
    if failed := np.size(converged) - np.count_nonzero(converged):
        warn(
            f"the solver stopped short of its tolerance at {failed} of {np.size(converged)} "
            f"penalties; raise {limit}, or centre and scale the columns",
            ConvergenceWarning,
        )
    return not failed


def smallest_ratio(
    lambda_min_ratio: float | None,
    rows: float,
    columns: int,
    defaults: tuple[float, float] = (0.01, 1e-4),
) -> float:
    if lambda_min_ratio is None:
        return defaults[0] if max(rows, 1) < columns else defaults[1]
    return within(lambda_min_ratio, "lambda_min_ratio", 0, 1)


def geometric_grid(top: float, ratio: float, count: Any) -> Floats:
    """From the penalty at which the first coefficient enters. If none ever does, any will do."""
    return (top if top > 1e-300 else 1.0) * ratio ** np.linspace(0, 1, whole(count, "nlambda"))


def r_grid(largest_product: float, floor: float, count: Any) -> Floats:
    """R's grid, from 1.1 max|X'y|/n down to just above an absolute floor."""
    top = 1.1 * largest_product
    ratio = floor / top if top > floor else floor
    return geometric_grid(top, ratio, whole(count, "nlambda") + 1)[:-1]


def interpolate(knots: Floats, values: Floats, points: Floats) -> Floats:
    """Linear interpolation along the last axis, between monotone knots and constant beyond."""
    order = np.argsort(knots, kind="stable")
    position = np.interp(points, knots[order], np.arange(knots.size))
    left = position.astype(int)
    right, share = np.minimum(left + 1, knots.size - 1), position - left
    return values[..., order[left]] * (1 - share) + values[..., order[right]] * share
