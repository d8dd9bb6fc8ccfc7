"""What a fit remembers of its covariates, so as to read new ones the same way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.arguments import whole
from mvb._base.types import Floats
from mvb._storage import Stored

from .matrix import as_matrix, check_finite, is_frame, select_columns

INTERCEPT = "(Intercept)"


@dataclass(frozen=True)
class Covariates(Stored):
    names: tuple[str, ...]
    named: bool  # whether the names are the user's
    intercept: bool  # whether the design starts with a constant column that x lacks
    spec: Any = None  # the coding of a formula

    @property
    def design_names(self) -> tuple[str, ...]:
        return (INTERCEPT, *self.names) if self.intercept else self.names

    def read(self, newx: Any) -> Any:
        """New rows in the form that x had, as a checked matrix without the constant column."""
        if not self.names and (newx is None or is_frame(newx)):
            return np.empty((1 if newx is None else len(newx), 0))
        if not self.names and isinstance(newx, int | np.integer):
            return np.empty((whole(newx, "newx, as a number of rows,"), 0))
        if not self.names and np.shape(newx)[1:] == (0,):
            return np.empty(np.shape(newx))
        if newx is None:
            raise ValueError("newx is needed: a fit does not keep its data")
        if self.spec is not None:
            from .formula import apply_spec

            return apply_spec(self.spec, newx)
        newx = select_columns(newx, self.names) if self.named else newx
        x = as_matrix(newx, "newx", sparse=True)
        if x.shape[1] != len(self.names) and np.ndim(newx) == 1:
            x = x.T  # a single row
        if x.shape[1] != len(self.names):
            raise ValueError(f"newx has {x.shape[1]} columns but the fit has {len(self.names)}")
        check_finite(x, self.names if self.named else None, "newx")
        return x

    def design(self, newx: Any) -> Floats:
        """New rows as a dense design, with the constant column if the fit has one."""
        x = as_matrix(self.read(newx))
        return np.column_stack([np.ones(len(x)), x]) if self.intercept else x

    def predictor(self, newx: Any, beta: Floats) -> Floats:
        """The design of new rows times coefficients with one row per design column."""
        x = self.read(newx)
        return x @ beta[1:] + beta[0] if self.intercept else x @ beta
