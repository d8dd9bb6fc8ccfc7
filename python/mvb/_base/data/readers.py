"""Rows from arrays or from a formula, with their response not yet coded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.input.covariates import Covariates
from mvb._base.input.dask_frames import with_known_categories
from mvb._base.input.frames import Table, column_names, is_frame, native, warn_of_row_order
from mvb._base.input.genotypes import Genotypes
from mvb._base.input.labels import Outcomes, domain_mask
from mvb._base.input.lazy import collected
from mvb._base.input.libraries import are_arrays, is_dask_frame, is_dict, library_of
from mvb._base.input.matrix import (
    as_matrix,
    as_vector,
    check_finite,
    default_names,
    is_out_of_core,
    row_count,
    row_weights,
    take_rows,
    without_round_off,
)
from mvb._base.input.wide import WideMatrix, without_copy
from mvb._base.input.wording import why_absent
from mvb._base.records import replace
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import ChunkedRows
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.types import Bools

from . import responses
from .checked import Data

_NO_OUTCOMES = Outcomes((), ())


@dataclass(frozen=True)
class CodedColumns:
    """An x that a formula made elsewhere, as in R. `variables` has the rows of any domain alone."""

    x: Any
    spec: Any
    variables: Mapping[str, Any]


@dataclass(frozen=True)
class InPlace:
    """An x for a method that can read a `WideMatrix`."""

    x: Any


def _named_extras(x: Any, y: Any, extras: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """An extra that names a column of x or y takes that column out of it."""
    tables, found = [x, y], dict(extras)
    for name, key in extras.items():
        if isinstance(key, str):
            holders = [i for i, t in enumerate((x, y)) if Table.holds(t) and key in Table(t, name)]
            if not holders:
                known = [k for t in (x, y) if Table.holds(t) for k in Table(t, name).keys]
                raise ValueError(
                    f"{name}={key!r} is not a column of x or y{why_absent([key], known)}"
                )
            found[name] = (x, y)[holders[0]][key]
            for i in holders:
                others = [k for k in Table(tables[i], name).keys.values() if k != key]
                table = tables[i]
                tables[i] = {k: table[k] for k in others} if is_dict(table) else table[others]
    return tables[0], tables[1], found


def _no_covariates(y: Any, lazy: bool) -> Any:
    if not lazy:
        if (rows := row_count(y, "y")) == 0:
            raise ValueError("y has no rows")
        return np.empty((rows, 0))
    if is_dask_frame(y):
        return (y if y.ndim == 2 else y.to_frame())[[]]
    return (y if y.ndim == 2 else y[:, None])[:, :0]


def _as_one_frame(y: Any) -> Any:
    """A dict of outcomes as a frame, which is lazy if they all are."""
    if not (y and all(map(is_dask_frame, y.values()))):
        return Table(y, "y").frame()
    (name, first), *others = y.items()
    return first.to_frame(str(name)).assign(**{str(key): column for key, column in others})


def _inside(
    block: Block, extras: dict[str, Any], names: Any
) -> tuple[Block, dict[str, Any], Bools]:
    """The rows in the domain. Those outside it need not be complete."""
    count = block.x.shape[0]
    kept = domain_mask(extras["domain"], count)
    check_finite(block.x, names, among=kept)
    at, y = np.flatnonzero(kept), block.y
    if is_dict(y):
        y = {name: take_rows(native(column), at, count, "y") for name, column in y.items()}
    else:
        y = take_rows(y, at, count, "y")
    block = Block(block.x[at], y, take_rows(block.weights, at, count, "weights"))
    return block, {name: take_rows(v, at, count, name) for name, v in extras.items()}, kept


def _from_containers(
    x: Any, y: Any, extras: dict[str, Any], lazy: bool
) -> tuple[Any, Any, dict[str, Any]]:
    """In NumPy or pandas, with their rows paired. With `lazy`, what is Dask's stays so."""
    given = {"x": x, "y": _as_one_frame(y) if lazy and is_dict(y) else y, **extras}
    chunked = {k: v for k, v in given.items() if lazy and library_of(v) == "dask"}
    chunked = {name: with_known_categories(value) for name, value in chunked.items()}
    given = collected({k: v for k, v in given.items() if k not in chunked}, chunked)
    given = {name: native(value) for name, value in given.items()} | chunked
    x, y = given.pop("x"), given.pop("y")
    x = Table(x, "x").frame() if Table.holds(x) and not is_frame(x) else x
    x, y, extras = _named_extras(x, y, given)
    first = next(iter(y.values()), None) if is_dict(y) else y
    warn_of_row_order({"x": x, "y": first, **extras})
    return x, y, extras


def from_arrays(
    x: Any, y: Any, extras: dict[str, Any], intercept: bool, sparse: bool, chunk_bytes: float | None
) -> tuple[Data, dict[str, Any]]:
    """The data, and the extras of all rows. Without `chunk_bytes`, all is brought into memory."""
    if in_place := isinstance(x, InPlace):
        x = without_copy(x.x)
    if isinstance(x, Genotypes):
        x, y, extras = x.matched(y, extras)
    if isinstance(x, CodedColumns):
        data, sampled = from_arrays(x.x, y, extras, intercept, sparse, chunk_bytes)
        covariates = replace(data.covariates, spec=x.spec)
        return replace(data, covariates=covariates, variables=x.variables), sampled
    lazy = chunk_bytes is not None and (library_of(y) == "dask" if x is None else is_out_of_core(x))
    extras = dict(extras)
    if not are_arrays(x, y, *extras.values()):
        x, y, extras = _from_containers(x, y, extras, lazy)
    weights, kept = extras.pop("weights"), None
    if x is None:
        x, intercept = _no_covariates(y, lazy), True
    names, alleles = column_names(x, "x"), x.alleles if isinstance(x, Genotypes) else None
    rows: Rows
    if lazy and chunk_bytes is not None:
        for name, dtype in zip(names or (), x.dtypes if is_frame(x) else (), strict=False):
            if dtype.name == "category":
                raise ValueError(f"x column {name!r} is categorical; use a formula to code it")
        rows = ChunkedRows(x, y, weights, chunk_bytes, extras)
        rows.names, rows.lazy_y = names, y if library_of(y) == "dask" else None
        sampled = extras = {name: native(value) for name, value in rows.extras.items()}
    else:
        if not (in_place and isinstance(x, WideMatrix)):
            x = without_round_off(as_matrix(x, sparse=sparse), x)
        block = Block(x, y, weights)
        sampled = extras | {"weights": weights}
        if extras.get("domain") is not None:
            block, extras, kept = _inside(block, extras, names)
        rows = MemoryRows(block, names)
    covariates = Covariates(
        names or default_names("x", rows.shape[1]), names is not None, intercept, alleles=alleles
    )
    return Data(rows, covariates, _NO_OUTCOMES, np.empty(0), extras, kept=kept), sampled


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


def from_formula(
    formula: str, data: Any, extras: dict[str, Any], response: str, gaps: bool, bars: bool
) -> tuple[Data, dict[str, Any]]:
    from mvb._base.formula.model_frame import model_frame

    several = response in ("mvbernoulli", "indicators")
    advice = responses.KEEP_MISSING if several else ""
    binary = several or response == "binomial"
    frame = model_frame(
        formula, data, extras, several=several, binary=binary, gaps=gaps, bars=bars, advice=advice
    )
    block = Block(frame.x, frame.responses, frame.extras.pop("weights"), offset=frame.offset)
    checked = Data(
        MemoryRows(block, frame.covariates.names),
        frame.covariates,
        _NO_OUTCOMES,
        np.empty(0),
        frame.extras,
        kept=None if frame.kept.all() else frame.kept,
        variables=frame.variables,
        offset=frame.offset,
    )
    are_trials = response == "binomial" and frame.bound and len(block.y) > 1
    return _as_trials(checked) if are_trials else checked, frame.sampled
