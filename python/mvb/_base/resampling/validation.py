"""Cross-validation: the loop over folds, and the summary of their errors."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import tracked
from mvb._base.types import Floats, Seed

from .dealing import Folds

Fit = TypeVar("Fit")


class CrossValidation(Generic[Fit]):
    """What `fit` makes of each fold that has weight: a whole path, or a solver at its start.

    Solvers advance together, one call of `error` for each penalty, so a search can stop early.
    """

    def __init__(self, folds: Folds, fit: Callable[[int], Fit], output: int = 0) -> None:
        self.weights = folds.weights[folds.used]
        self.fits = {fold: fit(fold) for fold in tracked(folds.used, output, "fold")}

    def error(self, held_out: Callable[[Fit], Any]) -> tuple[Floats, Floats]:
        """The mean of the folds' held-out errors, numbers or arrays, and its standard error."""
        errors = [held_out(fit) for fit in self.fits.values()]
        return mean_over_folds(np.array(errors), self.weights)


def warn_of_unread_dealing(
    function: Callable[..., Any], folds: Folds, rng: Seed, **count: Any
) -> None:
    """For folds that `foldid` gave. A number of folds that agrees with it is no mistake."""
    others = {name: value for name, value in count.items() if value != len(folds)}
    warn_of_unread(function, "foldid", rng=rng, **others)


def mean_over_folds(errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the rows of `errors`, one per fold, and its standard error."""
    mean = np.average(errors, axis=0, weights=weights)
    spread = np.average((errors - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(spread / max(int(np.count_nonzero(weights)) - 1, 1))


def is_still_falling(penalties: Floats, mean: Floats, error: Floats | float) -> bool:
    """Whether the least error is at the last of descending penalties, and smaller ones would gain.

    The last halving of the penalty must gain a standard error, and a thousandth of the first error.
    """
    earlier = np.flatnonzero(penalties >= 2 * penalties[-1])
    if not earlier.size or mean.argmin() < mean.size - 1 or penalties[-1] == 0:
        return False
    # Near zero, the error that shrinkage adds goes as the square of the penalty.
    gain = (mean[earlier[-1]] - mean[-1]) * 3 / ((penalties[earlier[-1]] / penalties[-1]) ** 2 - 1)
    return bool(gain > max(np.ravel(error)[-1], 1e-3 * abs(mean[0])))


def best_indices(mean: Floats, error: Floats) -> tuple[int, int]:
    """Of the first model with the least error, and the first within one standard error of it."""
    best = int(np.argmin(mean))
    return best, int(np.argmax(mean <= mean[best] + error[best]))
