"""The warning that a penalty in the units of x would distort a selection."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from mvb._base.alerts import ScaleWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.types import Bools

P = ParamSpec("P")
Fit = TypeVar("Fit")

# A mean of so many standard deviations is far off centre, and such a ratio makes scales unlike.
_OFF_CENTRE, _UNLIKE = 3.0, 10.0


def notes_default_units(function: Callable[P, Fit]) -> Callable[P, Fit]:
    """Passes None for `standardize` where the caller left it out, so that False is a choice."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> Fit:
        kwargs.setdefault("standardize", None)
        return function(*args, **kwargs)

    return call


def warn_of_raw_units(data: Data, allowed: Bools) -> None:
    """Warn where the columns' origins or units would decide what the penalty selects."""
    moments, names = data.rows.moments, np.array(data.covariates.names, dtype=object)
    sd, varying = np.sqrt(moments.variance), ~moments.constant
    by_term = allowed.reshape(-1, len(data.covariates.design_names))
    if not (varying := varying & by_term[:, data.covariates.intercept :].any(axis=0)).any():
        return
    interactions = by_term[len(data.outcomes) :, int(data.covariates.intercept) :]
    # An interaction's intercept is penalized too: a column of scale one that a slope can mimic.
    off_centre = interactions.any(axis=0) & varying & (np.abs(moments.mean) > _OFF_CENTRE * sd)
    scales = np.append(sd[varying], [1.0] * (len(interactions) > 0))
    faults = []
    if off_centre.any():
        faults.append(
            f"the columns {listing(map(repr, names[off_centre]))} lie far from zero, so their "
            "slopes can stand in for the intercepts of interactions"
        )
    if scales.max() > _UNLIKE * scales.min():
        large = varying & (sd > _UNLIKE * scales.min())
        small = varying & (sd * _UNLIKE < scales.max()) & ~large
        sides = [
            listing((f"{names[j]!r} (sd {sd[j]:.3g})" for j in order if side[j]), 4)
            for side, order in ((large, np.argsort(-sd)), (small, np.argsort(sd)))
        ]
        favoured, others = (side or "the intercepts of interactions" for side in sides)
        faults.append(f"the scales are unlike, which favours {favoured} over {others}")
    if faults:
        warn(
            f"the penalty applies in the units of x, and {'; and '.join(faults)}. Pass "
            "standardize=True, or standardize=False to keep these units",
            ScaleWarning,
        )
