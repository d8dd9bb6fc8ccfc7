"""Whether a network gives back the observed means. A pseudo-likelihood need not."""

from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.types import Floats
from mvb._model.distribution.events import Events

from .population import Population

_FAR, _ALIKE = 0.1, 0.05  # in standard deviations: of an outcome, and of a covariate


def _are_like_own(fit: Any, x: Floats, share: Floats) -> bool:
    """In rows unlike the fit's, the observed means are no guide."""
    mean, sd = share @ x, np.sqrt(share @ (x - share @ x) ** 2)
    gaps = mean - fit._design_at(None)[0], sd - np.r_[0, fit.column_sd]
    return bool((np.abs(gaps) <= _ALIKE * fit._design_sd()).all())


def _gap(fit: Any, expected: Floats) -> str | None:
    observed = fit._means(shares := fit._counts / fit._counts.sum(axis=1, keepdims=True))
    values = getattr(fit.outcomes, "values", np.arange(2))
    sd = np.sqrt((shares * (values - observed[:, None]) ** 2).sum(axis=1))
    far = np.abs(expected - observed) / np.where(sd > 1e-9, sd, np.inf)
    if not far[k := far.argmax()] > max(_FAR, 4 / np.sqrt(fit.nobs)):
        return None
    return (
        f"the model gives {fit.outcomes.names[k]!r} a mean of {expected[k]:.3g} in rows like "
        f"its own, where {observed[k]:.3g} was observed, so do not rely on its margins. It "
        "fits each outcome given the others; with calibrate=True it fits their means too"
    )


def warn_of_missed_means(population: Population) -> None:
    fit, x, share = population.fit, population.observed, population.share
    if getattr(fit, "_may_miss_means", False) and _are_like_own(fit, x, share):
        events, no_slopes = Events.of(None, fit.outcomes), np.empty(0, int)
        if gap := _gap(fit, population.model.risks(x, share, events, no_slopes).mean):
            warn(gap)


def warn_of_missed_predictions(fit: Any, newx: Any, means: Floats) -> None:
    if len(means) and (gap := _gap(fit, means.mean(axis=0))):
        x = fit.covariates.design(newx)
        if _are_like_own(fit, x, np.full(len(x), 1 / len(x))):
            warn(gap)
