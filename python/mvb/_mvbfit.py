"""The multivariate Bernoulli logistic model by maximum likelihood."""

from dataclasses import dataclass
from typing import Any

from ._common.arguments import r_spellings, whole
from ._common.data import Data, read_data
from ._common.runtime import reporter
from ._common.scaling import Scaling
from ._common.summary import Summary, Table, convergence_note
from ._common.types import Floats
from ._inference import Inference
from ._likelihood import Estimate, maximum_likelihood, require_hessian_memory
from ._multivariate import LinearFit, linear_fields
from ._terms import Term, family_of, find_term, term_count, terms_up_to, warn_of_empty_cells


@dataclass(kw_only=True, eq=False, repr=False)
class MVBFit(LinearFit, Inference):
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

    def _term_position(self, term: Any) -> int:
        return find_term(term, self.terms, self.outcomes)

    def _response_signature(self) -> Floats:
        return self.counts

    def _warn(self) -> None:
        self.estimate.warn(self.covariates.design_names, self.term_names)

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
    own = {"estimate": estimate, "converged": estimate.converged, "counts": data.counts}
    return linear_fields(data, terms) | own


def dense_terms(data: Data, max_order: int) -> tuple[Term, ...]:
    """The terms of a model that estimates every coefficient, if that fits in memory."""
    count = term_count(len(data.outcomes), whole(max_order, "max_order"))
    require_hessian_memory(count * len(data.covariates.design_names))
    return terms_up_to(len(data.outcomes), max_order)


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
    tol: float = 1e-9,
    max_iter: int = 200,
) -> MVBFit:
    """Fit the multivariate Bernoulli logistic model by Newton's method.

    Parameters
    ----------
    x : (n, p) matrix or str
        The design, used as given, or a formula such as ``"a + b ~ age"``. It may be a memory map
        or a Dask array.
    y : (n, K) matrix
        The binary outcomes. The later label of each is its event.
    max_order : int
        The most outcomes that one term joins.
    output, print_iter : int
        With ``output=1``, print the loss every `print_iter` iterations and once a second.
    intercept : bool
        Put a constant column before x. A formula says so itself.
    weights : (n,) array or column name, optional
        Frequency weights.
    data : data frame or dict, optional
        The variables of a formula.
    tol : float
        The remaining Newton step, in root mean square change of the log-likelihood.
    max_iter : int

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.mvbfit("breathless + wheeze ~ I((age - 42) / 5)", data=miners, weights="count")
    >>> fit.beta.round(3).tolist()
    [[-3.478, -2.009, 3.059], [0.515, 0.201, -0.166]]
    """
    progress = reporter(output, print_iter, "iteration", "mean negative log-likelihood")
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=intercept,
        data=data,
        weights=weights,
        out_of_core=True,
    )
    terms = dense_terms(checked, max_order)
    scaling = Scaling.centred(checked.rows.moments, checked.covariates.intercept)
    loss = checked.rows.loss(scaling, family_of(terms))
    estimate = maximum_likelihood(loss, scaling, tol=tol, max_iter=max_iter, progress=progress)
    fit = MVBFit(**unpenalized_fields(checked, terms, estimate))
    warn_of_empty_cells(checked, terms)
    fit._warn()
    return fit
