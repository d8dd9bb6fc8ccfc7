"""The exact likelihood of a multivariate model, in its cheapest form for the data."""

from collections.abc import Sequence

from mvb import _core
from mvb._base.data.reading import Data
from mvb._base.rows.grouping import bernoulli_loss
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._model.distribution.terms import Term, family_of


def likelihood(
    data: Data, scaling: Scaling, terms: Sequence[Term], rows: Rows | None = None
) -> _core.Loss:
    """The mean negative log-likelihood of the known outcomes, over `rows` or else all of them."""
    rows, family = rows or data.rows, family_of(terms)
    if isinstance(rows, MemoryRows):
        loss = bernoulli_loss(rows.block, scaling, family, rows.observations)
    else:
        loss = rows.loss(scaling, family)
    # Summing outcomes out costs the loss its convexity.
    return _core.DefiniteLoss(loss) if data.incomplete else loss
