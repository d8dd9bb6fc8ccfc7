"""Linear and logistic regression by maximum likelihood."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._common.arguments import r_spellings
from ._common.block import Bernoulli, Gaussian
from ._common.data import Data, read_data
from ._common.labels import Outcomes
from ._common.runtime import reporter
from ._common.scaling import Scaling
from ._common.summary import Summary, convergence_note
from ._common.types import Floats, Frame
from ._inference import Inference
from ._likelihood import Estimate, maximum_likelihood
from ._univariate import family_name, labelled, predict_one


@dataclass(kw_only=True, eq=False, repr=False)
class UniFit(Inference):
    """A linear or logistic regression.

    Attributes
    ----------
    beta, se : (p, 1) arrays
    loglik, aic, bic : float
    dispersion : float
        The residual variance of a Gaussian fit, and 1 for a binomial one.
    """

    family: str
    outcomes: Outcomes
    dispersion: float
    response_sums: Floats

    @property
    def converged(self) -> bool:
        return self.estimate.converged

    @property
    def term_names(self) -> tuple[str, ...]:
        return self.outcomes.names or ("y",)

    def _term_position(self, term: Any) -> int:
        if term not in (0, self.term_names[0]):
            raise ValueError(f"the fit has one term; to test {term!r}, pass it as covariate=")
        return 0

    def _response_signature(self) -> Floats:
        return self.response_sums

    def _reference(self) -> Any:
        from scipy import stats

        return stats.norm if self.outcomes else stats.t(self.nobs - self.df + 1)

    def coef(self) -> Frame:
        """The coefficients as a labelled series."""
        return labelled(self.beta, self.covariates.design_names)

    @r_spellings
    def predict(self, newx: Any, type: str = "response") -> NDArray[Any]:
        """The mean ("response"), linear predictor ("link") or label ("class") at new rows."""
        return predict_one(self.covariates.predictor(newx, self.beta[:, 0]), type, self.outcomes)

    def summary(self) -> Summary:
        """Each coefficient with its standard error and test."""
        return Summary.of(
            "Logistic regression" if self.outcomes else "Linear regression",
            self._fit_line(),
            f"Event: {self.outcomes.describe()}"
            if self.outcomes
            else f"Residual standard deviation {self.dispersion**0.5:.5g}",
            self._tests_table(),
            convergence_note(self.converged),
        )


def _least_squares(data: Data, scaling: Scaling, **options: Any) -> tuple[Estimate, float]:
    """The estimate on the scale of the Gaussian likelihood, and the residual variance."""
    n = data.rows.observations
    y = Gaussian.standard(data.rows.response_moments, scaling.absorbs_shifts)
    fit = maximum_likelihood(data.rows.loss(scaling, y), scaling, **options)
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
        covariance=fit.covariance * dispersion,
        freedom=fit.freedom + 1,
        mean_loss=float(np.log(2 * np.pi * mean_square) + 1) / 2,
    ), dispersion


@r_spellings
def unifit(
    formula: Any,
    data: Any = None,
    family: str = "gaussian",
    output: int = 0,
    *,
    weights: Any = None,
    tol: float = 1e-9,
    max_iter: int = 200,
) -> UniFit:
    """Fit a linear or logistic regression.

    Parameters
    ----------
    formula, data
        A formula and its variables; or a design x, used as given, and the response y.
    family : {"gaussian", "binomial"}
    output, weights, tol, max_iter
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
    checked = read_data(formula, data, response=family, intercept=False, weights=weights)
    rows = checked.rows
    scaling = Scaling.centred(rows.moments, checked.covariates.intercept)
    options: dict[str, Any] = {"tol": tol, "max_iter": max_iter}
    options["progress"] = reporter(output, 1, "iteration", "loss")
    if family == "gaussian":
        estimate, dispersion = _least_squares(checked, scaling, **options)
        y = rows.response_moments
        sums = np.concatenate([[rows.observations], y.root_mean_square, y.variance])
    else:
        estimate = maximum_likelihood(rows.loss(scaling, Bernoulli()), scaling, **options)
        dispersion, sums = 1.0, checked.counts
    fit = UniFit(
        estimate=estimate,
        covariates=checked.covariates,
        nobs=rows.observations,
        family=family,
        outcomes=checked.outcomes,
        dispersion=dispersion,
        response_sums=sums,
    )
    estimate.warn(checked.covariates.design_names, fit.term_names)
    return fit
