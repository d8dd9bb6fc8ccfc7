"""The posterior of every pair's coefficients, in the user's order of outcomes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.types import Bools, Floats, Ints
from mvb._model.inference.uncertainty import tails
from mvb._storage import Stored

from ..model import slabs
from .chains import Sample, rhat
from .pairs import Pairs, pair_numbers

FACTOR = 10
VERDICTS = ("present", "undecided", "absent")


def verdicts(probability: Floats, bayes_factor: Floats) -> Any:
    """Among many pairs chance alone gives some a large factor, so the probability must agree."""
    present = (bayes_factor >= FACTOR) & (probability > 0.5)
    absent = (bayes_factor <= 1 / FACTOR) & (probability < 0.5)
    return np.array(VERDICTS, dtype=object)[1 - present + absent]


def count_verdicts(found: Any) -> str:
    return ", ".join(f"{np.count_nonzero(found == v):,} {v}" for v in VERDICTS)


@dataclass(frozen=True)
class Posterior(Stored):
    """Its tables have a row for each pair, or for each node or clique of an exact posterior. Their
    columns are the constant and the moderators, centred and scaled; `units` turns those into the
    user's design columns.
    """

    mean: Floats
    variance: Floats
    probability: Floats
    bayes_factor: Floats
    mean_error: Floats  # Monte Carlo
    probability_error: Floats
    rhat: Floats
    draws: Any  # sparse: draws by pairs and their columns
    node_draws: Floats  # draws by outcomes by the user's design columns
    columns: Ints
    units: Floats
    sampled: Bools  # the pairs whose outcomes both vary
    scale: float  # the posterior means of the prior's
    share: float
    moderation_scale: float
    moderation_share: float

    @classmethod
    def of(cls, sample: Sample, pairs: Pairs, node_draws: Floats) -> "Posterior":
        """`node_draws` is already in the user's units."""
        layout, count = pairs.problem.layout, node_draws.shape[1]
        place = pair_numbers(count)[tuple(layout.order[end] for end in pairs.ends)]
        units = pairs.problem.to_user_columns().toarray()[:, pairs.columns]
        steps = layout.scales.unit[np.array(pairs.ends)].prod(axis=0)
        return cls.placed(
            sample, place, count * (count - 1) // 2, pairs.columns, units, node_draws, steps
        )

    @classmethod
    def placed(
        cls,
        sample: Sample,
        place: Ints,
        size: int,
        columns: Ints,
        units: Floats,
        node_draws: Floats,
        steps: Any = 1,
    ) -> "Posterior":
        """`place` has the row of each sampled term, among `size`. `steps` is each one's unit."""
        from scipy.sparse import csr_array

        width, learned = columns.size, sample.priors[:4].mean(axis=1).tolist()

        def placed(table: Floats, elsewhere: Any = 0.0) -> Floats:
            whole = np.full((size, width), elsewhere, dtype=float)
            whole[place] = table.T
            return whole

        mean, halves = sample.mean.mean(axis=0), len(sample.mean)
        inside = np.maximum(sample.square - sample.mean**2, 1e-300).mean(axis=0)
        between = sample.mean.var(axis=0, ddof=1)
        shares = learned[1] * np.where(columns, learned[3], 1)
        pair, row = np.divmod(sample.draws.indices, np.int32(width))
        values = sample.draws.data * np.broadcast_to(steps, place.size).astype(np.float32)[pair]
        drawn = values, place.astype(pair.dtype)[pair] * width + row, sample.draws.indptr
        return cls(
            placed(mean * steps),
            placed((inside + between * (1 - 1 / halves)) * steps**2),
            placed(sample.probability.mean(axis=0), shares),
            placed(sample.bayes_factor, 1),
            placed(np.sqrt(between / halves) * steps),
            placed(sample.probability.std(axis=0, ddof=1) / np.sqrt(halves)),
            placed(rhat(sample.mean, sample.square), 1),
            csr_array(drawn, (len(sample.nodes), size * width)).tocsc(),
            node_draws,
            columns,
            units,
            np.isin(np.arange(size), place),
            *learned,
        )

    @property
    def verdict(self) -> Any:
        return verdicts(self.probability, self.bayes_factor)

    def odds(self, j: int) -> Floats:
        """That each pair is an edge; or for a later column, that it acts, given the edge."""
        share = self.moderation_share if j else self.share
        chance = self.probability[:, j] / (self.probability[:, 0].clip(1e-300) if j else 1)
        # A probability near 1 has lost the digits of its odds, which the Bayes factor keeps.
        extreme = self.bayes_factor[:, j] * share / (1 - share)
        return np.divide(chance, 1 - chance, out=extreme, where=chance < 1 - 1e-9)

    def combined(self, weights: Floats) -> Any:
        """The sparse draws, by pairs, of one combination of the columns."""
        from scipy.sparse import csc_array, eye_array, kron

        return self.draws @ kron(eye_array(len(self.mean)), csc_array(weights[:, None]), "csc")

    def coefficients(self) -> Any:
        """The sparse draws of all coefficients, in the user's units and term by term."""
        from scipy.sparse import csc_array, eye_array, hstack, kron

        pairs = self.draws @ kron(eye_array(len(self.mean)), csc_array(self.units.T), "csc")
        nodes = self.node_draws.reshape(len(self.node_draws), self.node_draws[0].size)
        return hstack([csc_array(nodes), pairs], "csc")

    def estimates(self, weights: Floats, level: float) -> dict[str, Floats]:
        """Of one combination of each pair's columns.

        The means and variances average each sweep's conditional ones, and so are more precise than
        the draws, which give the columns' correlations and the interval.
        """
        ends, draws = tails(level), self.combined(weights)
        interval = np.zeros((2, len(self.mean)))
        drawn = np.flatnonzero(np.diff(draws.indptr))
        for part in slabs(drawn.size, draws.shape[0]):
            interval[:, drawn[part]] = np.quantile(draws[:, drawn[part]].toarray(), ends, axis=0)
        apart = _variances(self.draws).reshape(self.mean.shape) @ weights**2
        ratio = np.divide(_variances(draws), apart, out=np.ones(apart.size), where=apart > 0)
        sd = np.sqrt(ratio * (self.variance @ weights**2))
        sd[~self.sampled], interval[:, ~self.sampled] = self._prior(weights, ends[1])
        return {"weight": self.mean @ weights, "sd": sd, "lower": interval[0], "upper": interval[1]}

    def _prior(self, weights: Floats, upper: float) -> tuple[float, Floats]:
        """The deviation and the interval of a pair of which the data tell nothing."""
        from scipy.special import ndtri

        slopes = self.moderation_scale**2 * (weights[1:] @ weights[1:])
        if weights[0]:
            share, slab = (
                self.share,
                (weights[0] * self.scale) ** 2 + self.moderation_share * slopes,
            )
        else:
            share, slab = self.share * self.moderation_share, slopes
        end = np.sqrt(slab) * ndtri(max(1 - (1 - upper) / share, 0.5))
        return np.sqrt(share * slab), np.array([[-end], [end]])


def _variances(draws: Any) -> Floats:
    draws = draws.astype(float)  # single precision would lose a small variance beside its mean
    return np.maximum(draws.power(2).mean(axis=0) - draws.mean(axis=0) ** 2, 0)
