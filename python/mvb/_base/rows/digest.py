"""What one pass over chunked rows tells: their moments, and enough rows to start a fit from."""

from dataclasses import dataclass, replace

import numpy as np

from mvb._base.types import Floats

from .block import Block
from .grouping import tabulated

# The most rows, and entries of x, that come back from all chunks together.
_MOST_ROWS, _MOST_ENTRIES = 2**16, 2**22


def sample_step(shape: tuple[int, int]) -> int:
    return int(max(4, shape[0] // _MOST_ROWS, shape[0] * shape[1] // _MOST_ENTRIES))


@dataclass(frozen=True)
class Digest:
    weight: float
    origin: Floats  # a typical row
    sums: Floats  # of x - origin, and of its square
    sample: Block | None  # of rows with binary outcomes
    table: Block | None  # all of those as distinct rows with weights, if they are few

    @classmethod
    def of(cls, block: Block, step: int) -> "Digest | None":
        if (typical := block.typical_row()) is None:
            return None
        with np.errstate(all="ignore"):
            sums = block.column_sums(typical[0])
        sample = table = None
        if block.y.dtype == np.int32 and np.isfinite(sums).all():
            size = len(block.y)
            # Not every step-th row, which a design with a cycle would alias.
            sample = block.take(np.random.default_rng(block.first).random(size) * step < 1)
            table = tabulated(block)
            if table is not None and len(table.y) * step > size:
                table = None
        return cls(block.total_weight(), typical[0], sums, sample, table)

    @classmethod
    def merged(cls, parts: list["Digest"]) -> "Digest":
        origin, sums = parts[0].origin, np.zeros_like(parts[0].sums)
        with np.errstate(all="ignore"):
            for part in parts:
                gap, (first, second) = part.origin - origin, part.sums.T
                sums[:, 0] += first + part.weight * gap
                sums[:, 1] += second + gap * (2 * first + part.weight * gap)
        return cls(
            sum(part.weight for part in parts),
            origin,
            sums,
            _stacked([part.sample for part in parts]),
            _stacked([part.table for part in parts]),
        )


def _stacked(parts: list[Block | None]) -> Block | None:
    blocks = [block for block in parts if block is not None]
    if len(blocks) < len(parts):
        return None
    whole = Block(
        np.concatenate([block.x for block in blocks]),
        np.concatenate([block.y for block in blocks]),
        np.concatenate([block.row_weights() for block in blocks]),
    )
    if any(block.unknown is not None for block in blocks):
        unknown = [np.zeros_like(b.y) if b.unknown is None else b.unknown for b in blocks]
        whole = replace(whole, unknown=np.concatenate(unknown))
    return whole if whole.total_weight() > 0 else None
