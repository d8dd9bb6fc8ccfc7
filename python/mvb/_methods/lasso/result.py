"""The result of mvblps."""

from dataclasses import dataclass

import numpy as np

from mvb._base.alerts import listing
from mvb._base.output.summary import Summary
from mvb._base.types import Floats, Frame, Ints
from mvb._model.inference.omissions import Omissions
from mvb._model.results.penalized import PenalizedFit
from mvb._model.results.refitted import Refitted
from mvb._model.results.unpenalized import MVBFit

# A score statistic that chance does not explain, however many coefficients were searched.
_BEYOND_CHANCE = 5.0


@dataclass(kw_only=True, eq=False, repr=False)
class MVBLasso(Refitted[MVBFit], PenalizedFit):
    """A tuned lasso fit. Plots: "path", "score", "graph", "heatmap", "edge".

    Attributes
    ----------
    optbeta : (p + 1, q) array
        The penalized coefficients at the chosen penalties, intercept row first.
    optlambda : (q,) array
    beta, lambda_, score, iters
        Over the m penalty vectors reported: ((p + 1) * q, m), (q, m), (m,) and (m,).
    path : LassoPath
        The same over the path or grid searched, from whose best point the search starts.
    """

    optlambda: Floats
    beta: Floats
    lambda_: Floats
    score: Floats
    iters: Ints
    search: str
    alpha: float = 1.0
    standardize: bool | None = None
    _refit: MVBFit | None
    _omissions: Omissions | None = None
    _stand_ins: tuple[int, ...] = ()

    def _unshrunk(self) -> MVBFit | None:
        return self._refit

    def left_out(self) -> Frame:
        """The zero coefficients with their score statistics `z` at the refit, largest first.

        The sign is the one that the coefficient would take. Those that `moderators` bars are not
        listed.
        """
        import pandas as pd

        if self._omissions is None:
            raise ValueError(
                "this fit has no score statistics: it was made with refit=False, or stored by an "
                "earlier release. Fit it again"
            )
        terms, columns = np.divmod(self._omissions.coefficients, len(self.optbeta))
        return pd.DataFrame(
            {
                "term": np.array(self.term_names, dtype=object)[terms],
                "covariate": np.array(self.covariates.design_names, dtype=object)[columns],
                "z": self._omissions.z,
            }
        )

    def summary(self) -> Summary:
        """The covariates that act on each node, edge and clique, and any strong one left out."""
        penalty = "lasso" if self.alpha == 1 else f"elastic net (alpha {self.alpha:g})"
        return self._report(
            f"Multivariate Bernoulli {penalty if self.alpha else 'ridge'}",
            self._why_empty(),
            self._strong_omissions(),
            self._doubtful_moderators(),
        )

    def _strongest_left_out(self, count: int) -> list[str]:
        assert self._omissions is not None
        names = self._coefficient_names()
        pairs = zip(self._omissions.coefficients[:count], self._omissions.z, strict=False)
        return [f"{names[j]} (z = {z:.1f})" for j, z in pairs]

    def _advice(self) -> str:
        tips = []
        if self.standardize is False and self.column_sd.any():
            tips.append("standardize=True")
        if self.tuning in ("BGACV", "GACV", "EBIC", "CV"):
            tips.append('tuning="bic", which charges a rare term no more than a common one')
        if self.search != "nm":
            tips.append('search="nm", which gives each term its own penalty')
        tips.append('stepfit(start=fit, direction="forward")')
        return f"Try {'; or '.join(tips)}."

    def _strong_omissions(self) -> str | None:
        count = int(np.sum(np.abs(self._omissions.z) > _BEYOND_CHANCE)) if self._omissions else 0
        if not count:
            return None
        strongest = listing(self._strongest_left_out(count), 20)
        return (
            f"Left out although |z| > {_BEYOND_CHANCE:g}: {strongest}. "
            f"{self._advice()} left_out() lists all."
        )

    def _doubtful_moderators(self) -> str | None:
        if not self._stand_ins:
            return None
        return (
            "A constant would fit about as well as the covariates shown for "
            f"{listing(self.term_names[t] for t in self._stand_ins)}. So those interactions exist, "
            "but need not depend on the covariates. Compare the fit with moderators=[]."
        )

    def _why_empty(self) -> str | None:
        penalized = self.optbeta.copy()
        penalized[0, : len(self.outcomes)] *= not self.covariates.intercept
        if penalized.any() or self._omissions is None:
            return None
        if not self._omissions.z.size:
            return "The model is empty because it has no covariates or interactions to select."
        if np.allclose(self.path.mean_loss, self.path.null_loss, rtol=1e-12, atol=0):
            cause = "the penalties fitted hold every coefficient at zero"
        else:
            cause = f"no coefficient that was tried lowers the {self.tuning} score"
        return (
            f"The model is empty because {cause}. The strongest candidate is "
            f"{self._strongest_left_out(1)[0]}."
        )
