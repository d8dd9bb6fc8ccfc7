"""The sampling design of some data."""

from dataclasses import replace

import numpy as np

from mvb._base.alerts import warn
from mvb._base.resampling.dealing import cluster_weights
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.types import Ints

from .checked import Data

FEW_CLUSTERS = 30


def _rescaled(block: Block, total: float, count: int) -> Block:
    return replace(block, weights=block.row_weights() / total * count)


def _as_cluster(block: Block, origins: Ints) -> Block:
    return replace(block, clusters=origins)


def with_design(data: Data, weighted: bool) -> Data:
    """Sampling weights, if the rows are `weighted` so, come to add up to the rows that have one."""
    if not (weighted or data.clusters):
        return data
    clustered = bool(data.clusters)
    if not clustered and (origins := data.extras.get("origins")) is not None:
        # The successes and the failures of one row were sampled together.
        rows = data.rows.updated(_as_cluster, origins)
        data = replace(data, rows=rows, clusters=tuple(range(origins.max() + 1)))
    if weighted:
        units, total = data.rows.without_x().sum(Block.weighted_rows), data.rows.observations
        data = replace(
            data,
            rows=data.rows.updated(_rescaled, total, units),
            counts=data.counts / total * units,
            margins=data.margins / total * units,
        )
    if data.clusters:
        units = int(np.count_nonzero(cluster_weights(data.rows)))
    if units < 2:
        unit = "cluster" if clustered else "row"
        raise ValueError(f"only one {unit} has weight, and standard errors need at least two")
    if clustered and units < FEW_CLUSTERS:
        warn(
            f"there are only {units} clusters. With fewer than {FEW_CLUSTERS}, cluster-robust "
            "standard errors tend to be too small, and tests to reject too often"
        )
    return replace(data, sampling=Sampling(units, clustered, weighted))
