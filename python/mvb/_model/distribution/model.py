"""A fitted distribution of the outcomes given the covariates, apart from how it was fitted."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import Table
from mvb._base.input.labels import Outcomes
from mvb._base.types import Floats, Ints

from .by_row import Distributions
from .events import Events
from .moments import MOST_IN_A_TABLE, Moments
from .risks import CellSums, Risks
from .terms import Term

_MOST_ENTRIES = 2**20  # of the natural parameters that are held at a time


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
        simple = {
            name: found
            for name in (events.names if self._conditions_on(events) else ())
            if (found := events.as_settings(name))
        }
        if not simple:
            return self._summed(inputs, share, events, parameters)
        parts = [self._conditioned(inputs, share, list(simple.values()), parameters)]
        if others := [name for name in events.names if name not in simple]:
            parts.append(self._summed(inputs, share, events.only(others), parameters))
        order = list(map([*simple, *others].index, events.names))
        mean, jacobian = map(np.concatenate, zip(*map(astuple, parts), strict=True))
        return Risks(mean[order], jacobian[order])

    def _conditions_on(self, events: Events) -> bool:
        return len(self.outcomes) > MOST_IN_A_TABLE

    def _summed(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        columns = inputs if parameters.size else inputs[:, :0]
        mean, slopes = CellSums(self.terms, events)(inputs @ self.coefficients, share, columns)
        return Risks(mean, slopes.reshape(mean.size, -1)[:, parameters])

    def _moments(self, terms: list[Term], link: Floats, rows: int) -> Moments:
        """Of a part of so many `rows`."""
        return Moments(terms, link)

    def _conditioned(self, inputs: Floats, share: Floats, events: Any, parameters: Ints) -> Risks:
        owners, columns = np.divmod(parameters, len(self.coefficients))
        acting = np.flatnonzero(self.coefficients.any(axis=0))
        used = np.unique(np.r_[: len(self.outcomes), acting, owners])
        terms, step = [self.terms[t] for t in used], max(1, _MOST_ENTRIES // used.size)
        mean, jacobian = np.zeros(len(events)), np.zeros((len(events), parameters.size))
        for rows in (slice(start, start + step) for start in range(0, len(inputs), step)):
            x = inputs[rows]
            moments = self._moments(terms, x @ self.coefficients[:, used], len(inputs))
            part, slopes = moments.of_events(events, share[rows], x if columns.size else x[:, :0])
            mean, jacobian = mean + part, jacobian + slopes[:, used.searchsorted(owners), columns]
        return Risks(mean, jacobian)
