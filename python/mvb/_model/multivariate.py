"""What every multivariate fit can do, given its natural parameters at new rows."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mvb import _core
from mvb._base.arguments import choice, r_spellings
from mvb._base.data import Data
from mvb._base.input.covariates import INTERCEPT, Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.input.matrix import row_weights
from mvb._base.optional import require
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Table
from mvb._base.runtime import require_memory
from mvb._base.types import Axes, Floats, Frame, Graph, Seed

from .inference import Inference
from .marginal_effects import average_marginal_effects
from .terms import Term, mask_of, term_name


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

    _signed_effects: ClassVar[bool] = True

    @property
    def max_order(self) -> int:
        return len(self.terms[-1])

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(term_name(term, self.outcomes) for term in self.terms)

    @abstractmethod
    def coef(self) -> Frame:
        """The coefficients as a labelled table, with one column per term."""

    @abstractmethod
    def _link(self, newx: Any) -> Floats: ...

    @abstractmethod
    def _effects(self) -> dict[Term, dict[str, float]]:
        """For each term in the model, its non-zero coefficients: strongest covariate first."""

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.graph import plot_graph

        return {"graph": plot_graph}

    def _distributions(self, link: Floats, given: Mapping[Any, Any] | None = None) -> Any:
        known, values = 0, np.zeros(len(link), dtype=np.int32)
        if given is not None and not isinstance(given, Mapping):
            raise ValueError("given must map outcomes to their values, such as {0: 1}")
        for key, value in (given or {}).items():
            k = self.outcomes.index(key)
            events = self.outcomes.events(k, value)
            if known >> k & 1:
                raise ValueError(f"given names the outcome {self.outcomes.names[k]!r} twice")
            if events.shape not in ((), (len(link),)):
                raise ValueError(f"given[{key!r}] must be one value, or one per row of newx")
            known |= 1 << k
            values |= events.astype(np.int32) << k
        masks = [mask_of(term) for term in self.terms]
        return _core.Prediction(link, len(self.outcomes), masks, known, values)

    @r_spellings
    def predict(
        self, newx: Any, type: str = "marginal", *, given: Mapping[Any, Any] | None = None
    ) -> NDArray[Any]:
        """Predict at new rows, which have the form that x had.

        Parameters
        ----------
        type : {"marginal", "joint", "link", "class"}
            The (n, K) probabilities of each event; the (n, 2**K) joint probabilities, with y at
            index sum(y[k] * 2**k); the (n, q) natural parameters; or the (n, K) most probable
            joint outcome, in the labels of y.
        given : dict, optional
            Condition on known outcomes, by index or name. A value may differ from row to row.
        """
        return self._predict_from(self._link(newx), type, given)

    def _predict_from(
        self, link: Floats, type: str, given: Mapping[Any, Any] | None
    ) -> NDArray[Any]:
        type = choice(type, "type", ("marginal", "joint", "link", "class"))
        if type == "link":
            if given:
                raise ValueError("given applies to probabilities and classes, not to type='link'")
            return link
        distributions = self._distributions(link, given)
        if type == "class":
            return self.outcomes.labels(distributions.most_probable())
        if type == "marginal":
            return distributions.moments([1 << k for k in range(len(self.outcomes))])
        require_memory(
            len(link) * 2.0 ** len(self.outcomes),
            f"A joint table of {len(link):,} rows by 2^{len(self.outcomes)} cells",
            "Predict fewer rows at a time, or use type='marginal'.",
        )
        return distributions.joint()

    def simulate(self, newx: Any, rng: Seed = None) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y."""
        return self._draw(self._link(newx), np.random.default_rng(rng))

    def _draw(self, link: Floats, rng: np.random.Generator) -> NDArray[Any]:
        return self.outcomes.labels(self._distributions(link).sample(rng.random(len(link))))

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair of outcomes at each new row, summed over the others.

        An edge's natural parameter is instead the log odds ratio with all other outcomes absent.
        """
        import pandas as pd

        link, ratios = self._link(newx), {}
        for a, b in itertools.combinations(range(len(self.outcomes)), 2):
            odds = []
            for label in self.outcomes.levels[b]:
                p = self._predict_from(link, "marginal", {b: label})[:, a]
                odds.append(np.maximum(p, 1e-300) / np.maximum(1 - p, 1e-16))
            ratios[term_name((a, b), self.outcomes)] = odds[1] / odds[0]
        return pd.DataFrame(ratios)

    def graph(self) -> Graph:
        """The fitted graph, for NetworkX. Two outcomes are joined if a non-zero term holds both.

        Nodes and edges have `effects`, from covariate to coefficient, and `graph["cliques"]`
        holds those of the larger terms.
        """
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
        return graph


@dataclass(kw_only=True, eq=False, repr=False)
class LinearFit(MultivariateFit):
    """A multivariate fit whose natural parameters are linear in the design."""

    column_sd: Floats  # of x; it makes coefficients comparable across covariates

    @property
    @abstractmethod
    def _coefficients(self) -> Floats: ...

    def coef(self) -> Frame:
        """The coefficients as a labelled table: design columns by terms."""
        import pandas as pd

        return pd.DataFrame(
            self._coefficients.copy(), list(self.covariates.design_names), list(self.term_names)
        )

    def _link(self, newx: Any) -> Floats:
        return self.covariates.predictor(newx, self._coefficients)

    def _design_sd(self) -> Floats:
        """What a coefficient is multiplied by to give its effect per standard deviation."""
        sd = np.where(self.column_sd > 0, self.column_sd, 1.0)
        return np.concatenate([[1.0], sd]) if self.covariates.intercept else sd

    def _effects(self) -> dict[Term, dict[str, float]]:
        names, effects = self.covariates.design_names, {}
        for t in np.flatnonzero(self._coefficients.any(axis=0)):
            column = self._coefficients[:, t]
            strength = np.abs(column) * self._design_sd()
            order = sorted(
                np.flatnonzero(column), key=lambda j: (names[j] != INTERCEPT, -strength[j])
            )
            effects[self.terms[t]] = {names[j]: float(column[j]) for j in order}
        return effects

    def _effects_table(self) -> Table:
        rows = []
        for term, effects in self._effects().items():
            intercept = effects.pop(INTERCEPT, 0.0)
            acting = ", ".join(f"{name} {value:+.3g}" for name, value in effects.items())
            name = term_name(term, self.outcomes)
            rows.append([term_kind(term), name, float(f"{intercept:.3g}"), acting or "-"])
        return Table(["", "term", "intercept", "covariates, strongest first"], rows)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.heatmap import plot_heatmap

        return super()._plots() | {"heatmap": plot_heatmap}

    def marginal_effects(self, newx: Any, *, weights: Any = None) -> Frame:
        """The slope of each outcome's probability in each design column, averaged over rows.

        Unlike a natural parameter, this sums over the other outcomes. Unpenalized fits add
        delta-method standard errors.
        """
        design = self.covariates.design(newx)
        share = row_weights(weights, len(design), "newx")
        columns = np.flatnonzero(self.column_sd > 0) + self.covariates.intercept
        return average_marginal_effects(
            design,
            share / share.sum(),
            self._coefficients,
            terms=self.terms,
            joint=lambda link: self._predict_from(link, "joint", None),
            names=self.outcomes.names,
            varying={int(j): self.covariates.design_names[j] for j in columns},
            estimate=self.estimate if isinstance(self, Inference) else None,
        )


def linear_fields(data: Data, terms: tuple[Term, ...]) -> dict[str, Any]:
    """The fields of a LinearFit that describe its data."""
    return {
        "terms": terms,
        "outcomes": data.outcomes,
        "covariates": data.covariates,
        "nobs": data.rows.observations,
        "column_sd": np.sqrt(data.rows.moments.variance),
    }
