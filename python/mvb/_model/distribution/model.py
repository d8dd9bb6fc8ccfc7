"""A fitted distribution of the outcomes given the covariates, apart from how it was fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import Table
from mvb._base.input.labels import Outcomes
from mvb._base.types import Floats, Ints

from .by_row import Distributions
from .events import Events
from .risks import CellSums, Risks
from .terms import Term


@dataclass(frozen=True, eq=False)
class LogLinearModel:
    """Natural parameters that are linear in some inputs, with exact sums over the outcomes.

    Subclasses make other inputs, average over random effects, or sample where sums cost too much.
    """

    terms: tuple[Term, ...]
    outcomes: Outcomes
    covariates: Covariates
    coefficients: Floats  # inputs by terms

    @property
    def is_sampled(self) -> bool:
        return False

    def inputs(self, newx: Any) -> Floats:
        """All that the distribution of each new row depends on."""
        return self.covariates.design(newx)

    def further_variables(self, table: Table) -> list[str]:
        """The columns of new rows that the inputs need, beside the covariates."""
        return []

    def column_direction(self, j: int, width: int) -> Floats:
        """The slope of the inputs in a column of x."""
        return 1.0 * (np.arange(width) == j + self.covariates.intercept)

    def at(self, newx: Any) -> Distributions:
        link = self.covariates.predictor(newx, self.coefficients)
        return Distributions(self.terms, self.outcomes, link)

    def for_slopes(self, rows: int) -> "LogLinearModel":
        """The model, or a quicker one whose error in a row depends on the row's place."""
        return self

    def risks(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        """Averaged over rows, with their slopes in some of the flat coefficients."""
        columns = inputs if parameters.size else inputs[:, :0]
        mean, slopes = CellSums(self.terms, events)(inputs @ self.coefficients, share, columns)
        return Risks(mean, slopes.reshape(mean.size, -1)[:, parameters])
