"""How far relatives or strata inflate the score statistics of many columns."""

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.types import Floats

CHI_SQUARE_MEDIAN = 0.454936423119572

_FEWEST_COLUMNS, _LEAST_INFORMATION = 200, 5.0
# Neighbouring variants are alike, so chance alone moves the median of thousands by a tenth or two.
_HIGH = 1.4


def inflation_of(squares: Floats, data: Data, variances: Floats) -> Floats:
    """For each term, the median of its row of `squares` over a chi-square's; NaN from too few.

    A rare count, whose variance is about its mean's distance from a whole number, has no such
    median. It is left out if its rows hold little information, by the terms' mean `variances`.
    """
    moments = data.rows.moments
    share = np.abs(moments.mean - np.round(moments.mean))
    is_count = np.abs(moments.variance - 1.25 * share) <= 0.75 * share
    rows = np.where(is_count, share, 1.0) * data.rows.size
    found = np.full(len(squares), np.nan)
    for t, own in enumerate(squares):
        if (own := own[(own >= 0) & (rows * variances[t] >= _LEAST_INFORMATION)]).size:
            median = np.median(own, overwrite_input=True)
            found[t] = median / CHI_SQUARE_MEDIAN if own.size >= _FEWEST_COLUMNS else np.nan
    return found


def divisors(inflation: Floats, deflate: bool, names: tuple[str, ...]) -> Floats:
    """Of each term's statistics. Without `deflate`, a high inflation gives a warning."""
    if deflate and np.isnan(inflation).all():
        raise ValueError(
            f"deflate=True measures the inflation on at least {_FEWEST_COLUMNS} columns that vary "
            "and are not rare, and x has fewer"
        )
    if not deflate and (inflation > _HIGH).any():
        high = np.where(inflation > _HIGH, inflation, np.nan)
        warn(
            f"the score statistics are inflated ({_described(high, names)}), as relatives, strata "
            "or batches make them, so columns without an effect will seem to have one. Adjust for "
            "the cause, or pass deflate=True"
        )
    return np.fmax(inflation, 1) if deflate else np.ones(inflation.size)


def _described(inflation: Floats, names: tuple[str, ...]) -> str:
    order = np.sort(np.argsort(-inflation)[:10])
    return ", ".join(f"{names[t]} {inflation[t]:.2f}" for t in order if inflation[t] >= 0)


def inflation_note(inflation: Floats | None, deflated: bool, names: tuple[str, ...]) -> str | None:
    if inflation is None or np.isnan(inflation).all():
        return None
    divided = " Each term's statistics were divided by it, where above 1." * deflated
    return f"Inflation: {_described(inflation, names)}.{divided}"
