"""How the rows were sampled: in strata, in clusters, or with unequal probabilities."""

from dataclasses import dataclass

import numpy as np

from mvb._base.options.arguments import choice
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._storage import Stored


@dataclass(frozen=True)
class Sampling(Stored):
    """A design under which the likelihood is not that of the sample, and errors are sandwiches."""

    units: int  # those sampled independently that have weight: clusters, or else rows
    clustered: bool
    weighted: bool  # by sampling weights
    strata: int = 0  # those that have weight, if any were given
    one_cluster_columns: tuple[int, ...] = ()  # design columns that rest on a single cluster

    @property
    def freedom(self) -> int:
        return self.units - max(self.strata, 1)

    @property
    def counts_cases(self) -> bool:
        """Whether a row's weight counts cases that were sampled independently."""
        return not (self.clustered or self.weighted)

    @property
    def design(self) -> str:
        nested = [f"{self.units:,} clusters"] * self.clustered
        nested += [f"{self.strata:,} strata"] * (self.strata > 0)
        return " and ".join(filter(None, [" in ".join(nested), "sampling weights" * self.weighted]))

    @property
    def note(self) -> str:
        return (
            f"Standard errors allow for {self.design}; tests and intervals use t on "
            f"{self.freedom:,} degrees of freedom."
        )


def counts_cases(weight_type: str) -> bool:
    """Whether the weights are frequencies."""
    return choice(weight_type, "weight_type", ("frequency", "sampling")) == "frequency"


def _squared_weight(block: Block) -> float:
    return float(np.square(block.row_weights()).sum())


def weighting_effect(rows: Rows, sampling: Sampling) -> float:
    """Kish's design effect of unequal sampling weights, whose mean is one."""
    return rows.without_x().sum(_squared_weight) / rows.observations if sampling.weighted else 1.0
