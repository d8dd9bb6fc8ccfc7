"""The result of unilps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.options.arguments import r_spellings
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Axes, Floats, Frame, Ints
from mvb._model.results.lasso_path import LassoPath, OnePenalty
from mvb._model.results.refitted import Refitted
from mvb._model.results.regression import UniFit
from mvb._model.results.univariate import labelled, predict_one


@dataclass(kw_only=True, eq=False, repr=False)
class UniLasso(OnePenalty, Refitted[UniFit], Plottable):
    """A tuned lasso fit of one outcome. Plots: "path", "score".

    Attributes
    ----------
    optbeta : (p,) array
    optlambda : float
    beta, lambda_, score, iters
        Over the m penalties: (p, m), (m,), (m,) and (m,).
    """

    optbeta: Floats
    optlambda: float
    optscore: float
    path: LassoPath
    tuning: str
    family: str
    outcomes: Outcomes
    covariates: Covariates
    nobs: float
    converged: bool
    column_sd: Floats | None = None  # of x; fits stored in formats 1 to 3 have none
    _refit: UniFit | None = None

    @property
    def iters(self) -> Ints:
        return self.path.iters

    def coef(self) -> Frame:
        """The coefficients at the chosen penalty, as a labelled series."""
        return labelled(self.optbeta, self.covariates.design_names)

    @r_spellings
    @blank_without_lags
    def predict(self, newx: Any, type: str = "response") -> NDArray[Any]:
        """The mean ("response"), linear predictor ("link") or label ("class") at new rows."""
        return predict_one(self.covariates.predictor(newx, self.optbeta), type, self.outcomes)

    def summary(self) -> Summary:
        """The selected covariates."""
        names, selected = self.covariates.design_names, np.flatnonzero(self.optbeta)
        return Summary.of(
            f"Lasso for the {self.family} family, tuned by {self.tuning}",
            f"n = {count_text(self.nobs)}, {selected.size} of {len(names)} coefficients non-zero, "
            f"lambda {self.optlambda:.4g}, score {self.optscore:.6g}",
            f"Event: {self.outcomes.describe()}" if self.outcomes else None,
            Table(["covariate", "estimate"], [[names[j], self.optbeta[j]] for j in selected]),
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.tuning import plot_path, plot_score

        return {"path": plot_path, "score": plot_score}
