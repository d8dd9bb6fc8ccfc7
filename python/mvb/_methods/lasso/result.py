"""The result of mvblps."""

from dataclasses import dataclass

from mvb._base.output.summary import Summary
from mvb._base.types import Floats, Ints
from mvb._model.penalized import PenalizedFit
from mvb._model.unpenalized import MVBFit


@dataclass(kw_only=True, eq=False, repr=False)
class MVBLasso(PenalizedFit):
    """A tuned lasso fit. Plots: "path", "score", "graph", "heatmap", "edge".

    Attributes
    ----------
    optbeta : (p + 1, q) array
        The penalized coefficients at the chosen penalties, intercept row first.
    optlambda : (q,) array
    beta, lambda_, score, iters
        Over the m penalty vectors reported: ((p + 1) * q, m), (q, m), (m,) and (m,).
    path : LassoPath
        The same over the path or grid searched, which Nelder-Mead starts from.
    """

    optlambda: Floats
    beta: Floats
    lambda_: Floats
    score: Floats
    iters: Ints
    search: str
    _refit: MVBFit

    def refit(self) -> MVBFit:
        """The unpenalized fit of the selected coefficients. Its intervals ignore the selection."""
        self._refit._warn()
        return self._refit

    def _unshrunk(self) -> MVBFit:
        return self._refit

    def summary(self) -> Summary:
        """The covariates that act on each node, edge and clique."""
        return self._report("Multivariate Bernoulli lasso")
