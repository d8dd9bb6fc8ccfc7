"""The Gibbs chains: they move the expansion to the posterior's mean, and then sample there."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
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
LARGE_RHAT = 1.1
# Coefficients times a multiple of the sweeps: the first takes a tenth of a second, and no longer
# run follows one of the second.
_FEW_COEFFICIENTS, _MOST_WORK = 250, 4000
_LONGEST_START, _STRETCH, _TRIES = 6, 3, 4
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

    def trusted(self, centre: Centre, other: Centre) -> float:
        """The share of the way to another point for which the expansion holds."""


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

    def part(self, rows: Ints, terms: Ints, kinds: tuple[Kind, Kind]) -> "Sample":
        """Some of the tables, with the priors of their constants and their slopes first."""
        tables = ("mean", "square", "probability", "bayes_factor")
        return replace(
            self,
            **{name: getattr(self, name)[..., rows[:, None], terms] for name in tables},
            priors=self.priors[[2 * kind + i for kind in kinds for i in (0, 1)]],
            draws=self.draws[:, (terms[:, None] * self.mean.shape[1] + rows).ravel()],
        )


def rhat(mean: Floats, square: Floats) -> Floats:
    """From the moments of each half chain, which run along the first axis."""
    return np.sqrt(1 + mean.var(axis=0, ddof=1) / np.maximum(square - mean**2, 1e-300).mean(axis=0))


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

    def moved(self, step: Floats) -> Centre:
        return Centre(table := self.centre.pairs + step, self.expansion.nodes_at(table))

    def is_near(self, runs: list[_core.SweepSums], limit: float) -> bool:
        """Whether the mean is within this share of the posterior's spread, at every outcome."""
        mean, precision = _mean(runs, "mean"), self.powers * self.expansion.curvatures()
        ends = np.ravel(self.likelihood.ends)
        moved, spread = (
            np.bincount(ends, np.tile((precision * table).sum(axis=0), 2))
            for table in ((mean - self.centre.pairs) ** 2, _mean(runs, "square") - mean**2)
        )
        if np.max(moved / (1 + spread)) >= limit:
            return False
        return self.likelihood.trusted(self.centre, self.moved(mean - self.centre.pairs)) == 1


def _warm_up(
    likelihood: Likelihood, centre: Centre, sampler: _core.TermSampler, sweeps: int
) -> _Stage:
    number = 0
    while True:
        stage, number = _Stage(likelihood, centre, *likelihood.expand(centre)), number + 1
        runs = sampler.run(stage.expansion, stage.powers, sweeps, 0)
        if number == _MOST_STAGES or (number >= _FEWEST_STAGES and stage.is_near(runs, _SETTLED)):
            return stage
        step = _mean(runs, "mean") - centre.pairs
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        centre = stage.moved(step * likelihood.trusted(centre, stage.moved(step)))
        del stage  # two expansions would double the memory


def _draws(runs: list[_core.SweepSums]) -> Any:
    from scipy.sparse import csr_array

    values, places, sizes = map(np.concatenate, zip(*(run.draws() for run in runs), strict=True))
    starts = np.r_[0, sizes.cumsum()].astype(np.int32 if places.size < 2**31 else int)
    return csr_array((values, places, starts), (sizes.size, runs[0].mean.size))


def _halves(
    sampler: _core.TermSampler, stage: _Stage, chains: int, sweeps: int, steps: Iterator[Any]
) -> list[list[_core.SweepSums]]:
    """The first half of each chain, and then the second of each."""
    thin = -(-chains * sweeps // _MOST_DRAWS)
    job = stage.expansion, stage.powers, thin * -(-sweeps // (STEPS * thin)), thin
    parts = [(next(steps), sampler.run(*job))[1] for _ in range(STEPS)]
    return [
        [part[chain] for part in half]
        for half in (parts[: STEPS // 2], parts[STEPS // 2 :])
        for chain in range(chains)
    ]


def _stretches(size: int) -> list[int]:
    """The multiples of the sweeps that may be tried in turn, on so many coefficients."""
    stretches = [min(max(_FEW_COEFFICIENTS // size, 1), _LONGEST_START)]
    while len(stretches) < 2 or (stretches[-1] * size < _MOST_WORK and len(stretches) < _TRIES):
        stretches.append(stretches[-1] * _STRETCH)
    return stretches


def sample(
    likelihood: Likelihood,
    prior: Prior,
    chains: int,
    sweeps: int,
    seed: int,
    steps: Iterator[Any],
    patient: bool,
) -> Sample:
    """`steps` is advanced once for the warm-up, and then `STEPS` times.

    If `patient`, a small model gets more sweeps, and chains that disagree go on for longer.
    """
    runs, kinds, shape = likelihood.runs.tolist(), likelihood.kinds, likelihood.start.pairs.shape
    stretches = _stretches(shape[0] * shape[1]) if patient else [1]
    each = 4.0 * (Kind.MODERATOR + len(runs)) * sweeps * stretches[-1]
    each += (4 * STEPS + 8) * shape[0] * shape[1]
    require_memory(chains * each, f"{chains:,} chains", "Lower chains or sweeps.")
    sampler = _core.TermSampler(shape[0], runs, kinds, prior.bind(kinds), chains, seed)
    next(steps)
    centre = likelihood.start
    for stretch in stretches:
        stage = _warm_up(likelihood, centre, sampler, max(_STAGE_SWEEPS, sweeps * stretch // 20))
        halves = _halves(sampler, stage, chains, sweeps * stretch, steps)
        mean, square, probability = (
            np.array([_mean(half, field) for half in halves])
            for field in ("mean", "square", "probability")
        )
        found = [run for half in halves for run in half]
        settled = stage.is_near(found, 2 * _SETTLED)
        if settled and rhat(mean, square).max() <= LARGE_RHAT:
            break
        centre, steps = stage.centre, itertools.repeat(None)
    priors = np.hstack([run.priors for run in found])
    if len(own := priors[2 * Kind.MODERATOR :]):
        priors[2 * Kind.MODERATION :][:2] = own.reshape(-1, 2, own.shape[1]).mean(axis=0)
    present, absent = _mean(found, "present"), _mean(found, "absent")
    return Sample(
        mean,
        square,
        probability,
        np.divide(present, absent, out=np.ones_like(present), where=absent > 0),
        priors,
        _draws(found),
        np.hstack([run.nodes for run in found]).T.reshape(-1, *stage.centre.nodes.shape[::-1]),
        stage.expansion.nodes_at(mean.mean(axis=0)),
        settled,
        float(np.median(stage.powers[0, kinds[0] == Kind.EDGE])),
    )
