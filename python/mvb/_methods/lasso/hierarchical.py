"""The default search of mvblps: a relaxed lasso over whole variables."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.output.progress import reporter
from mvb._base.rows.scaling import bessel
from mvb._base.rows.source import Rows
from mvb._base.rows.tails import Tails
from mvb._base.types import Floats, Ints
from mvb._model.distribution.family import PseudoLikelihood
from mvb._model.distribution.terms import mask_of
from mvb._model.fitting.design_effects import under_design
from mvb._model.fitting.likelihood import likelihood
from mvb._model.results.lasso_path import LassoPath

from .blocks import Blocks
from .plan import LassoSearch, Plan
from .report import Found, report
from .result import MVBLasso
from .strays import warn_of_hidden_slopes

# The penalty on a standardized slope, in cases. It keeps a separated one finite, and hardly shrinks
# any other. A constant that diverges gets a part of it, which puts half a case in an empty cell.
_CASES, _UNBOUNDED = 1.0, 0.5
# Tall data start from a search on at least so many rows.
_SAMPLE_ROWS = 10_000
# An exact pass costs as much as the pseudo-likelihood's Hessian at about so many cells a row.
_COSTLY_CELLS = 2**11
# The settings of `_core.Effort`, but the last.
_THOROUGH, _ROUGH, _QUICK = (0.02, 0.5), (0.25, 0.5), (0.25, 0.9)


def _sample(loss: _core.Loss) -> _core.Loss | None:
    sample = loss.subsample(_SAMPLE_ROWS)
    return sample if sample and sample.observations >= _SAMPLE_ROWS else None


def _is_costly(plan: Plan, tails: Tails) -> bool:
    """Whether the normalizers of the exact likelihood may cost more than all else."""
    cells = tails.distinct_rows * 2 ** len(plan.data.outcomes)
    return len(plan.terms[-1]) > 1 and cells > _COSTLY_CELLS * max(plan.data.rows.size, 2048)


def _rough_losses(
    plan: Plan, trimmed: Rows | None, is_costly: bool
) -> Iterator[tuple[_core.Loss, Floats]]:
    """Losses that are quicker to search, or that no stray value misleads, to start the search.

    Each comes with how many times it counts every coefficient's gain.
    """
    by_pseudo = is_costly and not plan.data.incomplete
    if by_pseudo:
        family = PseudoLikelihood(len(plan.data.outcomes), tuple(map(mask_of, plan.terms)))
        pseudo = (trimmed or plan.data.rows).loss(plan.scaling, family)
        # A term is in the regression of each of its outcomes.
        orders = np.repeat([float(len(term)) for term in plan.terms], plan.loss.columns)
        yield _sample(pseudo) or pseudo, orders
    exact = likelihood(plan.data, plan.scaling, plan.terms, trimmed) if trimmed else plan.loss
    if (sample := _sample(exact)) or (trimmed and not by_pseudo):
        yield sample or exact, np.ones(exact.size)


def _empty(plan: Plan, blocks: Blocks) -> _core.Selection:
    beta, margins = np.zeros(blocks.kept.shape), plan.data.margins
    beta[: blocks.nodes, 0] = np.log((margins[:, 1] + 1e-9) / (margins[:, 0] + 1e-9))
    return _core.Selection(np.flatnonzero(blocks.kept).tolist(), beta.ravel())


def _null_loss(data: Data) -> float:
    shares = data.margins / data.margins.sum(axis=1, keepdims=True)
    return -float(data.margins[shares > 0] @ np.log(shares[shares > 0])) / data.rows.observations


@dataclass(frozen=True, kw_only=True)
class HierarchicalSearch(LassoSearch):
    """Chooses the terms and their variables by the score of the refit, and then shrinks lightly."""

    def fit(self, data: Data) -> MVBLasso:
        tails, n = Tails.of(data.rows), data.rows.observations
        units = tails.scaling.design_scale
        if self.standardize:
            sd = np.sqrt(data.rows.moments.variance * bessel(n))
            units = units * np.append(1, np.where(sd > 0, sd, 1))
        plan = self._plan(data, tails.scaling, units, 4)
        blocks, trimmed = Blocks.of(plan), tails.trimmed(data.rows)
        is_costly, empty = _is_costly(plan, tails), _empty(plan, blocks)
        masks = [] if is_costly and not data.incomplete else list(map(mask_of, plan.terms))
        space = blocks.space(
            tails.reach, plan.most_slopes, blocks.surcharges(self.scoring, n), masks
        )
        steps: list[_core.Selection] = []

        def rough_start(effects: Floats | None) -> _core.Selection | None:
            start = None
            for loss, counts in _rough_losses(plan, trimmed, is_costly):
                counts = counts if effects is None else counts * effects
                criteria = self.scoring.criteria(loss, blocks.candidates, counts, counted=True)
                searcher = _core.SupportSearch(criteria, space, self._effort(_ROUGH), None)
                found = searcher.improve(start) if start else searcher.grow(empty)[-1]
                start = _core.Selection(found.support, found.beta)
            return start

        def search(effects: Floats | None) -> tuple[Floats | None, Ints]:
            """Under a design this is called twice, and then goes on from where it ended."""
            searcher = _core.SupportSearch(
                self.scoring.criteria(plan.loss, blocks.candidates, effects),
                space,
                self._effort(_QUICK if is_costly else _THOROUGH),
                reporter(self.output, self.print_iter, "search", "best score"),
            )
            start = steps[-1] if steps else rough_start(effects)
            steps[:] = [empty, searcher.improve(start)] if start else searcher.grow(empty)
            return effects, np.array(steps[-1].support, dtype=int)

        effects = under_design(plan.sandwich, plan.loss, blocks.allowed.ravel(), search)
        found = self._shrunk(plan, blocks, space, effects, steps)
        if trimmed:
            warn_of_hidden_slopes(found, blocks, tails, trimmed)
        return report(found, self, "hierarchical", True)

    def _effort(self, level: tuple[float, float]) -> _core.Effort:
        most = sys.maxsize if self.max_evaluations is None else self.max_evaluations
        return _core.Effort(*level, most)

    def _shrunk(
        self,
        plan: Plan,
        blocks: Blocks,
        space: _core.SupportSpace,
        effects: Floats | None,
        steps: list[_core.Selection],
    ) -> Found:
        factors = np.where(blocks.kept, 0, blocks.weights)
        factors[blocks.nodes :, 0] = _UNBOUNDED * (plan.rarest[blocks.nodes :] == 0)
        # An oversampled case has a small weight.
        factors = factors.ravel() * (1 if effects is None else np.minimum(effects, 1))
        penalty = _core.TermPenalty(plan.loss, factors, self.alpha)
        criteria = self.scoring.criteria(plan.loss, blocks.candidates, effects)
        lambda_, solver = _CASES / plan.loss.observations, self._solver(plan)
        # The earlier steps are only shown, which is not worth passes over remote rows.
        if isinstance(plan.loss, _core.RemoteLoss) or steps[0].support == steps[-1].support:
            steps = steps[-1:]
        fits = [
            _core.relaxed_lasso(criteria, space, step, penalty, lambda_, _UNBOUNDED, solver)
            for step in steps
        ]
        path = LassoPath.of([each.fit for each in fits], _null_loss(plan.data), plan.scaling)
        winner = LassoPath.of([fits[-1].fit], path.null_loss, plan.scaling)
        return Found(plan, fits[-1].fit, fits[-1].factors, path, winner, fits[-1].refit)
