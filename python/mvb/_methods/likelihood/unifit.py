"""Linear and logistic regression by maximum likelihood."""

from typing import Any

from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.options.arguments import r_spellings
from mvb._base.output.progress import reporter
from mvb._model.fitting.regression import regression_fit
from mvb._model.results.regression import UniFit
from mvb._model.results.univariate import family_name


@r_spellings
def unifit(
    formula: Any,
    data: Any = None,
    family: str = "gaussian",
    output: int = 0,
    *,
    weights: Any = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    tol: float = 1e-9,
    max_iter: int = 200,
) -> UniFit:
    """Fit a linear or logistic regression.

    Parameters
    ----------
    formula, data
        A formula and its variables; or a design x, used as given, and the response y. The formula
        may hold ``offset()`` and, for the binomial family, ``cbind(successes, failures)``.
    family : {"gaussian", "binomial"}
        The distribution of the outcome.
    output, weights, design, cluster, weight_type, strata, domain, lonely, tol, max_iter
        As for `mvbfit`.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.unifit("wheeze ~ age", miners, "binomial", weights="count")
    >>> fit.coef().round(4).to_dict()
    {'(Intercept)': -4.2247, 'age': 0.0652}
    """
    family = family_name(family)
    checked = read_data(
        formula,
        data,
        response=family,
        intercept=False,
        weights=weights,
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        weight_type=weight_type,
        offsets=True,
    )
    progress = reporter(output, 1, "iteration", "loss")
    fit = regression_fit(checked, family, tol=tol, max_iter=max_iter, progress=progress)
    fit._warn()
    return fit
