"""GACV for the structure penalty (Ding, Wahba and Zhu, 2011, Appendix B)."""

import numpy as np

from mvb import _core
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Floats
from mvb._model.distribution.family import Bernoulli
from mvb._model.distribution.terms import lattice_sums
from mvb._model.inference.estimate import as_columns, invert_information


class Optimism:
    """The mean over rows of B' Q^-1 H (B - mu), with Q and H replaced by their averages.

    An average has one value on its diagonal and one off it, so it has two eigenvalues: along the
    vector of ones e, and across it. Both come from traces with the inverse penalized Hessian.
    """

    def __init__(
        self, rows: Block, scaling: Scaling, family: Bernoulli, loss: _core.Loss, roles: Floats
    ) -> None:
        """`roles` are those of the penalty."""
        self.rows, self.family, self.loss, self.roles = rows, family, loss, roles
        ones = np.ones((len(rows.x), int(scaling.intercept)))
        self.design = np.column_stack([ones, (rows.x - scaling.shift) * scaling.scale])
        self.share = rows.row_weights() / loss.observations
        self.gram = self.design.T * self.share @ self.design
        present = np.zeros(2**family.outcomes)
        present[list(family.masks)] = 1
        self.totals = lattice_sums(present)  # e'B in each cell

    def _sums(self, beta: Floats, active: list[int]) -> tuple[float, Floats]:
        """The means of e'B e'(B - mu), and for each active term of (We) x x'."""
        masks = [self.family.masks[t] for t in active]
        product, crossed = 0.0, np.zeros((len(active), *self.gram.shape))
        step = max(1, 2**20 >> self.family.outcomes)
        for start in range(0, len(self.design), step):
            part = slice(start, start + step)
            x, share, observed = self.design[part], self.share[part], self.totals[self.rows.y[part]]
            joint = _core.Prediction(x @ beta[:, active], self.family.outcomes, masks).joint()
            expected = joint @ self.totals
            product += share @ (observed * (observed - expected))
            joint *= self.totals - expected[:, None]
            with_total = lattice_sums(joint, supersets=True)[:, masks] * share[:, None]
            for t, covariance in enumerate(with_total.T):
                crossed[t] += x.T * covariance @ x
        return product, crossed

    def __call__(self, flat: Floats, penalty: _core.StructurePenalty, lambda_: float) -> float:
        n, q, columns = self.loss.observations, self.loss.terms, self.loss.columns
        beta = as_columns(flat, columns)
        active = np.flatnonzero(beta.any(axis=0)).tolist()
        if not active:
            return 0.0
        whole = np.array([t * columns + j for t in active for j in range(columns)])
        shrunk = np.repeat((beta * as_columns(self.roles == 1, columns)).any(axis=0), columns)
        moving = ((self.roles == 0) | ((self.roles == 1) & shrunk))[whole]
        support = whole[moving].tolist()
        _, _, hessian, product = self.loss.evaluate(flat, None, support, True)
        inverse = invert_information(hessian + lambda_ * penalty.hessian(flat, support)) / n
        padded = np.zeros((whole.size, whole.size))
        padded[np.ix_(moving, moving)] = inverse
        blocks = padded.reshape(len(active), columns, len(active), columns)
        total_product, crossed = self._sums(beta, active)

        by_term = blocks.sum(axis=0)
        influence = (
            np.einsum("tjtk,jk", blocks, self.gram),
            np.einsum("jtk,jk->", by_term, self.gram),
        )
        leverage = np.vdot(inverse, hessian), np.einsum("jtk,tjk", by_term, crossed)
        traces = influence, leverage, (product, total_product)
        return _core.compound_optimism(q, *(_core.SplitTrace(float(a), b / q) for a, b in traces))
