"""The multivariate Bernoulli model with a tuned lasso penalty on each term."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.arguments import choice, descending, nonnegative, r_spellings, whole
from mvb._base.data import Data, read_data
from mvb._base.grids import (
    first_minimum,
    geometric_grid,
    r_grid,
    smallest_ratio,
    warn_unless_converged,
)
from mvb._base.output.progress import reporter
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Seed
from mvb._model.estimate import as_columns, maximum_likelihood
from mvb._model.multivariate import linear_fields
from mvb._model.penalized import penalized_scaling
from mvb._model.selection import (
    CRITERIA,
    SELECTED,
    SELECTION_CAVEAT,
    LassoPath,
    score_options,
    solver_options,
)
from mvb._model.terms import Term, family_of, term_count, terms_up_to, warn_of_empty_cells
from mvb._model.unpenalized import MVBFit, unpenalized_fields

from .result import MVBLasso

_MOST_GRID_POINTS = 100_000


def _given_penalties(lambda_: Any, terms: int, search: str) -> Floats:
    values = nonnegative(lambda_, "lambda_")
    if values.ndim == 1:
        values = descending(values)
        return _product(values, terms) if search == "grid" else np.tile(values, (terms, 1))
    if values.ndim > 2 or len(values) != terms:
        raise ValueError(
            f"lambda_ must be a sequence, or a matrix with a row for each of the {terms} terms; "
            f"got shape {values.shape}"
        )
    return values


def _product(values: Floats, terms: int) -> Floats:
    if terms * np.log(values.size) > np.log(_MOST_GRID_POINTS) + 1e-9:
        raise ValueError(
            f"search='grid' would fit {values.size}^{terms} penalty vectors, above the limit of "
            f"{_MOST_GRID_POINTS:,}; use search='nm' or search='path'"
        )
    places = values.size ** np.arange(terms - 1, -1, -1)
    return values[np.arange(values.size**terms) // places[:, None] % values.size]


def _r_product_grid(
    data: Data, loss: _core.Loss, units: Floats, means: Floats, floor: float, nlambda: int
) -> Floats:
    # At zero every outcome has probability 1/2, so the gradient is X'(1/2 - y)/n.
    nodes = list(range(loss.columns * len(data.outcomes)))
    gradient = as_columns(loss.evaluate(np.zeros(loss.size), nodes)[1], loss.columns)
    products = (means[:, None] / 2 - gradient) / units[:, None]
    per_term = max(int(whole(nlambda, "nlambda") ** (1 / loss.terms) + 1e-9), 2)
    return _product(r_grid(np.abs(products).max(), floor, per_term), loss.terms)


def _penalty_factors(data: Data, terms: tuple[Term, ...], units: Floats) -> Floats:
    factors = np.tile(units, (len(terms), 1))
    if data.covariates.intercept:
        factors[: len(data.outcomes), 0] = 0
        factors[:, 1:][:, data.rows.moments.constant] = np.inf
    return factors.ravel()


def _warn_of_separation(fit: MVBLasso, data: Data) -> None:
    present = fit._effects()
    watched = [term for term in fit.terms if term in present or len(term) == 2]
    warn_of_empty_cells(data, watched)
    diverging = np.unique(fit._refit.estimate.diverging // len(fit.optbeta))
    if diverging.size:
        warn(
            f"separation in the terms {listing(fit.term_names[t] for t in diverging)}: without "
            "the penalty the selected model diverges, so the score is that of the penalized fit",
            SeparationWarning,
        )


@r_spellings
def mvblps(
    x: Any,
    y: Any = None,
    max_order: int = 2,
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    output: int = 0,
    print_iter: int = 100,
    search: str | None = None,
    tuning: str = "aic",
    *,
    weights: Any = None,
    standardize: bool = False,
    data: Any = None,
    randomized: bool = False,
    replicates: int = 20,
    rng: Seed = None,
    max_evaluations: int | None = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> MVBLasso:
    """Find which covariates drive each outcome, each pair and each clique.

    Minimizes the mean negative log-likelihood plus ``sum(lambda[t] * abs(beta[:, t]).sum())``,
    with only the intercepts of single outcomes unpenalized, and tunes the penalties.

    Parameters
    ----------
    x, y, max_order, output, print_iter, weights, data
        As for `mvbfit`, except that the constant column is added.
    lambda_ : sequence or (q, m) array, optional
        Penalties common to all terms, or one vector of penalties per column.
    nlambda : int
        The length of the default path, or about the size of the default grid.
    lambda_min_ratio : float, optional
        The end of the path as a share of its start: 1e-4, or 0.01 with more coefficients than
        rows. As in R, for ``search="grid"`` it is an absolute floor.
    search : {"nm", "path", "grid"}, optional
        A penalty per term by Nelder-Mead from the best point of the path (the default), one
        common penalty (the default with `lambda_`), or every combination.
    tuning : {"aic", "bic", "gacv", "bgacv"}
        The score, computed on the unpenalized refit of each support.
    standardize : bool
        Penalize the coefficients of standardized columns. Results are in the units of x.
    randomized, replicates, rng
        Estimate the trace in GACV and BGACV from random perturbations.
    max_evaluations : int, optional
        The most fits that Nelder-Mead may try.
    tol : float
        The largest violation of the optimality conditions.
    max_iter : int
        Per penalty vector.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.mvblps(miners[["age"]], miners[["breathless", "wheeze"]],
    ...                  weights=miners["count"], tuning="bgacv", standardize=True)
    >>> (fit.coef().loc["age"] > 0).to_dict()
    {'breathless': True, 'wheeze': True, 'breathless:wheeze': False}
    """
    tuning = choice(tuning, "tuning", CRITERIA)
    default_search = "nm" if lambda_ is None else "path"
    search = choice(default_search if search is None else search, "search", ("nm", "path", "grid"))
    checked = read_data(
        x, y, response="mvbernoulli", intercept=True, data=data, weights=weights, out_of_core=True
    )
    rows, outcomes = checked.rows, len(checked.outcomes)
    size = term_count(outcomes, whole(max_order, "max_order")) * len(
        checked.covariates.design_names
    )
    require_memory(
        size * (30.0 + 4 * (whole(nlambda, "nlambda") if lambda_ is None else 1)),
        f"A path of {size:,} coefficients",
        "Lower max_order or nlambda, or use fewer columns.",
    )
    terms = terms_up_to(outcomes, max_order)
    scaling, units = penalized_scaling(checked, standardize)
    loss = rows.loss(scaling, family_of(terms))
    threshold = np.tile(SELECTED / units, len(terms))
    searcher = _core.LassoSearch(
        loss,
        _penalty_factors(checked, terms, units),
        _core.SupportRule(threshold),
        solver_options(tol, max_iter, 1 / units),
        score_options(tuning, loss, whole(replicates, "replicates") if randomized else None, rng),
        refit=True,
    )

    unknowns = rows.shape[1] if search == "grid" else loss.size
    ratio = smallest_ratio(lambda_min_ratio, rows.observations, unknowns)
    if lambda_ is not None:
        penalties = _given_penalties(lambda_, len(terms), search)
    elif search == "grid":
        means = (rows.moments.mean - scaling.shift) * scaling.scale
        means = np.concatenate([np.ones(int(scaling.intercept)), means])
        penalties = _r_product_grid(checked, loss, units, means, ratio, nlambda)
    else:
        penalties = np.tile(geometric_grid(searcher.entry_penalty, ratio, nlambda), (len(terms), 1))

    fits = searcher.fit_each(penalties, 0, reporter(output, print_iter, "penalty", "score"))
    path = reported = LassoPath.of(fits, searcher.null_loss, scaling)
    chosen = first_minimum(path.score)
    best = fits[chosen]
    if search == "nm":
        budget = min(30 * len(terms), 300) if max_evaluations is None else max_evaluations
        progress = reporter(output, print_iter, "Nelder-Mead fit", "best score")
        least_shrunk = min((f for f in fits if f.score == best.score), key=lambda f: f.value)
        best = searcher.refine(least_shrunk, whole(budget, "max_evaluations", 0), progress)
        reported, chosen = LassoPath.of([best], searcher.null_loss, scaling), 0

    nonzero = np.array(best.nonzero, dtype=int)
    estimate = maximum_likelihood(
        loss, scaling, nonzero[np.abs(best.coefficients) > threshold[nonzero]]
    )
    fit = MVBLasso(
        **linear_fields(checked, terms),
        converged=warn_unless_converged(path.converged),
        optbeta=as_columns(reported.beta[:, chosen], loss.columns).copy(),
        optlambda=reported.lambda_[:, chosen].copy(),
        optscore=best.score,
        beta=reported.beta,
        lambda_=reported.lambda_,
        score=reported.score,
        iters=reported.iters,
        path=path,
        tuning=tuning.upper(),
        search=search,
        _refit=MVBFit(**unpenalized_fields(checked, terms, estimate), caveat=SELECTION_CAVEAT),
    )
    _warn_of_separation(fit, checked)
    return fit
