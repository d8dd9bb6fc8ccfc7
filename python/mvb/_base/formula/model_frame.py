"""A formula applied to the data of a fit."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.covariates import Covariates
from mvb._base.input.doubts import check_ticked_boxes
from mvb._base.input.frames import Table, check_distinct, is_frame, native, warn_of_row_order
from mvb._base.input.labels import LabelColumn, domain_mask
from mvb._base.input.libraries import is_lazy, library_of
from mvb._base.input.matrix import check_finite, check_rows, take_rows
from mvb._base.input.wording import why_absent
from mvb._base.types import Bools, Floats

from .coding import Coding, Part
from .complete import complete_rows
from .contrasts import coded_part, is_factor, level_count, term_of
from .evaluation import Evaluator
from .factors import interaction
from .foreign import length_of
from .lags import warn_of_bare_lags
from .scope import split_name, surroundings
from .syntax import Node, parse_formula
from .terms import MOST_COLUMNS, Terms, contrasted, require_design_memory
from .values import Values


@dataclass(frozen=True)
class ModelFrame:
    """The complete rows. The constant column is left out of x."""

    x: Floats
    covariates: Covariates
    responses: dict[str, Any]
    extras: dict[str, Any]
    kept: Bools
    variables: Mapping[str, Any]  # those on the right, uncoded
    offset: Floats | None
    bound: bool  # whether the responses were one matrix, as cbind() makes
    sampled: dict[str, Any]  # the extras, with no row dropped


class _Side:
    """Some terms, with their variables evaluated on all rows, as R does before it drops any."""

    def __init__(self, terms: Terms, evaluator: Evaluator) -> None:
        self.terms, self.evaluator = terms, evaluator
        self.values, self.parts, self.relative = list[Values](), list[Part](), set[str]()
        for node in (*terms.variables, *terms.offsets):
            values = evaluator.column(node)
            self.values.append(values)
            self.parts.append(Part(node.label, node.text, tuple(evaluator.used), ()))
            if evaluator.opaque and not self._is_by_row(node, values):
                self.relative.add(node.label)

    def _is_by_row(self, node: Node, values: Values) -> bool:
        """Whether a part of the rows gets the same values on its own."""
        finite = np.isfinite(values.array.reshape(len(values), -1)).all(axis=1)
        full, rows = self.evaluator, np.flatnonzero(finite)[::2][:200]
        if not rows.size:
            return True
        columns = {name: full.columns[name].take(rows) for name in full.used}
        try:
            part = Evaluator(rows.size, columns, frozen=(full.constants, full.state)).column(node)
        except ValueError:
            return False
        part = part.on_levels(values.kind.levels) if values.kind.labelled else part
        expected = values.array[rows]
        return part.array.shape == expected.shape and bool(
            np.abs(part.array - expected).max() <= 1e-9 * np.abs(expected).max()
        )

    def _check_size(self, values: list[Values], factors: set[int]) -> None:
        widths = {}
        for j in sorted({j for product in self.terms.products for j in product.variables}):
            widths[j] = len(values[j].kind.columns or "1")
            if j in factors and values[j].kind.labelled:
                implicit = self.terms.variables[j].bare.op == "name"
                widths[j] = level_count(self.parts[j].name, values[j], implicit)
        columns = sum(math.prod(widths[j] for j in p.variables) for p in self.terms.products)
        if columns > MOST_COLUMNS:
            raise ValueError(
                f"the formula makes about {columns:,} columns, above the limit of {MOST_COLUMNS:,}"
            )
        require_design_memory(len(values[0]) if values else 0, columns)

    def coded(self, kept: Bools) -> tuple[Floats, Covariates, Floats | None]:
        terms, count = self.terms, len(self.terms.variables)
        values = (
            self.values if kept.all() else [replace(v, source=None).take(kept) for v in self.values]
        )
        factors = {j for j in range(count) if is_factor(values[j])}
        self._check_size(values, factors)
        codings, built = contrasted(terms.products, factors, terms.intercept), []
        for product, coding in zip(terms.products, codings, strict=True):
            order = sorted(product.variables)
            parts = [coded_part(self.parts[j], values[j], coding.get(j, False)) for j in order]
            built.append(term_of(parts, list(map(order.index, product.variables)), product.scale))
        used = [part for term in built for part in term.parts]
        if single := list(dict.fromkeys(part.name for part in used if not part.names)):
            warn(f"{listing(single)} has only one level in the rows used, and so gives no column")
        used += self.parts[count:]
        known = self.evaluator.columns
        spec = Coding(
            tuple(built),
            {name: known[name].kind for part in used for name in part.inputs},
            tuple(node.text for node in terms.offsets),
            self.evaluator.constants,
            self.evaluator.state,
            tuple(sorted(self.relative & {part.name for part in used})),
        )
        check_distinct(spec.names, "the formula")
        by_source = {part.source: v for part, v in zip(self.parts, values, strict=True)}
        sources = {part.source for part in used}
        for part, all_rows in zip(self.parts, self.values, strict=True):
            if part.source in sources and np.isinf(all_rows.array).any():
                array = all_rows.array.reshape(kept.size, -1)
                check_finite(array, [part.name] * array.shape[1], among=kept)
        x = spec.matrix(by_source.__getitem__, int(kept.sum()))
        if any(offset.array.ndim > 1 for offset in values[count:]):
            raise ValueError("an offset is one column")
        offset = np.sum([v.array for v in values[count:]], axis=0) if terms.offsets else None
        return x, Covariates(spec.names, True, terms.intercept, spec), offset


def _outcomes(left: Node, several: bool, rest: Sequence[str]) -> list[tuple[str, Node]]:
    """Outcomes are joined by cbind(), or by "+" where there may be `several`."""
    left = left.bare
    if left.function == "cbind":
        named = zip(left.value, left.args[1:], strict=True)
        return [(keyword or node.bare.label, node) for keyword, node in named]
    if several and left.op == ".":
        return [(name, Node.named(name)) for name in rest]
    if several and left.op in ("*", ":"):
        raise ValueError(
            f"the outcomes of a formula are joined by '+'; got {left.text}. max_order decides on "
            "their interactions, and I() makes one outcome of a product"
        )
    if several and left.op == "sum":
        parts = [_outcomes(node, several, rest) for node in left.args]
        if "-" not in left.value or "." in (node.op for node in left.args):
            signed = [(s, pair) for s, part in zip(left.value, parts, strict=True) for pair in part]
            removed = {node for sign, (_, node) in signed if sign == "-"}
            return list(dict.fromkeys(pair for _, pair in signed if pair[1] not in removed))
    return [(left.label, left)]


def _mentioned(nodes: Sequence[Node], table: Table) -> list[str]:
    roots = (split_name(name, table)[0] for node in nodes for name in node.names())
    return [root for root in dict.fromkeys(roots) if root in table]


def _columns_given(table: Table, extras: Mapping[str, Any]) -> Iterator[str]:
    """The columns of a pandas frame that were passed themselves, as in weights=data.w."""
    for value in extras.values() if library_of(table.source) == "pandas" else ():
        name = str(getattr(value, "name", None))
        if name in table and library_of(value) == "pandas":
            yield from [name] * value.equals(table.source[table.keys[name]])


def _computed(
    table: Table, nodes: Sequence[Node], extras: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that the formula uses, and the extras, with all that is lazy computed at once."""
    extras, nearby = {k: v for k, v in extras.items() if v is not None}, surroundings()
    names = [*_mentioned(nodes, table), *(v for v in extras.values() if isinstance(v, str))]
    loose = {name for node in nodes for name in node.names() if name not in table}
    table, found = table.computed_with(names, extras | {f"`{k}`": nearby.get(k) for k in loose})
    lazy = {name: native(found[f"`{name}`"]) for name in loose if is_lazy(nearby.get(name))}
    given = table.columns(names) | lazy
    return given, {
        k: given[v] if isinstance(v, str) else native(found[k]) for k, v in extras.items()
    }


def _row_count(table: Table, given: Mapping[str, Any], nodes: Sequence[Node]) -> int:
    """That of the first variable that is a column, wherever it is found."""
    if given and is_frame(table.source):
        return len(next(iter(given.values())))
    nearby = surroundings()
    for name in (name for node in nodes for name in node.names()):
        root = split_name(name, given, nearby)[0]
        value = given[root] if root in given else native(nearby.get(root))
        if (rows := length_of(value)) is not None:
            return rows
    names = [name for node in nodes for name in node.names()]
    hint = why_absent(names, table.keys)
    raise ValueError(f"none of the variables {listing(map(repr, names))} was found in data{hint}")


def _bar(terms: Terms, allowed: bool, rest: Sequence[str]) -> tuple[Terms, list[Node]] | None:
    """The terms of the random part, and the variables whose combinations are its groups."""
    if not terms.bars:
        return None
    bar = terms.bars[0]
    if not allowed:
        raise ValueError(
            f"the bar in {bar.text!r} asks for random effects, which mvb.mvbme fits; for a "
            f"logical or, write I({bar.text})"
        )
    random, groups = Terms(bar.args[0], rest), Terms(bar.args[1], ())
    if len(terms.bars) > 1 or bar.op == "||" or len(groups.products) != 1 or random.bars:
        raise ValueError(
            "mvbme takes one bar, with one grouping and correlated effects, such as (1 + x | g) "
            "or (1 | g:h)"
        )
    return random, groups.variables


def _some_labels(values: Values) -> list[Any]:
    """Up to two."""
    found = np.unique(values.array[~values.missing])[:2].tolist()
    return [values.kind.levels[int(code)] for code in found] if values.kind.labelled else found


def _is_missing(column: Any, name: str) -> Bools:
    if np.ndim(column) > 1 and not isinstance(column, list | tuple):
        return Values.of(column, name).missing
    unknown = LabelColumn.of(column, name, gaps=True).unknown
    return np.zeros(len(column), dtype=bool) if unknown is None else unknown


def model_frame(
    formula: str,
    data: Any,
    extras: Mapping[str, Any],
    *,
    several: bool = False,
    binary: bool = False,
    gaps: bool = False,
    bars: bool = False,
    advice: str = "",
) -> ModelFrame:
    """Evaluate a formula. Rows that lack one of its variables, or one of `extras`, are dropped.

    With `gaps`, rows that lack outcomes stay. With `bars`, a random part joins the extras, as the
    groups "z", the columns "random_design" and their "random_covariates".
    """
    left, right = parse_formula(formula)
    table = Table({} if data is None else data, "data")
    keys = {name: key for name, key in extras.items() if isinstance(key, str)}
    for name, key in keys.items():
        if key not in table:
            raise ValueError(
                f"{name}={key!r} is not a column of data{why_absent([key], table.keys)}"
            )
    taken = {*_mentioned([right], table), *keys.values()}
    outcomes = _outcomes(left, several, [name for name in table.keys if name not in taken])
    nodes = [node for _, node in outcomes]
    taken = {*_mentioned([left, *nodes], table), *keys.values(), *_columns_given(table, extras)}
    rest = [name for name in table.keys if name not in taken]
    terms = Terms(right, rest, 0 if is_lazy(data) or not is_frame(data) else len(data))
    if right.op == "|" and bars:
        raise ValueError("mvbme needs the bar in parentheses, as in 'a + b ~ x + (1 | g)'")
    random = _bar(terms, bars, rest)
    _drop_responses(terms, nodes)

    nodes += [*terms.variables, *terms.offsets]
    nodes += [*random[0].variables, *random[1]] if random else []
    given, others = _computed(table, nodes, extras)
    rows = _row_count(table, given, nodes)
    if rows == 0:
        raise ValueError("data has no rows")
    columns: dict[str, Values] = {}
    evaluator = functools.partial(Evaluator, rows, columns, given, headers=table.keys)
    responses = _responses(outcomes, evaluator())
    sides = [_Side(terms, evaluator())]
    if random:
        if clash := [name for name in ("z", "random_design") if name in others]:
            raise ValueError(f"the bar in the formula takes the place of {clash[0]}; give only one")
        sides.append(_Side(random[0], evaluator()))
        groups = list(map(evaluator().column, random[1]))
        others["z"] = (interaction(*groups, sep=":") if groups[1:] else groups[0]).series()
    if grouping := "group" if "z" in others else "cluster" if "cluster" in others else "":
        warn_of_bare_lags(terms.variables, grouping)
    sources = {repr(name): values.source for name, values in columns.items()}
    warn_of_row_order({"data": data} | sources | others)

    if binary:
        gapped = {k: _some_labels(v) for k, v in responses.items() if v.missing.any()}
        check_ticked_boxes(gapped, refuse=[*map(len, gapped.values())] == [1] * len(responses))
    variables = {p.name: v for side in sides for p, v in zip(side.parts, side.values, strict=True)}
    missing = {name: values.missing for name, values in variables.items()}
    inside = domain_mask(others["domain"], rows) if "domain" in others else np.ones(rows, bool)
    for name, column in others.items():
        check_rows(name, length_of(column) or 0, rows, "the data")
        name, unknown = keys.get(name, name), _is_missing(column, name)
        missing[name] = unknown | missing.get(name, False)
    kept = complete_rows(inside, missing, responses, variables, gaps, advice)
    x, covariates, offset = sides[0].coded(kept)
    positions, sampled = np.flatnonzero(kept), others
    others = {name: take_rows(column, positions, rows, name) for name, column in others.items()}
    if random:
        others["random_design"], others["random_covariates"], _ = sides[1].coded(kept)
        names = [name for node in random[1] for name in node.names()]
        is_named = all(node.op == "name" for node in random[1]) and all(k in table for k in names)
        covariates = replace(covariates, sampled_by=(("cluster", names if is_named else None),))
    return ModelFrame(
        x,
        replace(covariates, dropped=int(inside.sum() - kept.sum())),
        {name: values.take(kept).series() for name, values in responses.items()},
        dict.fromkeys(extras) | others,
        kept,
        _Uncoded({name: columns[name] for name in covariates.spec.inputs}, kept),
        offset,
        left.bare.function == "cbind" or len(outcomes) < len(responses),
        sampled,
    )


class _Uncoded(Mapping[str, Any]):
    """The kept rows of some variables, as arrays or series, made when they are asked for."""

    def __init__(self, columns: dict[str, Values], kept: Bools) -> None:
        self.columns, self.kept = columns, kept

    def __getitem__(self, name: str) -> Any:
        values = self.columns[name]
        dtype = getattr(values.source, "dtype", None)
        if isinstance(dtype, np.dtype) and dtype.kind in "fiub":
            return values.array[self.kept].astype(dtype, copy=False)
        if values.kind.name in ("date", "duration"):
            values = replace(values, source=None)  # which may hold objects
        return values.take(self.kept).series()

    def __iter__(self) -> Any:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)


def _drop_responses(terms: Terms, responses: Sequence[Node]) -> None:
    known = {node.bare for node in responses}
    repeated = [
        product
        for product in terms.products
        if len(product.variables) == 1 and terms.variables[product.variables[0]] in known
    ]
    for product in repeated:
        name = terms.variables[product.variables[0]].label
        warn(f"the outcome {name} is on the right of the formula too, and is dropped there")
        terms.products.remove(product)


def _responses(outcomes: Sequence[tuple[str, Node]], evaluator: Evaluator) -> dict[str, Values]:
    """A matrix is an outcome for each of its columns."""
    found = []
    for name, node in outcomes:
        values = evaluator.column(node)
        if values.kind.columns is None:
            found.append((name, values))
        else:
            found += [(f"{name}[{k}]", Values(column)) for k, column in enumerate(values.array.T)]
    if not found:
        raise ValueError("the left of the formula names no outcome")
    check_distinct((name for name, _ in found), "the left of the formula")
    return dict(found)
