"""The units and strata in which rows were sampled, as a Block holds them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Bools, Floats, Ints


def _part(labels: Any, rows: Any) -> Any:
    return None if labels is None else labels[rows]


@dataclass(frozen=True)
class Stage:
    """One stage of sampling. Labels run from 0, and units are numbered stratum by stratum."""

    units: Any  # of each row; None if each row is a unit, or each case that it counts
    strata: Any = None  # of each row; None for one sample whose scores are not centred
    # By stratum: what multiplies its units' squares, and the share of its sum that centres each.
    scales: Any = None
    shares: Any = None

    def __getitem__(self, rows: Any) -> "Stage":
        return replace(self, units=_part(self.units, rows), strata=_part(self.strata, rows))


@dataclass(frozen=True)
class Replicates:
    """Replicate weights, of which the variance of an estimate is a weighted sum of squares."""

    ratios: Floats  # rows by replicates: the replicate's weight over the row's own
    scales: Floats
    mse: bool  # whether the squares are about the estimate, or else the replicates' mean

    def __getitem__(self, rows: Any) -> "Replicates":
        return replace(self, ratios=self.ratios[rows])

    def deviations(self, changes: Floats) -> Floats:
        """From each replicate's change (a column), those whose squares add up to the variance."""
        centre = 0 if self.mse else changes[:, self.scales > 0].mean(axis=1, keepdims=True)
        return (changes - centre) * np.sqrt(self.scales)


@dataclass(frozen=True)
class Units:
    """Variances come from the `stages` or the `replicates`. The labels are for dealing rows."""

    clusters: Any = None  # of each row: the rows that stay together, unless each is alone
    strata: Any = None
    stages: tuple[Stage, ...] = ()
    replicates: Any = None

    def __getitem__(self, rows: Any) -> "Units":
        clusters, strata = _part(self.clusters, rows), _part(self.strata, rows)
        stages = tuple(stage[rows] for stage in self.stages)
        return Units(clusters, strata, stages, _part(self.replicates, rows))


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
    if clusters is None:
        return np.empty(0)
    return np.bincount(clusters, row_weights_of(rows)).astype(float)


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
