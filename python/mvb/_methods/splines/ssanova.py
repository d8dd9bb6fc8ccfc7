"""The multivariate Bernoulli model with smooth natural parameters."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.reading import read_data
from mvb._base.input.covariates import INTERCEPT
from mvb._base.input.lazy import computes_together
from mvb._base.options.arguments import choice, finite, r_spellings, whole
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling, reciprocal
from mvb._base.runtime import require_memory
from mvb._base.types import Floats
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import choose_terms, term_count, terms_up_to, warn_of_empty_cells
from mvb._model.effects.covariate_ranges import CovariateRanges
from mvb._model.fitting.selection import AVERAGING, Scoring
from mvb._model.inference.estimate import (
    Estimate,
    as_columns,
    diverging,
    identified,
    require_hessian_memory,
)

from .basis import Basis
from .margins import Spline
from .result import SmoothFit
from .variables import label_levels, margins_of, with_codes


def _given_lambda(lambda_: Any, terms: int) -> Floats:
    if lambda_ is None:
        return np.empty(0)
    values = finite(lambda_, "lambda_")
    values = finite(np.repeat(values, terms) if values.size == 1 else values, "lambda_", terms)
    if values.min() <= 0:
        raise ValueError(f"lambda_ must be positive, not negative or zero; got {values.min():g}")
    return values


@r_spellings
@computes_together
def ssanova(
    x: Any,
    y: Any = None,
    max_order: int = 2,
    *,
    interactions: Any = None,
    linear: Any = None,
    categorical: Any = None,
    constant_terms: Any = None,
    nbasis: int = 30,
    lambda_: Any = None,
    averaging: str = "block",
    weights: Any = None,
    data: Any = None,
    output: int = 0,
) -> SmoothFit:
    """Fit each natural parameter as a sum of smooth functions of the covariates.

    Parameters
    ----------
    x, y, max_order, weights, data, output
        As for `mvblps`. A numeric covariate with five or more values gets a cubic spline, which
        continues as a straight line outside the data. Columns of labels are categorical.
    interactions : list of pairs of covariates, optional
        By name or position. A formula can say ``a * b`` instead.
    linear, categorical : lists of covariates, optional
        Those that act along a straight line, and those whose values are labels.
    constant_terms : list of terms, or "interactions", optional
        The natural parameters that do not depend on x.
    nbasis : int
        The most representers of one spline, and of each subspace of an interaction.
    lambda_ : float or (q,) array, optional
        The smoothing parameters. By default GACV chooses one for each term.
    averaging : "block" or "scalar"
        How GACV averages over rows, as for `mvblps`. "scalar" is the thesis's form, which
        overstates the optimism of several outcomes, and is erratic where one is rare.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.ssanova("breathless + wheeze ~ age", data=miners, weights="count")
    >>> fit.predict({"age": [40]}).round(2).tolist()
    [[0.08, 0.17]]
    """
    nbasis, levels = whole(nbasis, "nbasis", 2), label_levels(x)
    averaging = choice(averaging, "averaging", ("block", "scalar"))
    x = with_codes(x, levels, "x")
    checked = read_data(x, y, response="mvbernoulli", intercept=True, data=data, weights=weights)
    if not checked.covariates.intercept or not checked.covariates.names:
        raise ValueError("an ANOVA decomposition needs an intercept and at least one covariate")
    checked = checked.levelled()  # and raises at a missing value
    margins, pairs = margins_of(checked, levels, linear, categorical, interactions, nbasis)
    if not pairs and not any(isinstance(margin, Spline) for margin in margins):
        warn_of_unread(ssanova, "linear and categorical covariates alone", nbasis=nbasis)
    used = np.flatnonzero(checked.block.row_weights())
    x, weights = checked.block.x[used], checked.block.row_weights()[used]
    basis, n = Basis.of(margins, pairs, x, weights, nbasis), checked.rows.observations
    pieces = np.append(0, basis.pieces)
    count = term_count(len(checked.outcomes), whole(max_order, "max_order"))
    require_memory(
        (3.0 * used.size + count * pieces.size) * pieces.size,
        f"A basis of {pieces.size:,} columns",
        "Lower nbasis, or use fewer covariates.",
    )
    terms = terms_up_to(len(checked.outcomes), max_order)
    free = np.ones((count, pieces.size), dtype=bool)
    if constant_terms is not None:
        free[choose_terms(constant_terms, terms, checked.outcomes), 1:] = False
    require_hessian_memory(int(free.sum()), "Lower nbasis or max_order, or set constant_terms.")

    design = basis.at(x)
    variances = np.append(1.0, np.einsum("i,ij,ij->j", weights / n, design, design))
    scaling = Scaling(np.zeros(design.shape[1]), reciprocal(np.sqrt(variances[1:])), True)
    loss = Block(design, checked.block.y[used], weights).loss(scaling, family_of(terms), n)
    null_space = np.flatnonzero(free & (pieces == 0))
    aliased = null_space[~identified(loss, null_space)]
    free.flat[aliased] = False
    support = np.flatnonzero(free)
    lambda_ = _given_lambda(lambda_, count)
    # The roughness of columns of size one, with each subspace's prior variance scaled to one.
    ridge = np.bincount(pieces, variances)[pieces] * (pieces > 0) * reciprocal(variances)
    found = _core.smooth(
        Scoring("gacv", choice(averaging, "averaging", AVERAGING)).criteria(loss),
        support.tolist(),
        ridge,
        pieces.tolist(),
        lambda_,
        reporter(output, 10, "fit", "GACV"),
    )

    beta, owners = scaling.original(as_columns(found.fit.beta, loss.columns)), basis.owners
    parts = [owners == c for c in range(len(basis.components))]
    freedom, posterior = found.freedom.reshape(free.shape), np.zeros((*free.shape, loss.columns))
    for t, block in enumerate(posterior):
        own = support // loss.columns == t
        block[np.ix_(free[t], free[t])] = found.covariance[np.ix_(own, own)] / n
    fit = SmoothFit(
        terms=terms,
        outcomes=checked.outcomes,
        covariates=checked.covariates,
        nobs=n,
        converged=found.fit.converged,
        profile=CovariateRanges.of(checked),
        basis=basis,
        levels=levels,
        beta=beta,
        posterior=posterior * np.outer(scaling.design_scale, scaling.design_scale),
        lambda_=found.lambda_.copy(),
        edf=np.array([freedom[:, 1:][:, part].sum(axis=1) for part in parts]),
        sizes=np.sqrt([weights / n @ (design[:, part] @ beta[1:][part]) ** 2 for part in parts]),
        score=found.score,
        loglik=-n * found.mean_loss,
        averaging=averaging,
    )
    warn_of_empty_cells(checked, terms)
    names = [INTERCEPT, *(basis.names[c] for c in owners)]
    Estimate(
        beta,
        support,
        found.covariance,
        support.size,
        found.mean_loss,
        found.fit.iterations,
        found.fit.converged,
        aliased[variances[aliased % loss.columns] > 0],
        diverging(found.fit, support),
    ).warn(names, fit.term_names)
    return fit
