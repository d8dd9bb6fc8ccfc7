"""The multivariate Bernoulli logistic model by maximum likelihood."""

from typing import Any

from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.options.arguments import r_spellings
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.records import replace
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import allowed_coefficients, warn_of_empty_cells
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.strays import solve_in_units
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.unpenalized import MVBFit, dense_terms, unpenalized_fields


@r_spellings
def mvbfit(
    x: Any,
    y: Any = None,
    max_order: int = 2,
    output: int = 0,
    print_iter: int = 100,
    *,
    intercept: bool = False,
    weights: Any = None,
    data: Any = None,
    moderators: Any = None,
    missing: str | None = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    tol: float = 1e-9,
    max_iter: int = 200,
) -> MVBFit:
    """Fit the multivariate Bernoulli logistic model by Newton's method.

    Parameters
    ----------
    x : (n, p) matrix or str
        The design, used as given, or a formula such as ``"a + b ~ age"``. It may be a memory map
        or a Dask array. None means the constant alone.
    y : (n, K) matrix
        The binary outcomes. The later label of each is its event.
    max_order : int
        The most outcomes that one term joins.
    output, print_iter : int
        With ``output=1``, show progress, redrawn at least every `print_iter` iterations.
    intercept : bool
        Put a constant column before x. A formula says so itself.
    weights : (n,) array or column name, optional
        Frequency weights, unless `weight_type` says otherwise.
    data : data frame or dict, optional
        The variables of a formula.
    moderators : names or indices of covariates, optional
        Those that may act on edges and cliques. The default is all; ``[]`` makes every interaction
        a constant.
    missing : {None, "marginalize"}
        Keep the rows that lack some outcomes, and sum those out. This assumes that they are missing
        at random.
    design : SurveyDesign, optional
        How the rows were sampled. `cluster`, `strata`, `lonely` and sampling `weights` are
        shorthand for one.
    cluster : (n,) labels, a column name or a list of them, optional
        Rows with one label may depend on each other. Errors and Wald tests are then robust to that.
    weight_type : {"frequency", "sampling"}
        Sampling weights are inverse chances of selection, on any scale. Errors are design-based.
    strata : (n,) labels, a column name or a list of them, optional
        The strata of a survey, within which the clusters are numbered.
    domain : (n,) mask or column name, optional
        Fit this subpopulation, with errors that allow for the whole design.
    lonely : {"fail", "adjust", "average", "certainty", "remove"}
        What a stratum of one cluster does, as in R's survey package.
    tol : float
        The remaining Newton step, in root mean square change of the log-likelihood.
    max_iter : int
        The most steps of Newton's method.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.mvbfit("breathless + wheeze ~ I((age - 42) / 5)", data=miners, weights="count")
    >>> fit.beta.round(3).tolist()
    [[-3.478, -2.009, 3.059], [0.515, 0.201, -0.166]]
    """
    if max_order == 1:
        warn_of_unread(mvbfit, "max_order=1", moderators=moderators)
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=intercept,
        data=data,
        weights=weights,
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        weight_type=weight_type,
        missing=missing,
        out_of_core=True,
    )
    terms = dense_terms(checked, max_order)
    scaling = Scaling.centred(checked.rows.moments, checked.covariates.intercept)
    allowed = allowed_coefficients(moderators, checked, terms)
    support = (observed := observed_coefficients(allowed, checked, terms)).nonzero()[0]
    progress = reporter(output, print_iter, "iteration", "mean negative log-likelihood")
    solution, scaling = solve_in_units(
        checked.rows,
        scaling,
        lambda rows, units: likelihood(checked, units, terms, rows),
        support=support,
        tol=tol,
        max_iter=max_iter,
        progress=progress,
    )
    del progress  # which closes its bar
    estimate = Sandwich(checked, scaling, family_of(terms)).estimate(solution)
    estimate = replace(estimate, unobserved=(allowed > observed).nonzero()[0])
    fit = MVBFit(**unpenalized_fields(checked, terms, estimate))
    warn_of_empty_cells(checked, terms)
    fit._warn()
    return fit
