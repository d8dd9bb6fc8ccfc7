"""A network in the solver's units."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from mvb import _core
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints

from .scales import Scales, bend, bend_table

# A node, its regressors as (outcome, design column), and the coefficients of the first of them.
Conditional: TypeAlias = tuple[int, list[tuple[int, int]], Floats]

_SLAB_CELLS = 2**20


def slabs(rows: int, width: int) -> Iterator[slice]:
    """Runs of rows that keep a table of this width small."""
    step = max(1, _SLAB_CELLS // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


@dataclass(frozen=True)
class Layout:
    """The solver sees standardized covariates, and the outcomes that vary, in its own order."""

    scaling: Scaling
    order: Ints
    scales: Scales

    def bind(self, block: Block) -> _core.LocalNetworkRows:
        units = self.scaling.shift, self.scaling.scale
        return _core.LocalNetworkRows(
            block.x, *units, block.y, self.order.tolist(), block.row_weights(), self.scales.listed
        )

    def design(self, x: Floats) -> Floats:
        """A row for each design column."""
        return np.vstack([np.ones(len(x)), ((x - self.scaling.shift) * self.scaling.scale).T])

    def outcomes(self, y: Any) -> Floats:
        """A row for each outcome."""
        scores, scales = y.T[self.order].astype(float), self.scales
        return scores if scales.are_binary else (scores - np.c_[scales.centre]) * np.c_[scales.unit]

    def factors(self, model: "Model", y: Any) -> Floats:
        """Coefficients by rows: what each multiplies in the log-likelihood, but for its column."""
        (a, b, _), scores = model.support.T, np.ascontiguousarray(self.outcomes(y))
        found, bent = scores[a], np.flatnonzero(model.level)
        found[model.on_edge] *= scores[b[model.on_edge]]
        if bent.size:
            levels, inner = y.T[self.order[a[bent]]], np.c_[model.level[bent] - 1]
            found[bent] = bend_table(self.scales.levels)[np.c_[a[bent]], levels, inner]
        return found

    def statistics(self, model: "Model", block: Block) -> Floats:
        """The `factors`, times their columns."""
        return self.factors(model, block.y) * self.design(block.x)[model.column]

    @property
    def in_own_order(self) -> "Layout":
        """For outcomes that are already in the solver's order."""
        return replace(self, order=np.arange(self.order.size))

    def link(self, model: "Model", design: Floats) -> tuple[Floats, list[list[int]]]:
        """On the plain scores: a table of rows by terms, the nodes first, and the edges' ends."""
        if not self.scales.are_binary:
            support, change = self.scales.in_scores(model.support)
            values = zip(map(tuple, support.tolist()), change @ model.beta, strict=True)
            model = Model.of({key: value for key, value in values if key[2] < bend(1)})
        table = np.zeros((len(design), model.term[-1] + 1))
        table[model.column, model.term] = model.beta
        ends = model.support[model.column == 0, :2]
        edge = ends[:, 0] != ends[:, 1]
        return design.T @ table[:, np.argsort(edge, kind="stable")], ends[edge].tolist()

    def curves(self, model: "Model", design: Floats) -> Iterator[tuple[Ints, list[Floats]]]:
        """Each set of rows that share their bends, and what those add to each rating's levels."""
        if self.scales.are_binary:
            yield np.arange(design.shape[1]), []
            return
        bent, levels = model.level > 0, self.scales.levels
        columns, place = np.unique(model.column[bent], return_inverse=True)
        bends = np.zeros((levels.size, levels.max() - 2, columns.size))
        bends[model.support[bent, 0], model.level[bent] - 1, place] = model.beta[bent]
        distinct, which = np.unique(design[columns].T, axis=0, return_inverse=True)
        for number, row in enumerate(distinct):
            table = bend_table(levels) @ bends @ row
            yield (
                np.flatnonzero(which == number),
                [t[:n] for t, n in zip(table, levels, strict=True)],
            )


@dataclass(frozen=True)
class Model:
    """Each row of `support` is two outcomes and a design column; a node names itself twice.

    The rows ascend, so each term's are together, with its intercept first and any bends last.
    """

    support: Ints
    beta: Floats
    precision: Floats = field(default_factory=lambda: np.empty(0))  # of the priors that remain
    loss: float = np.nan
    iterations: int = 0
    converged: bool = True

    @classmethod
    def of(cls, values: dict[tuple[int, ...], float]) -> "Model":
        keys = sorted(values)
        return cls(np.array(keys, dtype=int).reshape(-1, 3), np.array([values[k] for k in keys]))

    @property
    def keys(self) -> list[tuple[int, ...]]:
        return list(map(tuple, self.support.tolist()))

    def including(self, keys: Any) -> "Model":
        """With some more coefficients, at zero."""
        return Model.of(dict.fromkeys(keys, 0.0) | dict(zip(self.keys, self.beta, strict=True)))

    def part(self, places: Ints) -> "Model":
        return Model(self.support[places], self.beta[places])

    @property
    def on_edge(self) -> Bools:
        return self.support[:, 0] != self.support[:, 1]

    @property
    def column(self) -> Ints:
        """Of the design."""
        return self.support[:, 2] % bend(1)

    @property
    def level(self) -> Ints:
        """At which each coefficient bends a rating's thresholds; 0 for the others."""
        return self.support[:, 2] // bend(1)

    @property
    def term(self) -> Ints:
        """The number of each coefficient's term."""
        return np.cumsum(self.support[:, 2] == 0) - 1

    def conditionals(self) -> tuple[list[Conditional], list[list[int]]]:
        """Each node's regression, and the positions of its coefficients."""
        outcomes = int(self.support.max(initial=-1, where=[True, True, False])) + 1
        return _core.node_regressions(outcomes, self.support.tolist(), self.beta)

    def scores(self, rows: _core.LocalNetworkRows) -> Floats:
        """The derivatives of the rows' log pseudo-likelihoods, with a row for each coefficient."""
        return rows.scores(self.support.tolist(), self.beta).T


@dataclass(frozen=True)
class Costs:
    """The chi-square statistic that each coefficient must reach, as a product of factors."""

    node: Floats  # by design column
    edge: Floats
    pairs: Floats = field(default_factory=lambda: np.empty((0, 0)))
    own: dict[tuple[int, ...], float] = field(default_factory=dict)
    contained: dict[int, list[int]] = field(default_factory=dict)  # as `Variables` gives them
