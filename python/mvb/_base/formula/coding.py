"""The plain record by which a fit turns rows of data into the columns of its design."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.frames import Table, warn_of_row_order
from mvb._base.input.matrix import check_finite, check_rows
from mvb._base.types import Floats
from mvb._storage import Stored

from .evaluation import Evaluator
from .scope import packed, unpacked
from .syntax import parse_expression
from .values import Kind, Values, conformed, unseen_levels


@dataclass(frozen=True, eq=False)
class Part(Stored):
    """One variable of a term, and how it becomes columns."""

    name: str
    source: str  # the expression
    inputs: tuple[str, ...]  # the columns of the data that it reads
    names: tuple[str, ...]  # of its columns
    levels: tuple[Any, ...] | None = None  # of a factor
    chosen: tuple[int, ...] | None = None  # the levels that are indicated
    contrasts: Floats | None = None  # or else a row for each level
    skipped: int = 0  # the leading columns of a matrix that are left out

    def columns(self, values: Values) -> Floats:
        if self.levels is None:
            if values.kind.labelled:
                raise ValueError(f"{self.name} holds {values.kind} in newx, but numbers in the fit")
            matrix = values.array.reshape(len(values), -1)
            return matrix[:, self.skipped :]
        coded = values.on_levels(self.levels)
        if unseen := coded.kind.levels[len(self.levels) :]:
            raise unseen_levels(self.name, unseen)
        if self.contrasts is None:
            matrix = (coded.codes[:, None] == np.array(self.chosen)).astype(float)
        else:
            matrix = self.contrasts[coded.codes]
        matrix[coded.missing] = np.nan
        return matrix


@dataclass(frozen=True, eq=False)
class Term(Stored):
    """The products of the columns of some parts, of which the first varies fastest."""

    label: tuple[str, ...]  # its variables
    parts: tuple[Part, ...]
    names: tuple[str, ...]
    scale: float = 1.0


def _crossed(fast: Floats, slow: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return (slow[:, :, None] * fast[:, None]).reshape(len(fast), -1)


@dataclass(frozen=True, eq=False)
class Coding(Stored):
    terms: tuple[Term, ...]
    inputs: dict[str, Kind | None]  # the columns that new rows need, as they were in the fit
    offsets: tuple[str, ...] = ()
    constants: dict[str, Any] = field(default_factory=dict)  # from where the fit was called
    state: dict[str, Any] = field(default_factory=dict)  # of the transforms
    relative: tuple[str, ...] = ()  # the variables whose value in a row depends on other rows

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for term in self.terms for name in term.names)

    @property
    def column_terms(self) -> list[Term]:
        return [term for term in self.terms for _ in term.names]

    @property
    def term_columns(self) -> dict[tuple[str, ...], list[int]]:
        """The positions of the columns of each term."""
        found: dict[tuple[str, ...], list[int]] = {term.label: [] for term in self.terms}
        for j, term in enumerate(self.column_terms):
            found[term.label].append(j)
        return found

    @property
    def column_variables(self) -> tuple[tuple[str, ...], ...]:
        """The columns of the data on which each column depends."""
        return tuple(
            tuple(dict.fromkeys(name for part in term.parts for name in part.inputs))
            for term in self.column_terms
        )

    def matrix(self, value_of: Callable[[str], Values], rows: int) -> Floats:
        x, start = np.empty((rows, len(self.names)), order="F"), 0
        for term in self.terms:
            blocks = [part.columns(value_of(part.source)) for part in term.parts]
            product = functools.reduce(_crossed, blocks)
            first, start = start, start + product.shape[1]
            if start <= x.shape[1]:
                np.multiply(product, term.scale, out=x[:, first:start])
        if start != x.shape[1]:
            raise ValueError(f"newx gives {start} columns but the fit has {x.shape[1]}")
        return x

    def _inputs(self, table: Table) -> dict[str, Kind | None]:
        return self.inputs

    @property
    def lags(self) -> dict[str, tuple[str, dict[str, Kind | None]]]:
        """The inputs that are lags, each with its expression and its own inputs."""
        return {k: v for k, v in self.state.get("lags", {}).items() if k in self.inputs}

    def lagged(self, table: Table) -> dict[str, Values]:
        """Those lags of new rows that they do not hold as columns."""
        found = {}
        for name, (source, inputs) in self.lags.items():
            if name not in table:
                columns, rows = self._read(table, self._sources(inputs))
                evaluator = Evaluator(rows, columns, frozen=(self.constants, self.state))
                found[name] = evaluator.column(parse_expression(source))
        return found

    def _sources(self, inputs: Mapping[str, Kind | None]) -> dict[str, Kind | None]:
        """The columns behind a lag's inputs. Labels are read afresh, since people may be new."""
        found: dict[str, Kind | None] = {}
        for name, kind in inputs.items():
            if name in self.state["lags"]:
                found |= self._sources(self.state["lags"][name][1])
            else:
                found[name] = None if kind and kind.labelled and not kind.ordered else kind
        return found

    def _columns(self, newx: Any) -> tuple[dict[str, Values], int]:
        table = Table(newx, "newx")
        lagged = self.lagged(table)
        for name in (name for name in lagged if lagged[name].missing.any()):
            raise ValueError(
                f"row {lagged[name].missing.argmax()} of newx has no earlier value for {name}; "
                "give each person's earlier rows too, or the lag as a column of that name"
            )
        inputs = {k: kind for k, kind in self._inputs(table).items() if k not in lagged}
        columns, rows = self._read(table, inputs)
        for name, values in lagged.items():
            columns[name] = conformed(values.series(), self.inputs[name] or values.kind, name)
        return columns, rows

    def _read(self, table: Table, inputs: Mapping[str, Any]) -> tuple[dict[str, Values], int]:
        keys = {name: name if name in table else name.rpartition("$")[2] for name in inputs}
        given = table.columns(keys.values())
        if isinstance(table.source, Mapping):
            warn_of_row_order({repr(name): column for name, column in given.items()})
        single = {name for name, key in keys.items() if not np.ndim(given[key])}
        columns = {}
        for name, kind in inputs.items():
            column = [given[keys[name]]] if name in single else given[keys[name]]
            columns[name] = conformed(column, kind, name) if kind else Values.of(column, name)
        first = next((name for name in columns if name not in single), None)
        rows = len(columns[first]) if first is not None else table.rows
        if rows == 0:
            raise ValueError("newx has no rows")
        for name in columns:
            if name in single:
                columns[name] = columns[name].take(np.zeros(rows, dtype=int))
            check_rows(repr(name), len(columns[name]), rows, f"in newx, {first!r}")
        return columns, rows

    def _value(self, source: str, evaluator: Evaluator) -> Values:
        values = evaluator.column(node := parse_expression(source))
        if values.missing.any():
            row = int(values.missing.argmax())
            for name in (name for name in evaluator.used if evaluator.columns[name].missing[row]):
                raise ValueError(f"newx has a missing value in column {name!r}, first at row {row}")
            raise ValueError(f"{node.label} is undefined in newx, first at row {row}")
        return values

    def apply(self, newx: Any) -> tuple[Floats, Floats | None]:
        """The columns, without the constant one, and the offset of new rows."""
        columns, rows = self._columns(newx)
        evaluator = Evaluator(rows, columns, frozen=(self.constants, self.state))
        value_of = functools.cache(lambda source: self._value(source, evaluator))
        x = self.matrix(value_of, rows)
        check_finite(x, self.names, "newx")
        if self.relative:
            warn(
                f"{listing(self.relative)} gives each row a value that depends on the other rows, "
                "so newx is not coded as the fit's data were; compute it before the fit"
            )
        if not self.offsets:
            return x, None
        offsets = np.column_stack([value_of(source).array for source in self.offsets])
        check_finite(offsets, self.offsets, "newx")
        return x, offsets.sum(axis=1)

    def __deepcopy__(self, memo: Any) -> "Coding":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"constants": packed(self.constants)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        super().__setstate__(stored | {"constants": unpacked(stored["constants"])})
