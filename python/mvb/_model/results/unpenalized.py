"""An unpenalized multivariate fit, which several methods return or extend."""

from dataclasses import dataclass
from typing import Any

from mvb._base.data.checked import Data
from mvb._base.options.arguments import whole
from mvb._base.output.summary import Summary, Table, convergence_note
from mvb._base.types import Floats
from mvb._model.distribution.terms import Term, term_count, terms_up_to
from mvb._model.inference.estimate import Estimate, require_hessian_memory
from mvb._model.inference.wald import Inference, inference_fields

from .multivariate import MultivariateFit, linear_fields


@dataclass(kw_only=True, eq=False, repr=False)
class MVBFit(Inference, MultivariateFit):
    """An unpenalized multivariate fit. Plots: "graph", "heatmap".

    Attributes
    ----------
    beta, se : (p, q) arrays
    cov : (p*q, p*q) array
    loglik, aic, bic : float
    counts : (2**K,) array
        The observed joint table.
    """

    counts: Floats

    @property
    def _coefficients(self) -> Floats:
        return self.beta

    def _response_signature(self) -> Floats:
        return self.counts

    def _report(self, title: str, *parts: str | Table | None) -> Summary:
        return Summary.of(
            title,
            self._fit_line(),
            f"Events: {self.outcomes.describe()}",
            *parts,
            self._tests_table(),
            self.caveat,
            convergence_note(self.converged),
        )

    def summary(self) -> Summary:
        """Each coefficient with its standard error and test, term by term."""
        return self._report(f"Multivariate Bernoulli model of order {self.max_order}")


def unpenalized_fields(data: Data, terms: tuple[Term, ...], estimate: Estimate) -> dict[str, Any]:
    own = {"converged": estimate.converged, "counts": data.counts}
    return linear_fields(data, terms) | inference_fields(data, estimate) | own


def dense_terms(data: Data, max_order: int) -> tuple[Term, ...]:
    """The terms of a model that estimates every coefficient, if that fits in memory."""
    count = term_count(len(data.outcomes), whole(max_order, "max_order"))
    require_hessian_memory(count * len(data.covariates.design_names))
    return terms_up_to(len(data.outcomes), max_order)
