"""Maximizing the likelihood with the random effects integrated out, in the solver's units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import Solution

from .covariance import RandomCovariance
from .quadrature import Integral

# An integral is refined until that moves no estimate by so many standard errors; or by twice
# as many if it is sampled, since each refinement then costs four times the last.
_ACCURATE, _MOST_REFINEMENTS = 0.1, 2
# On the logit scale, a smaller standard deviation is a zero that the iteration has not reached.
_ZERO = 1e-4
_FIRST_STEPS = 6


@dataclass(frozen=True)
class Maximum:
    fit: _core.NewtonFit
    steps: int
    integral: Integral
    loss: _core.MixedLoss
    beta: Floats  # with zero variances exactly zero
    hessian: Floats  # on the support
    # By a finer integral: how far any parameter would move, in its standard errors; and the score
    # statistic of each tested entry.
    error: float
    scores: Floats


@dataclass(frozen=True)
class Marginal:
    """Its coefficients are the fixed effects, the factor's entries, and the `tested` ones."""

    fixed: _core.Loss  # on rows in order of group
    plain: Solution  # its maximum
    z: Floats
    starts: Ints
    ranks: Ints  # an order of the groups that does not depend on their labels
    start: RandomCovariance
    tested: Ints  # further entries of the factor, which stay at zero
    tol: float
    max_iter: int
    progress: Callable[[int, float], None] | None

    @property
    def support(self) -> Ints:
        return np.append(self.plain.free, self.fixed.size + np.arange(len(self.start.entries)))

    def covariance(self, beta: Floats) -> RandomCovariance:
        return self.start.with_values(beta[self.support[self.plain.free.size :]])

    def loss(self, integral: Integral) -> _core.MixedLoss:
        nodes, weights = zip(*integral.rules(self.ranks.size), strict=True)
        entries = np.vstack([self.start.entries, self.tested]).tolist()
        random = self.z, self.start.terms, self.starts.tolist(), entries
        return _core.MixedLoss(
            self.fixed, *random, nodes, weights, (self.ranks % len(nodes)).tolist()
        )

    def _rough_hessian(self, loss: _core.MixedLoss, beta: Floats) -> Floats:
        """The outer products of the groups' gradients, if the groups are many."""
        support, free, groups = self.support, self.plain.free.size, self.ranks.size
        guess = groups * np.eye(support.size)
        guess[:free, :free] = self.plain.information
        products, share = loss.scores(beta)[1], groups / (groups + support.size)
        return share * products[support][:, support] + (1 - share) * guess / loss.observations

    def _approach(
        self, loss: _core.MixedLoss, start: Floats, rough: Floats | None, tolerance: float
    ) -> _core.NewtonFit:
        """Without a `rough` Hessian, a few of Laplace's cheap steps find a good place for one."""
        support = self.support.tolist()
        if rough is None:
            laplace = self.loss(Integral(len(self.start.factor), 1))
            rough, steps = self._rough_hessian(laplace, start), min(_FIRST_STEPS, self.max_iter)
            start = _core.quasi_newton(laplace, support, tolerance, steps, None, start, rough).beta
            rough = self._rough_hessian(loss, start)
        steps = self.max_iter
        return _core.quasi_newton(loss, support, tolerance, steps, self.progress, start, rough)

    def _check(self, integral: Integral, beta: Floats, columns: Floats) -> tuple[float, Floats]:
        """The `error` and `scores` of a maximum, with the Hessian's `columns` for the support.

        The scores are freed of the other parameters' (Neyman's C-alpha), which are not zero under
        the finer integral. Their variances are those seen between groups.
        """
        support, n = self.support, self.fixed.observations
        gradient, products = self.loss(integral.finer()).scores(beta)
        inverse = np.linalg.pinv(columns[support] + columns[support].T, 1e-10, hermitian=True) * 2
        errors = np.sqrt(np.abs(inverse.diagonal()) / n + 1e-300)
        contrasts = np.eye(beta.size)[support[-1] + 1 :]
        contrasts[:, support] = -columns[support[-1] + 1 :] @ inverse
        spreads = np.sqrt(np.abs((contrasts @ products * contrasts).sum(axis=1)) / n + 1e-300)
        varies = self.covariance(beta).factor.diagonal()[self.tested].all(axis=1)
        error = np.abs(inverse @ gradient[support] / errors).max()
        return float(error), varies * (contrasts @ gradient) / spreads

    def maximize(self, integral: Integral, refine: bool) -> Maximum:
        start = np.concatenate([self.plain.beta, self.start.values, np.zeros(len(self.tested))])
        found = self._maximum(integral, start, None)
        for _ in range(_MOST_REFINEMENTS * refine):
            if found.error < _ACCURATE * (1 + integral.is_sampled) or not found.fit.converged:
                break
            rough = found.loss.evaluate(found.fit.beta, None, self.support.tolist())[2]
            found = self._maximum(found.integral.finer(), found.fit.beta, rough)
        return found

    def _maximum(self, integral: Integral, start: Floats, rough: Floats | None) -> Maximum:
        """A true Hessian costs a pass for each parameter, so Newton's method only finishes."""
        loss, support = self.loss(integral), self.support
        near = self._approach(loss, start, rough, max(self.tol**2, 1e-13))
        start, steps = near.beta, near.iterations
        # A zero variance is always stationary, so a saddle is left again.
        for _ in range(3):
            fit = _core.newton(
                loss, support.tolist(), self.tol**2, self.max_iter, self.progress, start
            )
            columns = loss.hessian_columns(fit.beta, support.tolist())
            hessian = (columns[support] + columns[support].T) / 2
            values, vectors = np.linalg.eigh(hessian)
            start, steps = fit.beta.copy(), steps + fit.iterations
            if values[0] > -1e-5 * values[-1] or not (fit.converged or fit.separated):
                break
            start[support] += 0.3 * vectors[:, 0]
        beta = fit.beta.copy()
        entries = beta[self.fixed.size :]
        entries[np.abs(entries) < _ZERO] = 0
        return Maximum(
            fit, steps, integral, loss, beta, hessian, *self._check(integral, beta, columns)
        )

    def least_if_independent(self, found: Maximum) -> float:
        """The mean loss of the best fit whose terms do not go together."""
        apart = replace(self, start=replace(self.start, correlated=False))
        loss = apart.loss(found.integral)
        start = np.append(found.beta[: self.fixed.size], apart.start.values)
        return apart._approach(loss, start, None, 1e-4 / loss.observations).value
