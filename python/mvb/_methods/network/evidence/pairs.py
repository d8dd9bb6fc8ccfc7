"""Every pair of a network's outcomes, and the power to which its pseudo-likelihood is raised.

A table of pairs has a row for each design column that may act on them, the constant first.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from ..model import Conditional, Model
from ..problem import Problem
from ..scales import bend
from .designs import design_effects
from .prior import Kind


def pair_numbers(count: int) -> Ints:
    """A symmetric matrix of the pairs' places in lexicographic order."""
    numbers = np.zeros((count, count), dtype=int)
    numbers[np.triu_indices(count, 1)] = np.arange(count * (count - 1) // 2)
    return numbers + numbers.T


def node_places(regression: Conditional) -> Ints:
    """Those of the node's own coefficients among a regression's."""
    node, regressors, _ = regression
    return np.flatnonzero([other == node for other, _ in regressors])


def node_scores(rows: _core.LocalNetworkRows, regression: Conditional) -> Floats:
    """The node's own coefficients by rows."""
    return rows.own_scores(regression).T[node_places(regression)]


@dataclass(frozen=True)
class Centre:
    """A point at which the pseudo-likelihood is expanded."""

    pairs: Floats
    nodes: Floats  # design columns and then any bends, by outcomes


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

    @cached_property
    def _node_columns(self) -> Ints:
        """Every node has as many bends as the longest scale. The spare ones multiply nothing."""
        inner = range(1, self.problem.layout.scales.levels.max() - 1)
        return np.array([*range(self.problem.limits.size), *map(bend, inner)])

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
        nodes, start = np.zeros((self._node_columns.size, self.problem.size)), self.problem.start
        rows = self._node_columns.searchsorted(start.support[:, 2])
        nodes[rows, start.support[:, 0]] = start.beta
        return Centre(np.zeros((self.columns.size, self.ends[0].size)), nodes)

    def model(self, centre: Centre) -> Model:
        column, node = np.indices(centre.nodes.shape).reshape(2, -1)
        row, pair = np.indices(centre.pairs.shape).reshape(2, -1)
        a, b = (np.r_[node, end[pair]] for end in self.ends)
        support = np.column_stack([a, b, np.r_[self._node_columns[column], self.columns[row]]])
        order = np.lexsort(support.T[::-1])
        return Model(support[order], np.r_[centre.nodes.ravel(), centre.pairs.ravel()][order])

    def in_user_units(self, lone: Floats, nodes: Floats, pairs: Any) -> Floats:
        """Draws by outcomes by the rows of `lone`, which has those of the outcomes left out.

        `nodes` is laid out in the same way, and `pairs` is draws by pairs and their columns.
        """
        from scipy.sparse import csr_array

        problem, (_, count, own) = self.problem, nodes.shape
        scales, width = problem.layout.scales, problem.limits.size
        if not scales.are_binary:  # an edge between centred ratings also acts on each of them
            ends = np.repeat(self.ends, self.columns.size, axis=1)
            places = ends * own + np.tile(self.columns, self.ends[0].size)
            shifts, each = (scales.centre * scales.unit)[ends[::-1]], np.indices(ends.shape)[1]
            shape = ends.shape[1], count * own
            moved = csr_array(pairs) @ csr_array(
                (shifts.ravel(), (each.ravel(), places.ravel())), shape
            )
            nodes = nodes - moved.toarray().reshape(nodes.shape)
        found, order = np.tile(lone.T, (len(nodes), 1, 1)), problem.layout.order
        units = problem.to_user_columns().toarray()
        found[:, order, :width] = nodes[:, :, :width] @ units.T * scales.unit[:, None]
        found[:, order, width:own] = nodes[:, :, width:]
        return found

    def trusted(self, centre: Centre, other: Centre) -> float:
        """All the way, since each expansion refits the nodes."""
        return 1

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
                design_effects(self.sampling, scores, powers.size, self.problem.rows)
                .reshape(-1, self.columns.size)
                .T
            )
        return expansion, powers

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
        bound, design = layout.bind(part), layout.design(part.x)
        residuals = bound.by_row(regressions)[1].T
        regressors = layout.outcomes(part.y)[:, None] * design[self.columns]
        scores = np.zeros((self.ends[0].size, self.columns.size, at.size))
        numbers, means = pair_numbers(count), means[rows]
        for k, response in enumerate(responses):
            others = np.arange(count) != k
            slopes, bends = np.split(response, [len(design)])
            own = regressors[others].reshape(response.shape[1], -1) - slopes.T @ design
            own *= residuals[k]
            if bends.size:
                own -= bends.T @ node_scores(bound, regressions[k])[len(design) :]
            scores[numbers[k, others]] += (own @ means).reshape(count - 1, -1, at.size)
        return scores.reshape(-1, at.size)
