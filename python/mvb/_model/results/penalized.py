"""What the multivariate fits along a path of penalties share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.output.summary import Summary, convergence_note, count_text
from mvb._base.rows.scaling import Scaling, bessel, reciprocal
from mvb._base.types import Axes, Bools, Floats
from mvb._model.distribution.terms import Term
from mvb._model.results.lasso_path import LassoPath

from .findings import findings, reference_levels
from .multivariate import MultivariateFit, linear_fields

_CONDITIONAL = (
    "Estimates are log odds given the other outcomes. For a variable's total effect on a risk, use "
    "marginal_effects."
)


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedFit(MultivariateFit):
    """A fit chosen along a path of penalties. Plots: "path", "score", "graph", "heatmap"."""

    optbeta: Floats
    optscore: float
    tuning: str
    path: LassoPath
    _adjusted: tuple[int, ...] = ()  # the design columns that were kept on every node
    _design: str = ""

    @property
    def _coefficients(self) -> Floats:
        return self.optbeta

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.tuning import plot_path, plot_score

        return {"path": plot_path, "score": plot_score} | super()._plots()

    def _coefficient_names(self) -> list[str]:
        columns = self.covariates.design_names
        return [f"{term} ~ {column}" for term in self.term_names for column in columns]

    def _estimates(self) -> dict[str, Floats]:
        """The columns of the summary's table."""
        return {"estimate": self.optbeta}

    def _rows_note(self) -> str:
        dropped, design = self.covariates.dropped, self._design
        return "".join(
            [
                f"n = {count_text(self.nobs)}",
                f", after dropping {dropped:,} rows with missing values" if dropped else "",
                f". The selection allows for {design}." if design else ".",
            ]
        )

    def _report(self, title: str, *notes: str | None) -> Summary:
        absent = np.count_nonzero(~self.optbeta.any(axis=0))
        return Summary.of(
            f"{title} of order {self.max_order}, tuned by {self.tuning}",
            self._rows_note(),
            f"{np.count_nonzero(self.optbeta):,} of {self.optbeta.size:,} coefficients non-zero, "
            f"score {self.optscore:.6g}",
            f"Events: {self.outcomes.describe()}",
            reference_levels(self),
            *findings(self, self._estimates(), self._adjusted),
            f"{absent} of the {len(self.terms)} terms are zero and not shown." if absent else None,
            _CONDITIONAL if self.max_order > 1 and self.optbeta[1:].any() else None,
            *notes,
            convergence_note(self.converged),
        )


def selection_fields(data: Data, terms: tuple[Term, ...], adjusted: Bools) -> dict[str, Any]:
    """The fields of a PenalizedFit that describe its data. `adjusted` runs over the design."""
    design = data.sampling.design if data.sampling else ""
    own = {"_adjusted": tuple(np.flatnonzero(adjusted).tolist()), "_design": design}
    return linear_fields(data, terms) | own


def penalized_scaling(data: Data, standardize: bool) -> tuple[Scaling, Floats]:
    """The solver's units, and what turns its coefficients into those that are penalized."""
    moments, intercept = data.rows.moments, data.covariates.intercept
    if not standardize:
        # Centring would change the problem, since the intercepts of interactions are penalized.
        scaling = Scaling.uncentred(moments, intercept)
        return scaling, scaling.design_scale
    n = data.rows.observations
    scale = reciprocal(np.sqrt(moments.variance * bessel(n)))
    scaling = Scaling(moments.mean * intercept, scale, intercept)
    return scaling, np.ones_like(scaling.design_scale)
