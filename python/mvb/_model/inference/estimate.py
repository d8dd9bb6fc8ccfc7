"""Unpenalized maximum likelihood on a set of coefficients, with its covariance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import AliasWarning, ConvergenceWarning, SeparationWarning, listing, warn
from mvb._base.options.arguments import whole, within
from mvb._base.records import replace
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.spans import ALIASED
from mvb._base.runtime import get_num_threads, require_memory
from mvb._base.types import Bools, Floats, Ints
from mvb._storage import Stored


@dataclass(frozen=True)
class Estimate(Stored):
    """Coefficients in the user's units. Flat indices run term by term."""

    beta: Floats  # (design columns, terms)
    estimated: Ints  # the flat indices that `covariance` covers
    covariance: Any  # dense; sparse if only within terms; None if the estimates are shrunken
    freedom: int
    mean_loss: float
    iterations: int = 0
    converged: bool = True
    aliased: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    diverging: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    unobserved: Ints | None = None  # left out, because their outcomes were missing
    # Under a survey design: flat indices, and the trace that AIC counts in place of `freedom`.
    on_one_unit: Ints | None = None
    on_few_units: Ints | None = None
    design_freedom: float | None = None

    def warn(self, columns: Sequence[str], terms: Sequence[str]) -> None:
        if self.aliased.size:
            names = dict.fromkeys(columns[i % len(columns)] for i in self.aliased)
            warn_of_aliases(list(names))
        if self.diverging.size:
            names = dict.fromkeys(terms[i // len(columns)] for i in self.diverging)
            warn(
                f"separation in the terms {listing(names)}: the likelihood rises without bound "
                "along some of their coefficients, so those estimates and their standard errors "
                "mean nothing. Predictions are still finite. Use a penalty or a smaller model",
                SeparationWarning,
            )
        elif not self.converged:
            warn(
                f"Newton's method stopped short of its tolerance after {self.iterations} "
                "iterations; raise max_iter, or look for nearly aliased columns",
                ConvergenceWarning,
            )


def warn_of_aliases(names: Sequence[str]) -> None:
    warn(
        f"the columns {listing(map(repr, names))} are aliased: each is a linear combination of "
        "earlier ones. Their coefficients are set to 0",
        AliasWarning,
    )


def require_hessian_memory(
    coefficients: int,
    advice: str = "Lower max_order, use fewer columns, or select a sparse model with mvblps.",
) -> None:
    require_memory(
        (5 + get_num_threads()) * float(coefficients) ** 2,
        f"Newton's method on {coefficients:,} coefficients",
        advice,
    )


def identified(loss: _core.Loss, support: Ints) -> Bools:
    """Which coefficients of a support are not aliased with earlier ones of their term."""
    keep = np.full(support.size, True)
    # Columns that are plainly distinct, even in some of the rows, need no check term by term.
    some = (
        loss.sample if isinstance(loss, _core.RemoteLoss) else loss if support.size < 64 else None
    )
    if some is not None:
        width = loss.columns
        used = sorted({j % width for j in support.tolist()})
        if not _core.Cholesky(some.gram(used, used), 1e-6).dropped():
            return keep
    known: dict[bytes, list[int]] = {}
    for positions in np.split(np.arange(support.size), _term_starts(support, loss.columns)):
        columns = support[positions] % loss.columns
        if columns.tobytes() not in known:
            gram = loss.gram(columns.tolist(), columns.tolist())
            known[columns.tobytes()] = _core.Cholesky(gram, ALIASED).dropped()
        keep[positions[known[columns.tobytes()]]] = False
    return keep


def _term_starts(support: Ints, columns: int) -> Ints:
    return np.flatnonzero(np.diff(support // columns)) + 1


def as_columns(flat: Floats, columns: int) -> Floats:
    """A flat vector of coefficients as a matrix with one column per term."""
    return flat.reshape(-1, columns).T


def original_change(support: Ints, scaling: Scaling) -> tuple[Ints, Floats]:
    """The coefficients that vary in the user's units, and their slopes in the solver's."""
    scale = scaling.design_scale
    terms, columns = np.divmod(support, scale.size)
    factors = scale[columns]
    if scaling.anchor is None or not scaling.shift.any():
        return support, np.diag(factors)
    anchors = terms * scale.size + scaling.anchor
    estimated = np.union1d(support, anchors)
    shift = np.concatenate([np.zeros(int(scaling.intercept)), scaling.shift])
    change = np.zeros((estimated.size, support.size))
    each = np.arange(support.size)
    change[np.searchsorted(estimated, support), each] = factors
    change[np.searchsorted(estimated, anchors), each] -= (
        shift[columns] * factors * scale[scaling.anchor]
    )
    return estimated, change


def original_covariance(covariance: Floats, support: Ints, scaling: Scaling) -> tuple[Ints, Floats]:
    """The same coefficients, and their covariance."""
    if scaling.anchor is None or not scaling.shift.any():
        factors = scaling.design_scale.take(support, mode="wrap")
        return support, covariance * (factors * factors[:, None])
    estimated, change = original_change(support, scaling)
    if support.size > 300:  # dense products would take seconds at ten times that
        from scipy.sparse import csr_array

        change = csr_array(change)
    return estimated, change @ (change @ covariance.T).T


def invert_information(information: Floats) -> Floats:
    """A covariance matrix. A direction with no information gets a huge variance, not none."""
    if (factor := _core.Cholesky(information)).dropped():
        factor = _core.Cholesky(information + np.diag(1e-13 * np.diag(information) + 1e-100))
    return factor.inverse()


@dataclass(frozen=True)
class Solution:
    """A maximum-likelihood fit in the solver's units."""

    fit: _core.NewtonFit
    free: Ints
    aliased: Ints
    information: Floats

    @property
    def beta(self) -> Floats:
        return self.fit.beta

    def estimate(self, scaling: Scaling) -> Estimate:
        fit, free = self.fit, self.free
        found = estimate_of(fit, self.information, free, self.aliased, scaling, fit.beta.size)
        return replace(found, diverging=diverging(fit, free))


def solve_likelihood(
    loss: _core.Loss,
    support: Ints | None = None,
    *,
    start: Floats | None = None,
    tol: float = 1e-9,
    max_iter: int = 200,
    progress: Callable[[int, float], None] | None = None,
) -> Solution:
    """Fit the coefficients in `support` (default: all), holding the others at zero."""
    tol, max_iter = within(tol, "tol"), whole(max_iter, "max_iter")
    support = np.arange(loss.size) if support is None else support
    require_hessian_memory(support.size)
    keep = identified(loss, support)
    free = support[keep]
    if start is not None:
        start = np.where(np.isin(np.arange(loss.size), free), start, 0.0)
    fit = _core.newton(loss, free.tolist(), tol**2, max_iter, progress, start)
    exact = fit.curvature_is_exact
    hessian = fit.curvature if exact else loss.evaluate(fit.beta, None, free.tolist())[2]
    return Solution(fit, free, support[~keep], hessian * loss.observations)


def maximum_likelihood(
    loss: _core.Loss, scaling: Scaling, support: Ints | None = None, **options: Any
) -> Estimate:
    """The same in the user's units."""
    return solve_likelihood(loss, support, **options).estimate(scaling)


def diverging(fit: _core.NewtonFit, free: Ints) -> Ints:
    """The coefficients that separation drives to infinity."""
    if not fit.separated:
        return free[:0]
    step = np.abs(fit.direction[: free.size])
    return free[step > 1e-3 * step.max(initial=0)]


def estimate_of(
    fit: _core.NewtonFit,
    information: Floats,
    free: Ints,
    aliased: Ints,
    scaling: Scaling,
    size: int,
) -> Estimate:
    """The first `size` coefficients of a fit, of which those in `free` were estimated."""
    estimated, covariance = original_covariance(invert_information(information), free, scaling)
    return Estimate(
        beta=scaling.original(as_columns(fit.beta[:size], scaling.design_scale.size)),
        estimated=estimated,
        covariance=covariance,
        freedom=fit.direction.size,
        mean_loss=fit.value,
        iterations=fit.iterations,
        converged=fit.converged,
        aliased=aliased,
    )
