"""The variables behind a design's columns: a formula's term, or else one column."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mvb._base.types import Bools, Ints


class Variable(NamedTuple):
    name: str
    columns: range  # of the design
    levels: tuple[Any, ...] = ()  # if it is one factor
    indicated: tuple[Any, ...] = ()  # the level of each column, if they are indicators
    factors: tuple[str, ...] = ()  # of a formula's term, whose product it is

    @property
    def reference(self) -> Any:
        """The level that has no indicator, or None."""
        others = [level for level in self.levels if level not in self.indicated]
        return others[0] if self.indicated and len(others) == 1 else None


def _indicated(part: Any) -> tuple[Any, ...]:
    chosen, matrix = part.chosen or (), part.contrasts
    if matrix is not None and np.array_equal(matrix, np.eye(len(matrix))[:, matrix.argmax(axis=0)]):
        chosen = matrix.argmax(axis=0).tolist()
    return tuple(part.levels[j] for j in chosen)


def _degrees(factors: Sequence[str]) -> Counter[str]:
    found = Counter[str]()
    for factor in factors:
        power = re.fullmatch(r"I\((.+?) ?(?:\*\*|\^) ?(\d+)\)", factor)
        found[power[1] if power else factor] += int(power[2]) if power else 1
    return found


def formula_variables(spec: Any, intercept: bool) -> Iterator[Variable]:
    """The terms of a `Coding`. A matrix in the data holds separate covariates, so it is none."""
    columns = spec.term_columns
    for term in spec.terms:
        kinds = (spec.inputs.get(name) for part in term.parts for name in part.inputs)
        if term.names and not any(getattr(kind, "columns", None) for kind in kinds):
            own, (part, *others) = columns[term.label], term.parts
            levels, shown = (
                (part.levels, _indicated(part)) if part.levels and not others else ((), ())
            )
            span = range(intercept + own[0], intercept + own[-1] + 1)
            yield Variable(":".join(term.label), span, levels, shown, tuple(term.label))


@dataclass(frozen=True)
class Variables:
    """In the order of their columns, without the intercept. Plain columns are made on demand."""

    design_names: Sequence[str]
    intercept: bool
    terms: tuple[Variable, ...]

    def of_column(self, column: int) -> Variable:
        """The variable to which a column of the design belongs."""
        plain = Variable(self.design_names[column], range(column, column + 1))
        return next((term for term in self.terms if column in term.columns), plain)

    def __len__(self) -> int:
        joined = sum(len(term.columns) - 1 for term in self.terms)
        return len(self.design_names) - self.intercept - joined

    def __iter__(self) -> Iterator[Variable]:
        terms = {term.columns.start: term for term in self.terms}
        for j in np.unique(self.groups())[int(self.intercept) :].tolist():
            yield terms.get(j) or Variable(self.design_names[j], range(j, j + 1))

    def groups(self, *marked: Bools) -> Ints:
        """For each column of the design, the first column of its variable.

        A variable stays in single columns if one of the `marked` masks holds only a part of it.
        """
        first = np.arange(len(self.design_names))
        for own in (term.columns for term in self.terms):
            if all(mask[own].any() == mask[own].all() for mask in marked):
                first[own] = own.start
        return first

    def contained(self, *, powers: bool = False) -> dict[int, list[int]]:
        """By the first column of each interaction, those of the variables that it contains.

        Without them, what it spans depends on reference levels and origins. With `powers`,
        `I(u**2)` is the interaction of u with itself.
        """
        factors = {
            term.columns.start: _degrees(term.factors) if powers else Counter(term.factors)
            for term in self.terms
        }
        return {
            first: inner
            for first, own in factors.items()
            if (inner := [other for other, theirs in factors.items() if theirs < own])
        }


def group_sizes(groups: Ints) -> Ints:
    """For each column, the number of columns in its group."""
    return np.bincount(groups)[groups]
