"""Rows that were chosen by their number of events, which biases every association."""

import numpy as np

from mvb._base.alerts import ChosenRowsWarning, warn
from mvb._base.rows.block import Block
from mvb._base.types import Floats

from .checked import Data

# So many rows must be at the last total that occurs, and be expected beyond it.
_FEWEST_ROWS = 10


def _total_counts(block: Block, count: int) -> Floats:
    """The weight of the rows with each number of known events: the complete ones, and all."""
    y, weights = block.y, block.row_weights()
    totals = y.sum(axis=1, dtype=np.intp) if y.ndim == 2 else np.bitwise_count(y)
    complete = block.unknown is None or ~block.unknown.reshape(len(y), -1).any(axis=1)
    return np.array([np.bincount(totals, own, count + 1) for own in (weights * complete, weights)])


def _under_independence(shares: Floats) -> Floats:
    chances = np.ones(1)
    for share in shares:
        chances = np.convolve(chances, (1 - share, share))
    return chances


def warn_of_chosen_rows(data: Data) -> None:
    """Of totals that stop short, as where everyone has at least one symptom or at most three."""
    count = len(data.outcomes)
    if (
        count < 2
        or data.margins.shape[1] > 2
        or (data.counts.size and data.counts[0] and data.counts[-1])
    ):
        return
    found, known = data.rows.without_x().sum(_total_counts, count)
    shares = data.margins[:, 1] / data.margins.sum(axis=1).clip(1e-300)
    expected, (least, most) = found.sum() * _under_independence(shares), known.nonzero()[0][[0, -1]]
    ends = [(least, expected[:least].sum(), "fewer")]
    if count > 2 and not data.incomplete:  # skipped questions cap the known events too
        ends.append((most, expected[most + 1 :].sum(), "more"))
    for total, beyond, side in ends:
        # A rule piles rows up at its bound. Outcomes that merely exclude each other thin out.
        if min(found[total], beyond) >= _FEWEST_ROWS and found[total] > expected[total]:
            rule = f"{'at least' if side == 'fewer' else 'at most'} {total}"
            warn(
                f"every row has {rule} of the {count} events, though about {beyond:,.0f} would "
                f"have {side} if the outcomes were independent. If rows were chosen by their "
                "number of events, or the outcomes share such a rule, that alone makes "
                "associations negative. Add the rows that were left out, if you have them",
                ChosenRowsWarning,
            )
            return
