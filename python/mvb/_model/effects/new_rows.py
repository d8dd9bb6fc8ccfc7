"""The rows of newx that an average takes, and their weights: by default, as in the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import Table, is_sparse, native, warn_of_row_order
from mvb._base.input.labels import LabelColumn, domain_mask
from mvb._base.input.lagged_rows import filled
from mvb._base.input.matrix import row_weights, take_rows
from mvb._base.types import Bools


def weights_in(newx: Any, weights: Any, own: str | bool = False) -> Any:
    """The weights of new rows. By default, the column that held the fit's `own`."""
    table = Table(newx, "newx") if Table.holds(newx) else None
    if weights is None and isinstance(own, str) and table and own in table:
        weights = own
    elif weights is None and own:
        warn(
            "the fit had weights, but every row of newx counts alike in this average; pass "
            "weights=, or ones if that is meant"
        )
    if not isinstance(weights, str):
        warn_of_row_order({"newx": newx, "weights": weights})
        return weights
    if table is None or weights not in table:
        raise ValueError(f"weights={weights!r} is not a column of newx")
    return table.columns([weights])[weights]


def scored_rows(covariates: Covariates, newx: Any, weights: Any) -> tuple[Any, Any]:
    """The rows of a mean loss and their weights, which are zero where a lag is missing."""
    weights = weights_in(newx := native(newx), weights)
    newx, lacking = filled(covariates, newx, "are left out")
    if lacking is None:
        return newx, weights
    return newx, row_weights(weights, lacking.size, "newx") * ~lacking


def _in_domain(covariates: Covariates, table: Table | None, rows: int, weights: Any) -> Bools:
    name, sampled = covariates.domain or (None, 0)
    if name and table and name in table:
        column = table.columns([name])[name]
        # Rows that all lie outside it were chosen for that.
        if LabelColumn.of(column, "domain", gaps=True).equals(1).any() and np.ndim(column):
            return domain_mask(column, rows)
    elif rows == sampled and (weights is None or np.all(native(weights))):  # zeros may mark it
        warn(
            f"the fit was to a domain, but newx has as many rows as the whole sample, {rows:,}, "
            "and all count in this average; pass the rows of the domain if those are meant"
        )
    return np.ones(rows, dtype=bool)


def usable_rows(covariates: Covariates, newx: Any, weights: Any) -> Bools | None:
    """Those that the fit would use, unless all: in its domain and, under a formula, complete."""
    import pandas as pd

    table = Table(newx, "newx") if Table.holds(newx) else None
    shape = (table.rows,) if table else getattr(newx, "shape", ())
    if not shape:
        return None
    kept = _in_domain(covariates, table, shape[0], weights)
    if table and covariates.spec:
        columns = table.columns(name for name in covariates.spec.inputs if name in table)
        gaps = {
            name: np.reshape(pd.isna(np.asarray(values)), (kept.size, -1)).any(axis=1) & kept
            for name, values in (columns | {"the weights": native(weights)}).items()
            if np.shape(values)[:1] == kept.shape and not is_sparse(values)
        }
        if lacking := [name for name in gaps if gaps[name].any()]:
            dropped = np.any(list(gaps.values()), axis=0)
            if not (kept := kept & ~dropped).any():
                raise ValueError(f"every row of newx lacks a value in {listing(lacking)}")
            warn(
                f"{np.count_nonzero(dropped):,} rows of newx lack a value in {listing(lacking)}, "
                "and are left out, as in the fit"
            )
    return None if kept.all() else kept


def cut_to(kept: Bools | None, values: Any, name: str) -> Any:
    """Some rows of a table, of each column of a dict, or of a value for each row."""
    if kept is None:
        return values
    if isinstance(values := native(values), Mapping):
        return {
            key: cut_to(kept, column, key) if np.shape(column)[:1] == kept.shape else column
            for key, column in values.items()
        }
    if values is None or np.isscalar(values):
        return values
    return take_rows(values, np.flatnonzero(kept), kept.size, name)
