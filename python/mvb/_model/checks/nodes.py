"""Each outcome's regression on the covariates and the other outcomes, as the model has it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.rows.block import Binomial, Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.spans import orthonormal
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import Term

_RANK = 1e-10  # a direction with less of the largest sum of squares is rounding error
_RUN = 1024  # rows, whose regressors fit the cache


def logistic(columns: Floats, y: Floats, weights: Floats, offset: Floats | None) -> Floats:
    """The coefficients of some rows of `columns`. Separated ones end large but finite."""
    block = Block(columns.T, y.astype(np.int32), weights, offset=offset)
    as_given = Scaling(np.zeros(len(columns)), np.ones(len(columns)), False)
    loss = block.loss(as_given, Binomial(), weights.sum(), reused=False)
    return _core.newton(loss, list(range(len(columns))), 1e-10, 50, None).beta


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
    def at(cls, odds: Floats, y: Floats, weights: Floats, free: Floats) -> "Node":
        """After refitting some `free` regressors beside the log odds."""
        from scipy.special import expit

        free /= np.sqrt(np.einsum("ji,ji->j", free, free) / y.size + 1e-300)[:, None]
        odds = odds + logistic(free, y, weights, odds) @ free
        chance = expit(odds)
        variance = chance * expit(-odds)
        root, runs = np.sqrt(weights * variance), range(0, y.size, _RUN)
        rooted = (free[:, at : at + _RUN] * root[at : at + _RUN] for at in runs)
        bread = _core.Cholesky(sum((p @ p.T for p in rooted), np.zeros(())), _RANK).inverse()
        return cls(y - chance, variance, weights, free, bread)

    @classmethod
    def unfitted(cls, residual: Floats, variance: Floats, weights: Floats) -> "Node":
        return cls(residual, variance, weights, np.empty((0, weights.size)), np.empty((0, 0)))

    def _loadings(self, flat: Floats) -> Floats:
        return (flat * (self.weights * self.variance)) @ self.free.T @ self.bread

    def scores(self, columns: Floats, root: Floats) -> tuple[Floats, Floats]:
        """Each row's scores along some terms' further regressors, less what the refit explains of
        them; and their expected products, in rows weighted by the square of `root`.
        """
        flat = columns.reshape(-1, columns.shape[-1])
        explained = self._loadings(flat) @ self.free
        left = np.subtract(flat, explained, out=explained).reshape(columns.shape)
        rooted = left * (root * np.sqrt(self.variance))
        return np.multiply(left, self.residual, out=left), rooted @ rooted.mT


@dataclass(frozen=True)
class RatingNode(Node):
    """Its thresholds are among the `free` regressors, each as its regression on the score."""

    remainder: Floats  # what that leaves of their rows' scores
    curvature: Floats  # and of their information

    @classmethod
    def of(
        cls, odds: Floats, y: Floats, weights: Floats, free: Floats, levels: int
    ) -> "RatingNode":
        """After a refit of the thresholds, the `free` regressors and a multiple of the `odds`."""
        x = np.vstack([free, odds])
        x = x[np.ptp(x, axis=1) > 0]
        x = orthonormal(x - x @ weights[:, None] / weights.sum(), weights)
        rows = _core.LocalNetworkRows(
            x.T,
            np.zeros(len(x)),
            np.ones(len(x)),
            y.astype(np.uint8)[:, None],
            [0],
            weights,
            [(levels, 0, 1)],
        )
        bends = [level << _core.LEVEL_SHIFT for level in range(1, levels - 1)]
        columns = [(0, j) for j in (*range(1 + len(x)), *bends)]
        [model] = _core.fit_conditionals(rows, [(0, columns, np.zeros(size := len(columns)))])
        _, residual, weighted = (table[:, 0] for table in rows.by_row([model]))
        variance = np.divide(weighted, weights, out=np.zeros(y.size), where=weights > 0)
        free, hessian = (
            rows.regressors(model).T,
            rows.sums([model])[1 : 1 + size**2].reshape(size, size),
        )
        parts = rows.own_scores(model).T - free * residual, hessian - free * weighted @ free.T
        bread = _core.Cholesky(hessian, _RANK).inverse()
        return cls(residual, variance, weights, free, bread, *parts)

    def scores(self, columns: Floats, root: Floats) -> tuple[Floats, Floats]:
        loadings = self._loadings(columns)
        scores, expected = super().scores(columns, root)
        further = loadings @ self.curvature @ loadings.mT * (root @ root / self.weights.sum())
        return scores - loadings @ self.remainder, expected + further
