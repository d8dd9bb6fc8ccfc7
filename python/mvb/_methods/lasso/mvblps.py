"""The multivariate Bernoulli model with a tuned lasso penalty on each term."""

from dataclasses import replace
from typing import Any

from mvb._base.alerts import warn
from mvb._base.data.readers import InPlace
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.options.arguments import choice, r_spellings, share, whole
from mvb._base.options.shared import check_foldid
from mvb._base.options.unread import warn_of_unread
from mvb._base.types import Seed
from mvb._model.distribution.terms import with_confounders
from mvb._model.fitting.raw_units import notes_default_units
from mvb._model.fitting.selection import CRITERIA, Scoring
from mvb._model.fitting.selector import run

from .hierarchical import HierarchicalSearch
from .penalty_search import PenaltySearch
from .result import MVBLasso
from .screening import ScreenedSearch, is_screened


def search_name(
    search: str | None, lambda_: Any, tuning: str, alpha: float, intercept: bool
) -> str:
    """The search that was asked for, or else the default for these arguments."""
    if search is None:
        is_lasso = alpha == 1 and tuning != "cv" and intercept
        return "path" if lambda_ is not None else "hierarchical" if is_lasso else "nm"
    search = choice(search, "search", ("hierarchical", "nm", "path", "grid"))
    if search != "hierarchical":
        return search
    if lambda_ is not None or tuning == "cv" or alpha == 0:
        raise ValueError(
            "search='hierarchical' chooses its own penalties, by the score of a refit, so it takes "
            "neither lambda_, tuning='cv' nor alpha=0; leave search out"
        )
    if not intercept:
        warn("a model without an intercept has no constants to free, so the search is 'nm'")
    return search if intercept else "nm"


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
    deflate: bool = False,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> MVBLasso:
    """Find which covariates drive each outcome, each pair and each clique.

    By default it chooses the terms, and the whole variables on each, and fits them under a light
    lasso. The other searches tune the penalties of R's objective, one for each term.

    Parameters
    ----------
    x, y, max_order, output, print_iter, weights, data, moderators, missing
        As for `mvbfit`, except that the constant column is added. A sparse x stays sparse.
        The default search screens a wide x, or that of `read_plink`, in the form that it has.
    lambda_ : sequence or (q, m) array, optional
        Penalties common to all terms, or one vector of penalties per column.
    nlambda : int
        The length of the default path, or about the size of the default grid.
    lambda_min_ratio : float, optional
        The end of the path as a share of its start: 1e-4, or 0.01 with more coefficients than
        rows. As in R, for ``search="grid"`` it is an absolute floor.
    search : {"hierarchical", "nm", "path", "grid"}, optional
        The default, "hierarchical", is the relaxed lasso. The others penalize the constants of
        interactions too, as R does. They try a penalty per term (the default under "cv" or with
        `alpha`), one common penalty (the default with `lambda_`), or every combination. Only they
        use `nlambda`, `lambda_min_ratio` and `patience`.
    tuning : {"aic", "bic", "ebic", "gacv", "bgacv", "cv"}
        The score of each support's unpenalized refit; or the penalized fit's held-out loss.
    standardize : bool
        Penalize the coefficients of standardized columns. Results are in the units of x. If this
        is not given, a warning names any columns whose units distort the penalty. Units never
        affect the hierarchical search.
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
    deflate : bool
        Divide each term's statistics by their inflation over all the columns, as relatives cause.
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
    is_default = search_name(search, lambda_, tuning, alpha, True) == "hierarchical"
    checked = read_data(
        InPlace(x) if is_default and not isinstance(x, str) else x,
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
        sparse=True,
        out_of_core=True,
    )
    search = search_name(search, lambda_, tuning, alpha, checked.covariates.intercept)
    scoring = Scoring.of(mvblps, tuning, averaging, gamma)
    if randomized and tuning.endswith("gacv"):
        scoring = replace(scoring, replicates=whole(replicates, "replicates"))
    else:
        warn_of_unread(mvblps, f"{tuning=}", randomized=randomized)
        warn_of_unread(mvblps, "an exact score", replicates=replicates)
    if tuning != "cv":
        warn_of_unread(mvblps, f"{tuning=}", nfolds=nfolds, rng=None if randomized else rng)
    if max_evaluations is not None:
        max_evaluations = whole(max_evaluations, "max_evaluations", 0)
    shared: dict[str, Any] = {
        "max_order": whole(max_order, "max_order"),
        "moderators": moderators,
        "adjust": adjust,
        "standardize": standardize,
        "alpha": alpha,
        "scoring": replace(scoring, rng=rng),
        "max_evaluations": max_evaluations,
        "refit": refit,
        "tol": tol,
        "max_iter": max_iter,
        "output": output,
        "print_iter": print_iter,
    }
    nlambda = whole(nlambda, "nlambda")
    grid: dict[str, Any] = {"nlambda": nlambda, "lambda_min_ratio": lambda_min_ratio}
    patience = None if patience is None else whole(patience, "patience")
    if search == "hierarchical":
        warn_of_unread(mvblps, f"{search=}", **grid, patience=patience)
        if is_screened(checked, deflate):
            return run(ScreenedSearch(**shared, deflate=bool(deflate)), checked)
        return run(HierarchicalSearch(**shared), with_confounders(adjust, checked))
    if deflate:
        raise ValueError(f"deflate=True goes with the default search, but {search=}")
    if lambda_ is not None:
        warn_of_unread(mvblps, "lambda_", **grid)
    if search != "nm":
        warn_of_unread(mvblps, f"{search=}", max_evaluations=max_evaluations)
    own: dict[str, Any] = {
        "search": search,
        "lambda_": lambda_,
        "patience": patience,
        "nfolds": nfolds,
    }
    return run(PenaltySearch(**shared, **grid, **own), with_confounders(adjust, checked))
