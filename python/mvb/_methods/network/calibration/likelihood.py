"""The likelihood of a network in its nodes' coefficients, with its edges held."""

from dataclasses import dataclass, replace

import numpy as np

from mvb._base.caching import cached_property
from mvb._base.rows.spans import design_part
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import invert_information

from ..covariance import shortfall
from ..model import Model, slabs
from ..problem import Problem
from ..scales import bend
from .moments import Profiles, paired_products

# The scores of joined nodes nearly cancel, so lifting what chance left short in each node's own
# would distort their differences.
BEYOND_CHANCE = 0.5


@dataclass(frozen=True)
class NodeLikelihood:
    """Its model numbers only the design columns that it uses."""

    problem: Problem
    completed: Problem
    model: Model
    free: Ints
    design: Floats  # columns by rows

    @classmethod
    def of(cls, problem: Problem, model: Model) -> "NodeLikelihood":
        """A node with no edge is at its maximum already."""
        used, place = np.unique(model.column, return_inverse=True)
        support = np.column_stack([model.support[:, :2], bend(model.level, place)])
        joined = np.isin(support[:, 0], support[model.on_edge, :2])
        design = design_part(problem.block, problem.layout.scaling, slice(None), used).T
        own = replace(model, support=support), np.flatnonzero(joined & ~model.on_edge)
        return cls(problem, problem.completed(model), *own, design)

    @cached_property
    def nodes(self) -> Model:
        return self.model.part(self.free)

    @cached_property
    def _runs(self) -> list[Ints]:
        """Each node's places among the free coefficients."""
        firsts = np.flatnonzero(self.nodes.support[:, 2] == 0)
        return np.split(np.arange(self.free.size), firsts[1:])

    @cached_property
    def distinct(self) -> tuple[Profiles, Ints]:
        """And the place of each row. Their order does not depend on the rows' or on any coding."""
        design, row = np.unique(self.design, axis=1, return_inverse=True)
        lines = (self.nodes.part(run[self.nodes.level[run] == 0]) for run in self._runs)
        key = sum(abs(own.beta @ design[own.column]) * k**0.5 for k, own in enumerate(lines, 1))
        order, weights = np.argsort(key, kind="stable"), self.problem.block.row_weights()
        row = order.argsort()[row.ravel()]
        layout = self.problem.layout.in_own_order
        return Profiles(layout, design[:, order], np.bincount(row, weights).astype(float)), row

    def observed(self, at: Ints) -> Floats:
        """The free coefficients' statistics in some rows, averaged over any completions."""
        means = self.problem.row_means[:, at]
        factors = self.completed.layout.factors(self.nodes, self.completed.block.y[means.indices])
        return factors @ means[means.indices] * self.design[:, at][self.nodes.column]

    @cached_property
    def totals(self) -> Floats:
        weights = self.problem.block.row_weights()
        rows, parts = np.arange(weights.size), slabs(weights.size, 8 * self.free.size)
        return np.sum([self.observed(rows[at]) @ weights[at] for at in parts], axis=0)

    def expected(self, chances: Floats) -> tuple[Floats, list[Floats]]:
        """As `observed`, in each distinct row; and the covariance of each node's totals."""
        rows, nodes = self.distinct[0], self.nodes
        levels = np.minimum(np.c_[: chances.shape[2]], rows.layout.scales.levels - 1)
        by_level, means, blocks = rows.layout.factors(nodes, levels), [], []
        for run in self._runs:
            own, design = chances[:, nodes.support[run[0], 0]].T, rows.design[nodes.column[run]]
            mean = by_level[run] @ own
            apart = (by_level[run, :, None] - mean[:, None]) * design[:, None]
            apart = (apart * np.sqrt(own * rows.weights)).reshape(run.size, -1)
            means.append(mean * design)
            blocks.append(apart @ apart.T)
        return np.vstack(means), blocks

    def inverse(self, information: Floats, blocks: list[Floats]) -> Floats:
        """Draws can miss a rare level, whose variance the `blocks` have from its probability."""
        prior = np.diag(self.model.precision[self.free] + 1e-10)
        whole = information + prior
        for run, block in zip(self._runs, blocks, strict=True):
            own = np.ix_(run, run)
            whole[own] += shortfall(whole[own], block + prior[own], BEYOND_CHANCE)
        return invert_information(whole)

    def completion_slopes(self) -> Floats:
        """Of the observed totals in all the coefficients, from which the completions were drawn."""
        starts = self.problem.row_means.indptr
        copies, y = np.diff(starts), self.completed.block.y
        half = max(copies.max() // 2, 1)
        rows = np.flatnonzero(copies > 1).repeat(half)
        first = starts[rows] + np.arange(rows.size) % half
        job = self.completed.layout, self.model, self.free, self.design[:, rows]
        weights = self.problem.block.row_weights()[rows] / half
        return paired_products(*job, weights, y[first], y[first + half])
