"""The result of mvblps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.frames import Table
from mvb._base.output.summary import Summary
from mvb._base.types import Floats, Frame, Ints
from mvb._model.inference.alternatives import Alternatives
from mvb._model.inference.inflation import inflation_note
from mvb._model.inference.omissions import Omissions
from mvb._model.results.multivariate import MultivariateFit
from mvb._model.results.penalized import PenalizedFit
from mvb._model.results.refitted import Refitted
from mvb._model.results.unpenalized import MVBFit

# A score statistic that chance does not explain, among up to some thousands.
BEYOND_CHANCE = 5.0

# Where a slope is below this share of its refit, the summary shows the refit too.
_MUCH_SHRUNK = 0.75

_EVIDENCE = 'For intervals that still hold after selection, use evidence(likelihood="exact").'
_NO_REFIT = "it was made with refit=False, or stored by an earlier release. Fit it again"


@dataclass(kw_only=True, eq=False, repr=False)
class MVBLasso(Refitted[MVBFit], PenalizedFit):
    """A tuned lasso fit. Plots: "path", "score", "graph", "heatmap", "edge".

    Attributes
    ----------
    optbeta : (p + 1, q) array
        The penalized coefficients at the chosen penalties, intercept row first.
    optlambda : (q,) array
    penalty_factor : (p + 1, q) array
        Multiplies each coefficient's penalty: 0 leaves it free, and infinity bars it.
    beta, lambda_, score, iters
        Over the m penalty vectors reported: ((p + 1) * q, m), (q, m), (m,) and (m,).
    path : LassoPath
        The same over the path or grid searched, or over the steps of the hierarchical search.
    inflation : (q,) array or None
        For a wide x, each term's median squared score statistic over a chi-square's median.
    """

    optlambda: Floats
    beta: Floats
    lambda_: Floats
    score: Floats
    iters: Ints
    search: str
    alpha: float = 1.0
    standardize: bool | None = None
    penalty_factor: Floats | None = None  # fits stored in formats 1 and 2 have none
    _refit: MVBFit | None
    _omissions: Omissions | None = None
    _stand_ins: tuple[int, ...] = ()
    _too_rare: tuple[int, ...] = ()  # the terms with too few events for a slope
    _alternatives: Alternatives | None = None
    inflation: Floats | None = None
    deflated: bool = False
    _pool: int | None = None  # the columns that were searched, if x was screened
    _note: str = ""  # on x

    def _unshrunk(self) -> MultivariateFit:
        return self._refit or self

    def _narrowed(self, newx: Any, at: Any = None) -> tuple[MultivariateFit, Any]:
        keys = list(at) if isinstance(at, Mapping) else [] if at is None else [None]
        if self._pool is None or not all(isinstance(key, str) for key in keys):
            return self, newx  # positions, and a variable's own levels, are those of the whole fit
        used = np.flatnonzero(self.optbeta[1:].any(axis=1))
        used = np.union1d(used, self.covariates.columns_of(keys, "covariate")).astype(int)
        used = used if used.size else np.zeros(1, int)
        names = tuple(self.covariates.names[j] for j in used)
        narrow = replace(
            self,
            covariates=replace(self.covariates, names=names, alleles=None),
            optbeta=self.optbeta[np.r_[0, 1 + used]],
            column_sd=self.column_sd[used],
            profile=None,
            _refit=None,
        )
        if self.covariates.named and Table.holds(newx):
            return narrow, newx
        return narrow, self.covariates.read_columns(newx, used)

    def left_out(self) -> Frame:
        """The zero coefficients with their score statistics `z` at the refit, largest first.

        The sign is the one that the coefficient would take. Those that `moderators` bars are not
        listed, nor are the columns of a wide x that were screened out; `scan` tests them all.
        """
        import pandas as pd

        if self._omissions is None:
            raise ValueError(f"this fit has no score statistics: {_NO_REFIT}")
        terms, columns = self._labels(self._omissions.coefficients)
        return pd.DataFrame({"term": terms, "covariate": columns, "z": self._omissions.z})

    def alternatives(self) -> Frame:
        """For each kept slope, the columns that would do about as well in its place.

        `correlation` is that of the two given the rest of the model, and its square is at least
        a half. `deviance` is about what the swap would add to the refit's, and is below 6, a
        likelihood ratio of 20. Only variables of one column are compared.
        """
        import pandas as pd

        if (swaps := self._alternatives) is None:
            raise ValueError(f"this fit has no alternatives: {_NO_REFIT}")
        terms, columns = self._labels(swaps.kept)
        return pd.DataFrame(
            {
                "term": terms,
                "covariate": columns,
                "alternative": self._labels(swaps.others)[1],
                "correlation": swaps.correlation,
                "deviance": swaps.deviance,
            }
        )

    def _labels(self, flat: Ints) -> tuple[Any, Any]:
        """The term and the column of some coefficients."""
        terms, columns = np.divmod(flat, len(self.optbeta))
        names = self.term_names, self.covariates.design_names
        return np.array(names[0], dtype=object)[terms], np.array(names[1], dtype=object)[columns]

    def summary(self) -> Summary:
        """A table of the variables on each node, edge and clique, and any strong one left out."""
        penalty = "lasso" if self.alpha == 1 else f"elastic net (alpha {self.alpha:g})"
        return self._report(
            f"Multivariate Bernoulli {penalty if self.alpha else 'ridge'}",
            self._note,
            inflation_note(self.inflation, self.deflated, self.term_names),
            self._near_copies(),
            self._why_empty(),
            self._strong_omissions(),
            self._doubtful_moderators(),
            _EVIDENCE if self.max_order > 1 and self._pool is None else None,
        )

    def _near_copies(self) -> str | None:
        if self._alternatives is None or not self._alternatives.kept.size:
            return None
        kept, counts = np.unique(self._alternatives.kept, return_counts=True)
        each = (f"{t} ~ {j} ({n})" for t, j, n in zip(*self._labels(kept), counts, strict=True))
        return (
            f"Other columns would do about as well in place of {listing(each)}. alternatives() "
            "lists them."
        )

    def _estimates(self) -> dict[str, Floats]:
        if self._refit is None or not self.alpha:
            return {"estimate": self.optbeta}
        refit = self._refit.beta.copy()
        refit.T.flat[self._refit.estimate.diverging] *= np.inf
        shrunk = np.abs(self.optbeta) < _MUCH_SHRUNK * np.abs(refit)
        is_much = (shrunk & (self.optbeta != 0))[int(self.covariates.intercept) :].any()
        return {"estimate": self.optbeta} | ({"unpenalized": refit} if is_much else {})

    def _strongest_left_out(self, least: float) -> list[str]:
        assert self._omissions is not None
        terms, columns = np.divmod(self._omissions.coefficients, len(self.optbeta))
        # On a handful of events, a score statistic is far from normal.
        shown = (np.abs(self._omissions.z) >= least) & ~(
            np.isin(terms, self._too_rare) & (columns > 0)
        )
        found: dict[str, float] = {}  # by term and variable, of its strongest column
        for i in np.flatnonzero(shown)[:200]:
            variable = self.covariates.variables.of_column(columns[i]).name
            found.setdefault(f"{self.term_names[terms[i]]} ~ {variable}", self._omissions.z[i])
        return [f"{name} (z = {z:.1f})" for name, z in found.items()]

    def _advice(self) -> str:
        """Only changes that the fit's other arguments allow."""
        tips = []
        if self.search != "hierarchical" and self.standardize is False and self.column_sd.any():
            tips.append("standardize=True")
        if self.tuning in ("BGACV", "GACV", "EBIC") and self._pool is None:
            tips.append('tuning="bic", which charges a rare term no more than a common one')
        if self.search != "hierarchical" and self.covariates.intercept:
            tips.append("the default search, which chooses each variable apart")
        return f"Try {'; or '.join(tips)}. " if tips else ""

    def _strong_omissions(self) -> str | None:
        if not self._omissions or not (count := self._omissions.z.size):
            return None
        count = count if self._pool is None else self.optbeta.size
        # The largest of m statistics is near the root of 2 log m.
        least = max(BEYOND_CHANCE, round(np.sqrt(2 * np.log(100 * count)), 1))
        if not (strong := self._strongest_left_out(least)):
            return None
        return (
            f"Left out although |z| > {least:g}: {listing(strong, 20)}. "
            f"{self._advice()}left_out() lists all."
        )

    def _doubtful_moderators(self) -> str | None:
        if not self._stand_ins:
            return None
        return (
            f"The terms {listing(self.term_names[t] for t in self._stand_ins)} have slopes but no "
            "constant, so a slope may be standing in for the interaction itself. "
            "The default search does not allow that."
        )

    def _why_empty(self) -> str | None:
        penalized = self.optbeta.copy()
        penalized[0, : len(self.outcomes)] *= not self.covariates.intercept
        penalized[list(self._adjusted), : len(self.outcomes)] = 0
        if penalized.any() or self._omissions is None:
            return None
        if not self._omissions.z.size:
            return "The model is empty because it has no covariates or interactions to select."
        held = np.allclose(self.path.mean_loss, self.path.null_loss, rtol=1e-12, atol=0)
        if held and self.search != "hierarchical":
            cause = "the penalties fitted hold every coefficient at zero"
        else:
            cause = f"no coefficient that was tried lowers the {self.tuning} score"
        return (
            f"The model is empty because {cause}. The strongest candidate is "
            f"{next(iter(self._strongest_left_out(0)), 'too rare to be judged')}."
        )
