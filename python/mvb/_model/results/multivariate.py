"""What every multivariate fit offers, from its model and its uncertainty."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.data.checked import Data
from mvb._base.input.covariates import INTERCEPT, Covariates
from mvb._base.input.frames import is_frame
from mvb._base.input.genotypes import Genotypes
from mvb._base.input.labels import Outcomes
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.input.lazy import computes_together
from mvb._base.options.arguments import r_spellings
from mvb._base.output.result import Plottable
from mvb._base.types import Axes, Bools, Floats, Frame, Graph, Seed
from mvb._model.distribution.given import rows_for, warn_of_given_order
from mvb._model.distribution.model import LogLinearModel
from mvb._model.distribution.terms import Term, find_term, term_name
from mvb._model.effects.by_variable import Acting, acting_variables
from mvb._model.effects.centrality import node_communities, node_strengths
from mvb._model.effects.covariate_ranges import CovariateRanges
from mvb._model.effects.edges import adjacency, edge_curve, edge_table
from mvb._model.effects.graph import fitted_graph, flattened
from mvb._model.effects.lagged import lagged_edges, lagged_outcomes
from mvb._model.effects.marginal_effects import marginal_effects
from mvb._model.effects.margins import predictive_margins
from mvb._model.effects.new_rows import scored_rows
from mvb._model.effects.population import Population
from mvb._model.inference.uncertainty import Uncertainty

if TYPE_CHECKING:
    from mvb._model.checks.result import ModelCheck


def term_kind(term: Term) -> str:
    return ("node", "edge", "clique")[min(len(term), 3) - 1]


@dataclass(kw_only=True, eq=False, repr=False)
class MultivariateFit(Plottable):
    """A fitted model of several binary outcomes.

    Attributes
    ----------
    terms : tuple of tuples
        The sets of outcomes that have a natural parameter, by size and then lexicographically.
    outcomes, covariates
        The names and coding of y and x.
    nobs : float
        The number of rows, or their total weight.
    converged : bool
    """

    terms: tuple[Term, ...]
    outcomes: Outcomes
    covariates: Covariates
    nobs: float
    converged: bool
    family: str = "mvbernoulli"
    profile: CovariateRanges | None = None  # fits stored in format 1 have none
    column_sd: Floats  # of x; it makes coefficients comparable across covariates

    @property
    def max_order(self) -> int:
        return len(self.terms[-1])

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(term_name(term, self.outcomes) for term in self.terms)

    @property
    @abstractmethod
    def _coefficients(self) -> Floats:
        """A row for each of the model's inputs, and a column for each term."""

    @property
    def _model(self) -> LogLinearModel:
        return LogLinearModel(self.terms, self.outcomes, self.covariates, self._coefficients)

    @property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty()

    def _estimated(self) -> Bools:
        """The coefficients that make the model's form, which a check refits."""
        return self._coefficients != 0

    def _risk_uncertainty(self) -> Uncertainty:
        return self._uncertainty.for_risks()

    def _unshrunk(self) -> "MultivariateFit":
        """The fit of the same terms without a penalty, if one was kept."""
        return self

    def _narrowed(self, newx: Any, at: Any = None) -> tuple["MultivariateFit", Any]:
        """The fit and new rows, without the columns of a wide x that neither it nor `at` uses."""
        return self, newx

    @property
    def _profile(self) -> CovariateRanges:
        return self.profile or CovariateRanges.unknown(len(self.covariates.names))

    def _term_position(self, term: Any) -> int:
        return find_term(term, self.terms, self.outcomes)

    def coef(self) -> Frame:
        """The coefficients as a labelled table: design columns by terms."""
        import pandas as pd

        return pd.DataFrame(
            self._coefficients.copy(), list(self.covariates.design_names), list(self.term_names)
        )

    def _design_at(self, at: Any, along: tuple[str, Any] | None = None) -> Floats:
        """At one row of covariates or their means, or at each value `along` one of them."""
        x = self._profile.rows(self.covariates, at, along)
        return np.column_stack([np.ones(len(x)), x]) if self.covariates.intercept else x

    def _link_at(self, at: Any) -> Floats:
        """The natural parameters at one row, or at the means: NaN where those are not known."""
        row = self._design_at(at)[0]
        beta, unknown = self._coefficients, np.isnan(row)
        row = np.nan_to_num(row)
        link = row @ beta
        # A standardized fit may hold a term at zero at the means, which rounding would give a sign.
        link[np.abs(link) < 1e-13 * (np.abs(row) @ np.abs(beta))] = 0
        return np.where(beta[unknown].any(axis=0), np.nan, link)

    def _constant_names(self) -> set[str]:
        return {INTERCEPT, *(self.covariates.names[j] for j in np.flatnonzero(self.column_sd == 0))}

    def _design_sd(self) -> Floats:
        """What a coefficient is multiplied by to give its effect per standard deviation."""
        sd = np.where(self.column_sd > 0, self.column_sd, 1.0)
        return np.concatenate([[1.0], sd]) if self.covariates.intercept else sd

    def _effects(self) -> dict[Term, dict[str, float]]:
        """For each term in the model, its non-zero coefficients: strongest covariate first."""
        return self._effects_of(self._coefficients)

    def _effects_of(self, beta: Floats) -> dict[Term, dict[str, float]]:
        names, sd, effects = self.covariates.design_names, self._design_sd(), {}
        for t in np.flatnonzero(beta.any(axis=0)):
            column = beta[:, t]
            strength = np.abs(column) * sd
            order = sorted(
                np.flatnonzero(column), key=lambda j: (names[j] != INTERCEPT, -strength[j])
            )
            effects[self.terms[t]] = {names[j]: float(column[j]) for j in order}
        return effects

    def _acting(self) -> dict[Term, dict[str, Acting]]:
        return acting_variables(self)

    def _score_deviations(self) -> Floats | None:
        """Of the outcomes, if they are ratings."""
        return None

    def _undecided(self) -> dict[Term, float]:
        """The pairs that are neither in the model nor ruled out, with their probabilities."""
        return {}

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.edge import plot_edge
        from mvb._model.plots.graph import plot_graph, plot_lagged
        from mvb._model.plots.heatmap import plot_heatmap

        plots: dict[str, Callable[..., Axes]] = {"graph": plot_graph, "heatmap": plot_heatmap}
        if lagged_outcomes(self.covariates, self.outcomes):
            plots["lagged"] = plot_lagged
        can_vary = self.profile is not None and self.max_order > 1 and self.column_sd.any()
        return plots | {"edge": plot_edge} if can_vary else plots

    @r_spellings
    @computes_together
    @blank_without_lags
    def predict(self, newx: Any, type: str = "marginal", *, given: Any = None) -> NDArray[Any]:
        """Predict at new rows, which have the form that x had.

        Parameters
        ----------
        type : {"marginal", "joint", "link", "class"}
            The (n, K) probabilities of each event; the (n, 2**K) joint probabilities, with y at
            index sum(y[k] * 2**k); the (n, q) natural parameters; or the (n, K) most probable
            joint outcome, in the labels of y.
        given : dict or (n, K) table, optional
            Condition on known outcomes. A dict maps an index or name to one value, or to one per
            row. A table has the form that y had, with NaN where an outcome is unknown.
        """
        if isinstance(newx, Genotypes) and is_frame(given):
            given = newx.matched(None, {"given": given})[2]["given"]
        return self._model.at(self._rows(newx, given)).predict(type, given)

    def _rows(self, newx: Any, given: Any, name: str = "given") -> Any:
        """The new rows that go with some known outcomes."""
        warn_of_given_order(newx, given)
        return newx if self.covariates.names else rows_for(newx, given, self.outcomes, name)

    @computes_together
    def log_loss(
        self, newx: Any, newy: Any, *, weights: Any = None, conditional: bool = False
    ) -> float:
        """The mean negative log-probability of the outcomes of new rows.

        Parameters
        ----------
        newy : (n, K) table
            In the form that y had. Missing outcomes are summed out.
        conditional : bool
            Instead, sum each outcome's loss given the others in its row.
        """
        if isinstance(newx, Genotypes):
            newx, newy, extras = newx.matched(newy, {"weights": weights})
            weights = extras["weights"]
        newx, weights = scored_rows(self.covariates, newx, weights)
        return self._model.at(self._rows(newx, newy, "newy")).log_loss(newy, weights, conditional)

    @computes_together
    def check(
        self, newx: Any, newy: Any = None, *, conditional: bool | None = None, **design: Any
    ) -> "ModelCheck":
        """Test whether the model fits some rows: the fit's own, or new ones.

        The tests look for a covariate whose shape is wrong, a pair or a triple that is left out,
        and a wrong distribution of the number of yeses. They take the rows that are complete.

        Parameters
        ----------
        newy : (n, K) table, optional
            In the form that y had, unless `newx` holds the outcomes too.
        conditional : bool, optional
            Judge each outcome's prediction given the others in its row. That is the default where
            no covariate acts, and above 20 outcomes. The tests do not depend on it.
        **design
            `design`, `weights`, `weight_type`, `cluster`, `strata`, `lonely` and `domain`, as in a
            fit. By default, the columns that the fit named. A mixed fit's groups are its `cluster`,
            and it also takes `random_design`.
        """
        from mvb._model.checks.check import check

        if isinstance(newx, Genotypes):
            newx, newy, design = newx.matched(newy, design)
        return check(*self._narrowed(newx), newy, conditional, design)

    @blank_without_lags
    def simulate(self, newx: Any, rng: Seed = None) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y."""
        return self._model.at(newx).simulate(np.random.default_rng(rng))

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair of outcomes at each new row, summed over the others.

        An edge's natural parameter is instead the log odds ratio with all other outcomes absent.
        """
        return self._model.at(newx).odds_ratios()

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

        A fit that has a covariance or draws adds errors and intervals, which take the rows of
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
        population = Population.of(*self._narrowed(newx, at), weights, events, **options)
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
        population = Population.of(*self._narrowed(newx), weights, events, **options)
        return marginal_effects(population, by, level)

    def adjacency(self, at: Any = None) -> Floats:
        """The symmetric (K, K) matrix of pairwise terms, with zeros on the diagonal.

        Each is the log odds ratio of two outcomes given the others (with cliques in the model,
        given that the others are absent).

        Parameters
        ----------
        at : one row of covariates, optional
            In the form that x had, or a dict of some of them. The rest are at their means.
        """
        return adjacency(self, at)

    def edges(self, at: Any = None) -> Frame:
        """The edges in the model, one a row, with the strongest first.

        `weight` is the entry of `adjacency(at)`, and `moderators` names the variables that act on
        the edge. Unpenalized estimates come with their standard errors, `se`.
        """
        return edge_table(self, at)

    def lagged_edges(self, level: float = 0.95) -> Frame:
        """The effects of the formula's lagged outcomes on the nodes, with the strongest first.

        `weight` is the coefficient of the `source`'s earlier value on the `target`, given the other
        outcomes now. `covariate` names its column, since a factor or a further lag gives a pair
        several rows. A fit that has a covariance or draws adds errors and intervals.
        """
        return lagged_edges(self, level)

    def edge_curve(
        self, edge: Any, covariate: Any, values: Any = None, *, at: Any = None, level: float = 0.95
    ) -> Frame:
        """An edge's log odds ratio along one covariate, with a pointwise band if there is one.

        For `mvblps` both come from the refit.

        Parameters
        ----------
        edge : "a:b", or a pair of outcomes
            The edge to follow.
        covariate : name or index
            A column of x, or a variable of the formula before any transformation.
        values : sequence, optional
            By default, the covariate's range or its levels.
        at : one row of covariates, optional
            The other covariates, as for `adjacency`.
        """
        return edge_curve(self, edge, covariate, values, at, level)

    def strengths(self, at: Any = None) -> Frame:
        """A table of the nodes, strongest first, at one row of covariates as for `adjacency`.

        `strength` sums the absolute weights of a node's edges, and `influence` the signed ones.
        """
        matrix = self.adjacency(at)
        joined = np.zeros(matrix.shape, dtype=bool)
        for pair in (term for term in self._effects() if len(term) == 2):
            joined[pair] = True
        return node_strengths(matrix, joined | joined.T, self.outcomes.names)

    def communities(self, at: Any = None) -> list[tuple[str, ...]]:
        """Groups of outcomes that edges join closely, by Louvain's method, the largest first.

        An edge counts by its absolute weight, and an isolated node is in no group.
        """
        return node_communities(self.adjacency(at), self.outcomes.names)

    def graph(self, *, flat: bool = False) -> Graph:
        """The fitted graph, for NetworkX. Two outcomes are joined if a non-zero term holds both.

        Nodes and edges have the `variables` that act on them, strongest first, and `effects`, from
        column to coefficient; `graph["cliques"]` holds the effects on larger terms. Edges also have
        their `log_odds_ratio` at the means, and its absolute value as their `weight`. With `flat`,
        every attribute is a number or a string, as GraphML needs: each coefficient is one of its
        own, such as "effect of age".
        """
        return flattened(self._graph()) if flat else self._graph()

    def _graph(self) -> Graph:
        return fitted_graph(self)


def linear_fields(data: Data, terms: tuple[Term, ...]) -> dict[str, Any]:
    """The fields of a MultivariateFit that describe its data."""
    return {
        "terms": terms,
        "outcomes": data.outcomes,
        "covariates": data.covariates,
        "nobs": data.rows.observations,
        "profile": CovariateRanges.of(data),
        "column_sd": np.sqrt(data.rows.moments.variance),
    }
