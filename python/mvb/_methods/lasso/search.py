"""The search from the best point of the path to one penalty per term."""

from collections.abc import Sequence

from mvb import _core
from mvb._base.output.progress import reporter
from mvb._model.distribution.terms import Term

# The fits for moving knots and for adding what is plain, and those where each fit is dear.
_MOST_FITS, _MOST_DEAR_FITS = (40, 40), (3, 6)
# A gain in log-likelihood, z = 4.7, that chance does not explain in any search.
_PLAIN_GAIN = 11.0
# Beyond so many terms, a simplex costs more fits to build than the knots took altogether.
_MOST_SIMPLEX_TERMS = 7


def penalty_by_term(
    searcher: _core.LassoSearch,
    start: _core.LassoFit,
    terms: Sequence[Term],
    *,
    events: float,
    dear: bool,
    by_refit: bool,
    max_fits: int | None,
    output: int,
    print_iter: int,
) -> _core.LassoFit:
    """A fit that scores no worse than `start`, after at most `max_fits` more fits.

    `events` is the total count of each outcome's rarer value.
    """
    progress, before = reporter(output, print_iter, "search", "best score"), searcher.fits

    def budget(default: int) -> int:
        return default if max_fits is None else max_fits - (searcher.fits - before)

    if not by_refit:
        # A penalized fit's score is smooth, and a penalty for every term would chase its noise.
        by_order = [len(term) - 1 for term in terms]
        return searcher.refine(start, by_order, budget(8 * len(terms[-1])), progress)
    # With fewer than five events for each coefficient, a refit gains by separating the rows.
    largest = int(max(events / 5, 30))
    if len(start.nonzero) > largest:
        return start
    for_knots, for_plain = _MOST_DEAR_FITS if dear else _MOST_FITS
    best = searcher.move_knots(start, largest, budget(for_knots), progress)
    finish = 3 * len(terms) if len(terms) <= _MOST_SIMPLEX_TERMS else 0
    best = searcher.refine(best, range(len(terms)), budget(finish), progress)
    return searcher.add_plain(best, _PLAIN_GAIN, start.score, budget(for_plain))
