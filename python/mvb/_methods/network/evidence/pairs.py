"""Every pair of a network's outcomes, and the power to which its pseudo-likelihood is raised.

A table of pairs has a row for each design column that may act on them, the constant first.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.resampling.effects import DesignEffects
from mvb._base.resampling.middle import Middle
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from ..model import Conditional, Model
from ..problem import Problem
from .prior import Kind


def pair_numbers(count: int) -> Ints:
    """A symmetric matrix of the pairs' places in lexicographic order."""
    numbers = np.zeros((count, count), dtype=int)
    numbers[np.triu_indices(count, 1)] = np.arange(count * (count - 1) // 2)
    return numbers + numbers.T


@dataclass(frozen=True)
class Centre:
    """A point at which the pseudo-likelihood is expanded."""

    pairs: Floats
    nodes: Floats  # design columns by outcomes


@dataclass(frozen=True)
class Pairs:
    problem: Problem
    columns: Ints
    sampling: Sampling | None

    def __post_init__(self) -> None:
        count, width = self.problem.size, self.columns.size
        require_memory(
            (count + 8) * (count * width) ** 2 / 2,
            f"The evidence for {self.ends[0].size:,} pairs with {width - 1} moderators",
            "Name fewer moderators, or model fewer outcomes together.",
        )

    @cached_property
    def ends(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.problem.size, 1)

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        return self.problem.observed_shares(*self.ends)

    @property
    def runs(self) -> Ints:
        """The rows at which the constant begins, and each moderator or whole factor."""
        return np.flatnonzero(np.diff(self.problem.groups[self.columns], prepend=-1))

    @property
    def kinds(self) -> Ints:
        own = np.where(self.runs, Kind.MODERATION, Kind.EDGE).astype(np.int8)
        return np.tile(own[:, None], self.ends[0].size)

    @property
    def start(self) -> Centre:
        """Independence."""
        nodes = np.zeros((self.problem.limits.size, self.problem.size))
        nodes[0] = self.problem.start.beta
        return Centre(np.zeros((self.columns.size, self.ends[0].size)), nodes)

    def model(self, centre: Centre) -> Model:
        column, node = np.indices(centre.nodes.shape).reshape(2, -1)
        row, pair = np.indices(centre.pairs.shape).reshape(2, -1)
        a, b = (np.r_[node, end[pair]] for end in self.ends)
        support = np.column_stack([a, b, np.r_[column, self.columns[row]]])
        order = np.lexsort(support.T[::-1])
        return Model(support[order], np.r_[centre.nodes.ravel(), centre.pairs.ravel()][order])

    def expand(self, centre: Centre) -> tuple[_core.Expansion, Floats]:
        """The expansion, and each coefficient's power: half, since two regressions count it."""
        completed, (seen, noise) = self.problem.completed(self.model(centre)), self._shares
        place = self.columns.tolist(), centre.pairs, centre.nodes
        expansion = _core.Expansion(completed.core, *place, seen)
        powers = np.tile(seen / (seen + noise) / 2, (self.columns.size, 1))
        if self.sampling:
            model = self.model(Centre(centre.pairs, expansion.nodes_at(centre.pairs)))
            scores = partial(
                self._scores, completed, model.conditionals()[0], expansion.responses()
            )
            powers /= (
                self._design_effects(self.sampling, scores, powers.size)
                .reshape(-1, self.columns.size)
                .T
            )
        return expansion, powers

    def _design_effects(self, sampling: Sampling, scores: Any, size: int) -> Floats:
        """Widened as t is over the normal."""
        from scipy.special import ndtri, stdtrit

        effects = DesignEffects.about_means(Middle(sampling, scores, size), self.problem.rows).whole
        return effects * (stdtrit(sampling.freedom, 0.975) / ndtri(0.975)) ** 2

    def _scores(
        self,
        completed: Problem,
        regressions: list[Conditional],
        responses: list[Floats],
        _: Block,
        at: Ints,
    ) -> Floats:
        """Of some rows in the pairs' coefficients, less what the nodes' explain."""
        layout, means = completed.layout, self.problem.row_means[:, at]
        rows, count = means.indices, completed.size
        part = Block(completed.block.x[rows], completed.block.y[rows])
        design, residuals = layout.design(part.x), layout.bind(part).by_row(regressions)[1].T
        regressors = layout.outcomes(part.y)[:, None] * design[self.columns]
        scores = np.zeros((self.ends[0].size, self.columns.size, at.size))
        numbers, means = pair_numbers(count), means[rows]
        for k, response in enumerate(responses):
            others = np.arange(count) != k
            apart = regressors[others].reshape(response.shape[1], -1) - response.T @ design
            scores[numbers[k, others]] += (apart * residuals[k] @ means).reshape(
                count - 1, -1, at.size
            )
        return scores.reshape(-1, at.size)
