"""The one way in: arrays, frames or a formula become checked rows and their labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import responses
from .alerts import warn
from .arguments import choice
from .input.covariates import Covariates
from .input.frames import Table, native, warn_of_row_order
from .input.labels import Outcomes, label_vector
from .input.matrix import (
    as_matrix,
    as_vector,
    check_finite,
    check_rows,
    column_names,
    default_names,
    is_frame,
    is_out_of_core,
    library_of,
    row_count,
    row_weights,
    take_rows,
    warn_unless_counts,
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
    variables: Mapping[str, Any] = field(default_factory=dict)  # on a formula's right, uncoded
    offset: Floats | None = None  # of a formula; a Gaussian response has it subtracted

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


def _named_extras(x: Any, y: Any, extras: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """An extra that names a column of x or y takes that column out of it."""
    tables, found = [x, y], dict(extras)
    for name, key in extras.items():
        if isinstance(key, str):
            holders = [i for i, t in enumerate((x, y)) if Table.holds(t) and key in Table(t, name)]
            if not holders:
                raise ValueError(f"{name}={key!r} is not a column of x or y")
            found[name] = (x, y)[holders[0]][key]
            for i in holders:
                others = [k for k in Table(tables[i], name).keys.values() if k != key]
                is_dict = isinstance(tables[i], Mapping)
                tables[i] = {k: tables[i][k] for k in others} if is_dict else tables[i][others]
    return tables[0], tables[1], found


def _no_covariates(y: Any, lazy: bool) -> Any:
    if lazy:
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
    at = np.flatnonzero(kept)
    extras = {name: take_rows(value, at, kept.size, name) for name, value in data.extras.items()}
    overall = np.ones_like(kept) if data.kept is None else data.kept.copy()
    overall[overall.copy()] = kept
    rows = MemoryRows(rows.block.take(kept), rows.names)
    variables = {name: take_rows(v, at, kept.size, name) for name, v in data.variables.items()}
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


def _from_arrays(
    x: Any, y: Any, extras: dict[str, Any], intercept: bool, sparse: bool, chunk_bytes: float | None
) -> Data:
    """Without `chunk_bytes`, everything is brought into memory."""
    lazy = chunk_bytes is not None and (library_of(y) == "dask" if x is None else is_out_of_core(x))
    x = Table(x, "x").frame() if Table.holds(x) and not is_frame(x) else x
    x, y = (v if lazy and library_of(v) == "dask" else native(v) for v in (x, y))
    x, y, extras = _named_extras(x, y, extras)
    weights = extras.pop("weights")
    weights = weights if lazy and library_of(weights) == "dask" else native(weights)
    extras = {name: native(value) for name, value in extras.items()}
    first = next(iter(y.values()), None) if isinstance(y, Mapping) else y
    warn_of_row_order({"x": x, "y": first, "weights": weights, **extras})
    if x is None:
        x, intercept = _no_covariates(y, lazy), True
    names = column_names(x, "x")
    rows: Rows
    if lazy and chunk_bytes is not None:
        for name, dtype in zip(names or (), x.dtypes if is_frame(x) else (), strict=False):
            if dtype.name == "category":
                raise ValueError(f"x column {name!r} is categorical; use a formula to code it")
        rows = ChunkedRows(
            x, Table(y, "y").frame() if isinstance(y, Mapping) else y, weights, chunk_bytes
        )
        rows.names, rows.lazy_y = names, y if library_of(y) == "dask" else None
    else:
        rows = MemoryRows(Block(as_matrix(x, sparse=sparse), y, weights), names)
    covariates = Covariates(
        names or default_names("x", rows.shape[1]), names is not None, intercept
    )
    return Data(rows, covariates, Outcomes((), ()), np.empty(0), extras)


def _as_trials(data: Data) -> Data:
    """Counts of successes and failures, as rows of events and non-events with those weights."""
    block, count = data.block, data.rows.shape[0]
    if len(block.y) != 2:
        raise ValueError(f"cbind() takes successes and failures; got {len(block.y)} columns")
    trials = np.column_stack([as_vector(column, name) for name, column in block.y.items()])
    if trials.min() < 0:
        name = list(block.y)[int(trials.min(axis=0).argmin())]
        raise ValueError(f"cbind() takes counts of successes and failures, but {name} is negative")
    if np.abs(trials - np.round(trials)).max() > 1e-3:
        warn("the successes and failures in cbind() are not whole numbers")
    weights = trials * row_weights(block.weights, count)[:, None]
    rows, failed = np.nonzero(trials)
    if not rows.size:
        raise ValueError("cbind() holds no success and no failure")
    y = {next(iter(block.y)): 1 - failed}
    block = replace(
        replace(block, y=None, weights=None).take(rows), y=y, weights=weights[rows, failed]
    )
    return replace(
        data,
        rows=MemoryRows(block, data.rows.names),
        extras={name: take_rows(value, rows, count, name) for name, value in data.extras.items()}
        | {"origins": rows},
        variables={name: take_rows(v, rows, count, name) for name, v in data.variables.items()},
    )


def _from_formula(
    formula: str, data: Any, extras: dict[str, Any], response: str, gaps: bool, bars: bool
) -> Data:
    from .input.formula.frame import model_frame

    several = response in ("mvbernoulli", "indicators")
    advice = responses.KEEP_MISSING if several else ""
    frame = model_frame(formula, data, extras, several=several, gaps=gaps, bars=bars, advice=advice)
    block = Block(frame.x, frame.responses, frame.extras.pop("weights"), offset=frame.offset)
    checked = Data(
        MemoryRows(block, frame.covariates.names),
        frame.covariates,
        Outcomes((), ()),
        np.empty(0),
        frame.extras,
        kept=None if frame.kept.all() else frame.kept,
        variables=frame.variables,
        offset=frame.offset,
    )
    return (
        _as_trials(checked)
        if response == "binomial" and frame.bound and len(block.y) > 1
        else checked
    )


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
    counted: bool = True,
    offsets: bool = False,
    bars: bool = False,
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

    `counted` says that the method takes the sum of the weights for n; `offsets` and `bars`, that
    it can fit those parts of a formula.
    """
    gaps = missing is not None and bool(choice(missing, "missing", ("marginalize",)))
    extras = {**(extras or {}), "weights": weights, "cluster": cluster}
    if isinstance(x, str):
        if y is not None and data is not None:
            raise ValueError("a formula names its own outcomes: give data, and no y")
        checked = _from_formula(x, y if data is None else data, extras, response, gaps, bars)
    elif data is not None:
        raise ValueError("data goes with a formula, but x is not one")
    elif y is None:
        raise ValueError("y is needed unless x is a formula")
    else:
        chunks = chunk_bytes if out_of_core else None
        checked = _from_arrays(x, y, extras, bool(intercept), sparse, chunks)
    if not checked.covariates.design_names:
        raise ValueError("x has no columns and there is no intercept, so there is nothing to fit")
    if checked.offset is not None and not offsets:
        raise ValueError(
            "this function takes no offset(), which is for one outcome: use unifit or unilps or, "
            "for a Gaussian outcome, the oem package"
        )

    if response == "gaussian":
        checked = replace(checked, rows=checked.rows.updated(responses.numeric_block))
    elif response == "multinomial":
        assert isinstance(checked.rows, MemoryRows)
        rows, checked.extras["classes"] = responses.code_classes(checked.rows)
        checked = replace(checked, rows=rows)
    else:
        checked = _with_outcomes(checked, response, gaps)
    if cluster is not None:
        labels, codes = checked.labels("cluster")
        rows = checked.rows.updated(_clustered, codes)
        checked = replace(checked, rows=rows, clusters=tuple(labels))
    total = checked.rows.observations  # raises if no row has weight
    if counted and weights is not None:
        warn_unless_counts(total, checked.rows.without_x().sum(Block.weighted_rows))
    return checked
