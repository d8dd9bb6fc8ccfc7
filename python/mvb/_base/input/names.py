"""Arguments that carry names are matched by them, and others by position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.options.arguments import unmasked

from .frames import Table, check_distinct, column_names, is_frame, library_of, native
from .matching import plain_label
from .matrix import default_names


def _entries(values: Any) -> list[tuple[Any, Any]] | None:
    """The (label, value) pairs of a dict, a series, or a frame of one row or one column."""
    if isinstance(values, Mapping):
        return list(values.items())
    if is_frame(values) and 1 in values.shape:
        values = values.iloc[:, 0] if values.shape[1] == 1 else values.iloc[0]
    is_series = library_of(values) == "pandas" and hasattr(values, "iloc") and values.ndim == 1
    return list(values.items()) if is_series else None


def _are_names(labels: Sequence[Any], names: Sequence[str]) -> bool:
    """Whether labels are meant as names. Row numbers are not, nor is anything if x had none."""
    if set(map(str, labels)) == set(names):
        return True
    own = tuple(names[-1:]) != default_names("x", len(names) - ("(Intercept)" in names))[-1:]
    return own and any(isinstance(label, str) for label in labels)


def by_name(
    values: Any,
    names: Sequence[Any],
    what: str,
    default: Any = None,
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> Any:
    """One value for each name, if `values` carries names; otherwise `values` itself.

    A name that is left out gets its `default`, of which there may be one or one for each name.
    `aliases` are further labels that stand for several names.
    """
    if values is None or type(values) is np.ndarray:
        return values
    values, names = unmasked(native(values)), [str(name) for name in names]
    entries = _entries(values)
    if not entries:
        return values
    labels = [plain_label(label) for label, _ in entries]
    if not isinstance(values, Mapping) and not _are_names(labels, names):
        return values
    check_distinct(map(str, labels), what)
    given = {str(label): value for label, (_, value) in zip(labels, entries, strict=True)}
    aliases, known = aliases or {}, set(names)
    if unknown := [label for label in given if label not in known and label not in aliases]:
        raise ValueError(
            f"{what} names {listing(map(repr, unknown))}, which is not among "
            f"{listing(map(repr, names), 20)}"
        )
    given = {name: value for key, value in given.items() for name in aliases.get(key, ())} | given
    if default is None and (absent := [name for name in names if name not in given]):
        raise ValueError(f"{what} lacks a value for {listing(map(repr, absent))}")
    defaults = np.broadcast_to(default, len(names)).tolist()
    return [given.get(name, other) for name, other in zip(names, defaults, strict=True)]


def rows_by_name(table: Any, names: Sequence[str], what: str) -> Any:
    """A pandas table of coefficients with its rows in the order of `names`, if it labels them."""
    if library_of(table) != "pandas" or not hasattr(table, "iloc"):
        return table
    import pandas as pd

    order = by_name(pd.Series(range(len(table)), table.index), names, what)
    return table.iloc[list(order)]


def terms_by_name(table: Any, terms: Sequence[str]) -> Any:
    """A pandas table of coefficients with its columns in the order of `terms`, if it names them.

    The outcomes in the name of a term may come in any order.
    """
    if library_of(table) != "pandas" or not is_frame(table):
        return table
    keys = {frozenset(str(key).split(":")): key for key in table.columns}
    wanted = [frozenset(term.split(":")) for term in terms]
    return table[[keys[term] for term in wanted]] if set(keys) == set(wanted) else table


def columns_by_name(table: Any, names: Sequence[str], what: str) -> Any:
    """A frame with its columns in the order of `names`, if it has just those."""
    if (is_frame(table) or isinstance(table, Mapping)) and set(names) == set(
        column_names(table, what) or ()
    ):
        return Table(table, what).frame(names)
    return table
