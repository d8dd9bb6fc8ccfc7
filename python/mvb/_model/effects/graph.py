"""A fit as a graph for NetworkX."""

import itertools
import math
from typing import TYPE_CHECKING

from mvb._base.optional import require
from mvb._base.types import Graph

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit


def fitted_graph(fit: "MultivariateFit") -> Graph:
    graph = require("networkx").Graph(cliques={})
    graph.add_nodes_from((name, {"effects": {}, "variables": ()}) for name in fit.outcomes.names)
    acting = fit._acting()
    for term, effects in fit._effects().items():
        names = tuple(fit.outcomes.names[k] for k in term)
        for pair in itertools.combinations(names, 2):
            if not graph.has_edge(*pair):
                graph.add_edge(*pair, effects={}, variables=())
        if len(term) > 2:
            graph.graph["cliques"][names] = effects
        else:
            own = graph.nodes[names[0]] if len(term) == 1 else graph.edges[names]
            own.update(effects=effects, variables=tuple(acting[term]))
    pairs = dict(zip(fit.terms, fit._link_at(None).tolist(), strict=True))
    position = {name: k for k, name in enumerate(fit.outcomes.names)}
    for a, b, attributes in graph.edges(data=True):
        attributes["log_odds_ratio"] = pairs.get((position[a], position[b]), 0.0)
        # NetworkX's paths, layouts and communities read this, and assume that it is not negative.
        if not math.isnan(size := abs(attributes["log_odds_ratio"])):
            attributes["weight"] = size
    return graph


def flattened(graph: Graph) -> Graph:
    for attributes in (*graph.nodes.values(), *graph.edges.values()):
        attributes |= {f"effect of {name}": v for name, v in attributes.pop("effects").items()}
        attributes["variables"] = ", ".join(attributes["variables"])
    graph.graph["cliques"] = ", ".join(map(":".join, graph.graph["cliques"]))
    return graph
