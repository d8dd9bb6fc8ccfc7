"""Variables in a coding that the data decide, so that the user's changes no selection."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import held_warnings
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.rows.spans import orthonormal
from mvb._base.types import Bools, Floats

from .checked import Data


def _against_commonest(part: Any, data: Data, weights: Floats) -> Any:
    from mvb._base.formula.coding import Term

    if not part.levels or len(part.names) != len(part.levels) - 1 or not part.names:
        return part
    count, spec = len(part.levels), data.covariates.spec
    full = replace(part, chosen=tuple(range(count)), contrasts=None)
    alone = Term((part.name,), (full,), tuple(map(str, range(count))))
    sizes = weights @ _columns(replace(spec, terms=(alone,)), data)
    order = sorted(range(count), key=lambda j: (-np.float32(sizes[j]), str(part.levels[j])))
    return replace(full, chosen=tuple(order[1:]))


def _columns(spec: Any, data: Data) -> Floats:
    with held_warnings():  # the user has had them
        used = {name for term in spec.terms for part in term.parts for name in part.inputs}
        inputs = {name: spec.inputs[name] for name in used}
        return replace(spec, inputs=inputs).apply({k: data.variables[k] for k in used})[0]


def _own_basis(columns: Floats, weights: Floats) -> Floats:
    """The orthonormal basis of their span that orders its directions by kurtosis."""
    z = orthonormal(columns.T - np.average(columns, 0, weights)[:, None], weights)
    if len(z) < columns.shape[1]:
        return columns
    return z.T @ np.linalg.eigh(z * (weights * np.square(z).sum(axis=0)) @ z.T)[1]


def recoded_rows(data: Data, *marked: Bools, splines: bool = False) -> tuple[Rows, Floats | None]:
    """The rows with each factor coded against its commonest level, and with `splines` in their own
    bases; and the matrix that turns coefficients on that design into the user's, or None if
    nothing changed.

    A factor keeps its coding if one of the `marked` masks holds only a part of one of its terms.
    """
    spec = data.covariates.spec
    if spec is None or not data.covariates.intercept or not isinstance(data.rows, MemoryRows):
        return data.rows, None
    block, columns, split = data.block, spec.term_columns, set[str]()
    for term in spec.terms:
        if any(np.unique(mask[1:][columns[term.label]]).size > 1 for mask in marked):
            split |= {part.source for part in term.parts}
    parts = {part for term in spec.terms for part in term.parts if part.source not in split}
    weights, x, first = block.row_weights(), block.x, 0
    new = {p: _against_commonest(p, data, weights) for p in parts if p.name not in spec.relative}
    for term in spec.terms:
        recoded = replace(term, parts=tuple(new.get(part, part) for part in term.parts))
        own, first = slice(first, first + len(term.names)), first + len(term.names)
        if recoded.parts != term.parts and not any(p.name in spec.relative for p in term.parts):
            x = x.copy() if x is block.x else x
            x[:, own] = _columns(replace(spec, terms=(recoded,)), data)
    groups = data.covariates.variables.groups(*marked)[1:]
    for term in spec.terms if splines else ():
        own = np.arange(groups.size)[columns[term.label]]
        if own.size > 1 and not np.ptp(groups[own]) and not any(p.levels for p in term.parts):
            x = x.copy() if x is block.x else x
            x[:, own] = _own_basis(x[:, own], weights)
    if x is block.x:
        return data.rows, None
    scaling = Scaling.centred(data.rows.moments, True)
    changed, recoding = np.flatnonzero((x != block.x).any(axis=0)), np.eye(1 + x.shape[1])
    found = np.linalg.lstsq(block.design(scaling), x[:, changed], rcond=1e-10)[0]
    found = scaling.original(found * (np.abs(found) > 1e-9 * np.abs(found).max(axis=0)))
    found[0] *= np.abs(found[0]) > 1e-9 * np.abs(x[:, changed]).max(axis=0)
    recoding[:, 1 + changed] = found
    return MemoryRows(replace(block, x=x), data.rows.names), recoding
