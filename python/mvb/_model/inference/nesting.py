"""Whether the model of one fit lies within that of another."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

_MOST_ROWS, _MOST_SUMS, _MOST_COLUMNS = 4096, 256, 128


@functools.cache
def _multipliers() -> Floats:
    return np.random.default_rng(0).standard_normal((_MOST_ROWS, 1))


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
        block = rows.block
        size = block.weighted_rows()
        count = min(_MOST_SUMS, size // 4)
        if count <= width + 2:
            return None
        step = -(-size // _MOST_ROWS)
        height = -(-size // step) // count * count
        at: Any = slice(0, height * step, step)
        at = at if block.weights is None else np.flatnonzero(block.weights)[at]
        offset, first = (
            data.offset if block.offset is None else block.offset,
            data.covariates.intercept,
        )
        design = np.zeros((height, first + width + 1))
        design[:, :first] = 1
        design[:, first:-1] = block.x[at].toarray() if rows.sparse else block.x[at]
        if offset is not None:
            design[:, -1] = offset[at]
        design *= _multipliers()[:height]
        return cls(size, np.add.reduce(design.reshape(-1, count, design.shape[1])))

    def lies_within(self, columns: Ints, other: "Sketch", other_columns: Ints) -> bool:
        """Whether some columns, and the difference of the offsets, are in the others' span."""
        wanted = np.column_stack([self.sums[:, columns], self.sums[:, -1] - other.sums[:, -1]])
        span = other.sums[:, other_columns]
        span = span / np.maximum(np.linalg.norm(span, axis=0), 1e-300)
        left = wanted - span @ np.linalg.lstsq(span, wanted)[0]
        return bool((np.linalg.norm(left, axis=0) <= 1e-6 * np.linalg.norm(wanted, axis=0)).all())
