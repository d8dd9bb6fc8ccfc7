"""The multivariate Bernoulli model with random effects, by maximum marginal likelihood."""

from collections.abc import Callable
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
from mvb._base.runtime import interruptibly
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

from .random_effects import RandomDesign, gauss_hermite, names_columns
from .result import MixedFit

# On the logit scale, a smaller standard deviation is a zero that the iteration has not reached.
_ZERO = 1e-4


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


def _chosen_terms(keys: Any, terms: tuple[Term, ...], data: Data) -> list[int]:
    if keys is None:
        return list(range(len(terms)))
    if chosen := choose_terms(keys, terms, data.outcomes):
        return chosen
    raise ValueError("random_terms is empty; for a model without random effects use mvbfit")


def _quadrature(points: int, dimension: int) -> tuple[Floats, Floats]:
    if points > 1 and dimension > 3:
        raise ValueError(
            f"quadrature needs at most three random effects per group, and this model has "
            f"{dimension}; choose fewer random_terms, or keep quadrature=1 (Laplace)"
        )
    if points > 100:
        raise ValueError(f"quadrature must be at most 100 points; got {points}")
    return gauss_hermite(points, dimension)


def _maximize(
    loss: _core.MixedLoss,
    support: Ints,
    start: Floats,
    tol: float,
    max_iter: int,
    progress: Callable[[int, float], None] | None,
) -> tuple[_core.NewtonFit, Floats]:
    """The fit and its Hessian. A zero variance is always stationary, so a saddle is left again."""
    for _ in range(3):
        fit = _core.newton(loss, support.tolist(), tol**2, max_iter, progress, start)
        hessian = loss.unshifted_hessian(fit.beta, support.tolist())
        values, vectors = interruptibly(np.linalg.eigh, hessian)
        if values[0] > -1e-5 * values[-1] or not (fit.converged or fit.separated):
            break
        start = fit.beta.copy()
        start[support] += 0.3 * vectors[:, 0]
    return fit, hessian


def _profiled(hessian: Floats, fixed: int) -> Floats:
    """The information on the first parameters, allowing for the estimation of the others."""
    cross = hessian[:fixed, fixed:]
    others = np.linalg.pinv(hessian[fixed:, fixed:], rcond=1e-6, hermitian=True)
    return hessian[:fixed, :fixed] - cross @ others @ cross.T


def _joint_covariance(
    information: Floats, free: Ints, entries: Floats, scaling: Scaling, random_scaling: Scaling
) -> Floats:
    """Of the fixed effects and the random terms' covariances, from their factors' `entries`."""
    from scipy.linalg import block_diag

    width, size = random_scaling.design_scale.size, free.size
    lower, change = np.tril_indices(width), random_scaling.original(np.eye(width))
    units = np.zeros((lower[0].size, width, width))
    units[np.arange(lower[0].size), *lower] = 1
    halves = [change @ units @ (change @ np.tensordot(own, units, 1)).T for own in entries]
    slopes = [(half + half.transpose(0, 2, 1)).reshape(len(units), -1).T for half in halves]
    # The variances follow the fixed effects by regression, and beyond that vary on their own.
    others = np.linalg.pinv(information[size:, size:], rcond=1e-6, hermitian=True)
    fixed = invert_information(_profiled(information, size))
    follow = np.vstack([np.eye(size), -others @ information[size:, :size]])
    covariance = follow @ fixed @ follow.T + block_diag(0 * fixed, others)
    jacobian = block_diag(original_change(free, scaling)[1], *slopes)
    return jacobian @ covariance @ jacobian.T


def _random_fields(
    loss: _core.MixedLoss, beta: Floats, random: list[int], terms: int, scaling: Scaling
) -> dict[str, Any]:
    """Covariances and group effects in the user's units."""
    width = scaling.design_scale.size
    lower, change = np.tril_indices(width), scaling.original(np.eye(width))
    beta = beta.copy()
    entries = beta[-len(random) * lower[0].size :]
    entries[np.abs(entries) < _ZERO] = 0
    factors = np.zeros((terms, width, width))
    factors[np.array(random)[:, None], *lower] = entries.reshape(len(random), -1)
    factors = change @ factors

    centres, covariances = loss.effects(beta)
    spread = np.kron(np.eye(terms)[:, random], change)
    variances = np.einsum("ij,gjk,ik->gi", spread, np.array(covariances), spread, optimize=True)
    return {
        "random_cov": factors @ factors.transpose(0, 2, 1),
        "modes": (spread @ centres).T.reshape(-1, terms, width),
        "mode_errors": np.sqrt(np.maximum(variances, 0)).reshape(-1, terms, width),
    }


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
    quadrature: int = 1,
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
        The terms that are random, by position, name or tuple of outcomes. Default: all.
    quadrature : int
        Adaptive Gauss-Hermite points per random effect, for at most three effects per group.
        One point is the Laplace approximation.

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
    random, width = _chosen_terms(random_terms, terms, checked), columns.shape[1]
    nodes, node_weights = _quadrature(whole(quadrature, "quadrature"), len(random) * width)

    def fixed_loss(rows: Any, units: Scaling) -> _core.Loss:
        own = rows.block
        ordered = Block(own.x[order], own.y[order], own.row_weights()[order])
        return ordered.loss(units, family_of(terms), n)

    allowed = np.flatnonzero(allowed_coefficients(moderators, checked, terms))
    solution, scaling = solve_in_units(checked.rows, scaling, fixed_loss, support=allowed)
    fixed, plain, free = fixed_loss(checked.rows, scaling), solution.fit, solution.free
    loss = _core.MixedLoss(fixed, columns[order], random, starts.tolist(), nodes.T, node_weights)
    factor = np.tile(0.5 * np.eye(width)[np.tril_indices(width)], len(random))
    support = np.concatenate([free, np.arange(fixed.size, loss.size)])
    found, hessian = _maximize(
        loss, support, np.append(plain.beta, factor), tol, max_iter, progress
    )

    information = n * _profiled(hessian, free.size)
    estimate = estimate_of(found, information, free, solution.aliased, scaling, fixed.size)
    # What separates the rows without the random effects separates them with those too.
    estimate = replace(
        estimate,
        converged=found.converged and not plain.separated,
        diverging=diverging(plain if plain.separated else found, free),
    )
    entries = found.beta[fixed.size :].reshape(len(random), -1)
    fit = MixedFit(
        **unpenalized_fields(checked, terms, estimate),
        **_random_fields(loss, found.beta, random, len(terms), random_scaling),
        joint_covariance=_joint_covariance(n * hessian, free, entries, scaling, random_scaling),
        groups=tuple(labels),
        random_design=design,
        random_terms=tuple(random),
        quadrature=int(quadrature),
        fixed_loglik=-n * plain.value,
    )
    warn_of_empty_cells(checked, terms)
    fit._warn()
    return fit
