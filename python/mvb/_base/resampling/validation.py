"""The summary of errors over folds."""

import numpy as np

from mvb._base.types import Floats


def mean_over_folds(errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the rows of `errors`, one per fold, and its standard error."""
    mean = np.average(errors, axis=0, weights=weights)
    spread = np.average((errors - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(spread / max(int(np.count_nonzero(weights)) - 1, 1))


def best_indices(mean: Floats, error: Floats) -> tuple[int, int]:
    """Of the first model with the least error, and the first within one standard error of it."""
    best = int(np.argmin(mean))
    return best, int(np.argmax(mean <= mean[best] + error[best]))
