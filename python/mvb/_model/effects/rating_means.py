"""Whether a model of ratings gives back their observed means. A pseudo-likelihood need not."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.input.ratings import Ratings
from mvb._base.types import Floats
from mvb._model.distribution.events import Events

from .population import Population

_FAR, _ALIKE = 0.1, 0.05  # in standard deviations: of a rating, and of a covariate


def _has_observed_means(fit: Any, x: Floats, share: Floats) -> bool:
    """With missing answers, or in rows unlike the fit's, the observed means are no guide."""
    if not isinstance(fit.outcomes, Ratings) or fit.imputations:
        return False
    mean, sd = share @ x, np.sqrt(share @ (x - share @ x) ** 2)
    gaps = mean - fit._design_at(None)[0], sd - np.r_[0, fit.column_sd]
    return bool((np.abs(gaps) <= _ALIKE * fit._design_sd()).all())


def warn_of_missed_means(population: Population) -> None:
    if _has_observed_means(population.fit, population.observed, population.share):
        alone = replace(population, events=Events.of(None, population.fit.outcomes))
        _warn_of_gap(population.fit, alone.risks(population.observed).mean)


def warn_of_missed_predictions(fit: Any, x: Floats, means: Floats) -> None:
    """Of the expected ratings in the rows of a design."""
    if len(x) and _has_observed_means(fit, x, np.full(len(x), 1 / len(x))):
        _warn_of_gap(fit, means.mean(axis=0))


def _warn_of_gap(fit: Any, expected: Floats) -> None:
    observed = fit._means(shares := fit._counts / fit._counts.sum(axis=1, keepdims=True))
    sd = np.sqrt((shares * (fit.outcomes.values - observed[:, None]) ** 2).sum(axis=1))
    far = np.abs(expected - observed) / np.where(sd > 1e-9, sd, np.inf)
    if far[k := far.argmax()] > max(_FAR, 4 / np.sqrt(fit.nobs)):
        warn(
            f"the model gives {fit.outcomes.names[k]!r} a mean of {expected[k]:.3g} in rows like "
            f"its own, where {observed[k]:.3g} was observed, so do not rely on its margins. It "
            "fits each rating given the others; check() may tell what it misses"
        )
