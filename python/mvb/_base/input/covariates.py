"""What a fit remembers of its covariates, so as to read new ones the same way."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvb._base.alerts import AliasWarning, warn
from mvb._base.options.arguments import whole
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .frames import Table
from .genotypes import Genotypes
from .matrix import as_matrix, check_finite, is_sparse, position_of, select_columns
from .names import by_name
from .variables import Variable, Variables, formula_variables
from .wide import WideMatrix, without_copy

INTERCEPT = "(Intercept)"


@dataclass(frozen=True)
class Covariates(Stored):
    names: tuple[str, ...]
    named: bool  # whether the names are the user's
    intercept: bool  # whether the design starts with a constant column that x lacks
    spec: Any = None  # the `Coding` of a formula
    alleles: str | None = field(default=None, kw_only=True, repr=False)  # as `Genotypes` has them
    weights: str | bool = False  # the name of the fit's weights, or whether it had any
    # Combinations of the design's columns that were zero in every row of an unpenalized fit.
    relations: Floats | None = field(default=None, compare=False)
    # The fields of each variable of a formula whose coding was not kept, as in a fit from R.
    terms: tuple[tuple[Any, ...], ...] = ()
    dropped: int = field(default=0, compare=False)  # rows, for their missing values
    # If the fit had a domain: the name of its column, and the rows of any larger sample.
    domain: tuple[str | None, int] | None = None
    # The parts of the fit's `SurveyDesign`, with None for any that was given as values.
    sampled_by: tuple[tuple[str, Any], ...] = field(default=(), compare=False)

    @property
    def design_names(self) -> tuple[str, ...]:
        return (INTERCEPT, *self.names) if self.intercept else self.names

    @property
    def variables(self) -> Variables:
        terms = map(Variable._make, self.terms)
        found = terms if self.spec is None else formula_variables(self.spec, self.intercept)
        return Variables(self.design_names, self.intercept, tuple(found))

    def without_coding(self) -> "Covariates":
        """For new rows that come as columns of the design. The variables are still known."""
        return replace(self, spec=None, terms=tuple(map(tuple, self.variables.terms)))

    @property
    def has_offset(self) -> bool:
        return self.spec is not None and bool(self.spec.offsets)

    def read(self, newx: Any) -> Any:
        """New rows in the form that x had, as a checked matrix without the constant column."""
        return self._checked(self._matrix(newx))

    def _checked(self, x: Any) -> Any:
        if self.relations is None:
            return x
        constant, slopes = np.split(self.relations, [int(self.intercept)])
        size = 1 + np.abs(constant).sum(axis=0) + abs(x) @ np.abs(slopes)
        broken = np.abs(constant.sum(axis=0) + x @ slopes) > 1e-4 + 1e-9 * size
        if (rows := np.flatnonzero(broken.any(axis=1))).size:
            warn(
                f"the fit's columns were aliased, and {rows.size:,} of the new rows, first row "
                f"{rows[0]}, are unlike any that it saw. Their predictions are not estimable: "
                "they depend on the order of the columns or levels",
                AliasWarning,
            )
        return x

    def _matrix(self, newx: Any) -> Any:
        if not self.names and (newx is None or Table.holds(newx)):
            return np.empty((1 if newx is None else Table(newx, "newx").rows, 0))
        if not self.names and isinstance(newx, int | np.integer):
            return np.empty((whole(newx, "newx, as a number of rows,"), 0))
        if not self.names and np.shape(newx)[1:] == (0,):
            return np.empty(np.shape(newx))
        if newx is None:
            raise ValueError("newx is needed: a fit does not keep its data")
        if self.spec is not None:
            return self.spec.apply(newx)[0]
        if isinstance(newx, WideMatrix):
            return self.read_columns(newx, np.arange(len(self.names)))
        newx = select_columns(newx, self.names) if self.named else newx
        x = as_matrix(newx, "newx", sparse=True)
        if x.shape[1] != len(self.names) and np.ndim(newx) == 1:
            x = x.T  # a single row
        if self.intercept and x.shape[1] == len(self.names) + 1:
            first = x[:, [0]].toarray() if is_sparse(x) else x[:, 0]
            x = x[:, 1:] if (first == 1).all() else x  # R's own constant column
        if x.shape[1] != len(self.names):
            raise ValueError(f"newx has {x.shape[1]} columns but the fit has {len(self.names)}")
        check_finite(x, self.names if self.named else None, "newx")
        return x

    def read_columns(self, newx: Any, columns: Ints) -> Any:
        """Of a wide matrix, no others are read."""
        if not isinstance(newx := without_copy(newx), WideMatrix):
            return self.read(newx)[:, columns]
        names = [self.names[j] for j in columns.tolist()]
        if isinstance(newx, Genotypes) and self.named:
            alleles = (self.alleles or "").split()
            return newx.select(names, [alleles[j] for j in columns] if alleles else None)
        if newx.shape[1] != len(self.names):
            raise ValueError(f"newx has {newx.shape[1]} columns but the fit has {len(self.names)}")
        check_finite(x := newx.dense(columns), names, "newx")
        return x

    def design(self, newx: Any) -> Floats:
        """New rows as a dense design, with the constant column if the fit has one."""
        x = as_matrix(self.read(newx))
        return np.column_stack([np.ones(len(x)), x]) if self.intercept else x

    def predictor(self, newx: Any, beta: Floats) -> Floats:
        """The design of new rows times coefficients with one row per design column."""
        newx = without_copy(newx)
        if isinstance(newx, WideMatrix) and self.spec is None and self.relations is None:
            slopes = beta[int(self.intercept) :]
            used = np.flatnonzero(slopes.reshape(len(slopes), -1).any(axis=1))
            return self.read_columns(newx, used) @ slopes[used] + self.intercept * beta[0]
        x, offset = self.spec.apply(newx) if self.has_offset else (self._matrix(newx), None)
        x = self._checked(x)
        link = x @ beta[1:] + beta[0] if self.intercept else x @ beta
        return link if offset is None else (link.T + offset).T

    def columns_of(
        self, keys: Any, what: str, *, design: bool = False, whole: bool = False
    ) -> list[int]:
        """The positions of some covariates in x, or in the design.

        Unless it names a column, a term or a variable of a formula stands for all that it makes.
        With `whole`, it does so even then.
        """
        keys = [keys] if isinstance(keys, str | int | np.integer) else list(keys)
        if any(isinstance(key, bool | np.bool_) for key in keys):
            raise ValueError(f"{what}s are given by names or indices, not True and False")
        names, first = (self.design_names, int(self.intercept)) if design else (self.names, 0)
        terms = self.spec.term_columns if self.spec else {}
        labels = {":".join(term): own for term, own in terms.items()}
        variables, found = getattr(self.spec, "column_variables", ()), []
        for key in keys:
            made = [j for j, used in enumerate(variables) if key in used] or labels.get(key, [])
            is_column = not made or (key in names and not whole)
            found += [position_of(key, names, what)] if is_column else [first + j for j in made]
        return list(dict.fromkeys(found))

    def each(self, values: Any, what: str, default: Any = None, *, design: bool = False) -> Any:
        """A value for each column, or each column of the design, matched by any names it has.

        A term of a formula stands for all its columns.
        """
        terms = self.spec.term_columns if self.spec else {}
        aliases = {":".join(term): [self.names[j] for j in terms[term]] for term in terms}
        return by_name(values, self.design_names if design else self.names, what, default, aliases)
