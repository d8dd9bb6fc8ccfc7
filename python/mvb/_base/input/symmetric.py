"""A matrix of cross products or covariances, given in place of the rows."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import warn
from mvb._base.runtime import interruptibly
from mvb._base.types import Floats

from .frames import is_frame, native
from .matrix import finite_matrix


def symmetric_matrix(x: Any, name: str) -> Floats:
    """It must be positive semi-definite, but for rounding."""
    if is_frame(x := native(x)) and x.index.is_unique and set(x.index) == set(x.columns):
        x = x.loc[x.columns]
    matrix = finite_matrix(x, name)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be square; got shape {matrix.shape}")
    correlation = _correlations(matrix)
    if np.count_nonzero(matrix != matrix.T):
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise ValueError(f"{name} must be symmetric")
        matrix = (matrix + matrix.T) / 2
    correlation.flat[:: len(matrix) + 1] += 1e-6
    if _core.Cholesky(correlation).dropped():
        # Rounding to two decimals moves an eigenvalue by up to a third of this.
        if (least := least_eigenvalue(matrix)) < -0.02 * len(matrix) ** 0.5:
            raise ValueError(
                f"{name} must be positive semi-definite, but has a negative eigenvalue"
            )
        warn(
            f"no data have exactly this {name}: as correlations it has the eigenvalue {least:.2g}, "
            "as after rounding. The least penalized fits depend on that error"
        )
    return matrix


def _correlations(matrix: Floats) -> Floats:
    size = np.sqrt(np.abs(matrix.diagonal()))
    size += size == 0
    return matrix / size / size[:, None]


def least_eigenvalue(matrix: Floats) -> float:
    """Of a symmetric matrix, once its diagonal is scaled to ones."""
    return float(interruptibly(np.linalg.eigvalsh, _correlations(matrix))[0])
