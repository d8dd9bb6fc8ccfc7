"""What every multivariate fit says of risks, as against log odds."""

from abc import ABC, abstractmethod
from typing import Any, cast

from mvb._base.input.frames import Table
from mvb._base.input.lazy import computes_together
from mvb._base.types import Floats, Frame
from mvb._model.distribution.terms import Term
from mvb._model.effects.events import Events
from mvb._model.effects.marginal_effects import marginal_effects
from mvb._model.effects.margins import predictive_margins
from mvb._model.effects.population import Population
from mvb._model.effects.risks import CellSums, Risks
from mvb._model.inference.wald import Wald


class RiskSummaries(ABC):
    terms: tuple[Term, ...]

    @property
    @abstractmethod
    def _coefficients(self) -> Floats:
        """A row for each of the `_inputs`, and a column for each term."""

    @abstractmethod
    def _inputs(self, newx: Any) -> Floats:
        """The columns in which the natural parameters of new rows are linear."""

    def _column_direction(self, j: int, width: int) -> Floats:
        """The slope of the inputs in a column of x."""
        raise NotImplementedError

    def _further_variables(self, table: Table) -> list[str]:
        """The columns of new rows that the inputs need, beside the covariates."""
        return []

    @property
    def _is_sampled(self) -> bool:
        return False

    def _for_slopes(self, rows: int) -> "RiskSummaries":
        """The fit, or a quicker one whose error in a row depends on the row's place."""
        return self

    def _spread(self) -> Floats | None:
        """The covariance of the parameters on which risks depend, if the fit has one."""
        if not isinstance(self, Wald):
            return None
        self._warn_of_unobserved()
        return self.estimate.covariance

    def _risks(self, inputs: Floats, share: Floats, events: Events) -> Risks:
        sums, link = CellSums(self.terms, events), inputs @ self._coefficients
        if not isinstance(self, Wald):
            return Risks(sums(link, share, inputs[:, :0])[0], None)
        mean, slopes = sums(link, share, inputs)
        return Risks(mean, slopes.reshape(mean.size, -1)[:, self.estimate.estimated])

    @computes_together
    def predictive_margins(
        self,
        newx: Any,
        at: Any = None,
        weights: Any = None,
        contrast: str | None = None,
        *,
        events: Any = None,
        level: float = 0.95,
        **options: Any,
    ) -> Frame:
        """Each outcome's mean probability, were a variable set to each of some values in every row.

        A fit that has a covariance adds delta-method errors and intervals, which take the rows of
        `newx` as fixed.

        Parameters
        ----------
        at : dict or name
            The values of a variable, as in ``{"sex": ["f", "m"]}``. A name alone means all its
            levels, and several variables mean every combination.
        weights : (n,) array or column name, optional
            Of the rows. By default, the column of `newx` that the fit named as its weights.
        contrast : {None, "difference", "ratio"}
            Set each value against the first.
        events : list or dict, optional
            In place of the outcomes: "any", "all", "none", or expressions in the outcomes, such as
            ``"a & b"``, ``"a | b"`` and ``"a + b + c >= 2"``. A dict names them.
        **options
            For a mixed fit, `groups` and `random_design` as in its `predict`.
        """
        population = Population.of(cast(Any, self), newx, weights, events, **options)
        return predictive_margins(population, at, contrast, level)

    @computes_together
    def marginal_effects(
        self,
        newx: Any,
        *,
        weights: Any = None,
        by: str = "column",
        events: Any = None,
        level: float = 0.95,
        **options: Any,
    ) -> Frame:
        """The effect of each covariate on each outcome's probability, averaged over rows.

        Unlike a natural parameter, this sums over the other outcomes.

        Parameters
        ----------
        by : {"column", "variable"}
            The slope in each column of the design, with the others held. Or the slope in each
            variable, through all its columns; and for a factor or a variable of two values, the
            risk difference of each level from the first.
        weights, events, level, **options
            As for `predictive_margins`.
        """
        population = Population.of(cast(Any, self), newx, weights, events, **options)
        return marginal_effects(population, by, level)
