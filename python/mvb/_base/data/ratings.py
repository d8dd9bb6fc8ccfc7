"""A table of outcomes, some of them ratings, coded as scores."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.input.doubts import check_ticked_boxes, warn_of_codings
from mvb._base.input.labels import Outcomes, completed_levels, label_columns
from mvb._base.input.matrix import check_rows, position_of
from mvb._base.input.ratings import Ratings, in_coded_order, levels_of_rating
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows, Rows

from .responses import KEEP_MISSING, checked_weights


def names_ratings(ordinal: Any) -> bool:
    return bool(ordinal) if ordinal is None or isinstance(ordinal, bool | np.bool_) else True


def _rated(ordinal: Any, names: tuple[str, ...]) -> list[bool]:
    if isinstance(ordinal, bool | np.bool_):
        return [True] * len(names)
    keys = [ordinal] if np.ndim(ordinal) == 0 and not isinstance(ordinal, set) else list(ordinal)
    if keys and all(isinstance(key, bool | np.bool_) for key in keys):
        if len(keys) != len(names):
            raise ValueError(f"ordinal has {len(keys)} flags for {len(names)} outcomes")
        return list(map(bool, keys))
    chosen = {position_of(key, names, "outcome") for key in keys}
    return [k in chosen for k in range(len(names))]


def code_ratings(
    rows: Rows, ordinal: Any, gaps: bool, labels: Mapping[str, Any]
) -> tuple[Rows, Outcomes]:
    """The outcomes that `ordinal` names are ratings, and the others are binary."""
    assert isinstance(rows, MemoryRows)
    block = rows.block
    names, columns = label_columns(block.y, "y", gaps=gaps, advice=KEEP_MISSING)
    for column in columns:
        check_rows("y", len(column.values), rows.shape[0])
    rated, levels = _rated(ordinal, names), [column.levels() for column in columns]
    pooled = {v for k in np.flatnonzero(rated) for v in levels[k] if type(v) is int}
    gapped = zip(names, levels, columns, rated, strict=True)
    check_ticked_boxes({k: v for k, v, c, r in gapped if c.unknown is not None and not r}, False)
    for k in np.flatnonzero(rated).tolist():
        if names[k] in labels:
            columns[k] = in_coded_order(names[k], columns[k], labels[names[k]])
        levels[k] = levels_of_rating(names[k], columns[k], levels[k], pooled)
    levels = completed_levels(levels, [column.categories for column in columns])
    # This refuses an outcome that is not named and has more than two values.
    plain = Outcomes.of(names, [v[:2] if r else v for v, r in zip(levels, rated, strict=True)])
    pairs = [k for k, own in enumerate(levels) if len(own) == 2]
    if binary := [k for k in pairs if not (rated[k] and type(levels[k][0]) is int)]:
        warn_of_codings([names[k] for k in binary], [plain.levels[k] for k in binary])
    # Two labels that are not numbers, or are 0 and 1, are those of a binary outcome.
    for k in pairs:
        rated[k] &= levels[k] != [0, 1] and type(levels[k][0]) in (int, float)

    codes = np.column_stack(
        [column.codes(own).astype(np.int8) for column, own in zip(columns, levels, strict=True)]
    )
    unknown = codes < 0
    coded: Block = replace(
        block,
        y=codes.clip(0).view(np.uint8),
        unknown=unknown if unknown.any() else None,
        weights=checked_weights(block),
    )
    outcomes = Ratings(names, tuple(map(tuple, levels)), tuple(rated)) if any(rated) else plain
    return MemoryRows(coded, rows.names), outcomes
