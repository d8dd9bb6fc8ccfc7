"""The solution path of a penalized fit, and its tuning score."""

from typing import Any

import numpy as np

from mvb._base.grids import first_minimum
from mvb._base.input.covariates import INTERCEPT
from mvb._base.output.drawing import draw_paths, draw_scores, path_axis
from mvb._base.types import Axes, Floats


def _typical(lambda_: Floats) -> Floats:
    """The geometric mean over terms, which for a common penalty is that penalty."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(lambda_).mean(axis=0))


def plot_path(fit: Any, ax: Axes = None, xvar: str = "norm", **options: Any) -> Axes:
    path, names = fit.path, np.array(fit._coefficient_names())
    slopes = ~np.char.endswith(names, INTERCEPT)
    lambda_ = _typical(path.lambda_)
    explained = 1 - path.mean_loss / max(path.null_loss, 1e-300)
    position, xlab = path_axis(xvar, np.abs(path.beta[slopes]).sum(axis=0), lambda_, explained)
    order = np.argsort(-lambda_, kind="stable")
    chosen = int(np.argmax(order == first_minimum(path.score)))
    options = {"xlab": xlab, "chosen": chosen, **options}
    paths = path.beta[slopes][:, order]
    return draw_paths(ax, position[order], paths, names[slopes].tolist(), **options)


def plot_score(fit: Any, ax: Axes = None) -> Axes:
    path = fit.path
    with np.errstate(divide="ignore"):
        position = np.log(_typical(path.lambda_))
    optlambda = np.reshape(fit.optlambda, (-1, 1))
    on_path = np.flatnonzero(np.isclose(path.lambda_, optlambda, rtol=1e-9, atol=0).all(axis=0))
    if on_path.size:
        marks = {"chosen": (position[on_path[0]], fit.optscore)}
    else:
        best = first_minimum(path.score)
        marks = {"best common penalty": (position[best], path.score[best])}
        marks["chosen, with a penalty per term"] = (np.nan, fit.optscore)
    common = np.ptp(path.lambda_, axis=0).max() == 0
    return draw_scores(
        ax,
        position,
        path.score,
        marks,
        xlab="log λ" if common else "mean log λ",
        ylab=fit.tuning,
        error=getattr(fit, "score_se", None),
        sizes=np.count_nonzero(path.beta, axis=0) if common else None,
    )
