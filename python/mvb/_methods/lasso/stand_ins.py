"""Interactions whose selected slopes may only be doing the work of a constant.

Where two outcomes meet only at some values of a covariate, its slope and the intercept are near
copies. The lasso takes whichever has the larger gradient, and that is often the slope.
"""

import numpy as np

from mvb import _core
from mvb._model.inference.estimate import Solution, invert_information

# A smaller difference in chi-square is no strong evidence for one model over another.
_STRONG = 6.0


def stand_ins(loss: _core.Loss, refit: Solution) -> tuple[int, ...]:
    """The terms with slopes and no intercept for which the intercept alone fits about as well."""
    free, n = refit.free, loss.observations
    intercepts = np.setdiff1d(free // loss.columns * loss.columns, free)
    if not intercepts.size:
        return ()
    both = np.union1d(free, intercepts)
    _, gradient, hessian, _ = loss.evaluate(refit.beta, both.tolist(), both.tolist())
    information = n * hessian + 1e-7 * np.eye(both.size)  # the floor hides diverging directions
    inside = np.isin(both, free)
    covariance, found = invert_information(information[np.ix_(inside, inside)]), []
    for at in np.flatnonzero(~inside):
        slopes = np.flatnonzero(free // loss.columns == both[at] // loss.columns)
        # One Newton step with the intercept added, and then Wald's test of the slopes.
        explained = covariance @ information[inside, at]
        left = max(information[at, at] - information[at, inside] @ explained, 1e-7)
        step, shift = -n * gradient[at] / left, explained[slopes]
        values, spread = refit.beta[free[slopes]], covariance[np.ix_(slopes, slopes)]
        alone = values @ np.linalg.lstsq(spread, values)[0]
        moved = values - shift * step
        beside = moved @ np.linalg.lstsq(spread + np.outer(shift, shift) / left, moved)[0]
        cost = beside - step**2 * left - np.log(n) * (slopes.size - 1)
        if cost < _STRONG and (beside < alone / 2 or alone < 1e-3):
            found.append(int(both[at] // loss.columns))
    return tuple(found)
