"""The multivariate Bernoulli model with random effects, by maximum marginal likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.input.doubts import warn_of_blanks
from mvb._base.input.labels import labels_or_indicators
from mvb._base.input.matrix import check_rows
from mvb._base.options.arguments import r_spellings, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Floats, Ints
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    Term,
    allowed_coefficients,
    choose_terms,
    warn_of_empty_cells,
)
from mvb._model.fitting.strays import solve_in_units
from mvb._model.inference.estimate import (
    diverging,
    estimate_of,
    invert_information,
    original_change,
)
from mvb._model.results.unpenalized import dense_terms, unpenalized_fields

from . import doubts
from .covariance import RandomCovariance
from .marginal import Marginal, Maximum
from .quadrature import Integral
from .random_effects import RandomDesign, names_columns
from .result import MixedFit


class _Default(int):
    """A number that the caller did not choose."""


_LAPLACE_UNLESS_CORRELATED = _Default(1)


def _by_group(data: Data) -> tuple[list[Any], Ints, Ints]:
    """The labels, the rows with weight in order of group, and where each group starts."""
    column = labels_or_indicators(
        data.extras["z"], "z", "; the covariates of random slopes go in random_design"
    )
    check_rows("z", len(column.values), data.rows.shape[0])
    used = np.flatnonzero(data.block.row_weights())
    column = replace(column, values=column.values[used])
    warn_of_blanks("z", labels := column.levels())
    if len(labels) < 2:
        raise ValueError(
            f"z has only one group ({labels[0]!r}), and a variance needs at least two; use mvbfit"
        )
    codes = column.codes(labels)
    starts = np.concatenate([[0], np.cumsum(np.bincount(codes))])
    return labels, used[np.argsort(codes, kind="stable")], starts


def _ranks(block: Block, starts: Ints) -> Ints:
    """Each group's place in an order by its totals, which no relabelling or shuffle changes."""
    weights = block.row_weights()
    columns = (np.ones(weights.size), *block.x.T[:4], block.y, np.sqrt(block.y))
    totals = [np.add.reduceat(weights * column, starts[:-1]).astype("f") for column in columns]
    return np.argsort(np.lexsort(totals))


def _chosen_terms(keys: Any, correlated: bool, terms: tuple[Term, ...], data: Data) -> list[int]:
    if keys is None:
        return list(range(len(data.outcomes) if correlated else len(terms)))
    if chosen := choose_terms(keys, terms, data.outcomes):
        return chosen
    raise ValueError("random_terms is empty; for a model without random effects use mvbfit")


def _profiled(hessian: Floats, fixed: int) -> Floats:
    """The information on the first parameters, allowing for the estimation of the others."""
    cross = hessian[:fixed, fixed:]
    others = np.linalg.pinv(hessian[fixed:, fixed:], rcond=1e-6, hermitian=True)
    return hessian[:fixed, :fixed] - cross @ others @ cross.T


def _joint_covariance(information: Floats, free: Ints, scaling: Scaling, slopes: Floats) -> Floats:
    """Of the fixed effects and the covariance's parameters, which have `slopes` in the solver's."""
    from scipy.linalg import block_diag

    # The variances follow the fixed effects by regression, and beyond that vary on their own.
    size = free.size
    others = np.linalg.pinv(information[size:, size:], rcond=1e-6, hermitian=True)
    fixed = invert_information(_profiled(information, size))
    follow = np.vstack([np.eye(size), -others @ information[size:, :size]])
    covariance = follow @ fixed @ follow.T + block_diag(0 * fixed, others)
    jacobian = block_diag(original_change(free, scaling)[1], slopes)
    return jacobian @ covariance @ jacobian.T


def _random_fields(
    marginal: Marginal, found: Maximum, terms: int, scaling: Scaling, random_scaling: Scaling
) -> dict[str, Any]:
    """Covariances and group effects in the user's units."""
    random, width = list(marginal.start.terms), marginal.start.width
    change, n = random_scaling.original(np.eye(width)), marginal.fixed.observations
    covariance, slopes = marginal.covariance(found.beta).recoded(change)
    blocks = np.zeros((terms, width, width))
    blocks[random] = covariance.blocks

    centres, covariances = found.loss.effects(found.beta)
    spread = np.kron(np.eye(terms)[:, random], change)
    variances = np.einsum("ij,gjk,ik->gi", spread, np.array(covariances), spread, optimize=True)
    fields = {
        "random_terms": covariance.terms,
        "random_cov": blocks,
        "modes": (spread @ centres).T.reshape(-1, terms, width),
        "mode_errors": np.sqrt(np.maximum(variances, 0)).reshape(-1, terms, width),
        "joint_covariance": _joint_covariance(
            n * found.hessian, marginal.plain.free, scaling, slopes
        ),
    }
    if covariance.correlated:
        fields["random_factor"] = covariance.factor
        fields["independent_loglik"] = -n * marginal.least_if_independent(found)
    return fields


@r_spellings
def mvbme(
    x: Any,
    y: Any = None,
    z: Any = None,
    max_order: int = 2,
    output: int = 0,
    print_iter: int = 100,
    *,
    intercept: bool = False,
    random_design: Any = None,
    random_intercept: bool = True,
    random_terms: Any = None,
    correlated: bool = False,
    quadrature: int | str = _LAPLACE_UNLESS_CORRELATED,
    weights: Any = None,
    data: Any = None,
    moderators: Any = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> MixedFit:
    """Fit the multivariate Bernoulli model with normal random effects for groups of rows.

    Parameters
    ----------
    x, y, max_order, output, print_iter, intercept, weights, data, moderators, tol, max_iter
        As for `mvbfit`.
    z : (n,) labels or column name
        Each row's group. A 0/1 matrix with a column per group works too. A formula may give the
        groups and the random design by a bar instead, as in ``"a + b ~ x + (1 + x | g)"``.
    random_design : matrix, or names of covariates, optional
        The columns with random slopes. Each term has its own covariance matrix.
    random_intercept : bool
        Put a constant column before `random_design`, unless it has one.
    random_terms : list of terms, or "nodes", optional
        The terms that are random, by position, name or tuple of outcomes. Default: all, or the
        nodes if they are `correlated`.
    correlated : bool
        Let the effects of different terms go together, as a person's nearly always do.
    quadrature : int or "auto"
        Adaptive Gauss-Hermite points per random effect, for at most three effects per group.
        One point is the Laplace approximation. "auto" takes any number of effects, and refines
        its integral until that moves no estimate. It is the default if they are `correlated`.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.mvbme("breathless + wheeze ~ 1", data=miners, z="age", weights="count")
    >>> fit.sigma.round(1).tolist()
    [1.2, 0.5, 0.2]
    """
    tol, max_iter = within(tol, "tol"), whole(max_iter, "max_iter")
    progress = reporter(output, print_iter, "iteration", "mean negative log-likelihood")
    if not output:
        warn_of_unread(mvbme, "output=0", print_iter=print_iter)
    if max_order == 1:
        warn_of_unread(mvbme, "max_order=1", moderators=moderators)
    extras = {"z": z, "random_design": None if names_columns(random_design) else random_design}
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=intercept,
        data=data,
        weights=weights,
        extras=extras,
        bars=True,
    )
    if checked.extras["z"] is None:
        raise ValueError("z is needed: give each row's group, or a formula with a bar, as (1 | g)")
    if "random_covariates" in checked.extras and (
        random_design is not None or not random_intercept
    ):
        raise ValueError("a bar in the formula replaces random_design and random_intercept")
    terms, n = dense_terms(checked, max_order), checked.rows.observations
    scaling = Scaling.centred(checked.rows.moments, checked.covariates.intercept)
    labels, order, starts = _by_group(checked)
    design, columns, random_scaling = RandomDesign.of(random_design, checked, random_intercept)
    random, width = _chosen_terms(random_terms, correlated, terms, checked), columns.shape[1]
    if correlated and len(random) == 1:
        warn_of_unread(mvbme, "a single random term", correlated=correlated)
    if correlated and quadrature is _LAPLACE_UNLESS_CORRELATED:
        quadrature = "auto"
    integral, refine = Integral.of(quadrature, len(random) * width), isinstance(quadrature, str)
    correlated = bool(correlated) and len(random) > 1

    def in_order(own: Block) -> Block:
        return Block(own.x[order], own.y[order], own.row_weights()[order])

    def fixed_loss(rows: Any, units: Scaling) -> _core.Loss:
        return in_order(rows.block).loss(units, family_of(terms), n)

    allowed = np.flatnonzero(allowed_coefficients(moderators, checked, terms))
    solution, scaling = solve_in_units(checked.rows, scaling, fixed_loss, support=allowed)
    fixed, plain, free = fixed_loss(checked.rows, scaling), solution.fit, solution.free
    start = RandomCovariance(tuple(random), width, correlated, 0.5 * np.eye(integral.dimension))
    tested = doubts.node_pairs([] if correlated else random, terms, width)
    block = in_order(checked.block)
    groups = columns[order], starts, _ranks(block, starts)
    marginal = Marginal(fixed, solution, *groups, start, tested, tol, max_iter, progress)
    found = marginal.maximize(integral, refine)

    information = n * _profiled(found.hessian, free.size)
    estimate = estimate_of(found.fit, information, free, solution.aliased, scaling, fixed.size)
    # What separates the rows without the random effects separates them with those too.
    estimate = replace(
        estimate,
        iterations=found.steps,
        converged=found.fit.converged and not plain.separated,
        diverging=diverging(plain if plain.separated else found.fit, free),
    )
    fit = MixedFit(
        **unpenalized_fields(checked, terms, estimate),
        **_random_fields(marginal, found, len(terms), scaling, random_scaling),
        groups=tuple(labels),
        random_design=design,
        quadrature=found.integral.points,
        refined=refine,
        integration_error=found.error,
        fixed_loglik=-n * plain.value,
    )
    warn_of_empty_cells(checked, terms)
    fit._warn()
    doubts.warn_of_lagged_outcomes(fit)
    if not doubts.warn_of_untold_variances(fit, block, marginal, found) and fit.converged:
        doubts.warn_of_integral(fit)
        doubts.warn_of_correlation(fit, tested, found.scores)
    return fit
