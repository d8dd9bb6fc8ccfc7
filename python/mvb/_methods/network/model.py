"""A network in the solver's units."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mvb import _core
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints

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

    def bind(self, block: Block) -> _core.LocalNetworkRows:
        units = self.scaling.shift, self.scaling.scale
        return _core.LocalNetworkRows(
            block.x, *units, block.y, self.order.tolist(), block.row_weights()
        )

    def design(self, x: Floats) -> Floats:
        """A row for each design column."""
        return np.vstack([np.ones(len(x)), ((x - self.scaling.shift) * self.scaling.scale).T])

    def outcomes(self, y: Any) -> Floats:
        """A row for each outcome."""
        return y.T[self.order].astype(float)


@dataclass(frozen=True)
class Model:
    """Each row of `support` is two outcomes and a design column; a node names itself twice.

    The rows ascend, so each term's are together, with its intercept first.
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

    @property
    def on_edge(self) -> Bools:
        return self.support[:, 0] != self.support[:, 1]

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

    def statistics(self, design: Floats, y: Floats) -> Floats:
        """What each coefficient multiplies in the log-likelihood."""
        a, b, column = self.support.T
        return y[a] * y[b] * design[column]

    def link(self, design: Floats) -> tuple[Floats, list[list[int]]]:
        """A table of rows by terms, the nodes first, and the ends of the edges."""
        table = np.zeros((len(design), self.term[-1] + 1))
        table[self.support[:, 2], self.term] = self.beta
        ends = self.support[self.support[:, 2] == 0, :2]
        edge = ends[:, 0] != ends[:, 1]
        return design.T @ table[:, np.argsort(edge, kind="stable")], ends[edge].tolist()


@dataclass(frozen=True)
class Costs:
    """The chi-square statistic that each coefficient must reach, as a product of factors."""

    node: Floats  # by design column
    edge: Floats
    pairs: Floats = field(default_factory=lambda: np.empty((0, 0)))
    own: dict[tuple[int, ...], float] = field(default_factory=dict)
