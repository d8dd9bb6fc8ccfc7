"""Average marginal effects, with delta-method standard errors."""

from collections.abc import Callable

import numpy as np

from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Frame
from mvb._model.distribution.terms import Term, mask_of
from mvb._model.inference.estimate import Estimate


def average_marginal_effects(
    design: Floats,
    share: Floats,
    beta: Floats,
    *,
    terms: tuple[Term, ...],
    joint: Callable[[Floats], Floats],
    names: tuple[str, ...],
    varying: dict[int, str],
    estimate: Estimate | None,
) -> Frame:
    """The slope of P(y_k) in x_j is Cov(y_k, g_j), where g_j is the slope of the log weights.

    `joint` turns natural parameters into cells, and `varying` names the columns that have a slope.
    """
    import pandas as pd

    outcomes, cells = len(names), np.arange(2 ** len(names))[:, None]
    require_memory(2.0 * cells.size * len(terms), "Marginal effects", "Lower max_order.")
    masks = np.array([mask_of(term) for term in terms])
    indicators = (cells & masks == masks).astype(float)
    columns = np.array(list(varying), dtype=int)
    slopes = indicators @ beta[columns].T

    effects = np.zeros((outcomes, columns.size))
    jacobian = np.zeros((outcomes, columns.size, *(beta.T.shape if estimate else ())))
    step = max(1, 2**20 // cells.size)
    for start in range(0, len(design), step):
        x, w = design[start : start + step], share[start : start + step]
        p = joint(x @ beta)
        mean, mean_slope = p @ indicators, p @ slopes
        for k in range(outcomes):
            deviation = w[:, None] * p * (indicators[:, k] - mean[:, [k]])
            total = deviation.sum(axis=0)
            effects[k] += total @ slopes
            for position, j in enumerate(columns if estimate else ()):
                product = deviation * (slopes[:, position] - mean_slope[:, [position]])
                third_cumulants = product @ indicators - product.sum(axis=1)[:, None] * mean
                jacobian[k, position] += third_cumulants.T @ x
                jacobian[k, position, :, j] += total @ indicators

    table = {"effect": effects.ravel()}
    if estimate:
        free = jacobian.reshape(effects.size, beta.size)[:, estimate.estimated]
        table["se"] = np.sqrt(np.abs(np.einsum("ij,ij->i", free @ estimate.covariance, free)))
    labels = [names, list(varying.values())]
    return pd.DataFrame(table, pd.MultiIndex.from_product(labels, names=["outcome", "covariate"]))
