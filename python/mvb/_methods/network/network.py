"""What a pairwise network of any size predicts, however it was fitted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb import _core
from mvb._base.alerts import ConvergenceWarning, warn
from mvb._base.data.checked import Data
from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.input.frames import is_sparse, native
from mvb._base.input.lazy import computes_together
from mvb._base.options.arguments import choice, fit_generator, r_spellings, whole
from mvb._base.types import Axes, Floats, Frame, Ints, Seed
from mvb._model.distribution.given import UNKNOWN, read_given, read_observed
from mvb._model.distribution.log_loss import mean_log_loss
from mvb._model.distribution.terms import Term
from mvb._model.effects.events import Events
from mvb._model.effects.population import weights_in
from mvb._model.effects.risks import Risks
from mvb._model.results.multivariate import LinearFit, linear_fields

from .model import slabs

_SWEEPS = 250
# The cells of a junction tree that cost about as much as the sweeps, or as one chain of them.
_MOST_CELLS, _MOST_CELLS_TO_DRAW = 2**18, 2**16
_LARGE_ERROR = 0.05
_DRAWS, _FEWEST_DRAWS = 2**16, 8  # behind a mean risk: in all, and in each half for a row


@dataclass(kw_only=True, eq=False, repr=False)
class Network(LinearFit):
    """A fit whose terms are the K nodes, and then some edges."""

    prevalence: Floats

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

    def _samplers(
        self, x: Floats, known: Any, rng: np.random.Generator, sweeps: int, most_cells: int
    ) -> Iterator[_core.NetworkPrediction]:
        """The distributions of runs of rows, whose natural parameters are never all held."""
        edges, seed = self.terms[len(self.outcomes) :], int(rng.integers(2**63))
        if len(self.outcomes) <= MOST_OUTCOMES:
            most_cells = 2 ** (MOST_OUTCOMES + 2)
        if known is None:
            known = np.full((x.shape[0], len(self.outcomes)), UNKNOWN, dtype=np.int8)
        for rows in slabs(x.shape[0], len(self.terms)):
            link = x[rows] @ self._coefficients
            options = seed, rows.start, whole(sweeps, "sweeps"), most_cells
            yield _core.NetworkPrediction(link, edges, np.ascontiguousarray(known[rows]), *options)

    def _design(self, newx: Any) -> Any:
        """As `Covariates.design`, but sparse rows stay sparse."""
        from scipy.sparse import hstack

        x = self.covariates.read(newx)
        return (
            hstack([np.ones((x.shape[0], 1)), x], "csr") if is_sparse(x) else self._with_constant(x)
        )

    def _distinct(self, x: Any, known: Any) -> tuple[Ints, Ints]:
        """Rows that agree in all that matters share their answer: the first of each, and whose."""
        acting, count = self._coefficients.any(axis=1), len(self.outcomes)
        if is_sparse(x):  # the nodes' log odds stand for the many columns that act only there
            acting = self._coefficients[:, count:].any(axis=1)
            keys = [x @ self.node_beta, x[:, np.flatnonzero(acting)].toarray()]
        else:
            keys = [x[:, acting]]
        table = np.column_stack([*keys, np.ones(x.shape[0]) if known is None else known])
        rows = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel()
        _, first, again = np.unique(rows, return_index=True, return_inverse=True)
        return np.sort(first), first.argsort().argsort()[again]

    @r_spellings
    @computes_together
    def predict(  # type: ignore[override]
        self,
        newx: Any,
        type: str = "marginal",
        *,
        given: Any = None,
        rng: Seed = None,
        sweeps: int = _SWEEPS,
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
        type = choice(type, "type", ("marginal", "joint", "link", "class"))
        if return_error and type != "marginal":
            raise ValueError("return_error goes with type='marginal'")
        if type == "joint":
            self._require_table("type='joint'")
        if type in ("joint", "link"):
            return super().predict(newx, type, given=given)
        x = self._design(self._rows(newx, given))
        known = read_given(given, self.outcomes, x.shape[0])
        first, again = self._distinct(x, known)
        known = None if known is None else known[first]
        parts = self._samplers(x[first], known, fit_generator(rng), sweeps, _MOST_CELLS)
        if type == "class":
            return self.outcomes.labelled(
                np.vstack([part.most_probable() for part in parts])[again]
            )
        means, errors = np.hstack([part.marginals() for part in parts])[:, again]
        if errors.max() > _LARGE_ERROR and not return_error:
            warn(
                f"the Gibbs chains disagree: the Monte Carlo error of a probability reaches "
                f"{errors.max():.2f}. Raise sweeps, or look at it with return_error=True",
                ConvergenceWarning,
            )
        return (means, errors) if return_error else means

    def simulate(self, newx: Any, rng: Seed = None, *, sweeps: int = _SWEEPS) -> NDArray[Any]:
        """Draw one (n, K) table of outcomes at new rows, in the labels of y.

        Where the junction tree is large, each row is the end of a Gibbs chain of its own.
        """
        x, generator = self._design(newx), np.random.default_rng(rng)
        parts = self._samplers(x, None, generator, sweeps, _MOST_CELLS_TO_DRAW)
        return self.outcomes.labelled(np.vstack([part.sample(1)[:, 0] for part in parts]))

    @computes_together
    def conditionals(self, newx: Any, newy: Any) -> Floats:
        """The (n, K) probabilities of each event, given all the other outcomes of its row."""
        from scipy.sparse import csr_array
        from scipy.special import expit

        count = len(self.outcomes)
        x = self.covariates.design(self._rows(newx, newy, "newy"))
        y = read_observed(newy, self.outcomes, len(x), complete=True)
        a, b = np.array(self.terms[count:], dtype=int).reshape(-1, 2).T
        odds = x @ self.node_beta
        for j in np.flatnonzero(self._coefficients[:, count:].any(axis=1)):
            half = csr_array((self._coefficients[j, count:], (a, b)), (count, count))
            odds += x[:, [j]] * (y @ (half + half.T))
        return expit(odds)

    def odds_ratios(self, newx: Any) -> Frame:
        """The odds ratio of each pair at each new row, summed over the others, up to K = 20."""
        self._require_table("odds_ratios")
        return super().odds_ratios(newx)

    @property
    def _is_sampled(self) -> bool:
        return len(self.outcomes) > MOST_OUTCOMES

    @property
    def _uncertain(self) -> Ints:
        """The coefficients whose covariance gives the errors of risks."""
        return np.empty(0, dtype=int)

    def _risks(self, inputs: Floats, share: Floats, events: Events) -> Risks:
        """Above 20 outcomes from draws, but each outcome's own risk as `predict` finds it."""
        if not self._is_sampled:
            return super()._risks(inputs, share, events)
        count = len(self.outcomes)
        terms, columns = np.divmod(self._uncertain, len(self._coefficients))
        a, b = np.array([(term[0], term[-1]) for term in self.terms])[terms].reshape(-1, 2).T
        draws = 2 * max(_FEWEST_DRAWS, _DRAWS // len(inputs) // 2)
        mean, jacobian = np.zeros(len(events.names)), np.zeros((len(events.names), a.size))
        for rows in slabs(len(inputs), draws * max(a.size, count) // 4):
            x, generator = inputs[rows], fit_generator(rows.start)
            parts = list(self._samplers(x, None, generator, _SWEEPS, _MOST_CELLS))
            if events.named is None:
                mean += share[rows] @ np.vstack([part.marginals()[0] for part in parts])
                if not a.size:
                    continue
            y = np.concatenate([part.sample(draws) for part in parts])
            holds = events.at(y.reshape(-1, count)).reshape(len(y), 2, draws // 2, -1)
            mean += 0 if events.named is None else share[rows] @ holds.mean(axis=(1, 2))
            # A half's draws are stratified, so they are centred on the other half's mean.
            holds -= holds.mean(axis=2, keepdims=True)[:, ::-1]
            holds = (
                holds.reshape(len(y) * draws, -1) * np.repeat(share[rows] / draws, draws)[:, None]
            )
            jacobian += holds.T @ ((y[:, :, a] & y[:, :, b]) * x[:, None, columns]).reshape(
                len(holds), -1
            )
        return Risks(mean, jacobian)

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
    """The fields of a Network that describe its data."""
    prevalence = data.margins[:, 1] / np.maximum(data.margins.sum(axis=1), 1e-300)
    return linear_fields(data, terms) | {"prevalence": prevalence}
