"""The covariance of a maximum-likelihood estimate under a survey design."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.resampling.effects import Blocks
from mvb._base.resampling.leverage import scarce_coefficients
from mvb._base.resampling.middle import Middle
from mvb._base.resampling.replication import replicated_covariance
from mvb._base.rows.block import Block, Family, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.runtime import interruptibly
from mvb._base.types import Floats, Ints

from .estimate import Estimate, Solution, identified, invert_information, original_covariance
from .scores import Scores, SparseUnexplained, Unexplained

_BATCH = 2**12  # candidates whose dense scores are held at a time


def _stored_entries(block: Block) -> int:
    return int(block.x.nnz)


def with_reliance(estimate: Estimate, data: Data) -> Estimate:
    """With the coefficients marked that rest on one unit of the design, or on few."""
    if data.sampling is None:
        return estimate
    one, few = scarce_coefficients(
        data.rows, data.sampling, data.covariates.intercept, estimate.estimated
    )
    return replace(estimate, on_one_unit=one, on_few_units=few)


@dataclass(frozen=True)
class Sandwich:
    """The covariance of a likelihood's estimates, under the design of its data."""

    data: Data
    scaling: Scaling
    family: Family

    def scores(self, beta: Floats, free: Ints) -> Scores:
        return Scores(self.family, self.scaling, beta, free, free[:0])

    def beyond(
        self, scores: Scores, explained: Floats, mean: Floats, labels: Ints
    ) -> Iterator[tuple[slice, Middle, Blocks]]:
        """For runs of the others, the middle of the scores that the free ones leave unexplained.

        It is found within the blocks that have equal `labels`, which ascend.
        """
        rows, sampling, others = self.data.rows, self.data.sampling, scores.others
        if rows.sparse and np.diff(labels).all() and others.size:
            sparse = SparseUnexplained(scores, explained, mean)
            stored = self.family.terms * (1 + rows.sum(_stored_entries) // rows.shape[0])
            middle = Middle(sampling, sparse, 4 * (stored + len(explained)), sparse.squares)
            yield slice(None), middle, Blocks.of(labels)
            return
        starts = np.unique(np.searchsorted(labels, labels[::_BATCH]))
        for at in map(slice, starts, [*starts[1:], None]):
            own, blocks = replace(scores, others=others[at]), Blocks.of(labels[at])
            dense = Unexplained(own, explained[:, at], mean[at])
            size = len(explained) + own.others.size
            yield at, Middle(sampling, dense, size, blocks.products), blocks

    def variances_beyond(self, beta: Floats, free: Ints, others: Ints, explained: Floats) -> Floats:
        """Of the summed scores of `others`, less what those of the `free` coefficients explain."""
        scores, each = replace(self.scores(beta, free), others=others), np.arange(others.size)
        runs = self.beyond(scores, explained, np.zeros(others.size), each)
        return np.concatenate([middle.over(self.data.rows) for _, middle, _ in runs])

    def _refitted(self, solution: Solution, rows: Rows, step: Floats) -> Floats | None:
        """The change that other weights make, which is near `step`; None if it has no bound."""
        loss, free, start = (
            rows.loss(self.scaling, self.family),
            solution.free,
            solution.beta.copy(),
        )
        if solution.fit.separated or not identified(loss, free).all():
            return None
        start[free] += step
        fit = _core.newton(loss, free.tolist(), 1e-20, 100, None, start)
        return (fit.beta - solution.beta)[free] if fit.converged and not fit.separated else None

    def _covariance(self, solution: Solution, bread: Floats) -> Floats:
        rows, scores = self.data.rows, self.scores(solution.beta, solution.free)
        middle = Middle(self.data.sampling, scores, len(bread))
        refitted = replicated_covariance(
            rows, middle, bread, lambda other, step: self._refitted(solution, other, step)
        )
        if refitted is not None:
            return refitted
        return interruptibly(lambda meat: bread @ meat @ bread, middle.over(rows))

    def _with_reliance(self, estimate: Estimate, solution: Solution) -> Estimate:
        """A row that stands out in x holds no information if its outcome is fitted as certain.

        Weighing each term's rows by their variances is costly, so only doubted terms get it.
        """
        screened: Any = with_reliance(estimate, data := self.data)
        terms = np.unique(np.r_[screened.on_one_unit, screened.on_few_units] // len(estimate.beta))
        if isinstance(self.family, Gaussian) or not terms.size or data.sampling is None:
            return screened
        scores, found = self.scores(solution.beta, solution.free), []
        for term in terms.tolist():
            own = estimate.estimated[estimate.estimated // len(estimate.beta) == term]
            variances = np.concatenate(data.rows.map(scores.variances, term))
            found.append(
                scarce_coefficients(
                    data.rows, data.sampling, data.covariates.intercept, own, variances
                )
            )
        one, few = map(np.concatenate, zip(*found, strict=True))
        return replace(estimate, on_one_unit=one, on_few_units=few)

    def estimate(self, solution: Solution) -> Estimate:
        """The solution in the user's units, with a sandwich if the data have a design."""
        estimate, free = solution.estimate(self.scaling), solution.free
        if free.size == 0 or self.data.sampling is None:
            return estimate
        covariance = self._covariance(solution, bread := invert_information(solution.information))
        # Separation leaves no residuals, which would make its estimates look precise.
        diverging = np.ix_(*[np.isin(free, estimate.diverging)] * 2)
        covariance[diverging] += bread[diverging]
        symmetric = (covariance + covariance.T) / 2
        return replace(
            self._with_reliance(estimate, solution),
            covariance=original_covariance(symmetric, free, self.scaling)[1],
            design_freedom=float(np.vdot(solution.information, symmetric)),
        )
