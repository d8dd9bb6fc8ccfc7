"""The two steps of LASSO-Patternsearch (Shi and others, 2006), on a table of distinct rows."""

import bisect
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from mvb import _core
from mvb._base.grids import ebic_charge, first_minimum, geometric_grid
from mvb._base.rows.block import Binomial, Block, compressed_columns
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints
from mvb._model.fitting.selection import SELECTED, Scoring
from mvb._model.inference.estimate import Estimate, identified, maximum_likelihood
from mvb._storage import Stored

Pattern: TypeAlias = tuple[int, ...]

_PATIENCE = 10  # penalties in a row that GACV may fail to improve on before the path is left


def pattern_columns(x: Any, patterns: Sequence[Pattern]) -> Floats:
    """The products of columns of a 0/1 matrix, dense or sparse."""
    columns = np.empty((x.shape[0], len(patterns)))
    for j, pattern in enumerate(patterns):
        columns[:, j] = np.ravel(x[:, list(pattern)].sum(axis=1)) == len(pattern)
    return columns


@dataclass(frozen=True)
class RiskTable(Stored):
    """The distinct rows of risk factors, with the subjects and the events in each."""

    x: Any  # sparse
    subjects: Floats
    events: Floats

    @classmethod
    def of(cls, x: Any, y: Ints, weights: Floats) -> "RiskTable":
        # Sums of random 64-bit keys, which wrap around, tell rows apart.
        keys = np.random.default_rng(0).integers(2**64, size=x.shape[1], dtype=np.uint64)
        used = np.flatnonzero(weights)
        hashes = (x.astype(np.uint64) @ keys)[used]
        _, first, row = np.unique(hashes, return_index=True, return_inverse=True)
        subjects, events = (np.bincount(row, w[used]).astype(float) for w in (weights, weights * y))
        return cls(x.tocsr()[used[first]], subjects, events)

    def block(self) -> Block:
        """A weighted row for each outcome that each distinct row has."""
        weights = np.column_stack([self.subjects - self.events, self.events])
        rows, y = np.nonzero(weights > 0)
        return Block(self.x[rows].tocsc(), y.astype(np.int32), weights[rows, y])

    def scrambled(self, rng: np.random.Generator) -> "RiskTable":
        """The table after a random permutation of the subjects' outcomes."""
        subjects, events = self.subjects.astype(np.int64), self.events.astype(np.int64)
        if (subjects != self.subjects).any() or (events != self.events).any():
            raise ValueError("scrambling permutes subjects, so the weights must be whole numbers")
        drawn = rng.multivariate_hypergeometric(subjects, int(events.sum()))
        return replace(self, events=drawn.astype(float))


@dataclass(frozen=True)
class PatternLasso(Stored):
    """Step 1: the lasso fit that GACV chose, and the path that led to it."""

    patterns: list[Pattern]
    beta: Floats
    intercept: float
    optlambda: float
    lambda_: Floats
    score: Floats
    sizes: Ints
    converged: Bools
    searched: int  # the patterns that are distinct and not constant in the data
    searched_by_order: tuple[int, ...] = ()


@dataclass(frozen=True)
class Deletion(Stored):
    """Step 2: the patterns in the order of their deletion, and the score around each."""

    order: list[Pattern]
    score: Floats


@dataclass(frozen=True)
class Search(Stored):
    """The settings of both steps."""

    max_order: int
    lambda_: Floats | None
    nlambda: int
    ratio: float
    tol: float
    max_iter: int
    tuning: str = "bgacv"

    def lasso(
        self, rows: Block, progress: Callable[[int, float], None] | None = None
    ) -> PatternLasso:
        n, weights = rows.total_weight(), rows.row_weights()
        matrix = _core.PatternMatrix(compressed_columns(rows.x), self.max_order)
        mean = matrix.transposed_product(weights / n)
        scaling = Scaling(mean, 1 / np.sqrt(np.maximum(mean * (1 - mean), 1e-300)), True)
        design = _core.SparseDesign(matrix, scaling.shift, scaling.scale, True)
        loss = _core.SparseLoss(design, Binomial().bind(rows.y), weights, n)
        rule = _core.SupportRule(np.append(-1.0, SELECTED / scaling.scale))
        searcher = _core.PenaltyPath(
            loss,
            _core.TermPenalty(loss, np.append(0.0, scaling.scale)),
            _core.SolverOptions(self.tol, self.max_iter),
            _core.FitScorer(rule, Scoring("gacv").criteria(loss)),
        )
        grid, patience = self.lambda_, 0
        if grid is None:
            grid = geometric_grid(searcher.entry_penalty(), self.ratio, self.nlambda)
            patience = _PATIENCE
        fits = searcher.fit_each(grid[None], _core.Patience(patience), progress)
        score = np.array([fit.score for fit in fits])
        chosen, beta = first_minimum(score), np.zeros(loss.size)
        beta[fits[chosen].nonzero] = fits[chosen].coefficients
        beta = scaling.original(beta)
        selected = np.flatnonzero(np.abs(beta[1:]) > SELECTED)
        return PatternLasso(
            patterns=[tuple(matrix.pattern(j)) for j in selected.tolist()],
            beta=beta[1:][selected],
            intercept=float(beta[0]),
            optlambda=float(grid[chosen]),
            lambda_=grid[: len(fits)],
            score=score,
            sizes=np.array([np.count_nonzero(fit.nonzero) for fit in fits]),
            converged=np.array([fit.converged for fit in fits]),
            searched=mean.size,
            searched_by_order=_count_by_order(matrix, mean.size),
        )

    def run(
        self, table: RiskTable, progress: Callable[[int, float], None] | None = None
    ) -> tuple[PatternLasso, Deletion, list[Pattern], Estimate]:
        """Both steps, the patterns that remain, and their logistic regression."""
        rows = table.block()
        step1 = self.lasso(rows, progress)
        step2 = (_delete_by_ebic if self.tuning == "ebic" else _delete_by_bgacv)(rows, step1)
        # Of models that tie, the smallest.
        kept = set(step2.order[len(step2.order) - first_minimum(step2.score[::-1]) :])
        patterns = [pattern for pattern in step1.patterns if pattern in kept]
        return step1, step2, patterns, maximum_likelihood(*_regression(rows, patterns))


def _count_by_order(matrix: _core.PatternMatrix, columns: int) -> tuple[int, ...]:
    def order(column: int) -> int:
        return len(matrix.pattern(column))

    ends = [0]
    while ends[-1] < columns:
        ends.append(bisect.bisect_right(range(columns), len(ends), key=order))
    return tuple(np.diff(ends).tolist())


def _regression(rows: Block, patterns: Sequence[Pattern]) -> tuple[_core.Loss, Scaling]:
    scaling = Scaling(np.zeros(len(patterns)), np.ones(len(patterns)), True)
    dense = replace(rows, x=pattern_columns(rows.x, patterns))
    return dense.loss(scaling, Binomial(), rows.total_weight()), scaling


def evidence(rows: Block, patterns: Sequence[Pattern], estimate: Estimate) -> Floats:
    """Each pattern's chi-square: Wald's, or the likelihood ratio where the estimate diverges."""
    statistic = np.zeros(len(patterns) + 1)
    free = estimate.estimated
    statistic[free] = estimate.beta[free, 0] ** 2 / np.abs(np.diag(estimate.covariance))
    if estimate.diverging.size:
        loss = _regression(rows, patterns)[0]
        for j in estimate.diverging:
            without = _core.newton(loss, free[free != j].tolist(), 1e-12, 100, None)
            statistic[j] = max(2 * loss.observations * (without.value - estimate.mean_loss), 0)
    return statistic[1:]


def _delete_by_bgacv(rows: Block, step1: PatternLasso) -> Deletion:
    patterns = step1.patterns
    loss, scaling = _regression(rows, patterns)
    support = np.flatnonzero(identified(loss, np.arange(loss.size)))
    statistic = evidence(rows, patterns, maximum_likelihood(loss, scaling, support))
    order = support[1:][np.argsort(statistic[support[1:] - 1], kind="stable")]
    criteria = Scoring("bgacv").criteria(loss)
    scores = _core.deletion_scores(criteria, support.tolist(), order.tolist())
    return Deletion([patterns[j - 1] for j in order], np.array(scores))


def _delete_by_ebic(rows: Block, step1: PatternLasso) -> Deletion:
    """BIC, plus twice the log of the number of models with as many patterns of each order."""
    patterns, searched = step1.patterns, step1.searched_by_order
    loss, scaling = _regression(rows, patterns)
    support = np.flatnonzero(identified(loss, np.arange(loss.size)))
    price = np.array([ebic_charge(searched[len(pattern) - 1], 1) for pattern in patterns])

    # Overlapping patterns hide each other's evidence, so it is weighed again as they go.
    order: list[int] = []
    left = support[1:]
    while left.size:
        estimate = maximum_likelihood(loss, scaling, np.append(0, left))
        worth = (evidence(rows, patterns, estimate) - price)[left - 1]
        weakest = np.argsort(worth, kind="stable")[: 1 + left.size // 16]
        order += left[weakest].tolist()
        left = np.delete(left, weakest)

    def charge(kept: Sequence[Pattern]) -> float:
        sizes = Counter(map(len, kept))
        return ebic_charge(math.prod(math.comb(searched[m - 1], k) for m, k in sizes.items()), 1)

    deleted = [patterns[j - 1] for j in order]
    criteria = Scoring("bic").criteria(loss)
    bic = np.array(_core.deletion_scores(criteria, support.tolist(), order))
    charges = np.array([charge(deleted[k:]) for k in range(bic.size)])
    return Deletion(deleted, bic + charges / loss.observations)
