"""Some rows of checked data, as data of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.input.matrix import take_rows
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Floats, Ints

from . import responses
from .checked import Data
from .design import with_design_of_half


def _of_outcomes(y: Any, outcomes: Ints) -> Any:
    """Cells, or a table of indicators, for fewer outcomes."""
    if y is None or y.ndim == 2:
        return y if y is None else np.ascontiguousarray(y[:, outcomes])
    return ((y[:, None] >> outcomes & 1) @ (1 << np.arange(outcomes.size))).astype(y.dtype)


def half_of(data: Data, weights: Floats) -> tuple[Data, Ints]:
    """The rows that have these weights, with the outcomes that vary in them; and which those are.

    The covariates keep their coding, so that every half has the same columns.
    """
    kept, count = np.flatnonzero(weights), len(data.outcomes)
    block = data.block.take(kept)
    if block.weights is not None:
        block = replace(block, weights=weights[kept])
    margins = responses.margins(block, *data.margins.shape)
    if (varying := np.flatnonzero(np.count_nonzero(margins, axis=1) > 1)).size < count:
        y, unknown = (_of_outcomes(table, varying) for table in (block.y, block.unknown))
        block = replace(block, y=y, unknown=unknown if np.any(unknown) else None)
    outcomes = data.outcomes.only(varying)
    rows, incomplete = MemoryRows(block, data.rows.names), block.unknown is not None

    def taken(columns: Any) -> dict[str, Any]:
        return {name: take_rows(v, kept, weights.size, name) for name, v in columns.items()}

    half = Data(
        rows,
        data.covariates,
        outcomes,
        block.cell_counts(varying.size) if block.y.ndim == 1 else data.counts,
        taken({"foldid": data.extras.get("foldid")}),
        margins[varying, : outcomes.most_levels],
        incomplete,
        variables=taken(data.variables),
        sampling=data.sampling,
    )
    if incomplete:
        half = replace(half, unlinked=responses.unlinked_pairs(rows, outcomes, half.margins))
    return with_design_of_half(half), varying
