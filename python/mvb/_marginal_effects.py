"""Average marginal effects, with delta-method standard errors."""

from typing import Any

import numpy as np

from ._common.matrix import row_weights
from ._common.runtime import require_memory
from ._common.types import Frame
from ._inference import Inference
from ._multivariate import LinearFit
from ._terms import mask_of


def average_marginal_effects(fit: LinearFit, newx: Any, weights: Any) -> Frame:
    """The slope of P(y_k) in x_j is Cov(y_k, g_j), where g_j is the slope of the log weights."""
    import pandas as pd

    design, beta = fit.covariates.design(newx), fit._coefficients
    share = row_weights(weights, len(design), "newx")
    share = share / share.sum()
    outcomes, cells = len(fit.outcomes), np.arange(2 ** len(fit.outcomes))[:, None]
    require_memory(2.0 * cells.size * len(fit.terms), "Marginal effects", "Lower max_order.")
    masks = np.array([mask_of(term) for term in fit.terms])
    indicators = (cells & masks == masks).astype(float)
    columns = np.flatnonzero(fit.column_sd > 0) + fit.covariates.intercept
    slopes = indicators @ beta[columns].T

    estimate = fit.estimate if isinstance(fit, Inference) else None
    effects = np.zeros((outcomes, columns.size))
    jacobian = np.zeros((outcomes, columns.size, *(beta.T.shape if estimate else ())))
    step = max(1, 2**20 // cells.size)
    for start in range(0, len(design), step):
        x, w = design[start : start + step], share[start : start + step]
        p = fit._predict_from(x @ beta, "joint", None)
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
    labels = [fit.outcomes.names, [fit.covariates.design_names[j] for j in columns]]
    return pd.DataFrame(table, pd.MultiIndex.from_product(labels, names=["outcome", "covariate"]))
