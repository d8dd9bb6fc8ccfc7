"""The one way in: arrays, frames or a formula become checked rows and their labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes, label_columns, labels_or_indicators, order_labels
from mvb._base.input.matrix import (
    as_matrix,
    as_vector,
    as_weights,
    check_rows,
    column_names,
    default_names,
    is_out_of_core,
    library_of,
)
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import CHUNK_BYTES, ChunkedRows
from mvb._base.rows.source import MemoryRows, Rows

from .types import Floats

MOST_OUTCOMES = 20


@dataclass(frozen=True)
class Data:
    rows: Rows
    covariates: Covariates
    outcomes: Outcomes  # none for a numeric response
    counts: Floats  # the weight in each cell of the joint table
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def block(self) -> Block:
        """All rows, for a method that needs them in memory."""
        assert isinstance(self.rows, MemoryRows)
        return self.rows.block


def check_outcome_count(count: int) -> None:
    if count > MOST_OUTCOMES:
        raise ValueError(
            f"K = {count} outcomes have 2^{count} = {2**count:,} cells per row, and the exact "
            f"likelihood stops at K = {MOST_OUTCOMES}. Model fewer outcomes together, or fit a "
            "sparse pairwise network by composite likelihood with mvb.libra.ising."
        )


def _weights(block: Block) -> Floats | None:
    if block.weights is None:
        return None
    weights = as_weights(block.weights, block.first)
    check_rows("weights", weights.size, block.x.shape[0])
    return weights


def _single(y: Any) -> Any:
    """A formula's responses come as a dict."""
    if isinstance(y, dict) and len(y) != 1:
        raise ValueError(f"the formula must have one response; got {len(y)}")
    return next(iter(y.values())) if isinstance(y, dict) else y


def _numeric_block(block: Block) -> Block:
    y = as_vector(_single(block.y), "y", block.first)
    check_rows("y", y.size, block.x.shape[0])
    return replace(block, y=y, weights=_weights(block))


def _levels(block: Block) -> tuple[tuple[str, ...], list[list[Any]], list[Any]]:
    names, columns = label_columns(block.y, "y", block.first)
    check_rows("y", len(columns[0].values), block.x.shape[0])
    return names, [c.levels()[:100] for c in columns], [c.categories for c in columns]


def _binary_block(block: Block, outcomes: Outcomes) -> Block:
    cells = outcomes.cells(label_columns(block.y, "y", block.first)[1])
    return replace(block, y=cells, weights=_weights(block))


def _code_outcomes(rows: Rows, single: bool) -> tuple[Rows, Outcomes, Floats]:
    found = rows.without_x().map(_levels)
    names, _, categories = found[0]
    if single and len(names) > 1:
        raise ValueError(f"y must have one column; got {len(names)}")
    check_outcome_count(len(names))
    levels = [
        order_labels(list({label for part in found for label in part[1][k]}), categories[k])
        for k in range(len(names))
    ]
    outcomes = Outcomes.of(names, levels)
    rows = rows.updated(_binary_block, outcomes)
    counts = rows.without_x().sum(Block.cell_counts, len(names))
    occupied = np.flatnonzero(counts)
    for k, name in enumerate(names):
        if occupied.size and np.ptp(occupied >> k & 1) == 0:
            raise ValueError(f"outcome {name!r} has only one value among the rows with weight")
    return rows, outcomes, counts


def _code_classes(rows: MemoryRows) -> tuple[Rows, list[Any]]:
    """Classes in the order of the columns that indicate them, or else of first appearance."""
    y = _single(rows.block.y)
    column = labels_or_indicators(y, "y")
    check_rows("y", len(column.values), rows.shape[0])
    block = replace(rows.block, weights=_weights(rows.block))
    classes = column.levels_by_appearance(block.row_weights() > 0)
    if np.ndim(y) == 2 and column.categories:
        classes = order_labels(classes, column.categories)
    if len(classes) == 1:
        raise ValueError(f"y has only one value ({classes[0]}); classes need at least two")
    return MemoryRows(replace(block, y=column.codes(classes)), rows.names), classes


def _from_formula(
    formula: str, data: Any, extras: Mapping[str, Any]
) -> tuple[Any, Any, Covariates, dict[str, Any]]:
    from mvb._base.input.formula import as_pandas, model_frame, variables_of

    variables, columns = variables_of(data), {}
    for name, value in extras.items():
        if isinstance(value, str) and value not in variables:
            raise ValueError(f"{name}={value!r} is not a column of data")
        if value is not None:
            columns[name] = variables[value] if isinstance(value, str) else value
    frame = model_frame(formula, data, columns)
    covariates = Covariates(frame.names, True, frame.intercept, frame.spec)
    kept = {name: as_pandas(column)[frame.kept] for name, column in columns.items()}
    return frame.x, frame.responses, covariates, dict.fromkeys(extras) | kept


def read_data(
    x: Any,
    y: Any,
    *,
    response: str,
    intercept: bool,
    data: Any = None,
    weights: Any = None,
    extras: Mapping[str, Any] | None = None,
    sparse: bool = False,
    out_of_core: bool = False,
    chunk_bytes: float = CHUNK_BYTES,
) -> Data:
    """Check and label the data of a regression.

    `x` may be a formula, with its data in `data` or `y`; it then decides on the intercept, and
    `weights` and the per-row `extras` may name columns. `response` is "gaussian", "binomial",
    "mvbernoulli", or "multinomial", whose labels join the extras as "classes". Missing values in x
    surface at the first pass over it.
    """
    extras = {**(extras or {}), "weights": weights}
    covariates = None
    if isinstance(x, str):
        if y is not None and data is not None:
            raise ValueError("a formula names its own outcomes: give data, and no y")
        x, y, covariates, extras = _from_formula(x, y if data is None else data, extras)
    elif data is not None:
        raise ValueError("data goes with a formula, but x is not one")
    elif y is None:
        raise ValueError("y is needed unless x is a formula")
    weights = extras.pop("weights")

    names = covariates.names if covariates else column_names(x, "x")
    rows: Rows
    if out_of_core and is_out_of_core(x):
        rows = ChunkedRows(x, y, weights, chunk_bytes)
        if hasattr(x, "columns"):
            names = rows.names = tuple(map(str, x.columns))
    else:
        y, weights = (v.compute() if library_of(v) == "dask" else v for v in (y, weights))
        rows = MemoryRows(Block(as_matrix(x, sparse=sparse), y, weights), names)
    if covariates is None:
        named = names is not None
        covariates = Covariates(names or default_names("x", rows.shape[1]), named, bool(intercept))
    if not covariates.design_names:
        raise ValueError("x has no columns and there is no intercept, so there is nothing to fit")

    outcomes, counts = Outcomes((), ()), np.empty(0)
    if response == "gaussian":
        rows = rows.updated(_numeric_block)
    elif response == "multinomial":
        assert isinstance(rows, MemoryRows)
        rows, extras["classes"] = _code_classes(rows)
    else:
        rows, outcomes, counts = _code_outcomes(rows, single=response == "binomial")
    rows.observations  # noqa: B018 (raises if no row has weight)
    return Data(rows, covariates, outcomes, counts, extras)
