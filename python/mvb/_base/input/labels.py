"""Columns of labels: binary outcomes, groups and folds."""

import contextlib
import contextvars
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.options.shared import offered
from mvb._base.types import Bools, Ints
from mvb._storage import Stored

from .columns import as_series
from .doubts import is_missing_code
from .frames import native, warn_of_row_order
from .libraries import is_dict
from .matching import match_labels, order_labels, plain_label
from .matrix import (
    as_array,
    check_rows,
    check_shape,
    column_names,
    default_names,
    finite_matrix,
    frame_columns,
    is_frame,
    is_sparse,
    library_of,
    position_of,
)
from .wording import is_negation, respellings


@dataclass(frozen=True)
class LabelColumn:
    """Labels, and the order of their categories if they have one."""

    values: NDArray[Any]
    categories: tuple[Any, ...] | None = None
    unknown: Bools | None = None  # the rows without a label, if any
    ordered: bool = False  # whether the categories were declared to be so

    @classmethod
    def of(
        cls, column: Any, what: str, first: int = 0, *, gaps: bool = False, advice: str = ""
    ) -> "LabelColumn":
        """A missing label is an error, which ends in `advice`, unless `gaps` are allowed."""
        categories, ordered = None, False
        if is_frame(column := native(column)) and column.shape[1] == 1:
            column = column.iloc[:, 0]
        if library_of(column) == "pandas":
            column = as_series(column)
            categories = tuple(column.cat.categories) if column.dtype.name == "category" else None
            ordered = categories is not None and bool(column.cat.ordered)
            stored = column if categories is None else column.cat.categories
            if stored.dtype.kind in "iu" and column.hasnans and (abs(stored) >= 2**53).any():
                column = column.astype(object)  # as floats, long identifiers would merge
        elif isinstance(column, list | tuple) and not set(map(type, column)) <= {int, float, bool}:
            # NumPy would turn a NaN among strings into the label "nan", and tuples into rows.
            column = np.fromiter(column, dtype=object, count=len(column))
        values = as_array(column, what)
        if values.dtype.kind == "f":
            missing = ~np.isfinite(values)
        elif values.dtype.kind in "OmM":
            import pandas as pd

            missing = pd.isna(values)
        else:
            return cls(values, categories, None, ordered)
        if gaps and missing.any():
            if values.dtype.kind != "f":
                values = values.astype(object)
                values[missing] = None
                return cls(values, categories, missing, ordered)
            if not np.isinf(values).any():
                return cls(values, categories, missing, ordered)
            missing, advice = np.isinf(values), ""
        if missing.any():
            kind = "a missing or infinite value" if values.dtype.kind == "f" else "a missing value"
            row = first + int(missing.argmax())
            raise ValueError(f"{what} has {kind}, first at row {row}{advice and '; '}{advice}")
        return cls(values, categories, None, ordered)

    def equals(self, label: Any) -> Bools:
        same = np.asarray(self.values == label)
        return same if self.unknown is None else same & ~self.unknown

    def levels(self) -> list[Any]:
        """The distinct labels, in category or sort order."""
        values = self.values if self.unknown is None else self.values[~self.unknown]
        if values.dtype.kind in "fiub" and values.size:
            low, high = values.min(), values.max()
            if np.count_nonzero((values == low) | (values == high)) == values.size:
                values = np.array([low, high])
        found = set(values.tolist()) if values.dtype.kind == "O" else np.unique(values)
        return order_labels([plain_label(label) for label in found], self.categories)

    def levels_by_appearance(self, used: Any) -> list[Any]:
        """The distinct labels of some rows, in the order in which they first occur."""
        return [plain_label(label) for label in dict.fromkeys(self.values[used])]

    def codes(self, levels: Sequence[Any]) -> Ints:
        """The position of each label among `levels`, or -1."""
        distinct: Any
        if self.unknown is not None:
            codes = np.full(len(self.values), -1)
            codes[~self.unknown] = LabelColumn(self.values[~self.unknown]).codes(levels)
            return codes
        if self.values.dtype.kind == "O":
            distinct = {}
            inverse = np.array([distinct.setdefault(v, len(distinct)) for v in self.values], int)
        else:
            distinct, inverse = np.unique(self.values, return_inverse=True)
        return match_labels(list(distinct), levels)[inverse]


def label_vector(values: Any, name: str) -> LabelColumn:
    """One label per row."""
    values = native(values)
    if isinstance(values, list | tuple) or np.ndim(values) == 1:
        return LabelColumn.of(values, name)
    columns = label_columns(values, name)[1]
    if len(columns) != 1:
        raise ValueError(f"{name} must be one label per row; got {len(columns)} columns")
    return columns[0]


def domain_mask(values: Any, rows: int) -> Bools:
    """Which rows are in a domain. One of which that is not known is outside, as in R."""
    if np.ndim(values := native(values)) != 1:
        raise ValueError("domain must be True or False for each row, or name such a column")
    column = LabelColumn.of(values, "domain", gaps=True)
    check_rows("domain", len(column.values), rows, "the data")
    if others := [label for label in column.levels() if label not in (0, 1)]:
        raise ValueError(f"domain must be True or False for each row; got {listing(others, 4)}")
    if not (inside := column.equals(1)).any():
        raise ValueError("domain holds no row")
    return inside


def labels_or_indicators(values: Any, name: str, advice: str = "") -> LabelColumn:
    """One label per row. A 0/1 matrix with a column per label gives the column's name or index."""
    values = native(values)
    if getattr(values, "shape", ())[1:] in ((), (1,)):
        return label_vector(values, name)
    matrix = finite_matrix(values, name)
    if not (np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=1) == 1).all()):
        raise ValueError(
            f"{name} must be one label per row, or a 0/1 matrix with a single 1 in each row{advice}"
        )
    labels = tuple[Any, ...](column_names(values, name) or range(matrix.shape[1]))
    return LabelColumn(np.array(labels)[matrix.argmax(axis=1)], labels)


def label_columns(
    table: Any, name: str = "y", first: int = 0, *, gaps: bool = False, advice: str = ""
) -> tuple[tuple[str, ...], list[LabelColumn]]:
    """The names and columns of a table of labels. A dict maps names to columns."""
    table = native(table)
    names = column_names(table, name)
    if is_dict(table):
        columns = list(table.values())
        warn_of_row_order({f"{name} column {key!r}": column for key, column in table.items()})
    elif is_frame(table):
        check_shape(table.shape, name)
        columns = frame_columns(table)
    elif library_of(table) == "pandas":
        check_shape((len(table), 1), name)
        columns = [table]
    else:
        array = as_array(table.toarray() if is_sparse(table) else table, name)
        if array.dtype.kind == "U" and isinstance(table, list | tuple):
            array = np.array(table, dtype=object)
        array = array[:, None] if array.ndim == 1 else array
        check_shape(array.shape, name)
        columns = [np.ascontiguousarray(column) for column in array.T]
    if not columns:
        raise ValueError(f"{name} has no columns")
    shown = [repr(column) for column in names] if names else range(len(columns))
    return names or default_names(name, len(columns)), [
        LabelColumn.of(column, f"{name} column {label}", first, gaps=gaps, advice=advice)
        for column, label in zip(columns, shown, strict=True)
    ]


_RATINGS = f"there is ordinal=True: {offered('ordinal')}"


def _how_to_make_two(name: str, found: Sequence[Any]) -> str:
    if len(found) < 3:
        return ""
    if odd := [repr(label) for label in found if is_missing_code(label, found)]:
        return f". If {listing(odd)} marks a missing answer, make it NaN"
    if alike := respellings(found):
        return f". Give one spelling to {listing(alike, 4)}"
    if any(isinstance(label, str) for label in found):
        events = [label for label in found if not is_negation(label)]
        events = list(found[-2:]) if len(events) in (0, len(found)) else events
        return (
            f". Make missing any that is no answer. To merge some, write I({name} %in% "
            f"c({listing(map(repr, events))})) in a formula. For a network of ordered labels, "
            f"{_RATINGS}"
        )
    middle = found[len(found) // 2 - 1]
    return (
        f". For a network, {_RATINGS}. To cut a rating, write I({name} > {middle}) in a formula, "
        f"or pass (y > {middle}).where(y.notna()) for a frame y"
    )


def completed_levels(levels: list[list[Any]], categories: Sequence[Any]) -> list[list[Any]]:
    """Two labels for the outcomes that show fewer: their categories, or those of the others."""
    usual = [pair for pair, _ in Counter(tuple(v) for v in levels if len(v) == 2).most_common()]

    def pair(found: list[Any], own: Any) -> list[Any]:
        options = [*([own] if own and len(own) == 2 else []), *usual, (0, 1), (-1, 1)]
        return next((list(p) for p in options if set(found) <= set(p)), [*found, None])

    return [v if len(v) > 1 else pair(v, own) for v, own in zip(levels, categories, strict=True)]


_tolerant = contextvars.ContextVar("tolerant", default=False)


@contextlib.contextmanager
def tolerating_constant_outcomes() -> Iterator[None]:
    """As R's packages do, since a rare outcome is often constant in a resample."""
    token = _tolerant.set(True)
    try:
        yield
    finally:
        _tolerant.reset(token)


def refuse_constant(message: str) -> None:
    """Raise the message about an outcome that does not vary, or warn where that is tolerated."""
    if not _tolerant.get():
        raise ValueError(message)
    warn(message, SeparationWarning)


@dataclass(frozen=True)
class Outcomes(Stored):
    """The names of the binary outcomes, and the (non-event, event) labels of each."""

    names: tuple[str, ...]
    levels: tuple[tuple[Any, ...], ...]

    @classmethod
    def of(
        cls, names: tuple[str, ...], levels: list[list[Any]], categories: Sequence[Any] = ()
    ) -> "Outcomes":
        if _tolerant.get() and all(levels):
            pairs = completed_levels(levels, categories or [None] * len(levels))
            levels = [
                own if None in pair else pair for own, pair in zip(levels, pairs, strict=True)
            ]
        for k, (name, found) in enumerate(zip(names, levels, strict=True)):
            if not found:
                raise ValueError(f"outcome {name!r} (column {k}) is missing in every row")
            if len(found) != 2:
                held = "only one value" if len(found) == 1 else "more than two values"
                raise ValueError(
                    f"outcome {name!r} (column {k}) has {held} ({listing(found, 4)}); "
                    f"a binary outcome needs exactly two{_how_to_make_two(name, found)}"
                )
        return cls(names, tuple((low, high) for low, high in levels))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def most_levels(self) -> int:
        return max(map(len, self.levels), default=2)

    def only(self, kept: Ints) -> "Outcomes":
        return Outcomes(tuple(self.names[k] for k in kept), tuple(self.levels[k] for k in kept))

    def cells(self, columns: Sequence[LabelColumn]) -> NDArray[np.int32]:
        """Each row's index in the joint table."""
        cells = np.zeros(len(columns[0].values), dtype=np.int32)
        for k, (column, (_, event)) in enumerate(zip(columns, self.levels, strict=True)):
            cells |= column.equals(event).astype(np.int32) << k
        return cells

    def labels(self, cells: Ints) -> NDArray[Any]:
        """The (rows, outcomes) table of labels that some cells stand for."""
        return self.labelled((cells[:, None] >> np.arange(len(self))) & 1)

    def labelled(self, events: NDArray[Any]) -> NDArray[Any]:
        """A (rows, outcomes) table of scores, such as zeros and ones, as labels."""
        kinds = {isinstance(label, str) for pair in self.levels for label in pair}
        most = self.most_levels
        padded = [own + own[-1:] * (most - len(own)) for own in self.levels]
        table = np.array(padded, dtype=object if len(kinds) > 1 else None)
        return table[np.arange(len(self)), events]

    def index(self, key: Any) -> int:
        return position_of(key, self.names, "outcome")

    def events(self, k: int, values: Any) -> NDArray[Any]:
        """Whether values of outcome k are events: its labels, or True and False, or 1 and 0."""
        values, (low, high) = np.asarray(values, dtype=object), self.levels[k]
        logical = all(isinstance(value, bool | np.bool_) for value in values.flat)
        as_labels = not logical or {low, high} == {0, 1}
        if as_labels and np.all((values == low) | (values == high)):
            return np.asarray(values == high)
        coding = f"outcome {self.names[k]!r} takes the values {low!r} and {high!r}"
        if not np.all((values == 0) | (values == 1)):
            raise ValueError(coding)
        if not logical and (low == 1 or high == 0):
            warn(
                f"{coding}, but is given as 0 and 1. Here 1 is read as the event, {high!r}, and 0 "
                "as none, which alone they would not be; use its labels, or True and False"
            )
        return np.asarray(values == 1)

    def describe(self) -> str:
        codings = {f"{event} (against {other})" for other, event in self.levels}
        if len(codings) == 1 < len(self):
            return f"{codings.pop()} in every outcome"
        return ", ".join(
            f"{name} = {event} (against {other})"
            for name, (other, event) in zip(self.names, self.levels, strict=True)
        )
