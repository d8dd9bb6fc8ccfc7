"""The coefficients of a selection as a table, by term and variable."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.variables import Variable
from mvb._base.output.summary import Table
from mvb._base.types import Floats
from mvb._model.effects.by_variable import acting_variables

if TYPE_CHECKING:
    from .multivariate import MultivariateFit

_MOST_VARIABLES = 25  # on one term; a ridge keeps thousands


def _levels(variable: Variable, names: tuple[str, ...]) -> list[str]:
    """What tells each of a variable's columns from the others."""
    if variable.indicated:
        return list(map(str, variable.indicated))
    own = (names[j] for j in variable.columns)
    bracketed = ((name, re.findall(r"\[(?:T\.)?(.*?)\](?=:|$)", name)) for name in own)
    return [
        "" if name == variable.name else ":".join(levels) or name.removeprefix(variable.name)
        for name, levels in bracketed
    ]


def _used(fit: "MultivariateFit") -> dict[str, Variable]:
    columns = np.flatnonzero(fit._coefficients.any(axis=1)).tolist()
    return {each.name: each for each in map(fit.covariates.variables.of_column, columns)}


def reference_levels(fit: "MultivariateFit") -> str | None:
    factors = [each for each in _used(fit).values() if each.reference is not None]
    levels = "; ".join(f"{each.name} = {each.reference}" for each in factors)
    return f"Reference levels: {levels}." if factors else None


def findings(
    fit: "MultivariateFit", estimates: Mapping[str, Floats], adjusted: Collection[int]
) -> Iterator[Table | str]:
    """`estimates` are the table's columns. The `adjusted` columns get a table of their own."""
    variables, acting, names = _used(fit), acting_variables(fit), fit.covariates.design_names
    constants, at_means = fit._constant_names(), fit._link_at(None)
    found: list[list[str | float]] = []
    adjusters: list[list[str | float]] = []
    for t, (term, label) in enumerate(zip(fit.terms, fit.term_names, strict=True)):
        if term not in acting:
            continue
        order = [*sorted(constants & variables.keys()), *acting[term]]
        for name in itertools.islice(order, _MOST_VARIABLES):
            for j, level in zip(
                variables[name].columns, _levels(variables[name], names), strict=True
            ):
                if name not in constants or fit._coefficients[j, t]:
                    values = [float(beta[j, t]) for beta in estimates.values()]
                    is_adjuster = len(term) == 1 and j in adjusted
                    (adjusters if is_adjuster else found).append([label, name, level, *values])
        if (more := len(order) - _MOST_VARIABLES) > 0:
            found.append([label, f"and {more:,} more", "", *[""] * len(estimates)])
        # The intercept of a moderated term is its value where every covariate is zero.
        if len(term) > 1 and acting[term] and np.isfinite(at_means[t]):
            found.append(
                [label, "(at the means)", "", float(at_means[t]), *[""] * (len(estimates) - 1)]
            )
    yield _table(found, estimates)
    if adjusters:
        confounders = listing(dict.fromkeys(row[1] for row in adjusters), 20)
        yield f"Adjusted for {confounders}, which were kept on every outcome and not selected:"
        yield _table(adjusters, estimates)


def _table(rows: list[list[str | float]], estimates: Collection[str]) -> Table:
    """A term or a variable is named in its first row. A table without levels has no such column."""
    header = ["term", "variable", "level", *estimates]
    shown = [
        [*("" if row[: k + 1] == above[: k + 1] else row[k] for k in range(2)), *row[2:]]
        for above, row in zip([[], *rows], rows, strict=False)
    ]
    if any(row[2] for row in rows):
        return Table(header, shown)
    return Table(header[:2] + header[3:], [row[:2] + row[3:] for row in shown])
