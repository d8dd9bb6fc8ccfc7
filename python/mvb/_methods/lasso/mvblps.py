"""The multivariate Bernoulli model with a tuned lasso penalty on each term."""

from typing import Any

from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.frames import is_sparse
from mvb._base.input.matrix import is_mostly_zero
from mvb._base.options.arguments import choice, r_spellings, share, whole
from mvb._base.options.shared import check_foldid
from mvb._base.types import Seed
from mvb._model.distribution.terms import with_confounders
from mvb._model.fitting.raw_units import notes_default_units
from mvb._model.fitting.selection import (
    CRITERIA,
)

from .plan import Plan, Settings, search_name
from .report import report
from .result import MVBLasso
from .search import search_penalties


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
    adjust: Any = None,
    alpha: float = 1.0,
    missing: str | None = None,
    averaging: str = "block",
    gamma: float = 0.5,
    nfolds: int = 10,
    foldid: Any = None,
    randomized: bool = False,
    replicates: int = 20,
    rng: Seed = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    max_evaluations: int | None = None,
    patience: int | None = None,
    refit: bool = True,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> MVBLasso:
    """Find which covariates drive each outcome, each pair and each clique.

    Minimizes the mean negative log-likelihood plus a lasso penalty on each term, and tunes those.
    By default it also chooses which terms to keep, and leaves their constants unpenalized.

    Parameters
    ----------
    x, y, max_order, output, print_iter, weights, data, moderators, missing
        As for `mvbfit`, except that the constant column is added. A sparse x stays sparse,
        unless the search is hierarchical or outcomes are missing.
    lambda_ : sequence or (q, m) array, optional
        Penalties common to all terms, or one vector of penalties per column.
    nlambda : int
        The length of the default path, or about the size of the default grid.
    lambda_min_ratio : float, optional
        The end of the path as a share of its start: 1e-4, or 0.01 with more coefficients than
        rows. As in R, for ``search="grid"`` it is an absolute floor.
    search : {"hierarchical", "nm", "path", "grid"}, optional
        The default, "hierarchical", chooses the terms and a penalty for the slopes of each. The
        others penalize the constants of interactions too, as R does. They try a penalty per term
        (the default under "cv" or with `alpha`), one common penalty (the default with `lambda_`),
        or every combination. Only they use `nlambda`, `lambda_min_ratio` and `patience`.
    tuning : {"aic", "bic", "ebic", "gacv", "bgacv", "cv"}
        The score of each support's unpenalized refit; or the penalized fit's held-out loss.
    standardize : bool
        Penalize the coefficients of standardized columns. Results are in the units of x. If this
        is not given, a warning names any columns whose units distort the penalty.
    adjust : names or indices of covariates, optional
        Confounders, which stay on every node, unpenalized.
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
    design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`. The design enters the selection, `refit()` and `left_out()`.
    max_evaluations : int, optional
        The most fits that the search may try, apart from those of a path.
    patience : int, optional
        End the path once so many penalties in a row score above the best. By default the whole
        path is fitted, except by "nm", which ends it when the data allow.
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
    check_foldid(foldid, tuning)
    stays_sparse = is_sparse(x) and is_mostly_zero(x) and missing is None
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=True,
        data=data,
        weights=weights,
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        weight_type=weight_type,
        extras={"foldid": foldid},
        missing=missing,
        sparse=stays_sparse and search_name(search, lambda_, tuning, alpha, True) != "hierarchical",
        out_of_core=True,
    )
    settings = Settings(
        max_order=whole(max_order, "max_order"),
        moderators=moderators,
        adjust=adjust,
        standardize=standardize,
        alpha=alpha,
        search=search_name(search, lambda_, tuning, alpha, checked.covariates.intercept),
        lambda_=lambda_,
        nlambda=whole(nlambda, "nlambda"),
        lambda_min_ratio=lambda_min_ratio,
        max_evaluations=None
        if max_evaluations is None
        else whole(max_evaluations, "max_evaluations", 0),
        patience=None if patience is None else whole(patience, "patience"),
        tuning=tuning,
        averaging=averaging,
        gamma=gamma,
        nfolds=nfolds,
        replicates=whole(replicates, "replicates") if randomized else None,
        rng=rng,
        tol=tol,
        max_iter=max_iter,
        output=output,
        print_iter=print_iter,
    )
    plan = Plan.of(with_confounders(adjust, checked), settings)
    return report(search_penalties(plan), refit)
