"""The checked data of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.doubts import warn_of_blanks
from mvb._base.input.labels import Outcomes, label_vector
from mvb._base.input.matrix import (
    check_rows,
)
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.rows.spans import relations
from mvb._base.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Data:
    rows: Rows
    covariates: Covariates
    outcomes: Outcomes  # none for a numeric response
    counts: Floats  # the weight of the complete rows in each cell of the joint table
    extras: dict[str, Any] = field(default_factory=dict)
    margins: Floats = field(default_factory=lambda: np.empty((0, 2)))  # outcomes by levels
    incomplete: bool = False  # whether some row lacks some outcome
    kept: Bools | None = None  # which of the user's rows these are, unless all
    variables: Mapping[str, Any] = field(default_factory=dict)  # on a formula's right, uncoded
    offset: Floats | None = None  # of a formula; a Gaussian response has it subtracted
    sampling: Sampling | None = None  # unless the rows are a simple random sample
    unlinked: frozenset[tuple[int, int]] = frozenset()  # pairs whose association is never seen

    @property
    def block(self) -> Block:
        """All rows, for a method that needs them in memory."""
        assert isinstance(self.rows, MemoryRows)
        return self.rows.block

    @property
    def constant(self) -> Bools:
        """The outcomes that never vary among the rows with weight."""
        return np.count_nonzero(self.margins, axis=1) < 2

    @property
    def has_cases(self) -> bool:
        """Whether the weights, if any, count cases that were sampled independently."""
        return self.sampling is None or self.sampling.counts_cases

    @property
    def has_counts(self) -> bool:
        """Whether the weights, if any, are counts and not sampling weights."""
        return self.sampling is None or self.sampling.has_counts

    @property
    def has_clusters(self) -> bool:
        """Whether the design allows for rows that depend on each other."""
        return self.sampling is not None and (
            self.sampling.clustered or self.sampling.replicates > 0
        )

    def levelled(self) -> "Data":
        """With no round-off left in the constant columns of a dense x."""
        moments = self.rows.moments
        if not moments.constant.any():
            return self
        block = replace(self.block, x=np.where(moments.constant, moments.mean, self.block.x))
        return replace(self, rows=MemoryRows(block, self.rows.names))

    def with_relations(self) -> "Data":
        """With covariates that know how their columns are aliased, and so can doubt new rows."""
        found = relations(self.rows, self.covariates.intercept)
        return replace(self, covariates=replace(self.covariates, relations=found))

    def labels(self, name: str) -> tuple[list[Any], Ints]:
        """The distinct labels of one of the extras, and each row's position among them."""
        column = label_vector(self.extras[name], name)
        check_rows(name, len(column.values), self.rows.shape[0])
        warn_of_blanks(name, levels := column.levels())
        return levels, column.codes(levels).astype(np.int32)
