"""Whether the model of one fit lies within that of another."""

from dataclasses import dataclass

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

_MOST_ROWS, _MOST_SUMS, _MOST_COLUMNS = 4096, 256, 128


@dataclass(frozen=True, eq=False)
class Sketch(Stored):
    """Random sums of rows of a design. They keep the linear relations among its columns, and
    between them and those of another design of the same rows, but not the rows themselves.
    """

    rows: int
    sums: Floats  # with the offset as a last column

    @classmethod
    def of(cls, data: Data) -> "Sketch | None":
        rows, width = data.rows, data.rows.shape[1]
        if not isinstance(rows, MemoryRows) or width > _MOST_COLUMNS:
            return None
        used = np.flatnonzero(rows.block.row_weights())
        count = min(_MOST_SUMS, used.size // 4)
        if count <= width + 2:
            return None
        at = used[:: -(-used.size // _MOST_ROWS)]
        at = at[: at.size // count * count]
        units = Scaling(np.zeros(width), np.ones(width), data.covariates.intercept)
        offset = data.offset if rows.block.offset is None else rows.block.offset
        offset = np.zeros(at.size) if offset is None else offset[at]
        design = np.column_stack([rows.block.design(units, at), offset])
        design *= np.random.default_rng(0).standard_normal((at.size, 1))
        return cls(used.size, design.reshape(-1, count, design.shape[1]).sum(axis=0))

    def lies_within(self, columns: Ints, other: "Sketch", other_columns: Ints) -> bool:
        """Whether some columns, and the difference of the offsets, are in the others' span."""
        wanted = np.column_stack([self.sums[:, columns], self.sums[:, -1] - other.sums[:, -1]])
        span = other.sums[:, other_columns]
        span = span / np.maximum(np.linalg.norm(span, axis=0), 1e-300)
        left = wanted - span @ np.linalg.lstsq(span, wanted)[0]
        return bool((np.linalg.norm(left, axis=0) <= 1e-6 * np.linalg.norm(wanted, axis=0)).all())
