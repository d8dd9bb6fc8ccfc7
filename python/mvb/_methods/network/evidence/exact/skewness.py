"""How the exact likelihood departs from a parabola along each coefficient.

Along a coefficient, with the intercepts profiled out, the loss sums the cumulant functions of one
statistic in each row. A `Profile` needs its third cumulant, and half the mean fourth power of the
difference of two of its draws.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from mvb import _core
from mvb._base.rows.tails import TAIL
from mvb._base.types import Floats
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import Term, lattice_sums

from .basis import Basis

_LEAST_BULK = 0.2  # of a column's unit variance


def _without_tails(z: Floats, weights: Floats) -> Floats:
    """A few far values would pass their straight tails on to the whole likelihood, though the other
    rows keep it curved. A rare level has no such other rows, and is left as it is.
    """
    bulk = weights @ (z * (np.abs(z) < TAIL)) ** 2 / weights.sum()
    return np.where(bulk > _LEAST_BULK, z.clip(-TAIL, TAIL), z)


def _of_slopes(means: Floats, z: Floats, weights: Floats, nodes: int) -> Floats:
    """The statistic is a term times a column, which on a node is centred by its intercept."""
    variances, powers = weights[:, None] * means * (1 - means), z ** np.arange(5)[:, None, None]
    even, odd = variances.T @ powers, (variances * (1 - 2 * means)).T @ powers[:4]
    m = even[1] / even[0].clip(1e-300)
    m[nodes:] = 0
    return np.array(
        [
            even[2] - m * even[1],
            odd[3] - m * (3 * odd[2] - m * (3 * odd[1] - m * odd[0])),
            even[4] - m * (4 * even[3] - m * (6 * even[2] - 3 * m * even[1])),
        ]
    )


def _of_constant(moments: Floats, weights: Floats) -> Floats:
    """The statistic is a term less its regression on its own outcomes, so that any cell of their
    table may be the empty one. `moments` is rows by the subsets of those outcomes.
    """
    cells, order = lattice_sums(moments, supersets=True, sign=-1), moments.shape[1].bit_length() - 1
    subsets = np.r_[1 << np.arange(order), 2**order - 1]
    values, means = 1.0 * (np.arange(2**order)[:, None] & subsets == subsets), moments[:, subsets]
    covariance = values.T * (weights @ cells) @ values - means.T * weights @ means
    slopes = np.linalg.lstsq(covariance[:-1, :-1], covariance[:-1, -1])[0]
    statistic = values @ np.r_[-slopes, 1]
    apart = statistic - (cells @ statistic)[:, None]
    squares = cells * apart**2
    second = squares.sum(axis=1)
    fourth = (squares * apart**2).sum(axis=1) + 3 * second**2
    return np.array([second, (squares * apart).sum(axis=1), fourth]) @ weights


def skewness(basis: Basis, terms: Sequence[Term], beta: Floats) -> Floats:
    """Those two over the curvature, each as terms by columns, as `beta` is."""
    block, family = basis.rows.block, family_of(terms)
    z, weights = block.design(basis.scaling), block.row_weights()
    if z.shape[1] == 1:
        z, weights = z[:1], weights.sum(keepdims=True)
    none, each = family.bind(np.zeros(len(z), block.y.dtype)), list(range(len(terms)))
    means = _core.residuals(none, each, z @ beta.T, np.ones(len(z)))
    sums = _of_slopes(means, _without_tails(z, weights), weights, family.outcomes)
    moments = {(): np.ones(len(z))} | dict(zip(terms, means.T, strict=True))
    for t, term in enumerate(terms[family.outcomes :], family.outcomes):
        members = (bits[::-1] for bits in itertools.product((0, 1), repeat=len(term)))
        table = np.column_stack(
            [moments[tuple(itertools.compress(term, bits))] for bits in members]
        )
        sums[:, t, 0] = _of_constant(table, weights)
    return sums[1:] / sums[0].clip(1e-300)
