"""Cross-validation: the loop over folds, and the summary of their errors."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from mvb._base.output.progress import tracked
from mvb._base.types import Floats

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


def mean_over_folds(errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the rows of `errors`, one per fold, and its standard error."""
    mean = np.average(errors, axis=0, weights=weights)
    spread = np.average((errors - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(spread / max(int(np.count_nonzero(weights)) - 1, 1))


def best_indices(mean: Floats, error: Floats) -> tuple[int, int]:
    """Of the first model with the least error, and the first within one standard error of it."""
    best = int(np.argmin(mean))
    return best, int(np.argmax(mean <= mean[best] + error[best]))
