"""The one way in: arrays, frames or a formula become checked rows and their labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import responses
from .alerts import warn
from .arguments import choice
from .input.covariates import Covariates
from .input.labels import Outcomes, label_vector
from .input.matrix import (
    as_matrix,
    check_finite,
    check_rows,
    column_names,
    default_names,
    is_frame,
    is_out_of_core,
    library_of,
    row_count,
    take_rows,
)
from .responses import MOST_OUTCOMES as MOST_OUTCOMES
from .responses import check_outcome_count as check_outcome_count
from .rows.block import Block
from .rows.chunked import CHUNK_BYTES, ChunkedRows
from .rows.source import MemoryRows, Rows
from .types import Bools, Floats, Ints


@dataclass(frozen=True)
class Data:
    rows: Rows
    covariates: Covariates
    outcomes: Outcomes  # none for a numeric response
    counts: Floats  # the weight of the complete rows in each cell of the joint table
    extras: dict[str, Any] = field(default_factory=dict)
    margins: Floats = field(default_factory=lambda: np.empty((0, 2)))  # non-events and events
    incomplete: bool = False  # whether some row lacks some outcome
    clusters: tuple[Any, ...] = ()  # the labels behind `Block.clusters`
    kept: Bools | None = None  # which of the user's rows these are, unless all
    variables: dict[str, Any] = field(default_factory=dict)  # those on a formula's right, uncoded

    @property
    def block(self) -> Block:
        """All rows, for a method that needs them in memory."""
        assert isinstance(self.rows, MemoryRows)
        return self.rows.block

    @property
    def constant(self) -> Bools:
        """The binary outcomes that never vary among the rows with weight."""
        return (self.margins == 0).any(axis=1)

    def labels(self, name: str) -> tuple[list[Any], Ints]:
        """The distinct labels of one of the extras, and each row's position among them."""
        column = label_vector(self.extras[name], name)
        check_rows(name, len(column.values), self.rows.shape[0])
        levels = column.levels()
        return levels, column.codes(levels).astype(np.int32)


def _from_formula(
    formula: str, data: Any, extras: Mapping[str, Any], gaps: bool, advice: str
) -> tuple[Any, Any, Covariates, dict[str, Any], Bools, dict[str, Any]]:
    from mvb._base.input.formula import as_pandas, model_frame, variables_of

    variables, columns = variables_of(data), {}
    for name, value in extras.items():
        if isinstance(value, str) and value not in variables:
            raise ValueError(f"{name}={value!r} is not a column of data")
        if value is not None:
            columns[name] = variables[value] if isinstance(value, str) else value
    frame = model_frame(formula, data, columns, gaps, advice)
    covariates = Covariates(frame.names, True, frame.intercept, frame.spec)
    kept = {name: as_pandas(column)[frame.kept] for name, column in columns.items()}
    kept = dict.fromkeys(extras) | kept
    return frame.x, frame.responses, covariates, kept, frame.kept, frame.variables


def _named_extras(x: Any, y: Any, extras: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """An extra that names a column of x or y takes that column out of it."""
    tables, found = [x, y], dict(extras)
    for name, key in extras.items():
        if isinstance(key, str):
            holders = [i for i, table in enumerate((x, y)) if is_frame(table) and key in table]
            if not holders:
                raise ValueError(f"{name}={key!r} is not a column of x or y")
            found[name] = (x, y)[holders[0]][key]
            for i in holders:
                tables[i] = tables[i][[column for column in tables[i].columns if column != key]]
    return tables[0], tables[1], found


def _no_covariates(y: Any, lazy: bool) -> Any:
    if lazy and library_of(y) == "dask":
        import dask.array

        y = y.to_dask_array(lengths=True) if hasattr(y, "to_dask_array") else y
        y = y.copy().compute_chunk_sizes() if np.isnan(y.shape[0]) else y
        return dask.array.zeros((y.shape[0], 0), chunks=(y.chunks[0], (0,)))
    if (rows := row_count(y, "y")) == 0:
        raise ValueError("y has no rows")
    return np.empty((rows, 0))


def _without_weight(block: Block, count: int) -> Block:
    return replace(block, weights=block.row_weights() * ~responses.unanswered(block, count))


def _answered(data: Data) -> Data:
    """Without the rows that have no outcome. Chunks keep them, with weight zero."""
    rows, count = data.rows, len(data.outcomes)
    kept = ~np.concatenate(rows.without_x().map(responses.unanswered, count))
    if kept.all():
        return data
    if not kept.any():
        raise ValueError("every outcome is missing in every row")
    warn(f"dropped {np.count_nonzero(~kept)} of {kept.size} rows in which every outcome is missing")
    if not isinstance(rows, MemoryRows):
        return replace(data, rows=rows.updated(_without_weight, count))
    check_finite(rows.block.x, rows.names, among=kept)
    extras = {name: take_rows(value, kept, name) for name, value in data.extras.items()}
    overall = np.ones_like(kept) if data.kept is None else data.kept.copy()
    overall[overall.copy()] = kept
    rows = MemoryRows(rows.block.take(kept), rows.names)
    variables = {name: take_rows(value, kept, name) for name, value in data.variables.items()}
    return replace(data, rows=rows, extras=extras, kept=overall, variables=variables)


def _has_gaps(block: Block) -> bool:
    return block.unknown is not None


def _with_outcomes(data: Data, response: str, gaps: bool) -> Data:
    rows, outcomes = responses.code_outcomes(data.rows, response, gaps)
    data = replace(data, rows=rows, outcomes=outcomes)
    if gaps:
        data = _answered(data)
        data = replace(data, incomplete=any(data.rows.without_x().map(_has_gaps)))
    bare, count = data.rows.without_x(), len(outcomes)
    data.rows.observations  # noqa: B018 (raises if no row has weight)
    if response != "indicators":
        data = replace(data, counts=bare.sum(Block.cell_counts, count))
    if response == "indicators" or data.incomplete:
        margins = bare.sum(responses.margins, count)
    else:
        cells = np.flatnonzero(data.counts)
        margins = responses.margins(Block(cells, cells, data.counts[cells]), count)
    data = replace(data, margins=margins)
    if response != "indicators" and data.constant.any():
        name = outcomes.names[int(data.constant.argmax())]
        raise ValueError(f"outcome {name!r} has only one value among the rows with weight")
    if data.incomplete:
        responses.warn_of_unseen_pairs(data.rows, outcomes, margins)
    return data


def _clustered(block: Block, codes: Ints) -> Block:
    return replace(block, clusters=codes[block.first : block.first + block.x.shape[0]])


def read_data(
    x: Any,
    y: Any,
    *,
    response: str,
    intercept: bool,
    data: Any = None,
    weights: Any = None,
    cluster: Any = None,
    extras: Mapping[str, Any] | None = None,
    missing: str | None = None,
    sparse: bool = False,
    out_of_core: bool = False,
    chunk_bytes: float = CHUNK_BYTES,
) -> Data:
    """Check and label the data of a regression.

    `x` may be None, for the constant alone, or a formula, with its data in `data` or `y`, which
    then decides on the intercept. `weights`, `cluster` and the per-row `extras` may name columns,
    and lose the rows that are dropped. `response` is "gaussian", "binomial", "mvbernoulli" (cells
    of the joint table), "indicators" (a 0/1 matrix of any width, whose columns need not vary) or
    "multinomial", whose labels join the extras as "classes". Missing values in x surface at the
    first pass over it.
    """
    gaps = missing is not None and bool(choice(missing, "missing", ("marginalize",)))
    extras = {**(extras or {}), "weights": weights, "cluster": cluster}
    covariates, kept, variables = None, None, dict[str, Any]()
    if isinstance(x, str):
        if y is not None and data is not None:
            raise ValueError("a formula names its own outcomes: give data, and no y")
        advice = responses.KEEP_MISSING if response in ("mvbernoulli", "indicators") else ""
        data = y if data is None else data
        x, y, covariates, extras, kept, variables = _from_formula(x, data, extras, gaps, advice)
    elif data is not None:
        raise ValueError("data goes with a formula, but x is not one")
    elif y is None:
        raise ValueError("y is needed unless x is a formula")
    else:
        x, y, extras = _named_extras(x, y, extras)
        if x is None:
            x, intercept = _no_covariates(y, out_of_core), True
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

    kept = None if kept is None or kept.all() else kept
    checked = Data(
        rows, covariates, Outcomes((), ()), np.empty(0), extras, kept=kept, variables=variables
    )
    if response == "gaussian":
        checked = replace(checked, rows=rows.updated(responses.numeric_block))
    elif response == "multinomial":
        assert isinstance(rows, MemoryRows)
        rows, extras["classes"] = responses.code_classes(rows)
        checked = replace(checked, rows=rows)
    else:
        checked = _with_outcomes(checked, response, gaps)
    if cluster is not None:
        labels, codes = checked.labels("cluster")
        rows = checked.rows.updated(_clustered, codes)
        checked = replace(checked, rows=rows, clusters=tuple(labels))
    checked.rows.observations  # noqa: B018 (raises if no row has weight)
    return checked
