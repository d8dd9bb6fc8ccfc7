"""Warnings of fits that follow R to the letter, and are hardly what the user wants."""

from collections.abc import Sequence

import numpy as np

from mvb._base.alerts import ScaleWarning, listing, warn
from mvb._base.resampling.validation import is_still_falling
from mvb._base.rows.scaling import Moments
from mvb._base.types import Floats

from ._regression import ScaledRegression
from ._settings import Settings

_REMEDY = "Pass conventions='2.1'"
_UNEVEN = 30  # times the penalty of another column, which is a third of a default grid


def warn_of_misplaced_grid(grid: Floats, entry: float) -> None:
    """`entry` is the penalty at which the first penalized coefficient enters."""
    middle = np.sqrt(grid[0] * grid[-1])
    # A path that still reaches a tenth of the entry holds the fits of use.
    empty = 1e-10 * grid[0] < entry < min(middle, 10 * grid[-1])
    if grid.size > 1 and (empty or entry * middle > grid[0] ** 2):
        warn(
            "the default grid of R's oem 2.0 allows neither for penalty_factor and group_weights "
            "nor, in most fits, for the mean of y. Here that leaves most of its fits "
            f"{'empty' if empty else 'barely penalized'}. {_REMEDY}, or lambda_max='entry', to "
            "start where the first coefficient enters",
            ScaleWarning,
        )


def warn_of_shrunken_intercept(problem: ScaledRegression, ridge: float, intercept: float) -> None:
    """`ridge` is its share of the smallest penalty, and `intercept` is from that fit."""
    assert problem.response is not None
    # The mean residual balances the ridge's pull on the intercept.
    miss = ridge * problem.ridge[0] * problem.y.scale * intercept
    if miss**2 > 0.01 * problem.response.variance[0] > 0:
        mean = problem.response.mean[0]
        warn(
            "as in R's oem 2.0, the ridge shrinks the intercept too. Even at the smallest penalty "
            f"the fitted values average {mean - miss:.4g}, where y averages {mean:.4g}. {_REMEDY} "
            "to free it",
            ScaleWarning,
        )


def warn_of_uneven_scaling(moments: Moments, settings: Settings, names: Sequence[str]) -> None:
    """Scaled without centring, a column is penalized by its distance from zero."""
    penalized = ~moments.constant & np.isfinite(settings.penalty_factor)
    penalized &= np.any([settings.levels(name) > 0 for name in settings.penalty], axis=0)
    columns = np.flatnonzero(penalized)
    burden = moments.root_mean_square[columns] / np.sqrt(moments.variance[columns])
    if columns.size and (heavy := columns[burden > _UNEVEN * burden.min()]).size:
        warn(
            "as in R's oem 2.0, this fit scales the columns without centring them, so "
            f"{listing(repr(names[j]) for j in heavy)}, far from zero, bear up to "
            f"{burden.max() / burden.min():,.0f} times the penalty of others. {_REMEDY} to scale "
            "by standard deviations",
            ScaleWarning,
        )


def warn_if_still_falling(name: str, grid: Floats, mean: Floats, error: Floats) -> None:
    if is_still_falling(grid, mean, error):
        warn(
            f"under the penalty {name!r}, the held-out error is still falling at the end of the "
            f"grid, lambda = {grid[-1]:.3g}, so the chosen fit is shrunk too much. Lower "
            "lambda_min_ratio"
        )
