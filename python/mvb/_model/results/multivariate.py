"""What every multivariate fit can do, given its natural parameters at new rows."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mvb._base.data.checked import Data
from mvb._base.input.covariates import INTERCEPT, Covariates
from mvb._base.input.frames import native
from mvb._base.input.labels import Outcomes
from mvb._base.input.lazy import computes_together
from mvb._base.optional import require
from mvb._base.options.arguments import choice, r_spellings
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Table
from mvb._base.runtime import require_memory
from mvb._base.types import Axes, Floats, Frame, Graph, Seed
from mvb._model.distribution.by_row import by_component, distributions
from mvb._model.distribution.given import (
    read_given,
    read_observed,
    rows_for,
    warn_of_given_order,
)
from mvb._model.distribution.log_loss import mean_log_loss, observed_probabilities
from mvb._model.distribution.terms import Term, term_name
from mvb._model.effects.centrality import node_communities, node_strengths
from mvb._model.effects.covariate_ranges import NO_MEANS, Profile
from mvb._model.effects.edges import edge_curve
from mvb._model.effects.population import weights_in
from mvb._model.inference.wald import Wald

from .risk_summaries import RiskSummaries

EVIDENCE_NOTE = "For edge intervals that still hold after selection, use evidence()."


def flattened(graph: Graph) -> Graph:
    for attributes in (*graph.nodes.values(), *graph.edges.values()):
        attributes |= {f"effect of {name}": v for name, v in attributes.pop("effects").items()}
    graph.graph["cliques"] = ", ".join(map(":".join, graph.graph["cliques"]))
    return graph


def term_kind(term: Term) -> str:
    return ("node", "edge", "clique")[min(len(term), 3) - 1]


@dataclass(kw_only=True, eq=False, repr=False)
class MultivariateFit(RiskSummaries, Plottable):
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
    profile: Profile | None = None  # fits stored in format 1 have none

    _signed_effects: ClassVar[bool] = True

    @property
    def max_order(self) -> int:
        return len(self.terms[-1])

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(term_name(term, self.outcomes) for term in self.terms)

    @property
    def _profile(self) -> Profile:
        return self.profile or Profile.unknown(len(self.covariates.names))

    @abstractmethod
    def coef(self) -> Frame:
        """The coefficients as a labelled table, with one column per term."""

    @abstractmethod
    def _link(self, newx: Any) -> Floats: ...

    @abstractmethod
    def _link_at(self, at: Any) -> Floats:
        """The natural parameters at one row, or at the means: NaN where those are not known."""

    @abstractmethod
    def _effects(self) -> dict[Term, dict[str, float]]:
        """For each term in the model, its non-zero coefficients: strongest covariate first."""

    def _constant_names(self) -> set[str]:
        return {INTERCEPT}

    def _slopes(self) -> dict[Term, dict[str, float]]:
        """The effects of the covariates that vary."""
        constant = self._constant_names()
        return {
            term: {name: value for name, value in effects.items() if name not in constant}
            for term, effects in self._effects().items()
        }

    def _undecided(self) -> dict[Term, float]:
        """The pairs that are neither in the model nor ruled out, with their probabilities."""
        return {}

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.graph import plot_graph

        return {"graph": plot_graph}

    def _distributions(self, link: Floats, given: Any = None) -> Any:
        return distributions(link, self.terms, read_given(given, self.outcomes, len(link)))

    @r_spellings
    @computes_together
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
        return self._predict_from(self._link(self._rows(newx, given)), type, given)

    def _rows(self, newx: Any, given: Any, name: str = "given") -> Any:
        """The new rows that go with some known outcomes."""
        warn_of_given_order(newx, given)
        return newx if self.covariates.names else rows_for(newx, given, self.outcomes, name)

    def _predict_from(self, link: Floats, type: str, given: Any) -> NDArray[Any]:
        type = choice(type, "type", ("marginal", "joint", "link", "class"))
        if type == "link":
            if read_given(given, self.outcomes, len(link)) is not None:
                raise ValueError("given applies to probabilities and classes, not to type='link'")
            return link
        if type != "joint":
            known = read_given(given, self.outcomes, len(link))
            found = by_component(link, self.terms, known, type == "class")
            return self.outcomes.labelled(found.astype(np.uint8)) if type == "class" else found
        require_memory(
            len(link) * 2.0 ** len(self.outcomes),
            f"A joint table of {len(link):,} rows by 2^{len(self.outcomes)} cells",
            "Predict fewer rows at a time, or use type='marginal'.",
        )
        return self._distributions(link, given).joint()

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
        link = self._link(self._rows(newx := native(newx), newy, "newy"))
        weights = weights_in(newx, weights)
        return self._log_loss_from(link, newy, weights, conditional)

    def _log_loss_from(self, link: Floats, newy: Any, weights: Any, conditional: bool) -> float:
        observed = read_observed(newy, self.outcomes, len(link), complete=conditional)
        step = max(1, 2**22 >> len(self.outcomes))
        parts = [
            observed_probabilities(
                self._distributions(link[rows]).joint(), observed[rows], conditional
            )
            for rows in (slice(start, start + step) for start in range(0, len(link), step))
        ]
        return mean_log_loss(np.vstack(parts), weights)

    def simulate(self, newx: Any, rng: Seed = None) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y."""
        return self._draw(self._link(newx), np.random.default_rng(rng))

    def _draw(self, link: Floats, rng: np.random.Generator) -> NDArray[Any]:
        return self.outcomes.labels(self._distributions(link).sample(rng.random(len(link))))

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair of outcomes at each new row, summed over the others.

        An edge's natural parameter is instead the log odds ratio with all other outcomes absent.
        """
        return self._odds_ratios_from(self._link(newx))

    def _odds_ratios_from(self, link: Floats) -> Frame:
        import pandas as pd

        ratios = {}
        for a, b in itertools.combinations(range(len(self.outcomes)), 2):
            odds = []
            for label in self.outcomes.levels[b]:
                p = self._predict_from(link, "marginal", {self.outcomes.names[b]: label})[:, a]
                odds.append(np.maximum(p, 1e-300) / np.maximum(1 - p, 1e-16))
            ratios[term_name((a, b), self.outcomes)] = odds[1] / odds[0]
        return pd.DataFrame(ratios)

    def adjacency(self, at: Any = None) -> Floats:
        """The symmetric (K, K) matrix of pairwise terms, with zeros on the diagonal.

        Each is the log odds ratio of two outcomes given the others (with cliques in the model,
        given that the others are absent).

        Parameters
        ----------
        at : one row of covariates, optional
            In the form that x had, or a dict of some of them. The rest are at their means.
        """
        pairs = [t for t, term in enumerate(self.terms) if len(term) == 2]
        weights, matrix = self._link_at(at)[pairs], np.zeros((len(self.outcomes),) * 2)
        if np.isnan(weights).any():
            raise ValueError(NO_MEANS)
        a, b = np.array([self.terms[t] for t in pairs], dtype=int).reshape(-1, 2).T
        matrix[a, b] = matrix[b, a] = weights
        return matrix

    def edges(self, at: Any = None) -> Frame:
        """The edges in the model, one a row, with the strongest first.

        `weight` is the entry of `adjacency(at)`, and `moderators` names the covariates that act on
        the edge. Unpenalized estimates come with their standard errors, `se`.
        """
        import pandas as pd

        matrix, slopes, names = self.adjacency(at), self._slopes(), self.outcomes.names
        pairs = sorted((term for term in slopes if len(term) == 2), key=lambda e: -abs(matrix[e]))
        return pd.DataFrame(
            {
                "source": [names[a] for a, _ in pairs],
                "target": [names[b] for _, b in pairs],
                "weight": np.array([matrix[pair] for pair in pairs]),
                **self._errors_at(at, pairs),
                "moderators": [tuple(slopes[pair]) for pair in pairs],
            }
        )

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

    def _errors_at(self, at: Any, terms: Sequence[Term]) -> dict[str, Floats]:
        """The column "se" for some natural parameters at one row, if the fit can give it."""
        return {}

    def graph(self, *, flat: bool = False) -> Graph:
        """The fitted graph, for NetworkX. Two outcomes are joined if a non-zero term holds both.

        Nodes and edges have `effects`, from covariate to coefficient, and `graph["cliques"]`
        holds those of the larger terms. Edges also have their `log_odds_ratio` at the means.
        With `flat`, every attribute is a number or a string, as GraphML needs: each coefficient
        is one of its own, such as "effect of age".
        """
        return flattened(self._graph()) if flat else self._graph()

    def _graph(self) -> Graph:
        graph = require("networkx").Graph(cliques={})
        graph.add_nodes_from((name, {"effects": {}}) for name in self.outcomes.names)
        for term, effects in self._effects().items():
            names = tuple(self.outcomes.names[k] for k in term)
            for pair in itertools.combinations(names, 2):
                if not graph.has_edge(*pair):
                    graph.add_edge(*pair, effects={})
            if len(term) == 1:
                graph.nodes[names[0]]["effects"] = effects
            elif len(term) == 2:
                graph.edges[names]["effects"] = effects
            else:
                graph.graph["cliques"][names] = effects
        pairs = dict(zip(self.terms, self._link_at(None).tolist(), strict=True))
        position = {name: k for k, name in enumerate(self.outcomes.names)}
        for a, b, attributes in graph.edges(data=True):
            attributes["log_odds_ratio"] = pairs.get((position[a], position[b]), 0.0)
        return graph


@dataclass(kw_only=True, eq=False, repr=False)
class LinearFit(MultivariateFit):
    """A multivariate fit whose natural parameters are linear in the design."""

    column_sd: Floats  # of x; it makes coefficients comparable across covariates

    def coef(self) -> Frame:
        """The coefficients as a labelled table: design columns by terms."""
        import pandas as pd

        return pd.DataFrame(
            self._coefficients.copy(), list(self.covariates.design_names), list(self.term_names)
        )

    def _link(self, newx: Any) -> Floats:
        return self.covariates.predictor(newx, self._coefficients)

    def _with_constant(self, x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), x]) if self.covariates.intercept else x

    def _link_at(self, at: Any) -> Floats:
        row = self._with_constant(self._profile.rows(self.covariates, at))[0]
        beta, unknown = self._coefficients, np.isnan(row)
        row = np.nan_to_num(row)
        link = row @ beta
        # A standardized fit may hold a term at zero at the means, which rounding would give a sign.
        link[np.abs(link) < 1e-13 * (np.abs(row) @ np.abs(beta))] = 0
        return np.where(beta[unknown].any(axis=0), np.nan, link)

    def _unshrunk(self) -> Wald | None:
        """The fit that has these terms' estimates without a penalty, and their covariance."""
        return self if isinstance(self, Wald) else None

    def _errors_at(self, at: Any, terms: Sequence[Term]) -> dict[str, Floats]:
        if not isinstance(self, Wald):
            return {}
        row = self._with_constant(self._profile.rows(self.covariates, at))
        position = {term: t for t, term in enumerate(self.terms)}
        errors = [self._term_errors(row, position[t])[0] for t in terms]
        return {"se": np.array(errors)}

    def _band(self, design: Floats, t: int, level: float) -> dict[str, Floats]:
        """The interval of one natural parameter at some rows, for a fit that has no covariance."""
        return {}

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

    def _constant_names(self) -> set[str]:
        return {INTERCEPT, *(self.covariates.names[j] for j in np.flatnonzero(self.column_sd == 0))}

    def _design_sd(self) -> Floats:
        """What a coefficient is multiplied by to give its effect per standard deviation."""
        sd = np.where(self.column_sd > 0, self.column_sd, 1.0)
        return np.concatenate([[1.0], sd]) if self.covariates.intercept else sd

    def _effects(self) -> dict[Term, dict[str, float]]:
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

    def _remarks(self) -> dict[tuple[Term, str], str]:
        """What follows some coefficients in the table of effects."""
        return {}

    def _effects_table(self) -> Table:
        rows, remarks = [], self._remarks()
        for term, effects in self._effects().items():
            intercept = effects.pop(INTERCEPT, 0.0)
            acting = ", ".join(
                f"{name} {value:+.3g}{remarks.get((term, name), '')}"
                for name, value in effects.items()
            )
            name = term_name(term, self.outcomes)
            rows.append([term_kind(term), name, float(f"{intercept:.3g}"), acting or "-"])
        return Table(["", "term", "intercept", "covariates, strongest first"], rows)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.edge import plot_edge
        from mvb._model.plots.heatmap import plot_heatmap

        plots = super()._plots() | {"heatmap": plot_heatmap}
        can_vary = self.profile is not None and self.max_order > 1 and self.column_sd.any()
        return plots | {"edge": plot_edge} if can_vary else plots

    def _inputs(self, newx: Any) -> Floats:
        return self.covariates.design(newx)

    def _column_direction(self, j: int, width: int) -> Floats:
        return 1.0 * (np.arange(width) == j + self.covariates.intercept)


def linear_fields(data: Data, terms: tuple[Term, ...]) -> dict[str, Any]:
    """The fields of a LinearFit that describe its data."""
    return {
        "terms": terms,
        "outcomes": data.outcomes,
        "covariates": data.covariates,
        "nobs": data.rows.observations,
        "profile": Profile.of(data),
        "column_sd": np.sqrt(data.rows.moments.variance),
    }
