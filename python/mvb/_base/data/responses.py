"""The response of some rows, checked and coded: numbers, classes or binary outcomes."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.doubts import check_ticked_boxes, warn_of_codings
from mvb._base.input.frames import column_names, is_frame, is_sparse
from mvb._base.input.labels import (
    LabelColumn,
    Outcomes,
    completed_levels,
    label_columns,
    labels_or_indicators,
)
from mvb._base.input.libraries import library_of
from mvb._base.input.matching import order_labels, plain_label
from mvb._base.input.matrix import as_vector, as_weights, check_rows, default_names
from mvb._base.options.shared import offered
from mvb._base.records import replace
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.types import Bools, Floats, Ints

MOST_OUTCOMES = 20
_SMALL_TABLE = 8

KEEP_MISSING = f'there is missing="marginalize": {offered("missing")}'


def check_outcome_count(count: int) -> None:
    if count > MOST_OUTCOMES:
        cells = f" = {2**count:,}" if count < 40 else ""
        raise ValueError(
            f"K = {count} outcomes have 2^{count}{cells} cells per row, and the exact "
            f"likelihood stops at K = {MOST_OUTCOMES}. Model fewer outcomes together, or fit a "
            "sparse pairwise network by composite likelihood with mvb.mvbnet, mvb.libra.ising or "
            "mvb.evidence(likelihood='pseudo')."
        )


def checked_weights(block: Block) -> Floats | None:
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


def numeric_block(block: Block) -> Block:
    y = as_vector(_single(block.y), "y", block.first)
    check_rows("y", y.size, block.x.shape[0])
    y = y if block.offset is None else y - block.offset
    return replace(block, y=y, weights=checked_weights(block), offset=None)


def code_classes(rows: MemoryRows) -> tuple[Rows, list[Any]]:
    """Classes in the order of the columns that indicate them, or else of first appearance."""
    y = _single(rows.block.y)
    column = labels_or_indicators(y, "y")
    check_rows("y", len(column.values), rows.shape[0])
    block = replace(rows.block, weights=checked_weights(rows.block))
    classes = column.levels_by_appearance(block.row_weights() > 0)
    if np.ndim(y) == 2 and column.categories:
        classes = order_labels(classes, column.categories)
    if len(classes) == 1:
        raise ValueError(f"y has only one value ({classes[0]}); classes need at least two")
    return MemoryRows(replace(block, y=column.codes(classes)), rows.names), classes


@dataclass(frozen=True)
class _Labels:
    """What one block holds in each outcome."""

    names: tuple[str, ...]
    levels: list[list[Any]]
    categories: list[Any]

    @classmethod
    def of(cls, names: tuple[str, ...], columns: Sequence[LabelColumn]) -> "_Labels":
        return cls(names, [c.levels()[:100] for c in columns], [c.categories for c in columns])


def _as_numbers(y: Any) -> Any:
    """y as one numeric matrix if it is one, which is far quicker to code than its columns."""
    if is_sparse(y) and y.ndim == 2:
        return y.tocsr() if 0 not in y.shape else None
    if library_of(y) == "pandas" and is_frame(y) and len(kinds := set(y.dtypes)) == 1:
        y = y.to_numpy() if isinstance(kinds.pop(), np.dtype) else y
    plain = isinstance(y, np.ndarray) and not isinstance(y, np.ma.MaskedArray)
    return np.asarray(y) if plain and y.ndim == 2 and y.size and y.dtype.kind in "fiub" else None


def zeros_and_ones(y: Any) -> Bools | None:
    """y as a matrix of events, if it is an array of the commonest kind, which needs no coding."""
    matrix = _as_numbers(y[:, None] if type(y) is np.ndarray and y.ndim == 1 else y)
    if type(matrix) is not np.ndarray:
        return None
    events = matrix == 1
    return events if np.count_nonzero(events) == np.count_nonzero(matrix) else None


@functools.cache
def _place_values(count: int) -> Ints:
    return 1 << np.arange(count, dtype=np.int32)


def cells_of(events: Bools) -> Ints:
    """Each row's index in the joint table."""
    return events.view(np.uint8).dot(_place_values(events.shape[1]))


def _slabs(matrix: Any) -> Iterator[tuple[slice, Any]]:
    """Dense runs of rows that fit the cache."""
    step = max(1, 2**18 // matrix.shape[1])
    for start in range(0, matrix.shape[0], step):
        rows = slice(start, start + step)
        yield rows, matrix[rows].toarray() if is_sparse(matrix) else matrix[rows]


def _two_values(matrix: Any, gaps: bool) -> list[list[Any]] | None:
    """The values of each column, unless something in the matrix calls for an error."""
    ends = []
    for _, slab in _slabs(matrix):
        low, high = np.fmin.reduce(slab), np.fmax.reduce(slab)
        regular = (slab == low) | (slab == high)
        if not (regular | np.isnan(slab) if gaps else regular).all() or np.isinf([low, high]).any():
            return None
        ends += [low, high]
    columns = np.transpose(ends).tolist()
    return [list({plain_label(end) for end in column if end == end}) for column in columns]


def _labels(block: Block, gaps: bool, advice: str) -> _Labels:
    matrix = _as_numbers(block.y)
    if matrix is not None and matrix.shape[1] > 8 and (levels := _two_values(matrix, gaps)):
        check_rows("y", matrix.shape[0], block.x.shape[0])
        names = column_names(block.y, "y") or default_names("y", len(levels))
        return _Labels(names, levels, [None] * len(levels))
    try:
        names, columns = label_columns(block.y, "y", block.first, gaps=gaps, advice=advice)
    except ValueError as error:
        # Ratings must be cut, and blank boxes filled, before their missing values matter.
        try:
            names, columns = label_columns(block.y, "y", block.first, gaps=True)
        except ValueError:
            raise error from None
        if any(len(column.levels()) > 2 for column in columns):
            return _Labels.of(names, columns)
        pairs = zip(names, columns, strict=True)
        check_ticked_boxes({k: c.levels() for k, c in pairs if c.unknown is not None}, refuse=True)
        raise
    for column in columns:
        check_rows("y", len(column.values), block.x.shape[0])
    return _Labels.of(names, columns)


def _indicators(block: Block, outcomes: Outcomes, gaps: bool) -> Block:
    shape, matrix = (block.x.shape[0], len(outcomes)), _as_numbers(block.y)
    y, unknown = np.empty(shape, np.uint8), np.zeros(shape if gaps else (0, 0), bool)
    if matrix is None:
        for k, column in enumerate(label_columns(block.y, "y", block.first, gaps=gaps)[1]):
            y[:, k] = column.equals(outcomes.levels[k][1])
            if column.unknown is not None:
                unknown[:, k] = column.unknown
    else:
        events = np.array([np.nan if event is None else event for _, event in outcomes.levels])
        for rows, slab in _slabs(matrix):
            y[rows] = slab == events
            if gaps:
                unknown[rows] = np.isnan(slab)
    return replace(
        block, y=y, unknown=unknown if unknown.any() else None, weights=checked_weights(block)
    )


def _cells(block: Block, outcomes: Outcomes, gaps: bool) -> Block:
    columns = label_columns(block.y, "y", block.first, gaps=gaps)[1]
    unknown = np.zeros(block.x.shape[0] * gaps, dtype=np.int32)
    for k, column in enumerate(columns):
        if column.unknown is not None:
            unknown |= column.unknown.astype(np.int32) << k
    return replace(
        block,
        y=outcomes.cells(columns),
        unknown=unknown if unknown.any() else None,
        weights=checked_weights(block),
    )


def unknown_outcomes(block: Block, outcomes: Ints) -> Bools:
    """Which rows lack each of some outcomes."""
    if block.unknown is None:
        return np.zeros((block.x.shape[0], outcomes.size), dtype=bool)
    if block.unknown.ndim == 2:
        return block.unknown[:, outcomes]
    return block.unknown[:, None] >> outcomes & 1 == 1


def margins(block: Block, count: int, levels: int = 2) -> Floats:
    """The weight of each outcome's levels: for a binary one, of non-events and then events."""
    weights, each, sums = block.row_weights(), np.arange(count), np.zeros((count, levels))
    for rows, slab in _slabs(block.y if block.y.ndim == 2 else block.y[:, None]):
        part = Block(slab, slab, unknown=None if block.unknown is None else block.unknown[rows])
        scores = slab if block.y.ndim == 2 else slab >> each & 1
        sums[:, 0] += weights[rows] @ ~((scores != 0) | unknown_outcomes(part, each))
        for level in range(1, levels):
            sums[:, level] += weights[rows] @ (scores == level)
    return sums


def table_margins(counts: Floats) -> Floats:
    """The same from a joint table."""
    count = counts.size.bit_length() - 1
    if count <= _SMALL_TABLE:
        return _sides(count) @ counts
    cells = np.flatnonzero(counts)
    return margins(Block(cells, cells, counts[cells]), count)


@functools.cache
def _sides(count: int) -> Floats:
    """By outcome, whether each cell is a non-event and whether it is an event."""
    bits = np.arange(2**count) >> np.arange(count)[:, None] & 1
    return np.stack([1.0 - bits, bits], axis=1)


def unanswered(block: Block, count: int) -> Bools:
    """The rows with no outcome at all."""
    if block.unknown is None:
        return np.zeros(block.x.shape[0], dtype=bool)
    return block.unknown.all(axis=1) if block.unknown.ndim == 2 else block.unknown == 2**count - 1


def seen_together(block: Block, count: int, levels: int = 2) -> Floats:
    """For each level of each outcome, the rows in which each other is known."""
    used, each = block.row_weights() > 0, np.arange(count)
    known, y = ~unknown_outcomes(block, each)[used], block.y[used]
    scores = y if y.ndim == 2 else y[:, None] >> each & 1
    beside = known.astype(np.float32)
    return np.array([(known & (scores == c)).T.astype(np.float32) @ beside for c in range(levels)])


def unlinked_pairs(rows: Rows, outcomes: Outcomes, counts: Floats) -> frozenset[tuple[int, int]]:
    """The pairs of which one is known at no value of the other, or at only one. They are named.

    `counts` are the margins.
    """
    seen: Any = rows.without_x().sum(seen_together, *counts.shape) > 0
    varies = np.count_nonzero(counts, axis=1) > 1
    lacking, names = (seen.sum(axis=0) < 2) & varies & varies[:, None], outcomes.names
    apart = [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(lacking & ~seen.any(0)))]
    if apart:
        warn(
            f"some pairs of outcomes are never observed together ({listing(apart)}), so the "
            "data say nothing direct about their association"
        )
    if skipped := [
        f"{names[b]} only where {names[a]} is {outcomes.levels[a][seen[:, a, b].argmax()]!r}"
        for a, b in np.argwhere(lacking & seen.any(axis=0))
    ]:
        warn(
            f"some outcomes are observed at only one value of another ({listing(skipped)}), so the "
            "association of such a pair is not identified. It is left out of the model, and "
            "predictions for the other rows assume that there is none"
        )
    return frozenset((a, b) for a, b in np.argwhere(np.triu(lacking | lacking.T)).tolist())


def _has_missing(block: Block) -> Bools:
    columns = label_columns(block.y, "y", block.first, gaps=True)[1]
    return np.array([column.unknown is not None for column in columns])


def _lazy_categories(y: Any) -> list[Any]:
    columns = [y[key] for key in y.columns] if is_frame(y) else [y]
    return [
        tuple(column.cat.categories) if column.dtype.name == "category" else None
        for column in columns
    ]


def _plain_outcomes(rows: MemoryRows, response: str) -> tuple[Rows, Outcomes] | None:
    """The cells of outcomes that all vary between 0 and 1. Any others need their labels read."""
    block, most = rows.block, {"binomial": 1, "mvbernoulli": MOST_OUTCOMES}.get(response, 0)
    events = zeros_and_ones(block.y) if most else None
    if events is None or len(events) != rows.shape[0] or (count := events.shape[1]) > most:
        return None
    cells = cells_of(events)
    if np.bitwise_or.reduce(cells ^ cells[0]) != 2**count - 1:
        return None
    names = column_names(block.y, "y") or default_names("y", count)
    labels = (False, True) if np.asarray(block.y).dtype.kind == "b" else (0, 1)
    coded = replace(block, y=cells, weights=checked_weights(block))
    return MemoryRows(coded, rows.names), Outcomes(names, (labels,) * count)


def code_outcomes(rows: Rows, response: str, gaps: bool) -> tuple[Rows, Outcomes]:
    """Binary outcomes as cells or, for the response "indicators", as a 0/1 matrix."""
    if isinstance(rows, MemoryRows) and (plain := _plain_outcomes(rows, response)):
        return plain
    advice = "" if response == "binomial" else KEEP_MISSING
    found = rows.without_x().map(_labels, gaps, advice)
    names, categories = found[0].names, found[0].categories
    if hasattr(rows.lazy_y, "to_dask_array"):
        names, categories = column_names(rows.lazy_y, "y") or names, _lazy_categories(rows.lazy_y)
    if response == "binomial" and len(names) > 1:
        raise ValueError(f"y must have one column; got {len(names)}")
    levels = [
        order_labels(list({label for part in found for label in part.levels[k]}), categories[k])
        for k in range(len(names))
    ]
    if gaps and any(len(labels) == 1 for labels in levels):
        gapped = {names[k]: levels[k] for k in np.flatnonzero(rows.without_x().sum(_has_missing))}
        check_ticked_boxes(gapped, refuse=all(len(labels) < 2 for labels in levels))
    if response == "indicators":
        outcomes = Outcomes.of(names, completed_levels(levels, categories))
    else:
        check_outcome_count(len(names))
        outcomes = Outcomes.of(names, levels, categories)
    warn_of_codings(names, outcomes.levels)
    coded = _indicators if response == "indicators" else _cells
    return rows.updated(coded, outcomes, gaps), outcomes
