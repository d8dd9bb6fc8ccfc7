"""The results of ising, potts and ggm."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mvb._base.grids import ebic_charge
from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes, label_columns
from mvb._base.input.matrix import as_matrix, select_columns
from mvb._base.optional import require
from mvb._base.options.arguments import whole
from mvb._base.output.links import logistic
from mvb._base.output.summary import Summary, Table, convergence_note
from mvb._base.types import Axes, Floats, Frame, Graph, Ints
from mvb._model.distribution.log_loss import mean_log_loss
from mvb._model.effects.centrality import node_communities, node_strengths

from ._path_fit import PathFit, plot_ebic, plot_path

_MOST_LISTED = 20


def indicators_of(table: Any, names: tuple[str, ...], levels: Any, what: str) -> Floats:
    """A 0/1 column for each level of each variable."""
    columns = label_columns(table, what)[1]
    if len(columns) != len(names):
        raise ValueError(f"{what} has {len(columns)} columns but the fit has {len(names)}")
    parts = []
    for name, column, labels in zip(names, columns, levels, strict=True):
        if (codes := column.codes(labels)).min() < 0:
            unseen = column.values[codes.argmin()]
            raise ValueError(f"{what} column {name!r} has the level {unseen}, which the fit lacks")
        parts.append(codes[:, None] == np.arange(len(labels)))
    return np.hstack(parts) * 1.0


@dataclass(kw_only=True, eq=False, repr=False)
class Network(PathFit):
    """A path of graphs. Plots: "graph", "path", "score"."""

    names: tuple[str, ...]
    named: bool  # whether the names are the user's

    family: ClassVar[str]
    _title: ClassVar[str]
    _weight: ClassVar[str] = "coupling"

    def _weights(self, matrices: Floats) -> Floats:
        """The weights of the edges, from parameters whose first two axes are those of `path`."""
        return matrices

    def _pairs(self) -> tuple[Ints, Ints]:
        first, second = np.triu_indices(len(self.names), 1)
        return first, second

    def _lines(self) -> tuple[Floats, list[str]]:
        lines = self._weights(self.path)[self._pairs()]
        used = lines.any(axis=1)
        ends = np.transpose(self._pairs())[used]
        return lines[used], [f"{self.names[j]} – {self.names[k]}" for j, k in ends]

    @property
    def sizes(self) -> Ints:
        """The number of edges at each time."""
        return np.count_nonzero(self._weights(self.path)[self._pairs()], axis=0)

    def _freedom(self) -> Ints:
        return self.sizes

    def _ebic(self, n: float, gamma: float) -> Floats:
        # An edge's parameter stands in two of the conditional likelihoods.
        return 2 * n * self.mean_loss + 2 * self._freedom() * ebic_charge(len(self.names), gamma, n)

    def _labels(self) -> list[str]:
        return list(self.names)

    def coef(self, t: float | None = None) -> Frame:
        """The matrix of parameters at one time (default: `best_t`), as a labelled table."""
        import pandas as pd

        return pd.DataFrame(self._at(self.path, self._time(t)), self._labels(), self._labels())

    def _edges(self, t: float) -> list[tuple[str, str, float]]:
        first, second = self._pairs()
        weights = self._weights(self._at(self.path, t))[first, second]
        order = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]
        return [(self.names[first[e]], self.names[second[e]], float(weights[e])) for e in order]

    def _time_with(self, edges: Any) -> float:
        share = isinstance(edges, float) and 0 < edges < 1
        count = edges * self._pairs()[0].size if share else whole(edges, "edges", 0)
        gaps = np.abs(self.sizes - count)
        return float(self.t[np.flatnonzero(gaps == gaps.min())[-1]])

    def graph(self, t: float | None = None, *, edges: float | None = None) -> Graph:
        """The graph for NetworkX, with signed edge `weight`s and its time in ``graph["t"]``.

        Give a time, or a number of `edges` (below 1, a share of all pairs) for the last time that
        comes closest to it. The default is `best_t`.
        """
        if t is not None and edges is not None:
            raise ValueError("give t or edges, not both")
        t = self._time(t) if edges is None else self._time_with(edges)
        graph = require("networkx").Graph(t=t)
        graph.add_nodes_from(self.names)
        graph.add_weighted_edges_from(self._edges(t))
        return graph

    def _adjacency(self, t: float | None) -> Floats:
        weights = self._weights(self._at(self.path, self._time(t)))
        return np.where(np.eye(len(weights), dtype=bool), 0.0, weights)

    def strengths(self, t: float | None = None) -> Frame:
        """A table of the nodes, strongest first, at one time (default: `best_t`).

        `strength` sums the absolute weights of a node's edges, and `influence` the signed ones.
        """
        matrix = self._adjacency(t)
        return node_strengths(matrix, matrix != 0, self.names)

    def communities(self, t: float | None = None) -> list[tuple[str, ...]]:
        """Groups of variables that edges join closely, by Louvain's method, the largest first."""
        return node_communities(self._adjacency(t), self.names)

    @abstractmethod
    def _conditional_probabilities(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        """Of each variable's observed value; for a continuous one, its density."""

    def log_loss(self, newx: Any, t: float | None = None, *, weights: Any = None) -> float:
        """The mean over new rows of the summed losses of each variable given the others."""
        return mean_log_loss(self._conditional_probabilities(*self._new_rows(newx, t)), weights)

    def _new_rows(self, newx: Any, t: float | None) -> tuple[Any, Floats, Floats]:
        t = self._time(t)
        newx = select_columns(newx, self.names) if self.named else newx
        return newx, self._at(self.path, t), self._at(self.a0, t)

    @abstractmethod
    def _conditional_means(self, newx: Any, theta: Floats, a0: Floats) -> Floats: ...

    def predict(self, newx: Any, t: float | None = None) -> Floats:
        """The mean of each variable, or of each level's indicator, given the rest of its row."""
        return self._conditional_means(*self._new_rows(newx, t))

    def summary(self) -> Summary:
        """The strongest edges at the time that EBIC chooses."""
        t = self.t[-1] if self.nobs is None else self.best_t()
        edges, when = self._edges(t), "At the end," if self.nobs is None else "EBIC chooses"
        rows = [[f"{a} – {b}", weight] for a, b, weight in edges[:_MOST_LISTED]]
        return Summary.of(
            f"{self._title} of {len(self.names)} variables",
            self._settings_line(),
            f"{when} t = {t:.4g}, with {len(edges)} edges"
            + (f"; the {_MOST_LISTED} strongest:" if len(edges) > _MOST_LISTED else ""),
            Table(["edge", self._weight], rows) if rows else None,
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.network import plot_network

        return {"graph": plot_network, "path": plot_path, "score": plot_ebic}


@dataclass(kw_only=True, eq=False, repr=False)
class IsingNetwork(Network):
    """Ising models, in which logit P(x[j] = 1 | rest) = a0[j] + path[j] @ x for x coded ±1.

    `path` is (p, p, nt) and `a0` is (p, nt). Plots: "graph", "path", "score".
    """

    outcomes: Outcomes

    family: ClassVar[str] = "ising"
    _title: ClassVar[str] = "Ising model"

    def zero_one(self) -> tuple[Floats, Floats]:
        """`a0` and `path` for x coded 0/1: the natural parameters of nodes and of edges."""
        return self.a0 - self.path.sum(axis=1), 2 * self.path

    def _conditional_means(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        events = indicators_of(newx, self.names, self.outcomes.levels, "newx")[:, 1::2]
        return logistic((2 * events - 1) @ theta + a0)

    def _conditional_probabilities(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        events = indicators_of(newx, self.names, self.outcomes.levels, "newx")[:, 1::2]
        return np.abs(self._conditional_means(newx, theta, a0) + events - 1)


@dataclass(kw_only=True, eq=False, repr=False)
class PottsNetwork(Network):
    """Potts models over the m indicators of all `levels`, each variable's by first appearance.

    `path` is (m, m, nt) and `a0` is (m, nt). An edge's weight is the norm of its block. Plots:
    "graph", "path", "score".
    """

    levels: tuple[tuple[Any, ...], ...]
    group: bool

    family: ClassVar[str] = "potts"
    _title: ClassVar[str] = "Potts model"
    _weight: ClassVar[str] = "norm of its block"

    def _starts(self) -> Ints:
        return np.cumsum([0, *map(len, self.levels[:-1])])

    def _by_block(self, values: Any) -> Any:
        return np.add.reduceat(np.add.reduceat(values, self._starts(), 0), self._starts(), 1)

    def _weights(self, matrices: Floats) -> Floats:
        return np.sqrt(self._by_block(matrices**2))

    def _freedom(self) -> Ints:
        contrasts = np.array([len(labels) - 1 for labels in self.levels])
        most = np.outer(contrasts, contrasts)[..., None]
        return np.minimum(self._by_block(1 * (self.path != 0)), most)[self._pairs()].sum(axis=0)

    def _labels(self) -> list[str]:
        pairs = zip(self.names, self.levels, strict=True)
        return [f"{name} = {label}" for name, labels in pairs for label in labels]

    def _conditional_means(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        from scipy.special import softmax

        link = indicators_of(newx, self.names, self.levels, "newx") @ theta + a0
        return np.hstack([softmax(part, axis=1) for part in np.split(link, self._starts()[1:], 1)])

    def _conditional_probabilities(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        observed = indicators_of(newx, self.names, self.levels, "newx") == 1
        return self._conditional_means(newx, theta, a0)[observed].reshape(len(observed), -1)


@dataclass(kw_only=True, eq=False, repr=False)
class GaussianNetwork(Network):
    """Gaussian graphical models. An edge's weight is its partial correlation.

    `path` holds the (p, p, nt) precision matrices, and `a0` the means, which are zero for a fit to
    a covariance matrix. Plots: "graph", "path", "score".
    """

    family: ClassVar[str] = "ggm"
    _title: ClassVar[str] = "Gaussian graphical model"
    _weight: ClassVar[str] = "partial correlation"

    def _weights(self, matrices: Floats) -> Floats:
        root = np.sqrt(np.diagonal(matrices).T)
        return 0 - matrices / root / root[:, None]

    def _conditional_means(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        x = as_matrix(Covariates(self.names, self.named, False).read(newx))
        return x - (x - a0) @ theta / np.diag(theta)

    def _conditional_probabilities(self, newx: Any, theta: Floats, a0: Floats) -> Floats:
        x, precision = (
            as_matrix(Covariates(self.names, self.named, False).read(newx)),
            np.diag(theta),
        )
        return np.sqrt(precision / (2 * np.pi)) * np.exp(-(((x - a0) @ theta) ** 2) / precision / 2)
