"""The columns of a factor or a spline, which a network admits or drops together.

Factors are recoded against their commonest level, so that no choice depends on the user's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import held_warnings
from mvb._base.data.checked import Data
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.types import Bools, Floats, Ints

_MOST_SLACK = 100.0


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


def _recoded(data: Data, split: set[str]) -> tuple[Rows, Floats | None]:
    """The rows with their factors recoded, and what makes those columns of the user's."""
    spec, block = data.covariates.spec, data.block
    parts = {part for term in spec.terms for part in term.parts if part.source not in split}
    weights, x, first = block.row_weights(), block.x, 0
    new = {p: _against_commonest(p, data, weights) for p in parts if p.name not in spec.relative}
    for term in spec.terms:
        recoded = replace(term, parts=tuple(new.get(part, part) for part in term.parts))
        own, first = slice(first, first + len(term.names)), first + len(term.names)
        if recoded.parts != term.parts and not any(p.name in spec.relative for p in term.parts):
            x = x.copy() if x is block.x else x
            x[:, own] = _columns(replace(spec, terms=(recoded,)), data)
    if x is block.x:
        return data.rows, None
    scaling = Scaling.centred(data.rows.moments, True)
    changed, recoding = np.flatnonzero((x != block.x).any(axis=0)), np.eye(1 + x.shape[1])
    found = np.linalg.lstsq(block.design(scaling), x[:, changed], rcond=1e-10)[0]
    found = scaling.original(found * (np.abs(found) > 1e-9 * np.abs(found).max(axis=0)))
    found[0] *= np.abs(found[0]) > 1e-9 * np.abs(x[:, changed]).max(axis=0)
    recoding[:, 1 + changed] = found
    return MemoryRows(replace(block, x=x), data.rows.names), recoding


def _slack(x: Floats, weights: Floats) -> float:
    """One over the least eigenvalue of the columns' correlations."""
    x = x[:, np.ptp(x[weights > 0], axis=0) > 0]
    if x.shape[1] < 2:
        return 1.0
    covariance = np.cov(x.T, aweights=weights, ddof=0)
    sd = np.sqrt(np.diag(covariance))
    return float(1 / max(np.linalg.eigvalsh(covariance / np.outer(sd, sd))[0], 1 / _MOST_SLACK))


@dataclass(frozen=True)
class WholeTerms:
    """`first` and `slack` run over the design's columns, as the core's costs describe them."""

    first: Ints
    slack: Floats
    recoding: Floats | None = None  # turns coefficients into the user's

    @classmethod
    def single(cls, columns: int) -> "WholeTerms":
        return cls(np.arange(columns), np.ones(columns))

    @classmethod
    def of(cls, data: Data, marked: Sequence[Bools]) -> tuple["WholeTerms", Rows]:
        """A term stays in single columns if the user has `marked` only some of them."""
        terms, spec = cls.single(1 + data.rows.shape[1]), data.covariates.spec
        if spec is None:
            return terms, data.rows
        runs, split, columns = [], set[str](), spec.term_columns
        for term in spec.terms:
            own = 1 + np.array(columns[term.label], dtype=int)
            is_matrix = any(
                getattr(spec.inputs[n], "columns", None) for p in term.parts for n in p.inputs
            )
            if any(mask[own].any() != mask[own].all() for mask in marked):
                split |= {part.source for part in term.parts}
            elif own.size > 1 and not is_matrix:
                runs.append(own)
        rows, recoding = _recoded(data, split)
        assert isinstance(rows, MemoryRows)
        for own in runs:
            terms.first[own] = own[0]
            terms.slack[own] = _slack(rows.block.x[:, own - 1], rows.block.row_weights())
        return replace(terms, recoding=recoding), rows

    @property
    def sizes(self) -> Ints:
        """The number of columns that each comes with."""
        return np.bincount(self.first)[self.first]
