"""The covariance of a maximum-likelihood estimate under clusters or sampling weights."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.resampling.middle import Middle
from mvb._base.rows.block import Block, Family
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints

from .border import Border
from .estimate import (
    Estimate,
    Solution,
    as_columns,
    invert_information,
    original_covariance,
    solve_likelihood,
)


@dataclass(frozen=True)
class _Scores:
    """The gradient of each row's loss in some coefficients, in the solver's units."""

    family: Family
    scaling: Scaling
    beta: Floats
    free: Ints

    def __call__(self, block: Block, at: Ints) -> Floats:
        rows = replace(block, weights=None).take(at)
        design = rows.design(self.scaling)
        owners, columns = np.divmod(self.free, design.shape[1])
        terms, positions = np.unique(owners, return_inverse=True)
        link = design @ as_columns(self.beta, design.shape[1])[:, terms]
        if rows.offset is not None:
            link += rows.offset[:, None]
        family = self.family.bind_rows(rows)
        residuals = _core.residuals(family, terms.tolist(), link, rows.row_weights())
        return (residuals[:, positions] * design[:, columns]).T


def _unexplained_squares(explained: Floats, sums: Floats) -> Floats:
    free, others = np.split(sums, [len(explained)])
    return np.square(others - explained.T @ free).sum(axis=1)


def _influence_squares(bread: Floats, explained: Floats, sums: Floats) -> Floats:
    own = np.square(bread @ sums[: len(bread)]).sum(axis=1)
    return np.concatenate([own, _unexplained_squares(explained, sums)])


@dataclass(frozen=True)
class Sandwich:
    """The covariance of a likelihood's estimates, under the design of its data."""

    data: Data
    scaling: Scaling
    family: Family

    def middle(self, beta: Floats, coefficients: Ints) -> Floats:
        """The covariance of the summed scores of some coefficients, in the solver's units."""
        scores = _Scores(self.family, self.scaling, beta, coefficients)
        return Middle(self.data.sampling, scores, coefficients.size).over(self.data.rows)

    def variances_beyond(self, beta: Floats, free: Ints, others: Ints, explained: Floats) -> Floats:
        """Of the summed scores of `others`, less what those of the `free` coefficients explain."""
        scores = _Scores(self.family, self.scaling, beta, np.concatenate([free, others]))
        squares = partial(_unexplained_squares, explained)
        return Middle(self.data.sampling, scores, scores.free.size, squares).over(self.data.rows)

    def design_effects(self, loss: _core.Loss, support: Ints, allowed: Bools) -> Floats:
        """For each coefficient, its variance under the design over that for independent rows.

        That is at the fit of `support`, to which any other of the `allowed` is added alone.
        """
        solution = solve_likelihood(loss, support, tol=1e-4)
        free, effects = solution.free, np.ones(loss.size)
        others = np.setdiff1d(np.flatnonzero(allowed), free)
        border = Border.at(loss, solution.beta, free, others)
        scores = _Scores(self.family, self.scaling, solution.beta, np.concatenate([free, others]))
        squares = partial(_influence_squares, border.bread, border.explained)
        found = Middle(self.data.sampling, scores, scores.free.size, squares).over(self.data.rows)
        expected = np.concatenate([np.diag(border.bread), border.left]) * loss.observations
        effects[scores.free] = found / np.maximum(expected, 1e-7)
        return effects

    def estimate(self, solution: Solution) -> Estimate:
        """The solution in the user's units, with a sandwich if the data have a design."""
        estimate, free = solution.estimate(self.scaling), solution.free
        if free.size == 0 or self.data.sampling is None:
            return estimate
        bread = invert_information(solution.information)
        covariance = bread @ self.middle(solution.beta, free) @ bread
        # Separation leaves no residuals, which would make its estimates look precise.
        diverging = np.ix_(*[np.isin(free, estimate.diverging)] * 2)
        covariance[diverging] += bread[diverging]
        symmetric = (covariance + covariance.T) / 2
        return replace(estimate, covariance=original_covariance(symmetric, free, self.scaling)[1])
