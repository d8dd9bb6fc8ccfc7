"""What a symmetric matrix of edge weights says of its nodes."""

from collections.abc import Sequence

import numpy as np

from mvb._base.optional import require
from mvb._base.types import Bools, Floats, Frame


def node_strengths(weights: Floats, joined: Bools, names: Sequence[str]) -> Frame:
    """`joined` marks the edges, of which some may have weight zero at these covariates."""
    import pandas as pd

    table = {
        "strength": np.abs(weights).sum(axis=0),
        "influence": weights.sum(axis=0),
        "degree": joined.sum(axis=0),
    }
    frame = pd.DataFrame(table, pd.Index(names, name="outcome"))
    return frame.sort_values("strength", ascending=False, kind="stable")


def node_communities(weights: Floats, names: Sequence[str]) -> list[tuple[str, ...]]:
    networkx = require("networkx")
    graph = networkx.from_numpy_array(np.abs(weights))
    graph.remove_nodes_from(list(networkx.isolates(graph)))
    found = networkx.community.louvain_communities(graph, seed=0) if graph else []
    groups = sorted(map(sorted, found), key=lambda group: (-len(group), group))
    return [tuple(names[k] for k in group) for group in groups]
