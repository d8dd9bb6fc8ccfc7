"""The outcomes that a prediction is conditioned on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import listing, warn
from mvb._base.input.frames import (
    column_names,
    frame_columns,
    is_frame,
    is_sparse,
    native,
    warn_of_row_order,
)
from mvb._base.input.labels import Outcomes
from mvb._base.input.libraries import is_dict, library_of
from mvb._base.input.matrix import as_array, default_names

UNKNOWN = -1


def _by_position(table: Any, outcomes: Outcomes, name: str) -> dict[Any, Any]:
    array = as_array(table.toarray() if is_sparse(table) else table, name)
    if array.dtype.kind == "U" and isinstance(table, list | tuple):
        array = np.array(table, dtype=object)  # or NaN among strings would be the label "nan"
    if array.ndim == 1 and len(outcomes) == 1:
        array = array[:, None]
    if array.ndim not in (1, 2) or array.shape[-1] != len(outcomes):
        raise ValueError(
            f"{name} must have a column for each of the {len(outcomes)} outcomes, or map outcomes "
            f"to their values, such as {{0: 1}}; got shape {array.shape}"
        )
    return dict(zip(outcomes.names, array.T, strict=True))


def _computed(keys: list[str], columns: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The outcomes that a formula made from these columns, such as I(a > 2)."""
    if not (keys := [key for key in keys if set(key) & set("(<>=")]):
        return {}
    from mvb._base.formula.evaluation import Evaluator
    from mvb._base.formula.syntax import parse_expression
    from mvb._base.formula.values import Values

    found = {}
    for key in keys:
        try:
            node = parse_expression(key)
        except SyntaxError:
            continue
        if used := {k: Values.of(columns[k], k) for k in node.names() if k in columns}:
            evaluator = Evaluator(len(next(iter(used.values()))), used)
            found[key] = evaluator.column(node).series()
            if any(entry.startswith("value of") for entry in evaluator.state):
                warn(f"{key} is computed anew from {name}, whose cut may differ from the fit's")
    return found


def _is_row(series: Any, outcomes: Outcomes) -> bool:
    """Whether the index names outcomes. Whole numbers may instead number the rows of a column."""
    labels, names = set(map(str, series.index)), set(outcomes.names)
    if series.index.dtype.kind not in "iu":
        return bool(labels & names)
    return labels == names or (labels < names and str(series.name) not in names)


def _by_name(frame: Any, outcomes: Outcomes, name: str) -> dict[Any, Any]:
    columns = dict(zip(column_names(frame, name) or (), frame_columns(frame), strict=True))
    found = {key: columns[key] for key in outcomes.names if key in columns}
    found |= _computed([key for key in outcomes.names if key not in found], columns, name)
    if not found and len(columns) == len(outcomes):
        unnamed = tuple(map(str, range(len(outcomes))))
        if outcomes.names == default_names("y", len(outcomes)) or tuple(columns) == unnamed:
            return dict(zip(outcomes.names, columns.values(), strict=True))
    # Beside an absent outcome, a column that is none may be that outcome misspelt.
    if len(found) < min(len(outcomes), len(columns)):
        absent = listing(repr(key) for key in outcomes.names if key not in found)
        others = listing(repr(key) for key in columns if key not in found)
        raise ValueError(f"{name} lacks the outcomes {absent}, and has the other columns {others}")
    return found


def _columns(given: Any, outcomes: Outcomes, name: str) -> Mapping[Any, Any]:
    if is_dict(given):
        return {key: native(column) for key, column in given.items()}
    given = native(given)
    if is_frame(given):
        return _by_name(given, outcomes, name)
    if library_of(given) == "pandas" and _is_row(given, outcomes):
        return _by_name(given.to_frame().T, outcomes, name)  # one row of a frame
    if (own := column_names(given, name)) and own[0] in outcomes.names:
        return {own[0]: given}
    return _by_position(given, outcomes, name)


def _codes(column: Any, outcomes: Outcomes, k: int, name: str) -> NDArray[np.int8]:
    is_list = isinstance(column, list | tuple)
    values = np.atleast_1d(np.array(column, dtype=object) if is_list else as_array(column, name))
    codes = np.full(values.shape, UNKNOWN, dtype=np.int8)
    if values.dtype.kind in "fiub":
        known = ~np.isnan(values)
        distinct, inverse = np.unique(values[known], return_inverse=True)
        codes[known] = outcomes.events(k, distinct)[inverse]
    else:
        import pandas as pd

        known = ~pd.isna(values)
        codes[known] = outcomes.events(k, values[known])
    return codes


def read_given(
    given: Any, outcomes: Outcomes, rows: int, name: str = "given"
) -> NDArray[np.int8] | None:
    """A (rows, K) table of 1 for an event, 0 for none and UNKNOWN; None if nothing is given."""
    columns = {} if given is None else _columns(given, outcomes, name)
    if not columns:
        return None
    table, seen = np.full((rows, len(outcomes)), UNKNOWN, dtype=np.int8), set()
    for key, column in columns.items():
        k = outcomes.index(key)
        if k in seen:
            raise ValueError(f"{name} names the outcome {outcomes.names[k]!r} twice")
        seen.add(k)
        codes = _codes(column, outcomes, k, name)
        if codes.shape not in ((1,), (rows,)):
            raise ValueError(
                f"{name}[{key!r}] must be one value, or one per row of newx, which has {rows}; "
                f"got shape {codes.shape}"
            )
        table[:, k] = codes
    return table


def read_observed(newy: Any, outcomes: Outcomes, rows: int, *, complete: bool) -> NDArray[np.int8]:
    """`read_given` for the outcomes that new rows had."""
    table = read_given(newy, outcomes, rows, "newy")
    if table is None or (complete and (table == UNKNOWN).any()):
        raise ValueError("newy must hold every outcome; predict(given=) allows unknown ones")
    return table


def warn_of_given_order(newx: Any, given: Any) -> None:
    columns = given.items() if is_dict(given) else ()
    warn_of_row_order({"newx": newx, "given": given} | {f"given[{k!r}]": v for k, v in columns})


def rows_for(newx: Any, given: Any, outcomes: Outcomes, name: str = "given") -> Any:
    """`newx`; or, where None stands for no covariates, the number of rows that are given."""
    if newx is not None or given is None:
        return newx
    columns = _columns(given, outcomes, name).values()
    return max((len(column) for column in columns if np.ndim(column)), default=None)


def cell_masks(flags: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Each row of a (rows, K) table as a set of outcomes."""
    return flags @ (1 << np.arange(flags.shape[1], dtype=np.int32))


def agreeing_cells(known: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Rows by the cells of a joint table: those that have the outcomes that are known."""
    seen, events = cell_masks(known != UNKNOWN)[:, None], cell_masks(known == 1)[:, None]
    return np.arange(2 ** known.shape[1]) & seen == events
