"""R's terms, as the `Coding` by which a method knows factors and variables.

R reads a formula itself, and a fit from R keeps only the columns of its design. A coding is lent to
it for one call: while it is fitted, or while its variables are set to other values.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.readers import CodedColumns
from mvb._base.formula.coding import Coding, Part, Term
from mvb._base.formula.values import Kind, Values
from mvb._base.input.frames import Table
from mvb._base.input.matrix import check_finite
from mvb._base.types import Floats
from mvb._model.effects.covariate_ranges import VariableRange


def _part(variable: Mapping[str, Any], source: str, inputs: tuple[str, ...], full: bool) -> Part:
    if (contrasts := variable.get("contrasts")) is None:
        return Part(variable["label"], source, inputs, ())
    levels = tuple(variable["values"].cat.categories)
    contrasts = np.eye(len(levels)) if full else contrasts
    names = tuple(map(str, range(contrasts.shape[1])))
    return Part(variable["label"], source, inputs, names, levels, contrasts=contrasts)


def _terms(about: Mapping[str, Any], part: Callable[[int, bool], Part]) -> tuple[Term, ...]:
    terms = []
    for term in about["terms"]:
        parts = tuple(map(part, term["variables"], term["full"]))
        terms.append(Term(tuple(each.name for each in parts), parts, tuple(term["columns"])))
    return tuple(terms)


def _kind(values: Any, is_users: bool) -> Kind | None:
    """It matters only for a matrix of the user's, whose columns are separate covariates."""
    return Values.of(values, "x").kind if is_users and np.ndim(values) == 2 else None


def coded_columns(x: Any, about: Mapping[str, Any]) -> CodedColumns:
    """R's design, with a coding that makes it from the variables of R's model frame."""
    variables = about["variables"]
    terms = _terms(about, lambda i, full: _part(variables[i], f"v{i}", (f"v{i}",), full))
    values = {f"v{i}": each["values"] for i, each in enumerate(variables)}
    kinds = {f"v{i}": _kind(v["values"], v.get("is_table")) for i, v in enumerate(variables)}
    return CodedColumns(x, Coding(terms, kinds), values)


def forget_coding(result: Any) -> None:
    """New rows will come from R as columns of the design."""
    fit = getattr(result, "fit", result)
    if hasattr(fit, "covariates"):
        fit.covariates = fit.covariates.without_coding()
    if getattr(fit, "profile", None):
        fit.profile = replace(fit.profile, variables={})
    if (refit := getattr(fit, "_refit", None)) is not None:
        forget_coding(refit)


@dataclass(frozen=True)
class _AskingCoding:
    """A coding that has R apply it. Unlike a `Coding`, it is never stored."""

    coding: Coding
    ask: Callable[[Any], Any]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.coding, name)

    def apply(self, newx: Any) -> tuple[Floats, Floats | None]:
        columns = Table(newx, "newx").columns(self.inputs)
        x = self.ask({"rows": {name: np.asarray(column) for name, column in columns.items()}})
        if isinstance(x, str):
            raise ValueError(x)
        check_finite(x, self.names, "newx")
        return x, None


def as_columns(table: Mapping[str, Any]) -> dict[str, Any]:
    """R's list of variables, in which one row has become a scalar."""
    return {name: np.array([v]) if np.isscalar(v) else v for name, v in table.items()}


def with_variables(fit: Any, about: Mapping[str, Any], ask: Callable[[Any], Any]) -> Any:
    """The fit, as if it had read the formula itself. It asks R to code new rows."""
    variables, data = about["variables"], as_columns(about["data"])

    def part(i: int, full: bool) -> Part:
        inputs = tuple(name for name in variables[i]["uses"] if name in data)
        return _part(variables[i], variables[i]["label"], inputs, full)

    terms = _terms(about, part)
    parts = [part for term in terms for part in term.parts]
    coded = {name: len(part.levels) for part in parts if part.levels for name in part.inputs}
    inputs = {name: _kind(data[name], True) for part in parts for name in part.inputs}
    weights = np.ones(len(next(iter(data.values())))) * np.ravel(about.get("weights", 1))
    fit = copy.copy(fit)
    fit.covariates = replace(fit.covariates, spec=_AskingCoding(Coding(terms, inputs), ask))
    found = {name: VariableRange.of(data[name], weights, coded.get(name, 0)) for name in inputs}
    fit.profile = replace(fit._profile, variables=found)
    return fit
