"""The Gibbs chains: they move the expansion to the posterior's mean, and then sample there."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mvb import _core
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from .pairs import Centre
from .prior import Kind, Prior

_STAGE_SWEEPS, _FEWEST_STAGES, _MOST_STAGES = 25, 4, 40
# The expansion has settled once the mean is within this share of the posterior's variance from it.
_SETTLED = 0.25
# In log odds. An expansion tells little of what lies farther off.
_LONGEST_STEP = 2.0
_MOST_DRAWS = 4000
STEPS = 10  # of the progress bar; the first half of them is compared with the second


class Likelihood(Protocol):
    """What the chains sample. Its tables have a column for each term, and a row for each design
    column, the constant first.
    """

    @property
    def ends(self) -> tuple[Ints, ...]:
        """Each term's first outcome, and its last."""

    @property
    def runs(self) -> Ints:
        """The rows at which the constant begins, and each variable."""

    @property
    def kinds(self) -> Ints:
        """Runs by terms: the `Kind` of each."""

    @property
    def start(self) -> Centre: ...

    def expand(self, centre: Centre) -> tuple[_core.TermExpansion, Floats]:
        """The expansion, and the power to which each coefficient's likelihood is raised."""


@dataclass(frozen=True)
class Sample:
    """In the solver's units and order. Tables of terms have a first axis of half chains."""

    mean: Floats
    square: Floats
    probability: Floats
    bayes_factor: Floats  # of all the chains together
    priors: Floats  # the scale and the share of each `Kind`, by sweeps
    draws: Any  # sparse: draws by terms and their rows
    nodes: Floats  # draws by outcomes by design columns
    mean_nodes: Floats
    settled: bool
    power: float  # of a typical edge's likelihood


def _mean(runs: list[_core.SweepSums], field: str) -> Floats:
    total: Any = sum(getattr(run, field) for run in runs)
    return total / sum(run.priors.shape[1] for run in runs)


@dataclass(frozen=True)
class _Stage:
    """The likelihood, expanded about one centre."""

    likelihood: Likelihood
    centre: Centre
    expansion: _core.TermExpansion
    powers: Floats

    def distance(self, runs: list[_core.SweepSums]) -> float:
        """From the centre to the mean, over the posterior's spread, at the farthest outcome."""
        mean, precision = _mean(runs, "mean"), self.powers * self.expansion.curvatures()
        ends = np.ravel(self.likelihood.ends)
        moved, spread = (
            np.bincount(ends, np.tile((precision * table).sum(axis=0), 2))
            for table in ((mean - self.centre.pairs) ** 2, _mean(runs, "square") - mean**2)
        )
        return float(np.max(moved / (1 + spread)))


def _warm_up(likelihood: Likelihood, sampler: _core.TermSampler, sweeps: int) -> _Stage:
    centre, number = likelihood.start, 0
    while True:
        stage, number = _Stage(likelihood, centre, *likelihood.expand(centre)), number + 1
        runs = sampler.run(stage.expansion, stage.powers, sweeps, 0)
        if number == _MOST_STAGES or (number >= _FEWEST_STAGES and stage.distance(runs) < _SETTLED):
            return stage
        step = _mean(runs, "mean") - centre.pairs
        moved = centre.pairs + step / max(1, np.abs(step).max() / _LONGEST_STEP)
        centre = Centre(moved, stage.expansion.nodes_at(moved))
        del stage  # two expansions would double the memory


def _draws(runs: list[_core.SweepSums]) -> Any:
    from scipy.sparse import csr_array

    values, places, sizes = map(np.concatenate, zip(*(run.draws() for run in runs), strict=True))
    starts = np.r_[0, sizes.cumsum()].astype(np.int32 if places.size < 2**31 else int)
    return csr_array((values, places, starts), (sizes.size, runs[0].mean.size))


def sample(
    likelihood: Likelihood, prior: Prior, chains: int, sweeps: int, seed: int, steps: Iterator[Any]
) -> Sample:
    """`steps` is advanced once for the warm-up, and then `STEPS` times."""
    runs, kinds, shape = likelihood.runs.tolist(), likelihood.kinds, likelihood.start.pairs.shape
    each = 10.0 * sweeps + (4 * STEPS + 8) * shape[0] * shape[1]
    require_memory(chains * each, f"{chains:,} chains", "Lower chains or sweeps.")
    sampler = _core.TermSampler(shape[0], runs, kinds, prior.bind(kinds), chains, seed)
    next(steps)
    stage = _warm_up(likelihood, sampler, max(_STAGE_SWEEPS, sweeps // 20))
    expansion, powers = stage.expansion, stage.powers

    thin = -(-chains * sweeps // _MOST_DRAWS)
    length = thin * -(-sweeps // (STEPS * thin))
    parts = [(next(steps), sampler.run(expansion, powers, length, thin))[1] for _ in range(STEPS)]
    halves = [
        [part[chain] for part in half]
        for half in (parts[: STEPS // 2], parts[STEPS // 2 :])
        for chain in range(chains)
    ]
    found = [run for half in halves for run in half]
    mean, square, probability = (
        np.array([_mean(half, field) for half in halves])
        for field in ("mean", "square", "probability")
    )
    return Sample(
        mean,
        square,
        probability,
        _mean(found, "present") / _mean(found, "absent"),
        np.hstack([run.priors for run in found]),
        _draws(found),
        np.hstack([run.nodes for run in found]).T.reshape(-1, *stage.centre.nodes.shape[::-1]),
        expansion.nodes_at(mean.mean(axis=0)),
        stage.distance(found) < 2 * _SETTLED,
        float(np.median(powers[0, kinds[0] == Kind.EDGE])),
    )
