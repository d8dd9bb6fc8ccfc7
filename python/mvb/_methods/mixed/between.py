"""The random effects' deviations and correlations, with their intervals."""

from typing import TYPE_CHECKING

import numpy as np

from mvb._base.types import Floats, Frame

if TYPE_CHECKING:
    from .result import MixedFit


def correlations(matrix: Floats) -> Floats:
    """An effect without variance goes with no other."""
    sd = np.sqrt(matrix.diagonal())
    scale = 1 / np.where(sd > 0, sd, np.inf)
    return np.where(np.eye(len(sd), dtype=bool), 1, np.clip(matrix * np.outer(scale, scale), -1, 1))


def _errors(fit: "MixedFit", gradient: Floats) -> Floats:
    """Of some quantities, from their symmetric slopes in the covariance matrix."""
    slopes = fit._covariance.slopes(gradient)
    if fit.joint_covariance is None:
        return np.full(len(slopes), np.nan)
    own = fit.joint_covariance[-slopes.shape[1] :, -slopes.shape[1] :]
    return np.sqrt(np.abs((slopes @ own * slopes).sum(axis=1)))


def deviation_errors(fit: "MixedFit") -> Floats:
    """By effect; NaN for a deviation of zero, where the estimate is not normal."""
    sd = np.sqrt(fit._covariance.matrix.diagonal())
    units = np.eye(sd.size)
    return _errors(fit, units[:, :, None] * units[:, None]) / np.where(sd > 0, 2 * sd, np.nan)


def between_edges(fit: "MixedFit", partial: bool, level: float) -> Frame:
    import pandas as pd

    covariance, names = fit._covariance, np.array(fit._effect_names)
    matrix = covariance.matrix
    if not covariance.free[~np.eye(len(matrix), dtype=bool)].any():
        raise ValueError("this fit holds its random effects independent; fit with correlated=True")
    varying = np.flatnonzero(matrix.diagonal())
    a, b = np.nonzero(np.triu(covariance.free, 1) & np.outer(*[matrix.diagonal() > 0] * 2))
    if partial:
        own = np.ix_(varying, varying)
        if np.linalg.eigvalsh(correlations(matrix[own])).min(initial=1) < 1e-6:
            raise ValueError(
                "some random effects are estimated as exact combinations of the others, so they "
                "have no partial correlations; use partial=False, or fewer random_terms"
            )
        matrix[own] = np.linalg.inv(matrix[own])

    weight, variance, each = correlations(matrix)[a, b], matrix.diagonal(), np.arange(a.size)
    gradient = np.zeros((a.size, *matrix.shape))
    for i, j in ((a, b), (b, a)):
        gradient[each, i, j] = 0.5 / np.sqrt(variance[i] * variance[j])
        gradient[each, i, i] = -0.5 * weight / variance[i]
    if partial:
        weight, gradient = -weight, matrix @ gradient @ matrix

    # Fisher's transformation keeps an interval within -1 and 1, and has no value at those.
    inside = np.where(np.abs(weight) < 1 - 1e-6, weight, np.nan)
    se = _errors(fit, gradient) + 0 * inside
    found = fit._uncertainty.around(np.arctanh(inside), se / (1 - inside**2), level)
    table = {"source": names[a], "target": names[b], "weight": weight, "se": se}
    table |= found | {end: np.tanh(found[end]) for end in ("lower", "upper")}
    return (
        pd.DataFrame(table).iloc[np.argsort(-np.abs(weight), kind="stable")].reset_index(drop=True)
    )
