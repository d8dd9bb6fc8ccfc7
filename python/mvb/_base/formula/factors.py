"""R's functions that make factors or undo them."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvb._base.formula.values import MOST_LEVELS, column_count
from mvb._base.input.matching import match_labels, plain_label
from mvb._base.options.arguments import whole

from .bases import State, finite_values
from .operators import elementwise, logical, numbers, spread
from .values import LOGICAL, NUMBER, Kind, Values, parsed, unseen_levels


def _listed(labels: Any) -> list[Any]:
    if isinstance(labels, np.ndarray):
        return [plain_label(label) for label in labels]
    return [labels] if isinstance(labels, str) or np.isscalar(labels) else list(labels)


def _relabelled(x: Values, labels: Any) -> Values:
    """Levels that are given the same label merge."""
    labels, count = _listed(labels), len(x.kind.levels)
    if len(labels) == 1 < count:
        labels = [f"{labels[0]}{k + 1}" for k in range(count)]
    if len(labels) != count:
        raise ValueError(f"it has {len(labels)} labels for {count} levels")
    levels = tuple(dict.fromkeys(labels))
    return Values(x.by_level(list(map(levels.index, labels))), replace(x.kind, levels=levels))


def _on_frozen(x: Values, levels: Any, state: State) -> Values:
    """Values outside given levels are missing, and those outside the fit's own are an error."""
    state.setdefault(
        "levels", x.as_factor().used().kind.levels if levels is None else _listed(levels)
    )
    count, coded = len(state["levels"]), x.on_levels(state["levels"])
    if levels is None and coded.kind.levels[count:]:
        raise unseen_levels("", coded.kind.levels[count:])
    array = np.where(coded.array < count, coded.array, np.nan)
    return Values(array, Kind("category", coded.kind.levels[:count], x.kind.ordered))


def C(
    x: Values,
    contrasts: Any = None,
    *,
    levels: Any = None,
    base: Any = None,
    spans_intercept: bool = True,
    state: State,
) -> Values:
    coding = {"contrasts": contrasts, "base": base, "spans_intercept": spans_intercept}
    coding["every_level"] = levels is not None
    result = _on_frozen(x, levels, state)
    return Values(result.array, replace(result.kind, ordered=False), coding=coding)


def factor(
    x: Values,
    levels: Any = None,
    labels: Any = None,
    *,
    exclude: Any = np.nan,
    ordered: bool | None = None,
    contrasts: Any = None,
    state: State,
) -> Values:
    if isinstance(levels, type) or hasattr(levels, "get_coding_matrix"):
        levels, contrasts = None, levels
    if contrasts is not None:
        return C(x, contrasts, levels=levels, state=state)
    if exclude is None:
        x = _with_missing_level(x)
    elif barred := [label for label in _listed(exclude) if label == label]:
        levels = x.as_factor().used().kind.levels if levels is None else _listed(levels)
        levels = [v for v, at in zip(levels, match_labels(levels, barred), strict=True) if at < 0]
    result = _on_frozen(x, levels, state)
    result = result if labels is None else _relabelled(result, labels)
    return (
        result if ordered is None else Values(result.array, replace(result.kind, ordered=ordered))
    )


def _with_missing_level(x: Values) -> Values:
    x = x.as_factor()
    array = np.where(x.missing, len(x.kind.levels), x.array)
    return Values(array, replace(x.kind, levels=(*x.kind.levels, "NA")))


def ordered(x: Values, levels: Any = None, labels: Any = None, *, state: State) -> Values:
    return factor(x, levels, labels, ordered=True, state=state)


def as_factor(x: Values, *, state: State) -> Values:
    return _on_frozen(
        x, None, state | {"levels": x.kind.levels} if x.kind.name == "category" else state
    )


def relevel(x: Values, ref: Any, *, state: State) -> Values:
    if x.kind.ordered:
        raise ValueError("an ordered factor keeps its order")
    if not state:
        levels = list(x.as_factor().kind.levels)
        # As in R, a number is a position from 1.
        at = (
            match_labels([ref], levels)[0] if isinstance(ref, str | bool) else whole(ref, "ref") - 1
        )
        if not 0 <= at < len(levels):
            raise ValueError(f"ref must be a level in quotes, or a position among {levels}")
        state["levels"] = [levels.pop(at), *levels]
    return _on_frozen(x, None, state)


def hashed(
    x: Values, levels: int, contrasts: Any = None, *, spans_intercept: bool = False
) -> Values:
    """Formulaic's: a level for each value of a hash."""
    from formulaic import transforms

    x, levels = x.as_factor(), column_count(levels, "levels")
    codes = transforms.hashed(np.array(x.kind.levels), levels).__wrapped__
    coding = {"contrasts": contrasts, "spans_intercept": spans_intercept, "every_level": True}
    return Values(x.by_level(codes), Kind("category", tuple(range(levels))), coding=coding)


def interaction(*factors: Values, sep: str = ".", drop: bool = False) -> Values:
    codes, count, parts = np.zeros(len(factors[0])), 1, [x.as_factor() for x in factors]
    for part in parts:
        codes, count = codes + count * part.array, count * len(part.kind.levels)
    if count > 50 * MOST_LEVELS:
        raise ValueError(f"{count:,} combinations are above the limit of {50 * MOST_LEVELS:,}")
    pairs = itertools.product(*(part.kind.levels for part in reversed(parts)))
    levels = tuple(sep.join(str(plain_label(v)) for v in reversed(pair)) for pair in pairs)
    result = _relabelled(Values(codes, Kind("category", levels)), levels)
    return result.used() if drop else result


def cut(
    x: Values,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
    *,
    state: State,
) -> Values:
    if not state:
        if np.size(breaks) == 1:
            known = finite_values(x)
            edges = np.linspace(
                known.min(), known.max(), column_count(np.ravel(breaks)[0], "breaks", 2) + 1
            )
            edges[[0, -1]] += np.array([-1, 1]) * np.ptp(known) / 1000
        else:
            edges = np.sort(numbers(breaks))
        if not (np.diff(edges) > 0).all():
            raise ValueError("the breaks must be distinct")
        state["edges"] = edges.tolist()
    edges, values = np.array(state["edges"]), numbers(x)
    codes = np.searchsorted(edges, values, "left" if right else "right") - 1
    if include_lowest:
        codes[values == edges[0 if right else -1]] = 0 if right else edges.size - 2
    codes[codes == edges.size - 1] = -1
    for digits in range(int(dig_lab), 18):
        ends = [f"{edge:.{digits}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    levels = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in itertools.pairwise(ends)]
    if include_lowest:
        at = 0 if right else -1
        levels[at] = f"[{levels[at][1:-1]}]"
    result = Values.coded(codes, Kind("category", tuple(levels), bool(ordered_result)))
    if labels is False:
        return Values(result.array + 1)
    return result if labels is None else _relabelled(result, labels)


def as_numeric(x: Any, *, state: State) -> Any:
    """Strings are read as numbers, and categories give their positions from 1."""
    if not (isinstance(x, Values) and x.kind.labelled):
        return elementwise(np.asarray, x)
    if x.kind.name == "text":
        return Values(x.by_level(parsed(x.kind.levels, "number")))
    state.setdefault("levels", x.kind.levels)
    return Values(_on_frozen(x, None, state).array + 1)


def as_integer(x: Any, *, state: State) -> Any:
    return elementwise(np.trunc, as_numeric(x, state=state))


def as_logical(x: Any) -> Any:
    if isinstance(x, Values) and x.kind.labelled:
        return Values(x.by_level(parsed(x.kind.levels, "logical")), LOGICAL)
    return logical(lambda a: np.abs(np.sign(a)), x)


def as_character(x: Values) -> Values:
    def text(label: Any) -> str:
        return (
            str(label).upper() if isinstance(label, bool) else str(label).removesuffix(" 00:00:00")
        )

    x = x.as_factor()
    texts = np.array([*(text(plain_label(level)) for level in x.kind.levels), None])
    return Values.labels(pd.Series(texts[x.codes], dtype=object))


def paste(*parts: Any, sep: str = " ") -> Values:
    rows = max(len(part) for part in parts if isinstance(part, Values))
    first, *others = (as_character(spread(part, rows)).series() for part in parts)
    return Values.labels(first.str.cat(others, sep) if others else first)


def as_date(x: Any) -> Any:
    if not isinstance(x, Values):
        return pd.Timestamp(x) if np.ndim(x) == 0 else list(pd.to_datetime(x))
    array = x.by_level(parsed(x.kind.levels, "date")) if x.kind.labelled else x.array
    return Values(np.floor(array), Kind("date"))


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    if not isinstance(test, Values):
        return yes if test else no
    sides = [spread(side, len(test)) for side in (yes, no)]
    kinds = {side.kind.name for side in sides if not side.missing.all()}
    kind = LOGICAL if kinds == {"logical"} else NUMBER
    if any(side.kind.labelled for side in sides):
        sides = [as_character(side) for side in sides]
        kind = Kind("text", tuple(sorted({*sides[0].kind.levels, *sides[1].kind.levels})))
        sides = [Values(side.on_levels(kind.levels).array) for side in sides]

    def chosen(test: Any, yes: Any, no: Any) -> Any:
        return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))

    return elementwise(chosen, test, *sides, kind=kind)
