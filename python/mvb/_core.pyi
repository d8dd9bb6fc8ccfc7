"""The numerical core. Private: its arguments are not validated."""

import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ._base.types import Floats, Ints

_Indices: TypeAlias = Sequence[int]
_Progress: TypeAlias = Callable[[int, float], None] | None

def set_main_thread(ident: int) -> None: ...
def physical_memory() -> float: ...
def thread_count() -> int: ...
def set_thread_count(threads: int) -> None: ...
def override_thread_count(threads: int) -> int: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def select_instruction_set(name: str) -> None: ...

class Cholesky:
    def __init__(self, matrix: Floats, dependent: float = ...) -> None: ...
    def dropped(self) -> list[int]: ...
    def solve(self, right: Floats) -> Floats: ...
    def inverse(self) -> Floats: ...

class Genotypes:
    def __init__(self, bed: Any, samples: Ints, fill: Floats, leading: Floats) -> None: ...
    def columns(self, ascending: _Indices) -> Floats: ...
    def products(
        self, first: int, shift: Floats, values: Floats, squared: int, rough: bool
    ) -> Floats: ...

def code_counts(bed: Any, samples: _Indices) -> Ints: ...
def column_products(design: DenseDesign, values: Floats, squared: int) -> Floats: ...
def saddlepoint_tails(columns: Floats, means: Floats, counts: Floats, z: Floats) -> Floats: ...

class DenseDesign:
    # x holds float64, float32, uint8 or int8 in any order, or is CompressedColumns or Genotypes.
    def __init__(
        self, x: Any, shift: Floats, scale: Floats, constant: bool, reused: bool
    ) -> None: ...
    def column_sums(self, weights: Floats | None) -> Floats: ...
    def cross_products(
        self, y: Floats, weights: Floats | None, folds: Ints | None, fold_count: int
    ) -> list[Floats]: ...

def central_moments(
    sums: Floats, origin: Floats, observations: float, rounding: float, tiny: float
) -> tuple[Floats, Floats]: ...
def column_ranges(x: Floats) -> tuple[Floats, Floats, Any]: ...

class SparseMatrix:
    def transposed_product(self, values: Floats) -> Floats: ...

class CompressedColumns(SparseMatrix):
    def __init__(self, rows: int, starts: Ints, indices: Ints, values: Floats) -> None: ...

class PatternMatrix(SparseMatrix):
    def __init__(self, x: SparseMatrix, max_order: int) -> None: ...
    def pattern(self, column: int) -> list[int]: ...

class SparseDesign:
    def __init__(self, x: SparseMatrix, shift: Floats, scale: Floats, constant: bool) -> None: ...

class Family: ...

class GaussianFamily(Family):
    def __init__(self, y: Floats) -> None: ...

class OffsetFamily(Family):
    def __init__(self, family: Family, offsets: Floats) -> None: ...

class CategoricalFamily(Family):
    def __init__(self, indicators: Ints, sizes: _Indices) -> None: ...

class BernoulliFamily(Family):
    def __init__(self, cells: Ints, outcomes: int, terms: _Indices) -> None: ...

class Loss:
    size: int
    columns: int
    terms: int
    observations: float
    def subsample(self, rows: int) -> Loss | None: ...
    def gram(self, left: _Indices, right: _Indices) -> Floats: ...
    def border(
        self, beta: Floats, inside: _Indices, candidates: _Indices
    ) -> tuple[Floats, Floats, Floats]: ...
    def evaluate(
        self,
        beta: Floats,
        gradient: _Indices | None = None,
        hessian: _Indices | None = None,
        response_product: bool = False,
        response_terms: _Indices | None = None,
    ) -> tuple[float, Floats, Floats, Any]: ...

class DefiniteLoss(Loss):
    def __init__(self, loss: Loss) -> None: ...

class PseudoFamily(Family):
    def __init__(self, cells: Ints, outcomes: int, terms: _Indices) -> None: ...

class GroupedFamily(Family):
    def __init__(
        self,
        row: Ints,
        unknown: Ints,
        cell: Ints,
        weight: Floats,
        rows: int,
        outcomes: int,
        terms: _Indices,
    ) -> None: ...

class DenseLoss(Loss):
    def __init__(
        self, design: DenseDesign, family: Family, weights: Floats, observations: float
    ) -> None: ...

class SparseLoss(Loss):
    def __init__(
        self, design: SparseDesign, family: Family, weights: Floats, observations: float
    ) -> None: ...

class QuadraticLoss(Loss):
    def __init__(self, xtx: Floats, xty: Floats, yty: float, observations: float) -> None: ...

def centred_squares(
    sums: Floats, mean: Floats, variance: Floats, scale: Floats, intercept: bool
) -> QuadraticLoss: ...

class RemoteLoss(Loss):
    sample: Loss | None
    def __init__(
        self,
        columns: int,
        terms: int,
        observations: float,
        evaluate: Callable[..., tuple[Any, ...]],
        gram: Callable[[_Indices, _Indices], Floats],
        border: Callable[..., tuple[Any, ...]],
        sample: Loss | None = None,
    ) -> None: ...

class SymmetricLoss(Loss):
    def __init__(self, conditionals: Loss) -> None: ...

class PrecisionLoss(Loss):
    def __init__(self, covariance: Floats) -> None: ...

class MixedLoss(Loss):
    def __init__(
        self,
        fixed: Loss,
        z: Floats,
        terms: _Indices,
        starts: _Indices,
        entries: Sequence[tuple[int, int]],
        nodes: Sequence[Floats],
        weights: Sequence[Floats],
        rules: _Indices,
    ) -> None: ...
    def hessian_columns(self, beta: Floats, set: _Indices) -> Floats: ...
    def scores(self, beta: Floats) -> tuple[Floats, Floats]: ...
    def effects(self, beta: Floats) -> tuple[Floats, list[Floats]]: ...

def residuals(family: Family, terms: _Indices, link: Floats, weights: Floats) -> Floats: ...

class Prediction:
    def __init__(
        self,
        link: Floats,
        outcomes: int,
        terms: _Indices,
        known: Ints | None = None,
        values: Ints | None = None,
    ) -> None: ...
    def joint(self) -> Floats: ...
    def moments(self, sets: _Indices) -> Floats: ...
    def most_probable(self) -> Ints: ...
    def sample(self, uniforms: Floats) -> Ints: ...

class Measure(enum.Enum):
    squared = 0
    absolute = 1
    deviance = 2
    brier = 3
    binary_absolute = 4
    misclassified = 5

def measure_sums(measure: Measure, link: Floats, y: Floats, weights: Floats) -> Floats: ...
def held_out_sums(
    measure: Measure,
    design: DenseDesign,
    y: Floats,
    weights: Floats | None,
    folds: Ints,
    beta: Sequence[Floats],
) -> list[Floats]: ...

class NewtonFit:
    beta: Floats
    value: float
    direction: Floats
    curvature: Floats
    curvature_is_exact: bool
    iterations: int
    converged: bool
    separated: bool

def newton(
    loss: Loss,
    support: _Indices,
    tolerance: float,
    max_iterations: int,
    progress: _Progress,
    start: Floats | None = None,
) -> NewtonFit: ...
def quasi_newton(
    loss: Loss,
    support: _Indices,
    tolerance: float,
    max_iterations: int,
    progress: _Progress,
    start: Floats,
    curvature: Floats,
) -> NewtonFit: ...

class Criterion(enum.Enum):
    aic = 0
    bic = 1
    gacv = 2
    bgacv = 3

class ScoreOptions:
    def __init__(
        self,
        criterion: Criterion,
        deviance_scale: float = 2.0,
        log_deviance: bool = False,
        probes: Floats = ...,
        blocks: bool = True,
        search_charge: float = 0.0,
        entry_margin: float = 0.0,
        clipped: bool = False,
        design_effects: Floats = ...,
    ) -> None: ...

def optimism_weight(criterion: Criterion, observations: float) -> float: ...

class SplitTrace:
    def __init__(self, whole: float, along: float) -> None: ...

def compound_optimism(
    terms: int, influence: SplitTrace, leverage: SplitTrace, response: SplitTrace
) -> float: ...

class Criteria:
    entry_margin: float
    def __init__(self, loss: Loss, options: ScoreOptions) -> None: ...

class SupportSpace:
    def __init__(
        self,
        groups: Ints,
        needs: dict[int, list[int]],
        reach: Floats,
        allowed: Ints,
        kept: _Indices,
        first_interaction: int,
        most_slopes: _Indices = ...,
        margins: Floats = ...,
        outcomes: _Indices = ...,
    ) -> None: ...

class StepwiseFit:
    support: list[int]
    moves: list[int]
    scores: list[float]

def deletion_scores(criteria: Criteria, support: _Indices, order: _Indices) -> list[float]: ...
def stepwise(
    criteria: Criteria,
    space: SupportSpace,
    support: _Indices,
    forward: bool,
    progress: _Progress,
) -> StepwiseFit: ...

class Selection:
    support: list[int]
    beta: Floats
    def __init__(self, support: _Indices, beta: Floats, curvature: Floats = ...) -> None: ...

class Effort:
    def __init__(
        self, resolution: float, patience: int, least_share: float, most_trials: int
    ) -> None: ...

class SupportSearch:
    def __init__(
        self, criteria: Criteria, space: SupportSpace, effort: Effort, progress: _Progress
    ) -> None: ...
    def grow(self, empty: Selection) -> list[Selection]: ...
    def improve(self, start: Selection) -> Selection: ...

class RelaxedFit:
    fit: PathFit
    refit: Floats
    factors: Floats

def relaxed_lasso(
    criteria: Criteria,
    space: SupportSpace,
    at: Selection,
    penalty: TermPenalty,
    lambda_: float,
    unbounded: float,
    options: SolverOptions,
) -> RelaxedFit: ...

class SolverOptions:
    def __init__(self, tolerance: float, max_iterations: int, max_steps: int = ...) -> None: ...

class SupportRule:
    def __init__(
        self, threshold: Floats, intercept_weights: Floats = ..., intercept_offset: float = 0.0
    ) -> None: ...

class PathFit:
    lambda_: Floats
    nonzero: list[int]
    coefficients: Floats
    support: list[int]
    refitted: Floats
    value: float
    score: float
    iterations: int
    converged: bool
    separated: bool

class Scorer:
    def __init__(self, rule: SupportRule) -> None: ...

class FitScorer(Scorer):
    def __init__(self, rule: SupportRule, criteria: Criteria) -> None: ...

class RefitScorer(Scorer):
    def __init__(self, rule: SupportRule, criteria: Criteria) -> None: ...

class WideRefitScorer(Scorer):
    def __init__(self, rule: SupportRule, criteria: Criteria, options: SolverOptions) -> None: ...

class HeldOutScorer(Scorer):
    def __init__(
        self, rule: SupportRule, loss: Loss, training: Sequence[Loss], options: SolverOptions
    ) -> None: ...

class TermPenalty:
    def __init__(self, loss: Loss, factors: Floats, alpha: float = 1.0) -> None: ...

class TermSearch:
    fits: int
    def __init__(
        self,
        criteria: Criteria,
        penalty: TermPenalty,
        outcomes: _Indices,
        most_tuned: _Indices,
        rule: SupportRule,
        solver: SolverOptions,
        most_fits: int,
        progress: _Progress,
    ) -> None: ...
    def improve(self, start: PathFit) -> PathFit: ...

class Shape(enum.Enum):
    lasso = 0
    mcp = 1
    scad = 2

class Penalty: ...

class EntrywisePenalty(Penalty):
    def __init__(self, level: Floats, ridge: Floats = ..., sign: Floats = ...) -> None: ...

class GroupPenalty(Penalty):
    def __init__(
        self,
        shape: Shape,
        gamma: float,
        group: _Indices,
        unit: Floats,
        lasso: Floats,
        ridge: Floats,
        level: Floats,
        weight: Floats,
    ) -> None: ...

class StructurePenalty(Penalty):
    def __init__(
        self, terms: _Indices, columns: int, weights: Floats, roles: Floats = ...
    ) -> None: ...
    def hessian(self, beta: Floats, set: _Indices) -> Floats: ...

def entry_penalty(penalty: Penalty, gradient: Floats) -> float: ...

class Patience:
    def __init__(self, penalties: int = 0, growth: float = 0.0, stride: int = 1) -> None: ...

class PenaltyPath:
    null_loss: float
    largest_eigenvalue: float
    def __init__(
        self,
        loss: Loss,
        penalty: Penalty | TermPenalty,
        options: SolverOptions,
        scorer: Scorer | None = None,
    ) -> None: ...
    def entry_penalty(self) -> float: ...
    def solve_each(
        self, lambdas: Floats, progress: _Progress
    ) -> tuple[Floats, Floats, list[int], list[bool]]: ...
    def fit_each(
        self, lambdas: Floats, patience: Patience, progress: _Progress
    ) -> list[PathFit]: ...
    def refine(
        self, start: PathFit, axes: _Indices, max_fits: int, margin: float, progress: _Progress
    ) -> PathFit: ...

class BregmanOptions:
    def __init__(self, kappa: float, alpha: float, entry_time: float, lead: int) -> None: ...

class BregmanPath:
    beta: Floats
    times: Floats
    diverged: bool
    oscillated: bool

def linearized_bregman(
    loss: Loss,
    penalty: Penalty,
    start: Floats,
    rate: Floats,
    times: Floats,
    options: BregmanOptions,
    progress: _Progress,
) -> BregmanPath: ...
def inverse_scale_space(loss: Loss, level: Floats, most_nonzero: int) -> BregmanPath: ...

class SmoothFit:
    fit: NewtonFit
    lambda_: Floats
    covariance: Floats
    freedom: Floats
    mean_loss: float
    score: float

def smooth(
    criteria: Criteria,
    support: _Indices,
    ridge: Floats,
    pieces: _Indices,
    lambda_: Floats,
    progress: _Progress,
) -> SmoothFit: ...

_Conditional: TypeAlias = tuple[int, list[tuple[int, int]], Floats]
_Support: TypeAlias = Sequence[Sequence[int]]

PRIOR_PRECISION: float

class NetworkRows:
    def sums(self, models: Sequence[_Conditional]) -> Floats: ...
    def screen(self, models: Sequence[_Conditional], moderators: _Indices) -> Floats: ...

class LocalNetworkRows(NetworkRows):
    def __init__(
        self,
        x: Floats,
        shift: Floats,
        scale: Floats,
        y: Any,
        order: _Indices,
        weights: Floats,
        scales: Sequence[tuple[int, float, float]] = (),
    ) -> None: ...
    def regressors(self, model: _Conditional) -> Floats: ...
    def own_scores(self, model: _Conditional) -> Floats: ...
    def by_row(self, models: Sequence[_Conditional]) -> list[Floats]: ...
    def scores(self, support: _Support, beta: Floats) -> Floats: ...

class RemoteNetworkRows(NetworkRows):
    def __init__(
        self,
        outcomes: int,
        columns: int,
        sums: Callable[..., Floats],
        screen: Callable[..., Floats],
    ) -> None: ...

LEVEL_SHIFT: int

def bend_statistics(levels: int) -> Floats: ...
def node_regressions(
    outcomes: int, support: _Support, beta: Floats
) -> tuple[list[_Conditional], list[list[int]]]: ...
def fit_conditionals(rows: NetworkRows, models: Sequence[_Conditional]) -> list[_Conditional]: ...
def select_network(
    rows: NetworkRows,
    support: _Support,
    beta: Floats,
    node_costs: Floats,
    edge_costs: Floats,
    pair_factors: Floats,
    factors: dict[tuple[int, ...], float],
    first: _Indices,
    slack: Floats,
    contained: dict[int, list[int]],
    progress: _Progress,
) -> tuple[_Support, Floats]: ...
def fit_network(
    rows: NetworkRows, support: _Support, start: Floats, limits: Floats, max_iterations: int
) -> tuple[Floats, Floats, float, int, bool]: ...

class TermExpansion:
    def nodes_at(self, table: Floats) -> Floats: ...
    def curvatures(self) -> Floats: ...

class DenseExpansion(TermExpansion):
    def __init__(
        self,
        centre: Floats,
        places: _Indices,
        curvature: Floats,
        shapes: Floats,
        intercepts: Floats,
        response: Floats,
    ) -> None: ...

class Expansion(TermExpansion):
    def __init__(
        self, rows: NetworkRows, columns: _Indices, centre: Floats, nodes: Floats, seen: Floats
    ) -> None: ...
    def responses(self) -> list[Floats]: ...

class SlabPrior:
    def __init__(
        self,
        scale: float,
        share: float,
        usual_scale: float,
        usual_odds: float,
        freedom: float,
        borrows: bool = False,
    ) -> None: ...

class SweepSums:
    mean: Floats
    square: Floats
    probability: Floats
    present: Floats
    absent: Floats
    priors: Floats
    nodes: Floats
    def draws(self) -> tuple[Any, Any, list[int]]: ...

class TermSampler:
    def __init__(
        self,
        width: int,
        starts: _Indices,
        kinds: Any,
        priors: list[SlabPrior],
        chains: int,
        seed: int,
    ) -> None: ...
    def run(
        self, expansion: TermExpansion, powers: Floats, sweeps: int, thin: int
    ) -> list[SweepSums]: ...

def advance_chains(
    design: Floats,
    coefficients: Floats,
    edges: _Support,
    curves: Sequence[Floats],
    mirrored: Sequence[bool],
    start: Any,
    seed: int,
    annealing: int,
    warm_up: int,
    draws: int,
    apart: int,
) -> tuple[Any, Floats]: ...

class NetworkPrediction:
    def __init__(
        self,
        link: Floats,
        edges: _Support,
        known: Any,
        seed: int,
        first_row: int,
        sweeps: int,
        most_cells: float,
        curves: Sequence[Floats] = (),
    ) -> None: ...
    def level_chances(self) -> tuple[Floats, Floats]: ...
    def marginals(self) -> Floats: ...
    def most_probable(self) -> Any: ...
    def sample(self, draws: int) -> Any: ...
