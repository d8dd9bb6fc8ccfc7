"""Linear and logistic regression by maximum likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.data.reading import Data, read_data
from mvb._base.options.arguments import r_spellings
from mvb._base.output.progress import reporter
from mvb._base.resampling.sampling import Sampling, counts_cases, read_sampling
from mvb._base.rows.block import Bernoulli, Block, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Floats
from mvb._model.inference.estimate import Estimate, solve_likelihood
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.regression import UniFit
from mvb._model.results.univariate import family_name


def _estimate(
    data: Data,
    sampling: Sampling | None,
    scaling: Scaling,
    family: Bernoulli | Gaussian,
    **options: Any,
) -> Estimate:
    solution = solve_likelihood(data.rows.loss(scaling, family), **options)
    if sampling is None:
        return solution.estimate(scaling)
    return Sandwich(data, sampling, scaling, family).estimate(solution)


def _least_squares(
    data: Data, sampling: Sampling | None, scaling: Scaling, **options: Any
) -> tuple[Estimate, float]:
    """The estimate on the scale of the Gaussian likelihood, and the residual variance."""
    n = data.rows.observations
    y = Gaussian.standard(data.rows.response_moments, scaling.absorbs_shifts)
    fit = _estimate(data, sampling, scaling, y, **options)
    if n <= fit.freedom:
        raise ValueError(
            f"{n:g} rows leave no residual degrees of freedom for {fit.freedom} coefficients; "
            "use unilps, or oem's penalty 'ols'"
        )
    mean_square = max(2 * fit.mean_loss / y.scale**2, 1e-300)
    dispersion = mean_square * n / (n - fit.freedom)
    return replace(
        fit,
        beta=fit.beta / y.scale + scaling.original(np.zeros_like(fit.beta), y.shift),
        covariance=fit.covariance * (y.scale**-2 if sampling else dispersion),
        freedom=fit.freedom + 1,
        mean_loss=float(np.log(2 * np.pi * mean_square) + 1) / 2,
    ), dispersion


def _raised(block: Block, offset: Floats) -> Block:
    return replace(block, y=block.y + offset)


@r_spellings
def unifit(
    formula: Any,
    data: Any = None,
    family: str = "gaussian",
    output: int = 0,
    *,
    weights: Any = None,
    cluster: Any = None,
    weight_type: str = "frequency",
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
    output, weights, cluster, weight_type, tol, max_iter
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
        cluster=cluster,
        counted=counts_cases(weight_type),
        offsets=True,
    )
    checked, sampling = read_sampling(checked, weight_type)
    rows = checked.rows
    scaling = Scaling.centred(rows.moments, checked.covariates.intercept)
    options: dict[str, Any] = {"tol": tol, "max_iter": max_iter}
    options["progress"] = reporter(output, 1, "iteration", "loss")
    if family == "gaussian":
        estimate, dispersion = _least_squares(checked, sampling, scaling, **options)
        # Fits with different offsets have the same response, and can be compared.
        y = (
            rows if checked.offset is None else rows.updated(_raised, checked.offset)
        ).response_moments
        sums = np.concatenate([[rows.observations], y.root_mean_square, y.variance])
    else:
        estimate = _estimate(checked, sampling, scaling, Bernoulli(), **options)
        dispersion, sums = 1.0, checked.counts
    fit = UniFit(
        estimate=estimate,
        covariates=checked.covariates,
        nobs=rows.observations,
        family=family,
        sampling=sampling,
        outcomes=checked.outcomes,
        dispersion=dispersion,
        response_sums=sums,
    )
    estimate.warn(checked.covariates.design_names, fit.term_names)
    return fit
