"""Where the covariates lay, so that a fit can be shown at typical values or along one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import column_names, frame_columns, is_frame
from mvb._base.input.libraries import library_of
from mvb._base.input.matrix import as_matrix, as_vector, position_of
from mvb._base.rows.scaling import Moments
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Bools, Floats
from mvb._storage import Stored

_POINTS, _SECOND = 101, np.timedelta64(1, "s")
_MOST_CELLS = 2**18  # of x that are read for its ranges

NO_MEANS = (
    "this fit was stored without the means of its covariates; give a whole row of them as at=, "
    "or fit again"
)


@dataclass(frozen=True)
class VariableRange(Stored):
    """A variable of a formula, before any transformation."""

    typical: Any  # the mean, or the commonest level
    levels: tuple[Any, ...] = ()  # unless it varies along a line
    span: tuple[Any, Any] | None = None

    @classmethod
    def of(cls, column: Any, weights: Floats, coded: int) -> "VariableRange":
        """`coded` is the number of levels of a factor that the formula makes of it, or 0."""
        import pandas as pd

        if np.ndim(column) == 2:
            return cls(weights @ column / weights.sum())
        used = (weights > 0) & ~np.asarray(pd.isna(column))
        if not used.any():
            return cls(np.nan)
        column, weights = column[used], weights[used]
        if coded or column.dtype.kind not in "fiumM":
            codes, levels = pd.factorize(pd.Series(column), sort=True)
            if column.dtype.kind not in "fiumM" or len(levels) <= coded:
                return cls(levels[np.bincount(codes, weights).argmax()], tuple(levels))
        if column.dtype.kind in "mM":
            times = column.to_numpy(f"{column.dtype.kind}8[s]")
            mean = (
                times.min()
                + weights @ (times - times.min()).astype(float) / weights.sum() * _SECOND
            )
            return cls(mean, (), (times.min(), times.max()))
        values = np.asarray(column, dtype=float)
        span = float(values.min()), float(values.max())
        two_valued = np.all((values == span[0]) | (values == span[1]))
        return cls(float(weights @ values / weights.sum()), span if two_valued else (), span)


def _term_variables(covariates: Covariates) -> list[tuple[set[str], list[int]]]:
    """The variables of each term of a formula, and its columns of the design."""
    spec, first = covariates.spec, int(covariates.intercept)
    used = spec.column_variables
    return [
        (set(used[own[0]]), [first + j for j in own]) for own in spec.term_columns.values() if own
    ]


def _variables(data: Data, own: "CovariateRanges") -> dict[str, VariableRange]:
    if data.covariates.spec is None:
        return {}
    spec, weights = data.covariates.spec, data.block.row_weights()
    factors = [part for term in spec.terms for part in term.parts if part.levels]
    coded = {name: len(part.levels) for part in factors for name in part.inputs}
    # A number that is a column of x as it stands has been summed up already.
    spans = zip(own.low.tolist(), own.high.tolist(), strict=True)
    columns = zip(spec.names, own.mean.tolist(), spans, own.two_valued, strict=True)
    known = {
        name: VariableRange(mean, span if two_valued else (), span)
        for (name, mean, span, two_valued), term in zip(columns, spec.column_terms, strict=True)
        if name not in coded and term.scale == 1 and str(spec.inputs.get(name)) == "numbers"
    }
    return {
        name: known.get(name) or VariableRange.of(data.variables[name], weights, coded.get(name, 0))
        for name in data.variables
    }


def named_values(at: Any, names: Sequence[str] = ()) -> dict[Any, Any] | None:
    """One row of covariates as a dict, if it has names. Numbers must be among `names`."""
    if is_frame(at):
        at = dict(zip(column_names(at, "at") or (), frame_columns(at), strict=True))
    elif library_of(at) == "pandas" and all(
        isinstance(k, str) or str(k) in names for k in at.index
    ):
        at = at.rename(str).to_dict()
    if not isinstance(at, Mapping):
        return None
    row = {}
    for key, value in at.items():
        values = np.atleast_1d(value)
        if len(values) != 1:
            raise ValueError(f"at must be one row of covariates; got {len(values)} of {key!r}")
        row[key] = values[0]
    return row


def _repeated(value: Any, rows: int) -> Any:
    return np.repeat(np.asarray(value)[None], rows, axis=0)


def one_row(at: Any) -> Any:
    """A whole row of covariates in a form that newx may have."""
    import pandas as pd

    row = None if is_frame(at) else named_values(at)
    if row is None:
        return np.atleast_1d(at) if np.isscalar(at) else at
    columns = {key: _repeated(value, 1) for key, value in row.items()}
    return columns if any(c.ndim > 1 for c in columns.values()) else pd.DataFrame(columns)


@dataclass(frozen=True)
class CovariateRanges(Stored):
    """The mean and range of each column of x, and of each variable of a formula."""

    mean: Floats
    low: Floats
    high: Floats
    two_valued: Bools
    variables: dict[str, VariableRange] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Data) -> "CovariateRanges":
        rows, moments = data.rows, data.rows.moments
        if not isinstance(rows, MemoryRows) or rows.sparse:
            return cls.of_moments(moments)
        step = 1 + rows.block.x.size // _MOST_CELLS
        if rows.block.weights is None:
            x = rows.block.x[::step]
        else:
            x = rows.block.x[np.flatnonzero(rows.block.weights)[::step]]
        own = cls(moments.mean, *_core.column_ranges(x))
        return replace(own, variables=_variables(data, own)) if data.variables else own

    @classmethod
    def of_moments(cls, moments: Moments) -> "CovariateRanges":
        """Where a pass is not worth its cost: the ranges of uniform variables like these."""
        reach = np.sqrt(3 * moments.variance)
        return cls(moments.mean, moments.mean - reach, moments.mean + reach, reach < 0)

    @classmethod
    def unknown(cls, columns: int) -> "CovariateRanges":
        nothing = np.full(columns, np.nan)
        return cls(nothing, nothing, nothing, nothing > 0)

    def names(self, covariates: Covariates) -> tuple[str, ...]:
        """What a user can set: the variables of a formula, or else the columns."""
        return tuple(self.variables) or covariates.names

    def columns_of(self, covariates: Covariates, name: str) -> list[int]:
        """The columns of the design that depend on one of `names`."""
        if not self.variables:
            return [covariates.design_names.index(name)]
        return [j for used, own in _term_variables(covariates) if name in used for j in own]

    def values_of(self, covariates: Covariates, name: str) -> Any:
        """The levels of a covariate, or a grid over its range; none for a matrix."""
        if self.variables:
            levels, span = self.variables[name].levels, self.variables[name].span
        else:
            j = covariates.names.index(name)
            span = self.low[j], self.high[j]
            levels = span if self.two_valued[j] else ()
        if levels or span is None:
            return np.array(levels)
        if isinstance(span[0], np.datetime64 | np.timedelta64):
            return span[0] + (span[1] - span[0]) * np.linspace(0, 1, _POINTS)
        return np.linspace(*span, _POINTS)

    def rows(self, covariates: Covariates, at: Any, along: tuple[str, Any] | None = None) -> Floats:
        """x at one row of covariates, or at each value `along` one. What is not set is typical."""
        settings = {} if at is None else named_values(at, self.names(covariates))
        count = 1 if along is None else len(along[1])
        # A formula that was stored without its variables can read only a whole row.
        whole = not (covariates.spec is None or self.variables or at is None)
        if settings is None or whole or (is_frame(at) and not covariates.named):
            x = as_matrix(covariates.read(one_row(at)))
            if len(x) != 1:
                raise ValueError(f"at must be one row of covariates; got {len(x)}")
            settings = dict(zip(covariates.names, x[0], strict=True))
        names = self.names(covariates)
        # A whole row of a table may hold other columns; in part of one, they may be misspelt.
        keys = names if set(names) <= set(settings) else settings
        columns = {
            names[position_of(key, names, "covariate")]: _repeated(settings[key], count)
            for key in keys
        }
        columns |= dict([along] if along else [])
        x = np.tile(self.mean, (count, 1))
        if self.variables and columns:
            return self._through_formula(covariates, columns, x)
        for name, values in columns.items():
            x[:, names.index(name)] = as_vector(values, f"at[{name!r}]")
        return x

    def _through_formula(
        self, covariates: Covariates, columns: dict[str, Any], x: Floats
    ) -> Floats:
        """Terms that share no variable with those set, however indirectly, stay at their means."""
        terms, moved = _term_variables(covariates), set(columns)
        for _ in terms:
            moved.update(*(used & set(self.variables) for used, _ in terms if used & moved))
        typical = {name: _repeated(v.typical, len(x)) for name, v in self.variables.items()}
        changed = [j - covariates.intercept for used, own in terms if used & moved for j in own]
        x[:, changed] = as_matrix(covariates.read(typical | columns))[:, changed]
        return x
