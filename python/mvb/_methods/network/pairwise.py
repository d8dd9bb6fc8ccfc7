"""A pairwise model of any number of outcomes: summed exactly where it can be, and else sampled."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb import _core
from mvb._base.alerts import listing, warn
from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.input.frames import is_sparse
from mvb._base.options.arguments import fit_generator, whole
from mvb._base.types import Floats, Ints
from mvb._model.distribution.events import Events, Setting
from mvb._model.distribution.given import UNKNOWN, read_given
from mvb._model.distribution.model import LogLinearModel
from mvb._model.distribution.moments import Moments
from mvb._model.distribution.risks import Risks
from mvb._model.distribution.terms import Term

from .model import slabs

SWEEPS = 250
# The cells of a junction tree that cost about as much as the sweeps, or as one chain of them.
_MOST_CELLS, _MOST_CELLS_TO_DRAW = 2**18, 2**16
_DRAWS, _FEWEST_DRAWS = 2**16, 8  # behind a mean risk: in all, and in each half for a row
_FEWEST_HITS = 100  # below which the draws' own error exceeds a tenth of a risk


def draws_for(rows: int) -> int:
    return 2 * max(_FEWEST_DRAWS, _DRAWS // rows // 2)


def warn_of_rare_events(risks: Risks, events: Events, hits: Floats, total: int) -> None:
    """And leaves NaN in what so few `hits` among the draws cannot tell."""
    if (rare := np.minimum(hits, total - hits) < _FEWEST_HITS).any():
        warn(
            f"the events {listing(map(repr, np.array(events.names)[rare].tolist()))} are too "
            f"rare or too common for {total:,} draws, so their risks are rough, with no errors"
        )
        risks.mean[hits == 0], risks.jacobian[rare] = np.nan, np.nan


@dataclass(frozen=True, eq=False)
class _SampledMoments(Moments):
    """The outcomes' means are those that `predict` gives, and the edges' come from draws."""

    draws: int

    def _given(self, known: Setting) -> _core.NetworkPrediction:
        edges = [term for term in self.terms if len(term) > 1]
        table = np.full((len(self.link), len(self.terms) - len(edges)), UNKNOWN, dtype=np.int8)
        table[:, list(known)] = list(known.values())
        return _core.NetworkPrediction(self.link, edges, table, 0, 0, SWEEPS, _MOST_CELLS)

    def of_outcome(self, k: int, known: Setting) -> Floats:
        return self._given(known).marginals()[0, :, k]

    def of_terms(self, known: Setting) -> Floats:
        given = self._given(known)
        y = np.packbits(given.sample(self.draws), axis=1)
        a, b = np.array(self.terms[y.shape[2] :], dtype=int).reshape(-1, 2).T
        both = np.bitwise_count(y[:, :, a] & y[:, :, b]).sum(axis=1) / self.draws
        return np.hstack([given.marginals()[0], both])


class PairwiseModel(LogLinearModel):
    """Its terms are the K nodes, and then some edges."""

    @property
    def is_sampled(self) -> bool:
        return len(self.outcomes) > MOST_OUTCOMES

    def _sampler_options(self, most_cells: int) -> tuple[Any, ...]:
        return (2 ** (MOST_OUTCOMES + 2) if len(self.outcomes) <= MOST_OUTCOMES else most_cells,)

    def _marginals(self, part: Any) -> NDArray[Any]:
        """Rows by outcomes by the event's probability and its Monte Carlo error."""
        return np.dstack(part.marginals())

    def _samplers(
        self, x: Floats, known: Any, rng: np.random.Generator, sweeps: int, most_cells: int
    ) -> Iterator[_core.NetworkPrediction]:
        """The distributions of runs of rows, whose natural parameters are never all held."""
        edges, seed = self.terms[len(self.outcomes) :], int(rng.integers(2**63))
        if known is None:
            known = np.full((x.shape[0], len(self.outcomes)), UNKNOWN, dtype=np.int8)
        for rows in slabs(x.shape[0], len(self.terms)):
            link = x[rows] @ self.coefficients
            options: Any = (
                seed,
                rows.start,
                whole(sweeps, "sweeps"),
                *self._sampler_options(most_cells),
            )
            yield _core.NetworkPrediction(link, edges, np.ascontiguousarray(known[rows]), *options)

    def _design(self, newx: Any) -> Any:
        """As `Covariates.design`, but sparse rows stay sparse."""
        from scipy.sparse import hstack

        x = self.covariates.read(newx)
        columns = [np.ones((x.shape[0], 1)), x]
        return hstack(columns, "csr") if is_sparse(x) else np.hstack(columns)

    def _distinct(self, x: Any, known: Any) -> tuple[Ints, Ints]:
        """Rows that agree in all that matters share their answer: the first of each, and whose."""
        acting, count = self.coefficients.any(axis=1), len(self.outcomes)
        if is_sparse(x):  # the nodes' log odds stand for the many columns that act only there
            acting = self.coefficients[:, count:].any(axis=1)
            keys = [x @ self.coefficients[:, :count], x[:, np.flatnonzero(acting)].toarray()]
        else:
            keys = [x[:, acting]]
        table = np.column_stack([*keys, np.ones(x.shape[0]) if known is None else known])
        rows = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel()
        _, first, again = np.unique(rows, return_index=True, return_inverse=True)
        return np.sort(first), first.argsort().argsort()[again]

    def predict(
        self, newx: Any, given: Any, rng: np.random.Generator, sweeps: int, mode: bool
    ) -> NDArray[Any]:
        """The table of `_marginals`; or with `mode`, the likeliest outcomes."""
        x = self._design(newx)
        known = read_given(given, self.outcomes, x.shape[0])
        first, again = self._distinct(x, known)
        known = None if known is None else known[first]
        parts = self._samplers(x[first], known, rng, sweeps, _MOST_CELLS)
        found = [part.most_probable() if mode else self._marginals(part) for part in parts]
        return np.concatenate(found)[again]

    def simulate(self, newx: Any, rng: np.random.Generator, sweeps: int) -> NDArray[Any]:
        """The scores of the outcomes."""
        parts = self._samplers(self._design(newx), None, rng, sweeps, _MOST_CELLS_TO_DRAW)
        return np.vstack([part.sample(1)[:, 0] for part in parts])

    def conditionals(self, x: Floats, y: Any) -> Floats:
        """The probability of each event, given all the other outcomes of its row."""
        from scipy.special import expit

        return expit(self.fields(x, y))

    def fields(self, x: Floats, y: Any) -> Floats:
        """What multiplies each outcome's score, given the others."""
        from scipy.sparse import csr_array

        count = len(self.outcomes)
        a, b = np.array(self.terms[count:], dtype=int).reshape(-1, 2).T
        odds = x @ self.coefficients[:, :count]
        for j in np.flatnonzero(self.coefficients[:, count:].any(axis=1)):
            half = csr_array((self.coefficients[j, count:], (a, b)), (count, count))
            odds += x[:, [j]] * (y @ (half + half.T))
        return odds

    def _conditions_on(self, events: Events) -> bool:
        """One set of draws gives the slopes of all the outcomes' own risks."""
        return super()._conditions_on(events) and not (self.is_sampled and events.named is None)

    def _moments(self, terms: list[Term], link: Floats, rows: int) -> Moments:
        if not self.is_sampled:
            return super()._moments(terms, link, rows)
        return _SampledMoments(terms, link, draws_for(rows))

    def _summed(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        """Above 20 outcomes from draws, but each outcome's own risk as `predict` finds it."""
        if not self.is_sampled:
            return super()._summed(inputs, share, events, parameters)
        count = len(self.outcomes)
        terms, columns = np.divmod(parameters, len(self.coefficients))
        a, b = np.array([(term[0], term[-1]) for term in self.terms])[terms].reshape(-1, 2).T
        draws, hits = draws_for(len(inputs)), np.zeros(len(events.names))
        mean, jacobian = np.zeros(len(events.names)), np.zeros((len(events.names), a.size))
        for rows in slabs(len(inputs), draws * max(a.size, count) // 4):
            x, generator = inputs[rows], fit_generator(rows.start)
            parts = list(self._samplers(x, None, generator, SWEEPS, _MOST_CELLS))
            if events.named is None:
                mean += share[rows] @ np.vstack([part.marginals()[0] for part in parts])
                if not a.size:
                    continue
            y = np.concatenate([part.sample(draws) for part in parts])
            holds = events.at(y.reshape(-1, count)).reshape(len(y), 2, draws // 2, -1)
            hits += holds.sum(axis=(0, 1, 2)) if events.named else 0
            mean += 0 if events.named is None else share[rows] @ holds.mean(axis=(1, 2))
            # A half's draws are stratified, so they are centred on the other half's mean.
            holds -= holds.mean(axis=2, keepdims=True)[:, ::-1]
            holds = (
                holds.reshape(len(y) * draws, -1) * np.repeat(share[rows] / draws, draws)[:, None]
            )
            jacobian += holds.T @ ((y[:, :, a] & y[:, :, b]) * x[:, None, columns]).reshape(
                len(holds), -1
            )
        risks = Risks(mean, jacobian)
        if events.named:
            warn_of_rare_events(risks, events, hits, draws * len(inputs))
        return risks
