"""How far relatives or strata inflate the score statistics of many columns."""

from typing import NamedTuple

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.types import Floats

CHI_SQUARE_MEDIAN = 0.454936423119572

_FEWEST_COLUMNS, _LEAST_INFORMATION = 200, 5.0
_HIGH, _RUNS, _ERRORS = 1.2, 20, 5.0


def _beyond_chance(squares: Floats, median: float) -> float:
    """A lower bound on the inflation. Neighbours are alike, so the error is that among runs."""
    shares = [np.mean(run > median) for run in np.array_split(squares, _RUNS)]
    error = np.std(shares, ddof=1) / _RUNS**0.5
    return float(np.quantile(squares, max(0.5 - _ERRORS * error, 0))) / CHI_SQUARE_MEDIAN


class Inflation(NamedTuple):
    """By term. NaN where too few columns tell."""

    values: Floats  # the median squared statistic over a chi-square's
    least: Floats  # what chance cannot explain; found only for a high value

    @classmethod
    def of(
        cls, squares: Floats, data: Data, variances: Floats, effects: Floats | float = 1.0
    ) -> "Inflation":
        """From a row of `squares` for each term, beyond its design effect.

        A rare count, whose variance is about its mean's distance from a whole number, has no such
        median. It is left out if its rows hold little information, by the terms' mean `variances`.
        """
        moments = data.rows.moments
        share = np.abs(moments.mean - np.round(moments.mean))
        is_count = np.abs(moments.variance - 1.25 * share) <= 0.75 * share
        rows = np.where(is_count, share, 1.0) * data.rows.size
        values, least = np.full((2, len(squares)), np.nan)
        for t, own in enumerate(squares):
            own = own[(own >= 0) & (rows >= _LEAST_INFORMATION / max(variances[t], 1e-300))]
            if own.size >= _FEWEST_COLUMNS:
                median = np.partition(own, own.size // 2)[own.size // 2]
                values[t] = median / CHI_SQUARE_MEDIAN
                least[t] = _beyond_chance(own, median) if values[t] > _HIGH else np.nan
        return cls(values / effects, least / effects)

    def divisors(self, deflate: bool, names: tuple[str, ...]) -> Floats:
        """Of each term's statistics. Without `deflate`, a high inflation gives a warning."""
        if deflate and np.isnan(self.values).all():
            raise ValueError(
                f"deflate=True measures the inflation on at least {_FEWEST_COLUMNS} columns that "
                "vary and are not rare, and x has fewer"
            )
        if not deflate and (is_high := (self.values > _HIGH) & (self.least > 1)).any():
            high = _described(np.where(is_high, self.values, np.nan), names)
            warn(
                f"the score statistics are inflated ({high}), as relatives, strata or batches "
                "make them, so columns without an effect will seem to have one. Adjust for the "
                "cause, or pass deflate=True"
            )
        return np.fmax(self.values, 1) if deflate else np.ones(self.values.size)


def _described(inflation: Floats, names: tuple[str, ...]) -> str:
    order = np.sort(np.argsort(-inflation)[:10])
    return ", ".join(f"{names[t]} {inflation[t]:.2f}" for t in order if inflation[t] >= 0)


def inflation_note(inflation: Floats | None, deflated: bool, names: tuple[str, ...]) -> str | None:
    if inflation is None or np.isnan(inflation).all():
        return None
    divided = " Each term's statistics were divided by it, where above 1." * deflated
    return f"Inflation: {_described(inflation, names)}.{divided}"
