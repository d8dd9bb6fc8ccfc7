"""What the result of a pairwise network of any size offers, however it was fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import ConvergenceWarning, warn
from mvb._base.data.checked import Data
from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.input.frames import is_sparse
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.input.lazy import computes_together
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import choice, fit_generator, r_spellings
from mvb._base.types import Axes, Floats, Frame, Seed
from mvb._model.distribution.by_row import TYPES
from mvb._model.distribution.given import read_given, read_observed
from mvb._model.distribution.log_loss import mean_log_loss
from mvb._model.distribution.terms import Term
from mvb._model.effects.missed_means import warn_of_missed_predictions
from mvb._model.effects.new_rows import scored_rows
from mvb._model.results.multivariate import MultivariateFit, linear_fields

from .pairwise import SWEEPS, PairwiseModel
from .rating_model import RatingModel, Thresholds
from .scales import score_moments

_LARGE_ERROR = 0.05


@dataclass(kw_only=True, eq=False, repr=False)
class PairwiseFit(MultivariateFit):
    """A fit whose terms are the K nodes, and then some edges."""

    prevalence: Floats
    calibrated: bool = False
    _thresholds: Thresholds | None = None  # if some outcomes are ratings

    @property
    def _model(self) -> PairwiseModel:
        if self._thresholds is None:
            return PairwiseModel(self.terms, self.outcomes, self.covariates, self._coefficients)
        assert isinstance(self.outcomes, Ratings)
        fields = self.terms, self.outcomes, self.covariates, self._coefficients
        return RatingModel(*fields, self._thresholds.bends)

    @property
    def levels(self) -> dict[str, tuple[Any, ...]]:
        """The labels of each outcome, from the one that scores 0."""
        return dict(zip(self.outcomes.names, self.outcomes.levels, strict=True))

    @property
    def thresholds(self) -> dict[str, Floats]:
        """Each level's log odds against the lowest, where x and the other scores are 0."""
        table: Floats = np.outer(self.node_beta[0], np.arange(self.outcomes.most_levels))
        table += model.curves if isinstance(model := self._model, RatingModel) else 0.0
        return {
            k: row[: len(own)] for (k, own), row in zip(self.levels.items(), table, strict=True)
        }

    @property
    def _counts(self) -> Floats:
        """Outcomes by levels: their weights, or their shares."""
        shares = np.column_stack([1 - self.prevalence, self.prevalence])
        return shares if self._thresholds is None else self._thresholds.counts

    @property
    def _may_miss_means(self) -> bool:
        """Where answers are missing, the observed means are no guide."""
        return not self.calibrated and getattr(self, "imputations", 0) == 0

    def _score_deviations(self) -> Floats | None:
        return None if self._thresholds is None else score_moments(self._counts)[1]

    def _means(self, chances: Floats) -> Floats:
        """Of the outcomes in their own units, from a last axis of levels."""
        own = self.outcomes
        return (chances * own.values).sum(axis=-1) if isinstance(own, Ratings) else chances[..., 1]

    def _standardized(self, edges: Frame) -> Frame:
        """With ratings, a table of edges gains each weight times its two scores' deviations."""
        if (deviations := self._score_deviations()) is not None:
            sd = dict(zip(self.outcomes.names, deviations, strict=True))
            size = edges["weight"] * edges["source"].map(sd) * edges["target"].map(sd)
            edges.insert(edges.columns.get_loc("moderators"), "standardized", size.astype(float))
        return edges

    def edges(self, at: Any = None) -> Frame:
        """As for any network. With ratings, `standardized` is comparable across scales."""
        return self._standardized(super().edges(at))

    def _node_columns(self, at: Any) -> dict[str, Floats]:
        """What a table of nodes adds to their centralities."""
        if self._thresholds is None:
            return {"prevalence": self.prevalence}
        counts = self._counts
        sd, shares = (
            score_moments(counts)[1],
            counts / counts.sum(axis=1, keepdims=True).clip(1e-300),
        )
        return {"standardized": np.abs(self.adjacency(at)) @ sd * sd, "mean": self._means(shares)}

    @property
    def node_beta(self) -> Floats:
        return self._coefficients[:, : len(self.outcomes)]

    @property
    def constant(self) -> tuple[str, ...]:
        lone = np.count_nonzero(self._counts, axis=1) < 2
        return tuple(self.outcomes.names[k] for k in np.flatnonzero(lone))

    def _outcomes_note(self) -> str:
        if self._thresholds is None:
            return f"Events: {self.outcomes.describe()}"
        return f"Ratings: {self.outcomes.describe()}. Log odds ratios are of adjacent levels."

    def _calibration_note(self) -> str | None:
        return "The nodes are fitted by likelihood, given the edges." if self.calibrated else None

    def _require_table(self, what: str) -> None:
        if (bits := np.log2(list(map(len, self.outcomes.levels))).sum()) > MOST_OUTCOMES:
            raise ValueError(
                f"{what} needs a table of 2^{bits:.0f} cells for each row, and stops at "
                f"K = {MOST_OUTCOMES} binary outcomes. Use predict with type='marginal' and "
                "given=, or simulate"
            )

    @r_spellings
    @computes_together
    @blank_without_lags
    def predict(  # type: ignore[override]
        self,
        newx: Any,
        type: str = "marginal",
        *,
        given: Any = None,
        rng: Seed = None,
        sweeps: int = SWEEPS,
        return_error: bool = False,
    ) -> NDArray[Any] | tuple[Floats, Floats]:
        """Predict at new rows, which have the form that x had.

        The known outcomes cut the graph into parts. Each is summed exactly if its junction tree
        is small, and is otherwise sampled by 16 Gibbs chains, or annealed for its mode.

        Parameters
        ----------
        type : {"marginal", "joint", "link", "class", "levels"}
            As for `mvbfit`, but a rating's marginal is its expected value. "levels" is the (n, K,
            most levels) array of each level's probability. The joint table is refused above 2**20
            cells; in it the first outcome changes fastest.
        given : dict or (n, K) table, optional
            The known outcomes, with NaN for the unknown ones of a table.
        rng, sweeps
            The randomness and the length of the chains.
        return_error : bool
            Also return the marginals' Monte Carlo standard errors, which are 0 where exact.
        """
        type = choice(type, "type", (*TYPES, "levels"))
        if return_error and type != "marginal":
            raise ValueError("return_error goes with type='marginal'")
        if type == "joint":
            self._require_table("type='joint'")
        if type == "joint" and isinstance(model := self._model, RatingModel):
            x = self.covariates.design(self._rows(newx, given))
            return model.joint(x, read_given(given, self.outcomes, len(x)))
        if type in ("joint", "link"):
            return super().predict(newx, type, given=given)
        rows, generator = self._rows(newx, given), fit_generator(rng)
        found = self._model.predict(rows, given, generator, sweeps, type == "class")
        if type == "class":
            return self.outcomes.labelled(found)
        chances, errors = self._with_lowest(found[:, :, :-1]), found[:, :, -1].copy()
        if (
            errors / np.fmax(2 * score_moments(self._counts)[1], 1)
        ).max() > _LARGE_ERROR and not return_error:
            warn(
                f"the Gibbs chains disagree: the Monte Carlo error of a marginal reaches "
                f"{errors.max():.2f}. Raise sweeps, or look at it with return_error=True",
                ConvergenceWarning,
            )
        means = np.ascontiguousarray(self._means(chances))
        if self._may_miss_means and given is None and not is_sparse(rows):
            warn_of_missed_predictions(self, rows, means)
        if type == "levels":
            return chances
        return (means, errors) if return_error else means

    def _with_lowest(self, found: Floats) -> Floats:
        """Rows by outcomes by levels, from a model that may give only the events' chances."""
        return np.dstack([1 - found, found]) if self._thresholds is None else found

    @blank_without_lags
    def simulate(self, newx: Any, rng: Seed = None, *, sweeps: int = SWEEPS) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y.

        Where the junction tree is large, each row is the end of a Gibbs chain of its own.
        """
        return self.outcomes.labelled(
            self._model.simulate(newx, np.random.default_rng(rng), sweeps)
        )

    @computes_together
    @blank_without_lags
    def conditionals(self, newx: Any, newy: Any) -> Floats:
        """The (n, K) probabilities of each event, or the expected ratings, given all the other
        outcomes of the row.
        """
        return np.ascontiguousarray(self._means(self._conditionals(newx, newy)[0]))

    def _conditionals(self, newx: Any, newy: Any) -> tuple[Floats, Any]:
        """The probabilities of the levels, and the observed scores."""
        x = self.covariates.design(self._rows(newx, newy, "newy"))
        y = read_observed(newy, self.outcomes, len(x), complete=True)
        return self._with_lowest(self._model.conditionals(x, y)), y

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair at each new row, summed over the others, up to K = 20."""
        if self._thresholds is not None:
            raise ValueError("ratings have no single odds ratio; use predict with given=")
        self._require_table("odds_ratios")
        return super().odds_ratios(newx)

    def strengths(self, at: Any = None) -> Frame:
        """As for any network, with each outcome's `prevalence`; or with ratings, its `mean` and
        the strength of its `standardized` edges.
        """
        table = super().strengths(at)
        places = list(map(self.outcomes.names.index, table.index))
        return table.assign(**{k: own[places] for k, own in self._node_columns(at).items()})

    @computes_together
    def log_loss(
        self, newx: Any, newy: Any, *, weights: Any = None, conditional: bool = True
    ) -> float:
        """As for `mvbfit`, but by default conditional, as the network's own loss is."""
        newx, weights = scored_rows(self.covariates, newx, weights)
        if conditional:
            chances, y = self._conditionals(newx, newy)
            return mean_log_loss(np.take_along_axis(chances, y[:, :, None], 2)[:, :, 0], weights)
        self._require_table("conditional=False")
        if not isinstance(model := self._model, RatingModel):
            return super().log_loss(newx, newy, weights=weights)
        x = self.covariates.design(self._rows(newx, newy, "newy"))
        y = read_observed(newy, self.outcomes, len(x), complete=False)
        return mean_log_loss(model.joint(x).sum(1, where=model.agree(y), keepdims=True), weights)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_matrix

        return super()._plots() | {"matrix": plot_matrix}


def network_fields(data: Data, terms: tuple[Term, ...]) -> dict[str, Any]:
    """The fields of a PairwiseFit that describe its data."""
    prevalence = data.margins[:, 1:].sum(axis=1) / np.maximum(data.margins.sum(axis=1), 1e-300)
    return linear_fields(data, terms) | {"prevalence": prevalence}
