"""An unpenalized fit of one outcome."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from mvb._base.input.labels import Outcomes
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.options.arguments import r_spellings
from mvb._base.output.summary import Summary, convergence_note
from mvb._base.types import Floats, Frame
from mvb._model.inference.wald import Inference

from .univariate import labelled, predict_one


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

    @property
    def _freedom(self) -> float | None:
        return super()._freedom if self.outcomes or self.sampling else self.nobs - self.df + 1

    def coef(self) -> Frame:
        """The coefficients as a labelled series."""
        return labelled(self.beta, self.covariates.design_names)

    @r_spellings
    @blank_without_lags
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
