"""The default search of mvblps: a relaxed lasso over whole variables."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mvb import _core
from mvb._base.alerts import held_warnings
from mvb._base.data.checked import Data
from mvb._base.data.recoding import recoded_rows
from mvb._base.output.progress import Progress, reporter
from mvb._base.rows.tails import Tails
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import mask_of
from mvb._model.fitting.design_effects import design_effects, under_design
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.penalized import penalized_scaling

from .blocks import Blocks
from .plan import LassoSearch, Plan
from .report import Found, report
from .result import MVBLasso
from .starts import LITTLE_WORK, is_costly, starts
from .strays import warn_of_hidden_slopes

# The penalty on a standardized slope, in cases. It keeps a separated one finite, and hardly shrinks
# any other. A constant that diverges gets a part of it, which puts half a case in an empty cell.
_CASES, _UNBOUNDED = 1.0, 0.5


class _Effort(NamedTuple):
    """As `_core.Effort`."""

    resolution: float = 0.25
    patience: int = 5
    least_share: float = 0.5


_THOROUGH, _USUAL, _SPARING = _Effort(0.02), _Effort(), _Effort(patience=2, least_share=0.9)
_OF_A_SAMPLE = _Effort(patience=0)


def _empty(plan: Plan, blocks: Blocks) -> _core.Selection:
    beta, margins = np.zeros(blocks.kept.shape), plan.data.margins
    beta[: blocks.nodes, 0] = np.log((margins[:, 1] + 1e-9) / (margins[:, 0] + 1e-9))
    return _core.Selection(np.flatnonzero(blocks.kept).tolist(), beta.ravel())


def _null_loss(data: Data) -> float:
    shares = data.margins / data.margins.sum(axis=1, keepdims=True)
    return -float(data.margins[shares > 0] @ np.log(shares[shares > 0])) / data.rows.observations


class Search:
    """The search for the support. Under a design it runs twice, and goes on from where it ended."""

    def __init__(
        self, settings: LassoSearch, plan: Plan, tails: Tails, unseen: Ints | None
    ) -> None:
        self.settings, self.plan, self.tails = settings, plan, tails
        self.blocks = Blocks.of(plan, unseen)
        rows, costly = plan.data.rows, is_costly(plan, tails)
        self.trimmed, self.by_pseudo = tails.trimmed(rows), costly and not plan.data.incomplete
        is_small = rows.size * len(plan.terms) ** 2 < LITTLE_WORK / 2
        self.effort = _SPARING if costly else _THOROUGH if is_small else _USUAL
        self.space = self.blocks.space(
            tails.reach,
            plan.most_slopes,
            self.blocks.margins(settings.scoring, rows.observations),
            [] if self.by_pseudo else list(map(mask_of, plan.terms)),
        )
        self.empty, self.steps = _empty(plan, self.blocks), list[_core.Selection]()
        self.design: Floats | None = None  # the design effects of the last run
        self.inflation: Floats | None = None  # by term, if the statistics are to be divided by it

    def _searcher(
        self, criteria: _core.Criteria, effort: _Effort, progress: Progress | None = None
    ) -> _core.SupportSearch:
        most = self.settings.max_evaluations
        limits = _core.Effort(*effort, sys.maxsize if most is None else most)
        return _core.SupportSearch(criteria, self.space, limits, progress)

    def _start(self, effects: Floats | None) -> _core.Selection | None:
        start, scoring = None, self.settings.scoring
        for loss, counts, is_sample in starts(self.plan, self.trimmed, self.by_pseudo):
            scaled = counts if effects is None else counts * effects
            criteria = scoring.criteria(loss, self.blocks.candidates, scaled, counted=True)
            searcher = self._searcher(criteria, _OF_A_SAMPLE if is_sample else _USUAL)
            found = searcher.improve(start) if start else searcher.grow(self.empty)[-1]
            start = _core.Selection(found.support, found.beta)
        return start

    def run(self) -> None:
        plan = self.plan
        allowed = self.blocks.allowed.ravel()
        self.design = under_design(
            plan.sandwich, plan.loss, allowed, lambda e: (e, self._support(e))
        )

    def resume(self, earlier: "Search", places: Ints) -> bool:
        """From the end of a search of the design columns at `places`. Whether it has moved on."""
        plan, end = self.plan, earlier.steps[-1]
        flat = (places + plan.loss.columns * np.arange(len(plan.terms))[:, None]).ravel()
        beta, support = np.zeros(plan.loss.size), flat[end.support]
        beta[flat] = end.beta
        if earlier.design is not None:
            new = self.blocks.allowed.flatten()
            new[flat] = False
            self.design = design_effects(plan.sandwich, plan.loss, support, new)
            self.design[flat] = earlier.design
        self.steps = [_core.Selection(support.tolist(), beta)]
        return not np.array_equal(self._support(self.design), support)

    def adopt(self, twin: "Search", recoding: Floats) -> None:
        """Take the result of a search under another coding, as `recoded_rows` gives it."""
        unit, shape = np.eye(len(recoding)), self.blocks.allowed.shape
        own, other = (each.plan.scaling.original(unit) for each in (self, twin))
        change = np.linalg.solve(own, recoding @ other)
        self.design, self.steps = twin.design, []
        for step in twin.steps:
            held = self.blocks.whole(step.support)
            beta = step.beta.reshape(shape) @ change.T * held
            self.steps.append(_core.Selection(np.flatnonzero(held).tolist(), beta.ravel()))

    def effects(self, design: Floats | None) -> Floats | None:
        """What multiplies each charge: its design effect, and for a slope its term's inflation."""
        if self.inflation is None:
            return design
        factors = np.outer(self.inflation, np.ones(self.plan.loss.columns))
        factors[:, 0] = 1
        return factors.ravel() * (1 if design is None else design)

    def _support(self, design: Floats | None) -> Ints:
        settings, effects = self.settings, self.effects(design)
        criteria = settings.scoring.criteria(self.plan.loss, self.blocks.candidates, effects)
        progress = reporter(settings.output, settings.print_iter, "search", "best score")
        searcher = self._searcher(criteria, self.effort, progress)
        start = self.steps[-1] if self.steps else self._start(effects)
        stages = self.steps[:-1] or [self.empty]
        self.steps = [*stages, searcher.improve(start)] if start else searcher.grow(self.empty)
        return np.array(self.steps[-1].support, dtype=int)


@dataclass(frozen=True, kw_only=True)
class HierarchicalSearch(LassoSearch):
    """Chooses the terms and their variables by the score of the refit, and then shrinks lightly."""

    def fit(self, data: Data) -> MVBLasso:
        search = self.search(data)
        # A local search follows the coding, so it gets the same one whatever the user chose.
        rows, recoding = recoded_rows(data, *search.blocks.marked, splines=True)
        if recoding is None:
            search.run()
        else:
            with held_warnings():  # the user has had them
                twin = self.search(replace(data, rows=rows))
            twin.run()
            search.adopt(twin, recoding)
        return self.result(search)

    def search(self, data: Data, unseen: Ints | None = None) -> Search:
        """One that has not run. `unseen` counts each term's candidates outside the data."""
        tails = Tails.of(data.rows)
        units = tails.scaling.design_scale
        if self.standardize:
            units = units / penalized_scaling(data, True)[0].design_scale
        return Search(self, self._plan(data, tails.scaling, units, 4), tails, unseen)

    def result(self, search: Search) -> MVBLasso:
        found = self._shrunk(search, search.effects(search.design))
        if search.trimmed:
            warn_of_hidden_slopes(found, search.blocks, search.tails, search.trimmed)
        return report(found, self, "hierarchical", True)

    def _shrunk(self, search: Search, effects: Floats | None) -> Found:
        plan, blocks, space, steps = search.plan, search.blocks, search.space, search.steps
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
        return Found(plan, fits[-1].fit, fits[-1].factors, path, winner, fits[-1].refit, effects)
