"""A pairwise model of ratings: summed over a table of their levels if it is small, or sampled."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import fit_generator
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.events import Events
from mvb._model.distribution.risks import Risks
from mvb._storage import Stored

from .model import slabs
from .pairwise import PairwiseModel, draws_for, warn_of_rare_events
from .scales import bend_table

_MOST_SUMMED = 2**12  # cells, for every row behind a mean
_MEAN_SWEEPS = 100  # fewer than for one row's prediction, since the rows' errors average out


@dataclass(frozen=True)
class Thresholds(Stored):
    """What a fit of ratings has beside its coefficients."""

    counts: Floats  # outcomes by levels: the weight of the rows at each
    bends: Floats  # outcomes by inner levels
    estimated: Ints  # the flat indices of the uncertain bends, which follow all the coefficients'
    covariance: Any = None  # of the fit's own covariance's coefficients, and then those bends
    draws: Floats | None = None  # of those bends


@dataclass(frozen=True, eq=False)
class RatingModel(PairwiseModel):
    """Its natural parameters multiply scores, and bends give each level a weight of its own."""

    outcomes: Ratings
    bends: Floats

    @property
    def _sizes(self) -> list[int]:
        return list(map(len, self.outcomes.levels))

    @property
    def is_sampled(self) -> bool:
        return math.prod(self._sizes) > _MOST_SUMMED

    @property
    def curves(self) -> Floats:
        """Outcomes by levels: the bends' log weights, and minus infinity beyond the last level."""
        return self.curves_of(self.bends)

    def curves_of(self, bends: Floats) -> Floats:
        table = (bend_table(self._sizes) @ bends[..., None])[..., 0]
        return np.where(np.arange(table.shape[-1]) < np.c_[self._sizes], table, -np.inf)

    def _sampler_options(self, most_cells: int) -> tuple[Any, ...]:
        """A cell of a table costs about 16 of a junction tree."""
        return most_cells // 16, [own[own > -np.inf] for own in self.curves]

    def _marginals(self, part: Any) -> NDArray[Any]:
        """Rows by outcomes by the levels' probabilities, and then the error of the mean score."""
        return np.dstack(part.level_chances())

    def conditionals(self, x: Floats, y: Any) -> Floats:
        """Rows by outcomes by levels: the probabilities given all the other outcomes of the row."""
        from scipy.special import softmax

        return softmax(self.fields(x, y)[:, :, None] * np.arange(max(self._sizes)) + self.curves, 2)

    def cells(self) -> Ints:
        """Every combination of the scores, with the first outcome's changing fastest."""
        return np.indices(self._sizes[::-1], dtype=np.uint8).reshape(len(self._sizes), -1)[::-1].T

    def _statistics(self, y: Any, terms: Any) -> Floats:
        a, b = np.array([(term[0], term[-1]) for term in self.terms])[terms].reshape(-1, 2).T
        return y[..., a] * np.where(a == b, 1.0, y[..., b])

    def joint(self, x: Floats, known: Any = None) -> Floats:
        """Rows by `cells`, given the scores that are `known`."""
        from scipy.special import softmax

        size = math.prod(self._sizes)
        job = f"A joint table of {len(x):,} rows by {size:,} cells"
        require_memory(3.0 * size * (len(x) + len(self.terms)), job, "Use type='levels'.")
        cells, each = self.cells(), np.arange(len(self.outcomes))
        logs = x @ self.coefficients @ self._statistics(cells, slice(None)).T
        logs += self.curves[each, cells].sum(axis=1)
        return softmax(logs if known is None else np.where(self.agree(known), logs, -np.inf), 1)

    def agree(self, known: Any) -> Bools:
        """Rows by `cells`: those that have the scores that are known."""
        columns = zip(known.T[:, :, None], self.cells().T, strict=True)
        return reduce(np.logical_and, ((own < 0) | (own == cells) for own, cells in columns))

    def _weighted_scores(self, x: Floats, draws: int, seed: int) -> tuple[Any, Floats]:
        """Rows by draws by outcomes, and the draws' probabilities. A table serves every row."""
        if not self.is_sampled:
            return self.cells()[None], self.joint(x)
        parts = self._samplers(x, None, fit_generator(seed), _MEAN_SWEEPS, _MOST_SUMMED)
        y = np.concatenate([part.sample(draws) for part in parts])
        return y, np.full(y.shape[:2], 1 / draws)

    def risks(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        """A mean's slope in a coefficient is its covariance with what that multiplies."""
        count, bent = len(self.outcomes), parameters >= self.coefficients.size
        terms, columns = np.divmod(parameters[~bent], len(self.coefficients))
        owners, inner = np.divmod(
            parameters[bent] - self.coefficients.size, self.bends.shape[1] or 1
        )
        draws = draws_for(len(inputs)) if self.is_sampled else math.prod(self._sizes)
        mean, hits = np.zeros((2, len(events.names)))
        jacobian, table = np.zeros((mean.size, parameters.size)), bend_table(self._sizes)
        for rows in slabs(len(inputs), draws * max(parameters.size, count) // 4):
            x = inputs[rows]
            y, chances = self._weighted_scores(x, draws, rows.start)
            values = events.at(y.reshape(-1, count)).reshape(len(y), draws, -1)
            own = chances[:, None] @ values
            mean, hits = mean + share[rows] @ own[:, 0], hits + values.sum(axis=(0, 1))
            weighted = ((values - own) * (chances * share[rows, None])[:, :, None]).mT
            slopes = weighted @ self._statistics(y, terms) * x[:, None, columns]
            jacobian[:, ~bent] += slopes.sum(axis=0)
            jacobian[:, bent] += (weighted @ table[owners, y[:, :, owners], inner]).sum(axis=0)
        risks = Risks(mean, jacobian)
        if self.is_sampled and events.named:
            warn_of_rare_events(risks, events, hits, draws * len(inputs))
        return risks
