"""Every variable on every term of the exact likelihood, as the chains sample it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.resampling.middle import Middle
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import Term
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.selection import solver_options
from mvb._model.inference.scores import Scores, Unexplained

from ..designs import design_effects, t_widening
from ..pairs import Centre
from ..prior import KEPT_SCALE, Kind
from .basis import Basis
from .skewness import skewness

# The deviations, by `Kind`, of the normal prior at whose mode the chains start.
_START_SCALES = np.array([1.0, 0.1, 0.5, 0.3, KEPT_SCALE, 0.1])
_NEAR, _SLACK = 0.01, 2.0  # a share of a step, and a log-likelihood
_MOST_STEPS, _SHORT_STEP = 30, 0.03  # Newton's, whose next would be about its square
# In multiplications for one expansion, of which a job takes about six: some minutes each.
_MOST_WORK, _MOST_COEFFICIENTS = 5e12, 10_000


def check_size(data: Data, moderators: Bools, max_order: int) -> None:
    (rows, columns), count = data.rows.shape, len(data.outcomes)
    interactions = sum(math.comb(count, order) for order in range(2, max_order + 1))
    size = count * (1 + columns) + interactions * int(moderators.sum())
    job = f"The exact posterior of {size:,} coefficients, for {count} outcomes in {rows:,} rows,"
    advice = (
        "Name fewer moderators, lower max_order, or model fewer outcomes or covariates. "
        "likelihood='pseudo' weighs the edges alone, and mvblps selects a single model."
    )
    distinct = rows if columns else 1
    if size > _MOST_COEFFICIENTS or distinct * (size**2 + 10 * count * 2**count) > _MOST_WORK:
        raise ValueError(f"{job} would take too long. {advice}")
    require_memory(4.0 * size**2, job, advice)


def _outcome_ranks(data: Data) -> Ints:
    """An order of their own, so that the draws do not depend on the user's."""
    block = data.block
    events = block.y[:, None] >> np.arange(len(data.outcomes)) & 1
    total = events.sum(axis=1, dtype=float)
    sums = block.row_weights() * [total**3, total**2, total, total**0] @ events
    return np.argsort(np.lexsort(sums.astype(np.float32)))


@dataclass(frozen=True)
class Coefficients:
    """Its tables have a row for each column of the basis, and a column for each term in `order`.

    The nodes' intercepts are profiled out, and are zero there.
    """

    data: Data
    basis: Basis
    terms: tuple[Term, ...]

    @cached_property
    def order(self) -> Ints:
        """Of the terms, by size."""
        ranks = _outcome_ranks(self.data)
        keys = [(len(term), *sorted(ranks[list(term)])) for term in self.terms]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__))

    @cached_property
    def orders(self) -> Ints:
        return np.array([len(self.terms[t]) for t in self.order])

    @property
    def nodes(self) -> Ints:
        return self.order[self.orders == 1]

    @property
    def ends(self) -> tuple[Ints, ...]:
        return tuple(np.array([self.terms[t][end] for t in self.order]) for end in (0, -1))

    @property
    def runs(self) -> Ints:
        return self.basis.runs

    @cached_property
    def _kinds(self) -> Ints:
        on_nodes = np.where(self.basis.kept, Kind.KEPT, Kind.SLOPE)
        moderation = np.where(self.orders == 2, Kind.MODERATION, Kind.CLIQUE_MODERATION)
        on_others = np.where(self.basis.moderates[:, None], moderation, Kind.NONE)
        kinds = np.where(self.orders == 1, on_nodes[:, None], on_others).astype(np.int8)
        kinds[0] = np.array([Kind.NONE, Kind.EDGE, Kind.CLIQUE])[self.orders.clip(max=3) - 1]
        return kinds

    @property
    def kinds(self) -> Ints:
        """Each moderator has its own prior: age may act on most edges where others act on none."""
        kinds = self._kinds[self.runs]
        moderates = kinds == Kind.MODERATION
        own = Kind.MODERATOR - 1 + moderates.any(axis=1).cumsum()
        return np.where(moderates, own.clip(max=127)[:, None], kinds).astype(np.int8)

    @cached_property
    def _places(self) -> Ints:
        """In a table, term by term: the intercepts, and then all that is sampled."""
        intercepts = np.arange(self.nodes.size) * len(self._kinds)
        return np.r_[intercepts, np.flatnonzero(self._kinds.T != Kind.NONE)]

    @cached_property
    def _flat(self) -> Ints:
        """The same coefficients among those of the loss."""
        term, row = np.divmod(self._places, len(self._kinds))
        return self.order[term] * len(self._kinds) + row

    @cached_property
    def _loss(self) -> _core.Loss:
        return likelihood(self.data, self.basis.scaling, self.terms, self.basis.rows)

    def _beta(self, centre: Centre) -> Floats:
        beta = np.zeros((len(self.terms), len(self._kinds)))
        beta[self.order] = centre.pairs.T
        beta[self.nodes, 0] = centre.nodes[0]
        return beta

    @cached_property
    def start(self) -> Centre:
        """Newton's steps from independence would overshoot where outcomes are closely joined."""
        loss, count = self._loss, self.nodes.size
        factors = np.full(loss.size, np.inf)
        factors[self._flat] = 1 / _START_SCALES[self._kinds.T.ravel()[self._places]]
        factors[self._flat[:count]] = 0
        penalty, options = _core.TermPenalty(loss, factors, 0), solver_options(1e-6, 50, np.ones(1))
        lambdas = np.full((len(self.terms), 1), 1 / loss.observations)
        path, beta = _core.PenaltyPath(loss, penalty, options, None), np.zeros(loss.size)
        mode = path.fit_each(lambdas, _core.Patience(), None)[0]
        beta[mode.nonzero] = mode.coefficients
        table = beta.reshape(len(self.terms), -1)[self.order].T.copy()
        intercepts, table[0, :count] = table[:1, :count].copy(), 0
        return Centre(table, intercepts)

    def _derivatives(self, beta: Floats, flat: Ints) -> tuple[Floats, Floats]:
        """Of the summed loss, in some coefficients."""
        loss, ascending, back = self._loss, np.sort(flat).tolist(), flat.argsort().argsort()
        _, gradient, hessian, _ = loss.evaluate(beta.ravel(), ascending, ascending)
        return loss.observations * gradient[back], loss.observations * hessian[np.ix_(back, back)]

    def _scores(self, beta: Floats, size: int) -> Any:
        """Of the first so many coefficients, by row."""
        scores = Scores(
            family_of(self.terms), self.basis.scaling, beta.ravel(), self._flat, self._flat[:0]
        )
        return lambda block, at: scores(block, at)[:size]

    def expand(self, centre: Centre) -> tuple[_core.TermExpansion, Floats]:
        beta, count, sampling = self._beta(centre), self.nodes.size, self.data.sampling
        gradient, hessian = self._derivatives(beta, self._flat)
        bread = _core.Cholesky(hessian[:count, :count]).inverse()
        response, places = bread @ hessian[:count, count:], self._places[count:]
        curvature = hessian[count:, count:] - hessian[count:, :count] @ response
        slopes, diagonal = response.T @ gradient[:count] - gradient[count:], curvature.diagonal()
        higher = skewness(self.basis, self.terms, beta).reshape(2, -1)[:, self._flat[count:]]
        shapes = np.vstack([slopes, diagonal, higher * diagonal])
        intercepts = centre.nodes[0] - bread @ gradient[:count]
        expansion = _core.DenseExpansion(
            centre.pairs, places.tolist(), curvature, shapes, intercepts, response
        )
        powers = np.ones(centre.pairs.size)
        if sampling:
            scores = Unexplained(self._scores(beta, self._flat.size), response, 0 * slopes)
            powers[places] /= design_effects(sampling, scores, places.size, self.basis.rows)
        return expansion, powers.reshape(self.order.size, -1).T

    def trusted(self, centre: Centre, other: Centre) -> float:
        """The share of the way to another point over which the loss is near its parabola.

        A row with a far value has no curvature until a step brings it close, and then a great deal.
        """
        start, loss = self._beta(centre).ravel(), self._loss
        step = self._beta(other).ravel() - start

        def rise(share: float) -> float:
            return loss.observations * loss.evaluate(start + share * step)[0]

        (before, level, after), share = map(rise, (-_NEAR, 0, _NEAR)), 1.0
        slope, bend = (after - before) / (2 * _NEAR), (after + before - 2 * level) / (2 * _NEAR**2)
        while rise(share) - level - share * slope > _SLACK + 1.5 * abs(bend) * share**2:
            share /= 2
        return share

    def lift(self, draws: list[Centre]) -> Floats:
        """How far the intercepts must fall, so that on average some draws expect the events seen.

        An exact posterior has that property. Draws about the best intercepts expect too many events
        of a rare outcome, as its risk is convex.
        """
        lift, own = np.zeros(self.nodes.size), self._flat[: self.nodes.size]
        for _ in range(_MOST_STEPS):
            lowered = (self._beta(Centre(draw.pairs, draw.nodes - lift)) for draw in draws)
            each = [self._derivatives(beta, own) for beta in lowered]
            gradient, hessian = (np.sum(parts, axis=0) for parts in zip(*each, strict=True))
            step = _core.Cholesky(hessian).inverse() @ gradient
            lift += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < _SHORT_STEP:
                break
        return lift

    def intercept_covariance(self, centre: Centre) -> Floats:
        """Given all the other coefficients."""
        beta, count, sampling = self._beta(centre), self.nodes.size, self.data.sampling
        bread = _core.Cholesky(self._derivatives(beta, self._flat[:count])[1]).inverse()
        if sampling is None:
            return bread
        middle = Middle(sampling, self._scores(beta, count), count).over(self.basis.rows)
        return bread @ middle @ bread * t_widening(sampling)
