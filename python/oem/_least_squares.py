"""The penalty "ols": of all unpenalized optima, the one of least norm."""

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, warn
from mvb._base.input.frames import is_sparse
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows
from mvb._base.runtime import interruptibly, require_memory
from mvb._base.types import Floats

from ._regression import ScaledRegression
from ._settings import Settings

# Less than this share of a sum of squares is rounding error.
_SINGULAR = 1e-12


def _by_rows(problem: ScaledRegression, block: Block) -> Floats:
    """For wide data: X'(XX')^+ y, with the columns in the penalty's units."""
    scaling, n = problem.scaling, len(block.y)
    unit = problem.unit[scaling.intercept :]
    factor = np.where(problem.excluded[scaling.intercept :], 0, scaling.scale / unit)
    root, width = np.sqrt(block.row_weights()), max(256, 2**21 // n)
    parts = [slice(start, start + width) for start in range(0, unit.size, width)]

    def columns(part: slice) -> Floats:
        x = block.x[:, part].toarray() if is_sparse(block.x) else block.x[:, part]
        x = x - scaling.shift[part]
        x *= factor[part]
        return x if block.weights is None else x * root[:, None]

    require_memory(4.0 * n**2, f"Least squares on {n:,} rows", "Use a penalty.")
    values, vectors = interruptibly(np.linalg.eigh, sum(x @ x.T for x in map(columns, parts)))
    kept = values > 1e-14 * values[-1]
    y = (block.y - problem.y.shift) * problem.y.scale * root
    dual = vectors[:, kept] @ (vectors[:, kept].T @ y / values[kept])
    return problem.padded(np.concatenate([dual @ x for x in map(columns, parts)]) / unit)


def least_norm_fit(problem: ScaledRegression, settings: Settings) -> tuple[Floats, int, bool]:
    """The coefficients in the solver's units, the iterations, and whether they converged."""
    loss, rows = problem.loss, problem.rows
    is_wide = isinstance(rows, MemoryRows) and rows.shape[0] < rows.shape[1]
    if settings.family == "gaussian" and isinstance(rows, MemoryRows) and is_wide:
        return _by_rows(problem, rows.block), 1, True

    require_memory(5.0 * loss.size**2, f"Least squares on {loss.size:,} columns", "Use a penalty.")
    used = np.flatnonzero(~problem.excluded)
    gram = loss.gram(used.tolist(), used.tolist())
    factor = _core.Cholesky(gram, _SINGULAR)
    dropped = factor.dropped()
    fit = _core.newton(loss, np.delete(used, dropped).tolist(), 1e-20, settings.irls_maxit, None)
    if fit.separated:
        warn(
            "separation: the likelihood of the 'ols' model rises without bound, so its "
            "coefficients mean nothing. Predictions are still finite. Use a penalty",
            SeparationWarning,
        )
    beta = fit.beta.copy()
    if dropped:
        null_space = -np.column_stack([factor.solve(gram[:, j]) for j in dropped])
        null_space[dropped, np.arange(len(dropped))] = 1
        unit = problem.unit[used]
        along = interruptibly(np.linalg.lstsq, null_space * unit[:, None], beta[used] * unit)[0]
        beta[used] -= null_space @ along
    return beta, fit.iterations, fit.converged or fit.separated
