"""A network fitted to rows that lack some outcomes, by stochastic EM.

Each incomplete row is completed several times from the current network, and the pseudo-likelihood
of the completed rows is maximized. The fixed point solves E[score | what was observed] = 0, which
holds at the truth if outcomes are missing at random. Every round uses the same random numbers, so
the rounds converge, and the sandwich of that equation includes the simulation's own noise.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.options.arguments import whole
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows
from mvb._base.runtime import interruptibly, require_memory
from mvb._base.types import Bools, Floats, Ints
from mvb._model.fitting.unobserved import unobserved

from .covariance import Covariance
from .model import Costs, Model, slabs
from .problem import Problem, Progress

_MOST_SEARCHES = 10
_SWEEPS, _MOST_CELLS = 30, 2**12  # for rows that lack many joined outcomes
# EM stops when no step is longer than about this many standard errors.
_ROUGH, _FINE = 0.3, 0.03


def checked_draws(imputations: int) -> int:
    if (draws := whole(imputations, "imputations", 2)) % 2:
        raise ValueError(f"imputations must be an even number; got {draws}")
    return draws


@dataclass(frozen=True)
class IncompleteProblem(Problem):
    draws: int
    seed: int
    unlinked: frozenset[tuple[int, int]]  # in the solver's order

    @classmethod
    def around(cls, problem: Problem, data: Data, draws: int, seed: int) -> "IncompleteProblem":
        rows, columns = problem.rows.shape
        require_memory(
            rows * draws * (2.0 * columns + 4 + problem.size / 3),
            f"Completing {rows:,} rows {draws} times each",
            "Lower imputations.",
        )
        fields = problem.rows, problem.layout, problem.start, problem.limits, problem.max_iter
        place = {outcome: k for k, outcome in enumerate(problem.layout.order.tolist())}
        ends = ((place[a], place[b]) for a, b in data.unlinked)
        return cls(
            *fields,
            problem.groups,
            problem.recoding,
            draws,
            seed,
            frozenset((min(e), max(e)) for e in ends),
        )

    @cached_property
    def _unknown(self) -> Bools:
        return self.block.unknown[:, self.layout.order]

    @cached_property
    def _seen(self) -> Floats:
        """The share of the rows in which each pair is observed: about that of its information."""
        known = ~self._unknown
        return (known.T * self.block.row_weights()) @ known / self.rows.observations

    def _completions(self, model: Model, rows: slice) -> Any:
        """Rows by draws by outcomes, in the solver's order."""
        block = self.block
        known = np.where(self._unknown[rows], -1, block.y[rows][:, self.layout.order].view(np.int8))
        link, edges = self.layout.link(model, design := self.layout.design(block.x[rows]))
        drawn, first = np.empty((len(known), self.draws, self.size), np.uint8), rows.start
        for at, curves in self.layout.curves(model, design):
            options = self.seed, first, _SWEEPS, _MOST_CELLS, curves
            sampler = _core.NetworkPrediction(link[at], edges, known.take(at, 0), *options)
            drawn[at], first = sampler.sample(self.draws), first + at.size
        return drawn

    @property
    def copies(self) -> Ints:
        """How many rows each becomes when it is completed."""
        return np.where(self._unknown.any(axis=1), self.draws, 1) * (self.block.row_weights() > 0)

    @cached_property
    def row_means(self) -> Any:
        from scipy.sparse import csc_array

        copies = self.copies
        owners = np.repeat(np.arange(copies.size), copies)
        places = np.arange(owners.size), owners
        return csc_array((1 / copies[owners], places), (owners.size, copies.size))

    def observed_shares(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        linked = [pair not in self.unlinked for pair in zip(a.tolist(), b.tolist(), strict=True)]
        seen = self._seen[a, b] * linked
        return seen, (1 - seen) / self.draws

    def observed(self, model: Model) -> Model:
        order, (a, b, column) = self.layout.order, model.support.T
        lost = np.array([key[:2] in self.unlinked for key in model.keys])
        if (sloped := np.unique(model.term[model.column > 0])).size:
            present = np.zeros((model.term[-1] + 1, self.limits.size), dtype=bool)
            present[model.term, model.column] = True
            ends = np.column_stack([order[a], order[b]])[column == 0][sloped].tolist()
            found = np.zeros_like(present)
            found[sloped] = unobserved(self.rows, self.layout.scaling, ends, present[sloped])
            lost |= found[model.term, model.column]
        return Model(model.support[~lost], model.beta[~lost]) if lost.any() else model

    def completed(self, model: Model) -> Problem:
        block, copies = self.block, self.copies
        kept = np.arange(self.draws) < copies[:, None]
        parts = slabs(copies.size, model.beta.size)
        y = np.concatenate([self._completions(model, rows)[kept[rows]] for rows in parts])
        weights = np.repeat(block.row_weights() / np.maximum(copies, 1), copies)
        rows = MemoryRows(Block(np.repeat(block.x, copies, axis=0), y, weights), None)
        layout = self.layout.in_own_order
        return Problem(
            rows, layout, self.start, self.limits, self.max_iter, self.groups, self.recoding
        )

    def fit(self, start: Model, tolerance: float = _FINE) -> Model:
        model, information, sizes = start, None, list[float]()
        # EM covers only the observed share of the distance in a step.
        seen = self._seen[start.support[:, 0], start.support[:, 1]].clip(min=0.02)
        for iteration in range(1, 5 * self.max_iter + 1):
            completed = self.completed(model)
            before, model = model, completed.fit(model)
            if information is None:
                information = completed.hessian(model).diagonal() / (1 + model.on_edge)
            sizes.append(np.max(np.abs(model.beta - before.beta) * np.sqrt(information / seen)))
            # The draws are discrete, so in the end the steps only jitter.
            if sizes[-1] < tolerance or min(sizes[-4:]) >= min(sizes[:-4], default=np.inf):
                return replace(model, iterations=iteration)
        return replace(model, iterations=iteration, converged=False)

    def select(self, start: Model, costs: Costs, progress: Progress = None) -> Model:
        """The completed rows understate the evidence for a term that the completing network lacks,
        and overstate it for one that it has, both by the share that was observed.
        """
        absent = self._seen + (1 - self._seen) / self.draws
        for pair in self.unlinked:
            absent[pair] = absent[pair[::-1]] = np.inf
        model, tried = self.fit(self.observed(start), _ROUGH), set[tuple[int, ...]]()
        barred = set(start.keys) - set(model.keys)
        for _ in range(_MOST_SEARCHES):
            tried.update(model.keys)
            own = dict(costs.own)
            for key in tried.difference(self.start.keys):
                own[key] = own.get(key, 1) / (self._seen[key[:2]] * absent[key[:2]])
            prices = replace(costs, pairs=absent, own=own | dict.fromkeys(barred, np.inf))
            found = self.completed(model).select(model, prices, progress)
            barred |= set(found.keys) - set((found := self.observed(found)).keys)
            if found.keys == model.keys:
                break
            model = self.fit(found, _ROUGH)
        return model

    def _draws(self, model: Model, rows: slice) -> Block:
        """Some rows, each repeated with all its completions."""
        y = self._completions(model, rows).reshape(-1, self.size)
        return Block(np.repeat(self.block.x[rows], self.draws, axis=0), y)

    def losses(self, model: Model) -> Floats:
        """Of each observed outcome given the other observed ones, by the harmonic mean of its
        probabilities given their completions.
        """
        weights, total = self.block.row_weights(), np.zeros(self.size)
        regressions = model.conditionals()[0]
        for rows in slabs(weights.size, self.draws * model.beta.size):
            each = self.layout.in_own_order.bind(self._draws(model, rows)).by_row(regressions)[0].T
            inverse = np.exp(np.minimum(each, 500)).reshape(self.size, -1, self.draws)
            losses = np.log(inverse.mean(axis=2))
            total += (losses * ~self._unknown[rows].T) @ weights[rows]
        return total

    def covariance(self, model: Model, sampling: Sampling | None) -> Covariance:
        """The equation's slope is the Hessian less the covariance, over the completions, of the
        score with the sufficient statistics (as in Louis, 1982).
        """
        size, weights = model.beta.size, self.block.row_weights()
        job = f"The standard errors of {size:,} coefficients with missing outcomes"
        require_memory(size * (4.0 * size + weights.size), job, "Model fewer outcomes together.")
        slope, means = self.completed(model).hessian(model).toarray(), []
        for rows in slabs(weights.size, self.draws * size // 4):
            layout, drawn = self.layout.in_own_order, self._draws(model, rows)
            scores = model.scores(layout.bind(drawn)).reshape(size, -1, 2, self.draws // 2)
            halves = scores.mean(axis=3, keepdims=True)
            means.append(halves.mean(axis=(2, 3)))
            # A half's draws are stratified, so they are centred on the other half's mean.
            spread = (scores - halves[:, :, ::-1]) * (weights[rows, None, None] / self.draws)
            slope -= spread.reshape(size, -1) @ layout.statistics(model, drawn).T
        table, inverse = np.hstack(means), interruptibly(np.linalg.inv, slope)
        return Covariance(
            self.rows, model, lambda _, at: table[:, at], inverse.__matmul__, sampling
        )
