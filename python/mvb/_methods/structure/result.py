"""The result of structfit."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvb._base.output.summary import Summary
from mvb._base.types import Axes, Floats, Frame, Graph
from mvb._model.distribution.terms import (
    Term,
    term_name,
)
from mvb._model.results.lasso_path import OnePenalty
from mvb._model.results.penalized import PenalizedFit
from mvb._model.results.refitted import Refitted
from mvb._model.results.unpenalized import MVBFit


@dataclass(kw_only=True, eq=False, repr=False)
class StructFit(OnePenalty, Refitted[MVBFit], PenalizedFit):
    """A tuned structure-penalty fit. Plots: "graph", "edges", "path", "score", "heatmap".

    Attributes
    ----------
    optbeta : (p + 1, q) array
    optlambda : float
    cliques : list of tuples
        The non-zero terms that lie in no larger one.
    beta, lambda_, score
        Along the m penalties fitted: ((p + 1) * q, m), (m,) and (m,).
    score_se : (m,) array or None
        The standard error of a cross-validated score.
    """

    optlambda: float
    penalty_weights: Floats
    score_se: Floats | None
    _refit: MVBFit | None = None

    @property
    def cliques(self) -> list[Term]:
        present = self._effects()
        inner = {part for term in present for part in itertools.combinations(term, len(term) - 1)}
        return [term for term in present if term not in inner]

    def _entries(self) -> dict[Term, float]:
        norms = np.linalg.norm(self.beta.reshape(len(self.terms), len(self.optbeta), -1), axis=1)
        edges = [t for t, term in enumerate(self.terms) if len(term) == 2 and norms[t].any()]
        first = (norms > 0).argmax(axis=1)
        edges.sort(key=lambda t: (first[t], -norms[t, first[t]]))
        return {self.terms[t]: float(self.lambda_[first[t]]) for t in edges}

    def edge_order(self) -> Frame:
        """The edges in the order in which they enter the path, the larger first in a tie."""
        import pandas as pd

        rows = [
            (term_name(edge, self.outcomes), edge, level, level >= self.optlambda)
            for edge, level in self._entries().items()
        ]
        return pd.DataFrame(rows, columns=["edge", "term", "lambda", "before_chosen"])

    def _graph(self) -> Graph:
        """Edges also have their `order` of entry, from 1."""
        graph = super()._graph()
        for order, edge in enumerate(self._entries(), 1):
            if graph.has_edge(*(names := [self.outcomes.names[k] for k in edge])):
                graph.edges[names]["order"] = order
        return graph

    def summary(self) -> Summary:
        """The covariates that act on each term, and the maximal cliques."""
        cliques = ", ".join(term_name(term, self.outcomes) for term in self.cliques)
        return self._report("Structure penalty", f"Maximal cliques: {cliques or 'none'}")

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_edge_order

        plots = super()._plots()
        return {"graph": plots["graph"], "edges": plot_edge_order} | plots
