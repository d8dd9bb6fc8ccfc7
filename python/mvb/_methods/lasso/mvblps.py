"""The multivariate Bernoulli model with a tuned lasso penalty on each term."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, listing, warn
from mvb._base.data.reading import Data, read_data
from mvb._base.grids import first_minimum, geometric_grid, smallest_ratio, warn_unless_converged
from mvb._base.options.arguments import choice, r_spellings, whole
from mvb._base.output.progress import reporter
from mvb._base.resampling.sampling import counts_cases, read_sampling
from mvb._base.runtime import require_memory
from mvb._base.types import Seed
from mvb._model.distribution.terms import (
    allowed_coefficients,
    family_of,
    term_count,
    terms_up_to,
    warn_of_empty_cells,
)
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.raw_units import notes_default_units, warn_of_raw_units
from mvb._model.fitting.selection import (
    CRITERIA,
    SELECTED,
    SELECTION_CAVEAT,
    LassoPath,
    score_options,
    share,
    solver_options,
)
from mvb._model.inference.estimate import as_columns, solve_likelihood
from mvb._model.inference.omissions import Omissions
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.multivariate import linear_fields
from mvb._model.results.penalized import penalized_scaling
from mvb._model.results.unpenalized import MVBFit, unpenalized_fields

from .penalties import given_penalties, penalty_factors, r_product_grid
from .result import MVBLasso
from .search import penalty_by_term
from .stand_ins import stand_ins
from .validation import training_sets

# Rows times coefficients above which the search is sparing with its fits.
_DEAR = 5e6


def _warn_of_separation(fit: MVBLasso, data: Data, by_refit: bool) -> None:
    present = fit._effects()
    watched = [term for term in fit.terms if term in present or len(term) == 2]
    warn_of_empty_cells(data, watched)
    if fit._refit is None or not by_refit:
        return
    diverging = np.unique(fit._refit.estimate.diverging // len(fit.optbeta))
    if diverging.size:
        warn(
            f"separation in the terms {listing(fit.term_names[t] for t in diverging)}: without "
            "the penalty their coefficients diverge. The penalized fit is finite, and the score is "
            "that of the refit's limit",
            SeparationWarning,
        )


@r_spellings
@notes_default_units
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
    moderators: Any = None,
    alpha: float = 1.0,
    missing: str | None = None,
    averaging: str = "block",
    gamma: float = 0.5,
    nfolds: int = 10,
    foldid: Any = None,
    randomized: bool = False,
    replicates: int = 20,
    rng: Seed = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    max_evaluations: int | None = None,
    patience: int | None = None,
    refit: bool = True,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> MVBLasso:
    """Find which covariates drive each outcome, each pair and each clique.

    Minimizes the mean negative log-likelihood plus ``sum(lambda[t] * abs(beta[:, t]).sum())``,
    with only the intercepts of single outcomes unpenalized, and tunes the penalties.

    Parameters
    ----------
    x, y, max_order, output, print_iter, weights, data, moderators, missing
        As for `mvbfit`, except that the constant column is added.
    lambda_ : sequence or (q, m) array, optional
        Penalties common to all terms, or one vector of penalties per column.
    nlambda : int
        The length of the default path, or about the size of the default grid.
    lambda_min_ratio : float, optional
        The end of the path as a share of its start: 1e-4, or 0.01 with more coefficients than
        rows. As in R, for ``search="grid"`` it is an absolute floor.
    search : {"nm", "path", "grid"}, optional
        A penalty per term, searched from the best point of the path (the default), one common
        penalty (the default with `lambda_`), or every combination.
    tuning : {"aic", "bic", "ebic", "gacv", "bgacv", "cv"}
        The score of each support's unpenalized refit; or the penalized fit's held-out loss.
    standardize : bool
        Penalize the coefficients of standardized columns. Results are in the units of x. If this
        is not given, a warning names any columns whose units distort the penalty.
    alpha : float
        The lasso's share of an elastic net, from 0 (a ridge) to 1.
    averaging : {"block", "scalar"}
        Whether GACV and BGACV average over rows term by term, or as the thesis does.
    gamma : float
        EBIC adds ``2 * gamma * log(candidates)`` to each coefficient's ``log(n)``.
    nfolds, foldid
        For ``tuning="cv"``: the number of folds, dealt by `rng`, or each row's fold.
    randomized, replicates, rng
        Estimate the trace in the scalar GACV and BGACV from random perturbations.
    cluster, weight_type
        As for `mvbfit`, for `refit()` and `left_out()`. Only "cv" tunes with regard to clusters.
    max_evaluations : int, optional
        The most fits that the search may try after the path.
    patience : int, optional
        End the path once so many penalties in a row score above the best. By default the whole
        path is fitted, except by the default search, which ends it when the data allow.
    refit : bool
        False spares the cost of the final unpenalized fit, and with it `refit()` and `left_out()`.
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
    >>> fit.coef().loc["age"].round(2).to_dict()
    {'breathless': 0.1, 'wheeze': 0.04, 'breathless:wheeze': -0.03}
    """
    tuning, alpha = choice(tuning, "tuning", (*CRITERIA, "ebic", "cv")), share(alpha, "alpha")
    default_search = "nm" if lambda_ is None else "path"
    search = choice(default_search if search is None else search, "search", ("nm", "path", "grid"))
    if foldid is not None and tuning != "cv":
        raise ValueError(f"foldid goes with tuning='cv', but tuning is {tuning!r}")
    max_fits = None if max_evaluations is None else whole(max_evaluations, "max_evaluations", 0)
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=True,
        data=data,
        weights=weights,
        cluster=cluster,
        counted=counts_cases(weight_type),
        extras={"foldid": foldid},
        missing=missing,
        out_of_core=True,
    )
    checked, sampling = read_sampling(checked, weight_type)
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
    allowed = allowed_coefficients(moderators, checked, terms)
    if standardize is None:
        warn_of_raw_units(checked, allowed)
    scaling, units = penalized_scaling(checked, standardize)
    loss = likelihood(checked, scaling, terms)
    factors = penalty_factors(checked, allowed, units)
    # In huge units, a coefficient below R's threshold can still be a large effect.
    threshold = np.tile(np.minimum(SELECTED / units, 1e-3), len(terms))
    training = []
    if tuning == "cv":
        folds = training_sets(
            rows, whole(nfolds, "nfolds", 2), checked.extras["foldid"], rng, counts=sampling is None
        )
        training = [likelihood(checked, scaling, terms, fold) for fold in folds]
    # A ridge selects nothing, so its fits are scored as they are.
    by_refit = tuning != "cv" and alpha > 0
    searcher = _core.LassoSearch(
        loss,
        factors,
        _core.SupportRule(threshold),
        solver_options(tol, max_iter, 1 / units),
        score_options(
            "aic" if tuning == "cv" else tuning,
            loss,
            whole(replicates, "replicates") if randomized else None,
            rng,
            averaging=averaging,
            candidates=int(np.sum((factors > 0) & (factors < np.inf))),
            gamma=gamma,
        ),
        by_refit,
        alpha,
        training,
    )

    unknowns = rows.shape[1] if search == "grid" else int(allowed.sum())
    ratio = smallest_ratio(lambda_min_ratio, rows.observations, unknowns)
    if lambda_min_ratio is None and search != "grid":
        ratio *= min(1.0, 10 * max(alpha, 1e-3))  # near a ridge, the path starts far higher
    if lambda_ is not None:
        penalties = given_penalties(lambda_, len(terms), search)
    elif search == "grid":
        penalties = r_product_grid(checked, loss, scaling, units, ratio, nlambda)
    else:
        penalties = np.tile(geometric_grid(searcher.entry_penalty, ratio, nlambda), (len(terms), 1))

    dear = rows.shape[0] * loss.size > _DEAR
    wait, growth, stride = 0 if patience is None else whole(patience, "patience"), 0.0, 1
    if search == "nm" and patience is None and lambda_ is None and lambda_min_ratio is None:
        wait, growth, stride = (
            max(3, nlambda // 12),
            0.25 * by_refit,
            max(1, nlambda // (12 if dear else 33)),
        )
    progress = reporter(output, print_iter, "penalty", "score", penalties.shape[1])
    fits = searcher.fit_each(penalties, wait, progress, growth, stride)
    del progress  # which closes its bar
    path = reported = LassoPath.of(fits, searcher.null_loss, scaling)
    chosen = first_minimum(path.score)
    best = fits[chosen]
    if search == "nm":
        best = penalty_by_term(
            searcher,
            min((fit for fit in fits if fit.score == best.score), key=lambda fit: fit.value),
            terms,
            events=checked.margins.min(axis=1).sum(),
            dear=dear,
            by_refit=by_refit,
            max_fits=max_fits,
            output=output,
            print_iter=print_iter,
        )
        reported, chosen = LassoPath.of([best], searcher.null_loss, scaling), 0

    unshrunk = omissions = None
    doubtful: tuple[int, ...] = ()
    if refit:
        start = np.zeros(loss.size)
        start[best.nonzero] = best.coefficients
        solution = solve_likelihood(loss, np.flatnonzero(np.abs(start) > threshold), start=start)
        sandwich = Sandwich(checked, sampling, scaling, family_of(terms)) if sampling else None
        estimate = sandwich.estimate(solution) if sandwich else solution.estimate(scaling)
        fields = unpenalized_fields(checked, terms, estimate)
        unshrunk = MVBFit(**fields, caveat=SELECTION_CAVEAT, sampling=sampling)
        omitted = np.flatnonzero(allowed & (start == 0))
        omissions = Omissions.at(loss, solution.beta, solution.free, omitted, sandwich)
        if checked.covariates.intercept and by_refit:
            doubtful = stand_ins(loss, solution)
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
        alpha=alpha,
        standardize=bool(standardize),
        _refit=unshrunk,
        _omissions=omissions,
        _stand_ins=doubtful,
    )
    _warn_of_separation(fit, checked, by_refit)
    return fit
