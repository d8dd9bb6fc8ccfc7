"""The units and strata in which rows were sampled, as a Block holds them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Units:
    """Labels run from 0, and clusters are numbered stratum by stratum."""

    clusters: Any = None  # of each row; None if each row is a unit, or each case that it counts
    strata: Any = None  # of each row; None if the units' scores are not centred
    # By stratum: what multiplies its units' squares, and the share of its sum that centres each.
    scales: Any = None
    shares: Any = None

    def __getitem__(self, rows: Any) -> "Units":
        labels = {"clusters": self.clusters, "strata": self.strata}
        return replace(self, **{key: own[rows] for key, own in labels.items() if own is not None})


def _labels(block: Block, kind: str) -> Any:
    return getattr(block.units, kind, None)


def labels_of(rows: Rows, kind: str) -> Ints | None:
    """Each row's label among the "clusters" or the "strata", if there are any."""
    parts = rows.without_x().map(_labels, kind)
    return None if parts[0] is None else np.concatenate(parts)


def row_weights_of(rows: Rows) -> Floats:
    return np.concatenate(rows.without_x().map(Block.row_weights))


def cluster_weights(rows: Rows) -> Floats:
    """The weight of each cluster; empty if the rows are in none."""
    clusters = labels_of(rows, "clusters")
    return np.empty(0) if clusters is None else np.bincount(clusters, row_weights_of(rows))


def unit_strata(rows: Rows) -> Ints | None:
    """The stratum of each cluster, or else of each row; none unless there are several."""
    strata, clusters = labels_of(rows, "strata"), labels_of(rows, "clusters")
    if strata is None or not np.ptp(strata):
        return None
    return strata if clusters is None else strata[np.unique(clusters, return_index=True)[1]]


def clusters_among(block: Block, parts: Bools) -> list[float]:
    """How many clusters have weight in each of some sets of rows; infinity if there are none."""
    clusters, used = _labels(block, "clusters"), block.row_weights() > 0
    return [np.inf if clusters is None else np.unique(clusters[own & used]).size for own in parts]
