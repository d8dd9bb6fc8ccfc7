"""What the multivariate fits along a path of penalties share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.input.covariates import INTERCEPT
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.rows.scaling import Scaling, bessel, reciprocal
from mvb._base.types import Axes, Floats
from mvb._model.distribution.terms import Term, term_name
from mvb._model.results.lasso_path import LassoPath

from .multivariate import MultivariateFit, term_kind


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedFit(MultivariateFit):
    """A fit chosen along a path of penalties. Plots: "path", "score", "graph", "heatmap"."""

    optbeta: Floats
    optscore: float
    tuning: str
    path: LassoPath

    @property
    def _coefficients(self) -> Floats:
        return self.optbeta

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.tuning import plot_path, plot_score

        return {"path": plot_path, "score": plot_score} | super()._plots()

    def _coefficient_names(self) -> list[str]:
        columns = self.covariates.design_names
        return [f"{term} ~ {column}" for term in self.term_names for column in columns]

    def _remarks(self) -> dict[tuple[Term, str], str]:
        """What follows some coefficients in the table of effects."""
        return {}

    def _effects_table(self) -> Table:
        rows, remarks = [], self._remarks()
        for term, effects in self._effects().items():
            intercept = effects.pop(INTERCEPT, 0.0)
            acting = ", ".join(
                f"{name} {value:+.3g}{remarks.get((term, name), '')}"
                for name, value in effects.items()
            )
            name = term_name(term, self.outcomes)
            rows.append([term_kind(term), name, float(f"{intercept:.3g}"), acting or "-"])
        return Table(["", "term", "intercept", "covariates, strongest first"], rows)

    def _report(self, title: str, *notes: str | None) -> Summary:
        absent = np.count_nonzero(~self.optbeta.any(axis=0))
        return Summary.of(
            f"{title} of order {self.max_order}, tuned by {self.tuning}",
            f"n = {count_text(self.nobs)}, {np.count_nonzero(self.optbeta)} of "
            f"{self.optbeta.size} coefficients non-zero, score {self.optscore:.6g}",
            f"Events: {self.outcomes.describe()}",
            self._effects_table(),
            f"{absent} of the {len(self.terms)} terms are zero and not shown." if absent else None,
            *notes,
            convergence_note(self.converged),
        )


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
