"""The result of scan."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.covariates import Covariates
from mvb._base.input.genotypes import Genotypes
from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import share
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Axes, Bools, Floats, Frame, Ints
from mvb._model.inference.inflation import inflation_note
from mvb._storage import Stored

_LEVEL = 0.05
_PAIRS = (
    "Each test adds one slope alone, so a column that acts on an outcome scores on its pairs too. "
    "mvblps tells them apart."
)


@dataclass(frozen=True)
class Positions(Stored):
    """Of the variants, which are the last columns of x."""

    chromosomes: tuple[str, ...]
    codes: Ints
    positions: Ints

    @classmethod
    def of(cls, x: Genotypes) -> "Positions":
        codes, chromosomes = x.variants["chromosome"].factorize()
        return cls(tuple(chromosomes), codes.astype(np.int32), x.variants["position"].to_numpy())


@dataclass(kw_only=True, eq=False, repr=False)
class Scan(Plottable):
    """Score tests of each column on each term. Plots: "manhattan", "quantile".

    Attributes
    ----------
    z : (p, q) array
        With the sign that the slope would take. It is NaN for a constant column, for one that
        the confounders explain, and on a term with an empty cell.
    p_value : (p, q) array
        Two-sided.
    saddlepoint : (p, q) array
        Where the p-value is a saddlepoint's, because the normal tail of z would be wrong.
    inflation : (q,) array
        Each term's median of z², before any deflation, over a chi-square's median.
    """

    z: Floats
    p_value: Floats
    saddlepoint: Bools
    inflation: Floats
    deflated: bool
    term_names: tuple[str, ...]
    outcomes: Outcomes
    covariates: Covariates
    adjusted: tuple[str, ...]
    nobs: float
    sampling: Sampling | None
    positions: Positions | None
    _note: str = ""  # on x

    @property
    def _tests(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.z)))

    @property
    def threshold(self) -> float:
        """Bonferroni's p-value for a level of 5% over all the tests."""
        return _LEVEL / max(self._tests, 1)

    def table(self, below: float = 1.0) -> Frame:
        """A row for each test whose p-value is at most `below`, the smallest first."""
        import pandas as pd

        columns, terms = np.nonzero(self.p_value <= share(below, "below"))
        order = np.lexsort((-np.abs(self.z[columns, terms]), self.p_value[columns, terms]))
        at = columns, terms = columns[order], terms[order]
        table: dict[str, Any] = {
            "term": np.array(self.term_names, dtype=object)[terms],
            "covariate": np.array(self.covariates.names, dtype=object)[columns],
        }
        if (own := self.positions) and self.covariates.alleles:
            # A covariate has no place.
            variants = np.maximum(columns - (len(self.z) - own.codes.size), -1)
            table["chromosome"] = np.array([*own.chromosomes, ""])[np.r_[own.codes, -1][variants]]
            table["position"] = np.r_[own.positions, 0][variants]
            table["allele"] = np.array(self.covariates.alleles.split(), dtype=object)[columns]
        tests = {"z": self.z[at], "p_value": self.p_value[at], "saddlepoint": self.saddlepoint[at]}
        return pd.DataFrame(table | tests)

    def summary(self) -> Summary:
        """The strongest column on each term, and how many pass the threshold."""
        rows = []
        for name, z, tails in zip(self.term_names, self.z.T, self.p_value.T, strict=True):
            if not np.isnan(z).all():
                j = np.argmax(np.where(tails == np.nanmin(tails), np.abs(z), -1))
                passing = np.count_nonzero(tails < self.threshold)
                rows.append([name, self.covariates.names[j], z[j], tails[j], int(passing)])
        corrected = np.count_nonzero(self.saddlepoint)
        return Summary.of(
            f"{self._tests:,} score tests, of {len(self.z):,} columns on {len(rows)} terms",
            f"n = {count_text(self.nobs)}."
            + (f" Adjusted for {listing(self.adjusted, 20)}." if self.adjusted else "")
            + (f" The tests allow for {self.sampling.design}." if self.sampling else ""),
            f"Events: {self.outcomes.describe()}",
            Table(["term", "strongest", "z", "p_value", "passing"], rows),
            f"Passing: the columns below Bonferroni's {self.threshold:.2g}. table() lists all.",
            _PAIRS if len(self.term_names) > len(self.outcomes) else None,
            self._note,
            inflation_note(self.inflation, self.deflated, self.term_names),
            f"{corrected:,} p-values are a saddlepoint's, where the normal tail would be wrong."
            if corrected
            else None,
        )

    def _layout(self) -> tuple[Floats, Ints, dict[str, float]]:
        """Each column's place and its chromosome's number, and the middle of each chromosome."""
        count, own = len(self.z), self.positions
        if own is None:
            return np.arange(count, dtype=float), np.zeros(count, int), {}
        places, ticks, start = np.empty(own.codes.size), {}, 0.0
        gap = 0.1 * np.ptp(own.positions)
        for code, name in enumerate(own.chromosomes):
            at = np.flatnonzero(own.codes == code)
            positions = own.positions[at] if gap else at
            places[at] = start + positions - positions.min()
            ticks[name] = float(start + np.ptp(positions) / 2)
            start += np.ptp(positions) + max(gap, 1)
        leading = count - own.codes.size
        return np.r_[np.full(leading, np.nan), places], np.pad(own.codes, (leading, 0)), ticks

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_manhattan, plot_quantiles

        return {"manhattan": plot_manhattan, "quantile": plot_quantiles}
