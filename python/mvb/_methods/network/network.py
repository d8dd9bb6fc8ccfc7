"""What the result of a pairwise network of any size offers, however it was fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import ConvergenceWarning, warn
from mvb._base.data.checked import Data
from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.input.frames import native
from mvb._base.input.lazy import computes_together
from mvb._base.options.arguments import choice, fit_generator, r_spellings
from mvb._base.types import Axes, Floats, Frame, Seed
from mvb._model.distribution.by_row import TYPES
from mvb._model.distribution.given import read_observed
from mvb._model.distribution.log_loss import mean_log_loss
from mvb._model.distribution.terms import Term
from mvb._model.effects.new_rows import weights_in
from mvb._model.results.multivariate import MultivariateFit, linear_fields

from .pairwise import SWEEPS, PairwiseModel

_LARGE_ERROR = 0.05


@dataclass(kw_only=True, eq=False, repr=False)
class PairwiseFit(MultivariateFit):
    """A fit whose terms are the K nodes, and then some edges."""

    prevalence: Floats

    @property
    def _model(self) -> PairwiseModel:
        return PairwiseModel(self.terms, self.outcomes, self.covariates, self._coefficients)

    @property
    def node_beta(self) -> Floats:
        return self._coefficients[:, : len(self.outcomes)]

    @property
    def constant(self) -> tuple[str, ...]:
        return tuple(self.outcomes.names[k] for k in np.flatnonzero(self.prevalence % 1 == 0))

    def _require_table(self, what: str) -> None:
        if len(self.outcomes) > MOST_OUTCOMES:
            raise ValueError(
                f"{what} needs a table of 2^{len(self.outcomes)} cells for each row, and stops at "
                f"K = {MOST_OUTCOMES} outcomes. Use predict with type='marginal' and given=, or "
                "simulate"
            )

    @r_spellings
    @computes_together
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
        type : {"marginal", "joint", "link", "class"}
            As for `mvbfit`. The joint table is refused above 20 outcomes.
        given : dict or (n, K) table, optional
            The known outcomes, with NaN for the unknown ones of a table.
        rng, sweeps
            The randomness and the length of the chains.
        return_error : bool
            Also return the marginals' Monte Carlo standard errors, which are 0 where exact.
        """
        type = choice(type, "type", TYPES)
        if return_error and type != "marginal":
            raise ValueError("return_error goes with type='marginal'")
        if type == "joint":
            self._require_table("type='joint'")
        if type in ("joint", "link"):
            return super().predict(newx, type, given=given)
        rows, generator = self._rows(newx, given), fit_generator(rng)
        found = self._model.predict(rows, given, generator, sweeps, type == "class")
        if type == "class":
            return self.outcomes.labelled(found)
        means, errors = found
        if errors.max() > _LARGE_ERROR and not return_error:
            warn(
                f"the Gibbs chains disagree: the Monte Carlo error of a probability reaches "
                f"{errors.max():.2f}. Raise sweeps, or look at it with return_error=True",
                ConvergenceWarning,
            )
        return (means, errors) if return_error else means

    def simulate(self, newx: Any, rng: Seed = None, *, sweeps: int = SWEEPS) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y.

        Where the junction tree is large, each row is the end of a Gibbs chain of its own.
        """
        return self._model.simulate(newx, np.random.default_rng(rng), sweeps)

    @computes_together
    def conditionals(self, newx: Any, newy: Any) -> Floats:
        """The (n, K) probabilities of each event, given all the other outcomes of its row."""
        x = self.covariates.design(self._rows(newx, newy, "newy"))
        y = read_observed(newy, self.outcomes, len(x), complete=True)
        return self._model.conditionals(x, y)

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair at each new row, summed over the others, up to K = 20."""
        self._require_table("odds_ratios")
        return super().odds_ratios(newx)

    def strengths(self, at: Any = None) -> Frame:
        """As for any network, with each outcome's `prevalence`."""
        table = super().strengths(at)
        return table.assign(
            prevalence=table.index.map(dict(zip(self.outcomes.names, self.prevalence, strict=True)))
        )

    @computes_together
    def log_loss(
        self, newx: Any, newy: Any, *, weights: Any = None, conditional: bool = True
    ) -> float:
        """As for `mvbfit`, but by default conditional, as the network's own loss is."""
        if not conditional:
            self._require_table("conditional=False")
            return super().log_loss(newx, newy, weights=weights)
        weights = weights_in(newx := native(newx), weights)
        events = self.conditionals(newx, newy)
        observed = read_observed(newy, self.outcomes, len(events), complete=True)
        return mean_log_loss(np.where(observed == 1, events, 1 - events), weights)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_matrix

        return super()._plots() | {"matrix": plot_matrix}


def network_fields(data: Data, terms: tuple[Term, ...]) -> dict[str, Any]:
    """The fields of a PairwiseFit that describe its data."""
    prevalence = data.margins[:, 1] / np.maximum(data.margins.sum(axis=1), 1e-300)
    return linear_fields(data, terms) | {"prevalence": prevalence}
