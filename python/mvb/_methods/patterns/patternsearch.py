"""The search for clusters of binary risk factors."""

from typing import Any

from mvb._base.data.reading import read_data
from mvb._base.grids import warn_unless_converged
from mvb._base.input.covariates import Covariates
from mvb._base.options.arguments import choice, descending, r_spellings, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.runtime import require_memory
from mvb._model.distribution.terms import term_count
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.results.regression import UniFit

from .result import PatternFit, risk_factors
from .steps import RiskTable, Search

_MOST_PATTERNS = 50_000_000


def _feasible_order(variables: int, max_order: Any) -> int:
    order = variables if max_order is None else min(whole(max_order, "max_order"), variables)
    count = term_count(variables, min(order, 30))
    if count > _MOST_PATTERNS:
        fitting = max(m for m in range(30) if term_count(variables, m) <= _MOST_PATTERNS)
        raise ValueError(
            f"{variables} variables up to order {order} have {'over ' * (order > 30)}"
            f"{count:.3g} patterns, above the limit of {_MOST_PATTERNS:,}; set max_order to at "
            f"most {fitting}, or use fewer variables"
        )
    require_memory(25.0 * count, f"A search of {count:,} patterns", "Lower max_order.")
    return order


@r_spellings
def patternsearch(
    x: Any,
    y: Any = None,
    max_order: int | None = None,
    *,
    tuning: str = "bgacv",
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float = 1e-3,
    weights: Any = None,
    data: Any = None,
    output: int = 0,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> PatternFit:
    """Find the products of binary risk factors that predict a binary outcome.

    Step 1 fits the lasso over all products and tunes it by GACV. Step 2 refits the survivors,
    deletes them in the order of their p-values, and keeps the model with the least score.

    Parameters
    ----------
    x : (n, p) matrix of 0 and 1, dense or sparse, or a formula
        The risk factors, each coded 1 on its risky side.
    y : (n,) binary outcome
        The outcome, unless x is a formula.
    max_order : int, optional
        The most factors in one pattern. Default: all.
    tuning : "bgacv" or "ebic"
        The score of step 2. BGACV is the paper's. The extended BIC also allows for the number of
        patterns searched, which matters where they far outnumber the rows.
    lambda_, nlambda, lambda_min_ratio
        The penalties of step 1. The default path is left once GACV has clearly turned.
    weights, data, output, tol, max_iter
        As for `mvblps`.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.patternsearch("progression ~ catct + pky + vtm", data=mvb.datasets.myopia())
    >>> fit.patterns
    [(0,), (1, 2)]
    """
    checked = read_data(
        x, y, response="binomial", intercept=True, data=data, weights=weights, sparse=True
    )
    rows, covariates = checked.block, checked.covariates
    if not covariates.intercept or not covariates.names:
        raise ValueError("a pattern search needs an intercept and at least one risk factor")
    search = Search(
        _feasible_order(len(covariates.names), max_order),
        None if lambda_ is None else descending(lambda_),
        whole(nlambda, "nlambda"),
        within(lambda_min_ratio, "lambda_min_ratio", 0, 1),
        within(tol, "tol"),
        whole(max_iter, "max_iter"),
        choice(tuning, "tuning", ("bgacv", "ebic")),
    )
    penalties = search.nlambda if search.lambda_ is None else search.lambda_.size
    require_memory(12.0 * penalties, f"A path of {penalties:,} penalties", "Lower nlambda.")
    if lambda_ is not None:
        warn_of_unread(patternsearch, "lambda_", nlambda=nlambda, lambda_min_ratio=lambda_min_ratio)
    table = RiskTable.of(risk_factors(rows.x, covariates, "x"), rows.y, rows.row_weights())
    step1, step2, patterns, estimate = search.run(
        table, reporter(output, 10, "penalty", "GACV", total=penalties)
    )
    names = tuple(" × ".join(covariates.names[j] for j in pattern) for pattern in patterns)
    model = UniFit(
        estimate=estimate,
        covariates=Covariates(names, False, True),
        nobs=checked.rows.observations,
        caveat=SELECTION_CAVEAT,
        family="binomial",
        outcomes=checked.outcomes,
        dispersion=1.0,
        response_sums=checked.counts,
    )
    each = model.covariates.design_names
    estimate.warn(each[:1], each)
    return PatternFit(
        patterns=patterns,
        step1=step1,
        step2=step2,
        model=model,
        covariates=covariates,
        converged=warn_unless_converged(step1.converged) and estimate.converged,
        _table=table,
        _search=search,
    )
