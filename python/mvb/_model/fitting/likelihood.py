"""The exact likelihood of a multivariate model, in its cheapest form for the data."""

from collections.abc import Sequence

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import Term


def likelihood(
    data: Data, scaling: Scaling, terms: Sequence[Term], rows: Rows | None = None
) -> _core.Loss:
    """The mean negative log-likelihood of the known outcomes, over `rows` or else all of them."""
    rows, family = rows or data.rows, family_of(terms)
    if isinstance(rows, MemoryRows):
        loss = family.cheapest_loss(rows.block, scaling, rows.observations)
    else:
        loss = rows.loss(scaling, family)
    # Summing outcomes out costs the loss its convexity.
    return _core.DefiniteLoss(loss) if data.incomplete else loss
