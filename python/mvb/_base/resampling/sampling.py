"""How the rows were sampled: in clusters, with unequal probabilities, or both."""

from dataclasses import dataclass, replace

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.reading import Data
from mvb._base.options.arguments import choice
from mvb._base.resampling.folds import cluster_weights
from mvb._base.rows.block import Block
from mvb._base.types import Ints
from mvb._storage import Stored

FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Sampling(Stored):
    """A design under which the likelihood is not that of the sample, and errors are sandwiches."""

    units: int  # those sampled independently that have weight: clusters, or else rows
    clustered: bool
    weighted: bool  # by sampling weights

    @property
    def factor(self) -> float:
        """The small-sample factor of the covariance."""
        return self.units / (self.units - 1)

    @property
    def freedom(self) -> int:
        return self.units - 1

    @property
    def design(self) -> str:
        parts = [f"{self.units:,} clusters"] * self.clustered + ["sampling weights"] * self.weighted
        return " and ".join(parts)

    @property
    def note(self) -> str:
        return (
            f"Standard errors allow for {self.design}; tests and intervals use t on "
            f"{self.freedom:,} degrees of freedom."
        )


def _rows_with_weight(block: Block) -> int:
    return int(np.count_nonzero(block.row_weights()))


def _rescaled(block: Block, total: float, count: int) -> Block:
    return replace(block, weights=block.row_weights() / total * count)


def counts_cases(weight_type: str) -> bool:
    """Whether the weights are frequencies."""
    return choice(weight_type, "weight_type", ("frequency", "sampling")) == "frequency"


def _as_cluster(block: Block, origins: Ints) -> Block:
    return replace(block, clusters=origins)


def read_sampling(data: Data, weight_type: str) -> tuple[Data, Sampling | None]:
    """The data to fit, and their design unless the rows are a simple random sample.

    Sampling weights are scaled to add up to the number of rows that have one.
    """
    weighted = not counts_cases(weight_type)
    if not (weighted or data.clusters):
        return data, None
    clustered = bool(data.clusters)
    if not clustered and (origins := data.extras.get("origins")) is not None:
        # The successes and the failures of one row were sampled together.
        rows = data.rows.updated(_as_cluster, origins)
        data = replace(data, rows=rows, clusters=tuple(range(origins.max() + 1)))
    if weighted:
        units, total = data.rows.without_x().sum(_rows_with_weight), data.rows.observations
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
    return data, Sampling(units, clustered, weighted)
