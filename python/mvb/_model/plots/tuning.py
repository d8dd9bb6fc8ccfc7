"""The solution path of a penalized fit, and its tuning score."""

from typing import Any

import numpy as np

from mvb._base.grids import first_minimum
from mvb._base.options.arguments import choice
from mvb._base.output.drawing import draw_paths, draw_scores, path_axis
from mvb._base.output.result import X_AXES
from mvb._base.types import Axes, Floats
from mvb._model.effects.by_variable import column_labels

_STEP = "step of the search"


def _typical(lambda_: Floats) -> Floats:
    """The geometric mean over terms, which for a common penalty is that penalty."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(lambda_).mean(axis=0))


def _is_by_step(fit: Any) -> bool:
    """Whether the path holds the steps of a search, and no range of penalties."""
    return getattr(fit, "search", None) == "hierarchical"


def _slopes(fit: Any, standardized: bool) -> tuple[Floats, list[str]]:
    """The paths of the slopes that are ever non-zero, and their names."""
    labels, first = column_labels(fit.covariates), int(fit.covariates.intercept)
    rows = np.flatnonzero(fit.path.beta.any(axis=1))
    terms, columns = np.divmod(rows := rows[rows % len(labels) >= first], len(labels))
    prefixes = [f"{term} ~ " for term in fit.term_names] if hasattr(fit, "terms") else [""]
    names = [prefixes[t] + labels[j] for t, j in zip(terms, columns, strict=True)]
    sd = fit.column_sd[columns - first, None] if standardized else 1
    return fit.path.beta[rows] * sd, names


def plot_path(
    fit: Any, ax: Axes = None, xvar: str = "norm", *, standardized: bool = True, **options: Any
) -> Axes:
    """Each slope along the path, per standard deviation of its column if `standardized`."""
    standardized = standardized and getattr(fit, "column_sd", None) is not None
    path, (slopes, names) = fit.path, _slopes(fit, standardized)
    lambda_ = _typical(path.lambda_)
    explained = 1 - path.mean_loss / max(path.null_loss, 1e-300)
    position, xlab = path_axis(xvar, np.abs(slopes).sum(axis=0), lambda_, explained)
    order = np.argsort(-lambda_, kind="stable")
    chosen = int(np.argmax(order == first_minimum(path.score)))
    if _is_by_step(fit):
        order = np.arange(lambda_.size)
        chosen = lambda_.size - 1
        if choice(xvar, "xvar", X_AXES) != "dev":
            position, xlab = order.astype(float), _STEP
    ylab = "effect per standard deviation" if standardized else None
    options = {"xlab": xlab, "ylab": ylab, "chosen": chosen, **options}
    ax = draw_paths(ax, position[order], slopes[:, order], names, **options)
    if xlab == _STEP:
        ax.locator_params("x", integer=True)
    return ax


def plot_score(fit: Any, ax: Axes = None) -> Axes:
    path, sizes = fit.path, np.count_nonzero(fit.path.beta, axis=0)
    if _is_by_step(fit):
        steps, chosen = np.arange(sizes.size) * 1.0, {"chosen": (sizes.size - 1.0, fit.optscore)}
        ax = draw_scores(ax, steps, path.score, chosen, xlab=_STEP, ylab=fit.tuning, sizes=sizes)
        ax.locator_params("x", integer=True)
        return ax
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
        sizes=sizes if common else None,
    )
