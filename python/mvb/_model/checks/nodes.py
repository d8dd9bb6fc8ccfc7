"""Each outcome's regression on the covariates and the other outcomes, as the model has it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.rows.block import Binomial, Block
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import Term

_RANK = 1e-10  # a direction with less of the largest sum of squares is rounding error


def orthonormal(columns: Floats, weights: Floats) -> Floats:
    """Rows that span the same as `columns`, with weighted mean products 0 and mean squares 1."""
    gram = columns * (weights / weights.sum()) @ columns.T
    unit = np.where(gram.diagonal() > 0, gram.diagonal(), np.inf) ** -0.5
    values, vectors = np.linalg.eigh(gram * np.outer(unit, unit))
    kept = values > _RANK * values.max(initial=0)
    return (vectors[:, kept].T * unit / np.sqrt(values[kept, None])) @ columns


def logistic(columns: Floats, y: Floats, weights: Floats, offset: Floats | None) -> Floats:
    """The coefficients of some rows of `columns`. Separated ones end large but finite."""
    block = Block(columns.T, y.astype(np.int32), weights, offset=offset)
    as_given = Scaling(np.zeros(len(columns)), np.ones(len(columns)), False)
    loss = block.loss(as_given, Binomial(), weights.sum(), reused=False)
    return _core.newton(loss, list(range(len(columns))), 1e-14, 50, None).beta


def regressors(k: int, free: Mapping[Term, Bools], inputs: Floats, y: Floats) -> Iterator[Floats]:
    """A constant, and what the `free` coefficients multiply in the log odds of outcome k."""
    yield np.ones((1, y.shape[1]))
    for term in (term for term in free if k in term):
        columns = inputs[free[term]]
        constant = (columns == columns[:, :1]).all(axis=1)
        if len(term) == 1 or columns[constant, 0].any():  # or a far origin would look aliased
            columns -= columns.mean(axis=1, keepdims=True) * ~constant[:, None]
        columns *= y[[j for j in term if j != k]].prod(axis=0)
        yield columns


@dataclass(frozen=True)
class Node:
    residual: Floats
    variance: Floats
    weights: Floats
    free: Floats  # the regressors that were refitted
    bread: Floats  # the inverse of their information

    @classmethod
    def at(cls, odds: Floats, y: Floats, weights: Floats, free: Floats | None = None) -> "Node":
        """At some log odds, or after refitting `free` regressors beside them."""
        from scipy.special import expit

        if free is not None:
            free /= np.sqrt(np.einsum("ji,ji->j", free, free) / y.size + 1e-300)[:, None]
            odds = odds + logistic(free, y, weights, odds) @ free
        chance = expit(odds)
        variance = chance * expit(-odds)
        if free is None:
            return cls(y - chance, variance, weights, np.empty((0, y.size)), np.empty((0, 0)))
        rooted = free * np.sqrt(weights * variance)
        bread = _core.Cholesky(rooted @ rooted.T, _RANK).inverse()
        return cls(y - chance, variance, weights, free, bread)

    def unexplained(self, columns: Floats) -> Floats:
        """What the refitted regressors leave of some others, whose scores then ignore the refit."""
        flat = columns.reshape(-1, columns.shape[-1])
        explained = (flat * (self.weights * self.variance)) @ self.free.T @ self.bread @ self.free
        return np.subtract(flat, explained, out=explained).reshape(columns.shape)
