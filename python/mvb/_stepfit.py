"""Stepwise selection of single coefficients."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._common.arguments import choice, finite, r_spellings
from ._common.data import read_data
from ._common.runtime import reporter
from ._common.scaling import Scaling
from ._common.summary import Summary
from ._common.types import Bools, Floats
from ._lasso import CRITERIA, SELECTED, SELECTION_CAVEAT, score_options
from ._likelihood import identified, maximum_likelihood, warn_of_aliases
from ._multivariate import LinearFit
from ._mvbfit import MVBFit, dense_terms, unpenalized_fields
from ._terms import family_of, warn_of_empty_cells


@dataclass(kw_only=True, eq=False, repr=False)
class StepFit(MVBFit):
    """An unpenalized fit of the coefficients that a stepwise search kept.

    Attributes
    ----------
    steps : list of (design column, term)
        The indices of the coefficient added or dropped at each step.
    scores : array
        The score at the start and after each step; `score` is the last.
    """

    direction: str
    tuning: str
    steps: list[tuple[int, int]]
    scores: Floats

    @property
    def score(self) -> float:
        return float(self.scores[-1])

    def summary(self) -> Summary:
        """The coefficients kept."""
        return self._report(
            f"Multivariate Bernoulli model of order {self.max_order}, "
            f"by {self.direction} selection",
            f"{len(self.steps)} steps took {self.tuning} from {self.scores[0]:.6g} "
            f"to {self.score:.6g}",
        )


def _start_support(start: Any, shape: tuple[int, int]) -> Bools:
    beta = start._coefficients if isinstance(start, LinearFit) else finite(start, "start")
    if beta.shape != shape:
        raise ValueError(
            f"start has coefficients of shape {beta.shape}, but x and y need {shape}: "
            "one row per design column and one column per term"
        )
    return np.abs(beta.T.ravel()) > SELECTED


@r_spellings
def stepfit(
    x: Any,
    y: Any = None,
    max_order: int = 2,
    output: int = 0,
    direction: str = "backward",
    tuning: str = "aic",
    start: Any = None,
    *,
    intercept: bool = False,
    weights: Any = None,
    data: Any = None,
) -> StepFit:
    """Add or drop one coefficient at a time, taking the best score until none improves it.

    Parameters
    ----------
    x, y, max_order, output, intercept, weights, data
        As for `mvbfit`.
    direction : {"backward", "forward"}
    tuning : {"aic", "bic", "gacv", "bgacv"}
    start : fit or (p, q) array, optional
        Start from its non-zero coefficients instead of from all or none. A fit also sets
        `max_order`, and brings its constant column if it has one.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.stepfit("breathless + wheeze ~ age", data=miners, weights="count", tuning="bic")
    >>> fit.steps, fit.df
    ([], 6)
    """
    direction = choice(direction, "direction", ("backward", "forward"))
    tuning = choice(tuning, "tuning", CRITERIA)
    if isinstance(start, LinearFit):
        max_order, intercept = start.max_order, intercept or start.covariates.intercept
    checked = read_data(
        x, y, response="mvbernoulli", intercept=intercept, data=data, weights=weights
    )
    terms, names = dense_terms(checked, max_order), checked.covariates.design_names
    # Centring would change what it means to drop an intercept.
    scaling = Scaling.uncentred(checked.rows.moments, checked.covariates.intercept)
    loss = checked.rows.loss(scaling, family_of(terms))
    usable = identified(loss, np.arange(loss.size))
    if start is None:
        support = usable & (direction == "backward")
    else:
        support = usable & _start_support(start, (len(names), len(terms)))
    if not usable.all():
        warn_of_aliases([names[j] for j in np.flatnonzero(~usable[: len(names)])])

    search = _core.stepwise(
        _core.Scorer(loss, score_options(tuning, loss)),
        np.flatnonzero(support).tolist(),
        np.flatnonzero(usable).tolist(),
        direction == "forward",
        reporter(output, 1, "step", "score"),
    )
    estimate = maximum_likelihood(loss, scaling, np.array(search.support, dtype=int))
    fit = StepFit(
        **unpenalized_fields(checked, terms, estimate),
        caveat=SELECTION_CAVEAT,
        direction=direction,
        tuning=tuning.upper(),
        steps=[(move % len(names), move // len(names)) for move in search.moves],
        scores=np.array(search.scores),
    )
    warn_of_empty_cells(checked, fit._effects())
    fit._warn()
    return fit
