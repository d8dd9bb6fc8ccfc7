"""The multivariate Bernoulli model straight from its definition, as an independent reference."""

import numpy as np
from scipy.special import logsumexp, softmax

from problems.jobs import cell_indicators


def with_constant(x):
    return np.column_stack([np.ones(len(x)), x])


class Model:
    """Coefficients are (columns, terms) matrices; gradients and Hessians run term by term."""

    def __init__(self, design, y, order, weights=None):
        self.design, y = np.asarray(design, dtype=float), np.asarray(y, dtype=int)
        self.indicators = cell_indicators(y.shape[1], order)
        self.cells = y @ 2 ** np.arange(y.shape[1])
        self.observed = self.indicators[self.cells]
        weights = np.ones(len(y)) if weights is None else np.asarray(weights, dtype=float)
        self.n, self.share = weights.sum(), weights / weights.sum()
        self.shape = self.design.shape[1], self.indicators.shape[1]

    def joint(self, beta):
        return softmax(self.design @ beta @ self.indicators.T, axis=1)

    def loss(self, beta):
        link = self.design @ beta
        rows = logsumexp(link @ self.indicators.T, axis=1) - (link * self.observed).sum(axis=1)
        return self.share @ rows

    def response(self, beta):
        return self.observed

    def residual(self, beta):
        return self.joint(beta) @ self.indicators - self.response(beta)

    def gradient(self, beta):
        return self.design.T @ (self.share[:, None] * self.residual(beta))

    def covariances(self, beta):
        return self.covariances_under(self.joint(beta))

    def covariances_under(self, joint):
        mean = joint @ self.indicators
        second = np.einsum("ic,cs,ct->ist", joint, self.indicators, self.indicators, optimize=True)
        return second - mean[:, :, None] * mean[:, None, :]

    def hessian(self, beta):
        weighted = self.share[:, None, None] * self.covariances(beta)
        blocks = np.einsum("ist,ij,ik->sjtk", weighted, self.design, self.design, optimize=True)
        return blocks.reshape(beta.size, beta.size)

    def newton_step(self, beta, support=None):
        free = np.ones(beta.size, dtype=bool) if support is None else support.T.ravel()
        step = np.zeros(beta.size)
        hessian = self.hessian(beta)[np.ix_(free, free)]
        step[free] = -np.linalg.solve(hessian, self.gradient(beta).T.ravel()[free])
        return step.reshape(beta.T.shape).T

    def fit(self, support=None, start=None):
        beta = np.zeros(self.shape) if start is None else start.copy()
        for _ in range(50):
            step = self.newton_step(beta, support)
            while self.loss(beta + step) > self.loss(beta) + 1e-14:
                step /= 2
            beta += step
            if np.abs(step).max() < 1e-11:
                return beta
        raise AssertionError("the reference did not converge")

    def score(self, support, tuning, averaging="block", clipped=True, start=None):
        """Of the refit of a support. Only the form by blocks is `clipped`."""
        beta, free, terms = self.fit(support, start), support.T.ravel(), self.shape[1]
        weight = np.log(self.n) / 2 if tuning in ("bic", "bgacv") else 1
        if tuning in ("aic", "bic"):
            return 2 * self.loss(beta) + 2 * weight * free.sum() / self.n
        inverse = np.zeros((beta.size, beta.size))
        inverse[np.ix_(free, free)] = np.linalg.inv(self.hessian(beta)[np.ix_(free, free)])
        inverse = inverse.reshape(terms, self.shape[0], terms, self.shape[0])
        blocks = np.einsum("i,ij,sjtk,ik->st", self.share, self.design, inverse, self.design)
        if averaging == "scalar":
            blocks = np.trace(blocks) / terms * np.eye(terms)
        optimism = np.trace(blocks @ self.response_products(beta)) / (self.n - free.sum() / terms)
        if clipped and averaging == "block":
            products = self.response_products(beta)
            spread = np.kron(products + products.T, self.design.T * self.share @ self.design) / 2
            shares = np.linalg.eigvals((inverse.reshape(spread.shape) @ spread)[np.ix_(free, free)])
            optimism = shares.real.clip(1, 2).sum() / (self.n - free.sum() / terms)
        return self.loss(beta) + weight * optimism

    def response_products(self, beta):
        return -self.residual(beta).T * self.share @ self.response(beta)


class PartialModel(Model):
    """The same where y may hold NaN: a row's likelihood is the sum over the cells it allows."""

    def __init__(self, design, y, order, weights=None):
        y = np.asarray(y, dtype=float)
        super().__init__(design, np.nan_to_num(y), order, weights)
        cells = self.indicators[:, : y.shape[1]]
        self.possible = ((cells == y[:, None]) | np.isnan(y[:, None])).all(axis=2)

    def posterior(self, beta):
        joint = self.joint(beta) * self.possible
        return joint / joint.sum(axis=1, keepdims=True)

    def response(self, beta):
        return self.posterior(beta) @ self.indicators

    def loss(self, beta):
        return -self.share @ np.log((self.joint(beta) * self.possible).sum(axis=1))

    def covariances(self, beta):
        return super().covariances(beta) - self.covariances_under(self.posterior(beta))


def lasso_violation(beta, gradient, level):
    """The largest violation of the optimality conditions."""
    at_zero = np.maximum(np.abs(gradient) - level, 0)
    return np.where(beta == 0, at_zero, np.abs(gradient + level * np.sign(beta))).max()
