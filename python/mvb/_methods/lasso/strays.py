"""The warning that a few far values have hidden a covariate's effect."""

import numpy as np

from mvb._base.rows.source import Rows
from mvb._base.rows.tails import Tails
from mvb._model.fitting.likelihood import likelihood
from mvb._model.inference.border import Border

from .blocks import Blocks
from .report import Found
from .result import BEYOND_CHANCE


def warn_of_hidden_slopes(found: Found, blocks: Blocks, tails: Tails, trimmed: Rows) -> None:
    """A stray that goes against a slope costs more than all the other rows gain by it."""
    plan, support = found.plan, np.array(found.best.support, dtype=int)
    suspects = np.zeros_like(blocks.allowed)
    suspects[: blocks.nodes, [1 + j for j in tails.strays]] = True
    if not (slopes := np.flatnonzero(suspects & blocks.allowed)).size:
        return
    # A slope that was kept may have been pulled to nearly zero, so those are tested too.
    loss = likelihood(plan.data, plan.scaling, plan.terms, trimmed)
    border = Border.at(loss, found.refit_start(), np.setdiff1d(support, slopes), slopes)
    z = border.pull * np.sqrt(loss.observations / (np.maximum(border.left, 0) + border.floor))
    hidden = np.unique(slopes[np.abs(z) > BEYOND_CHANCE] % loss.columns - 1).tolist()
    tails.warn_of(hidden, plan.data.covariates.names)
