"""The penalty vectors that mvblps fits, and the weight of each coefficient in them."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import ScaleWarning, listing, warn
from mvb._base.arguments import descending, nonnegative, whole
from mvb._base.data import Data
from mvb._base.grids import r_grid
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats
from mvb._model.estimate import as_columns

_MOST_GRID_POINTS = 100_000
# A mean of so many standard deviations is far off centre, and such a ratio makes scales unlike.
_OFF_CENTRE, _UNLIKE = 3.0, 10.0


def given_penalties(lambda_: Any, terms: int, search: str) -> Floats:
    values = nonnegative(lambda_, "lambda_")
    if values.ndim == 1:
        values = descending(values)
        return _product(values, terms) if search == "grid" else np.tile(values, (terms, 1))
    if values.ndim > 2 or len(values) != terms:
        raise ValueError(
            f"lambda_ must be a sequence, or a matrix with a row for each of the {terms} terms; "
            f"got shape {values.shape}"
        )
    return values


def _product(values: Floats, terms: int) -> Floats:
    if terms * np.log(values.size) > np.log(_MOST_GRID_POINTS) + 1e-9:
        raise ValueError(
            f"search='grid' would fit {values.size}^{terms} penalty vectors, above the limit of "
            f"{_MOST_GRID_POINTS:,}; use search='nm' or search='path'"
        )
    places = values.size ** np.arange(terms - 1, -1, -1)
    return values[np.arange(values.size**terms) // places[:, None] % values.size]


def r_product_grid(
    data: Data, loss: _core.Loss, scaling: Scaling, units: Floats, floor: float, nlambda: int
) -> Floats:
    means = (data.rows.moments.mean - scaling.shift) * scaling.scale
    means = np.concatenate([np.ones(int(scaling.intercept)), means])
    # At zero every outcome has probability 1/2, so the gradient is X'(1/2 - y)/n.
    nodes = list(range(loss.columns * len(data.outcomes)))
    gradient = as_columns(loss.evaluate(np.zeros(loss.size), nodes)[1], loss.columns)
    products = (means[:, None] / 2 - gradient) / units[:, None]
    per_term = max(int(whole(nlambda, "nlambda") ** (1 / loss.terms) + 1e-9), 2)
    return _product(r_grid(np.abs(products).max(), floor, per_term), loss.terms)


def penalty_factors(data: Data, allowed: Bools, units: Floats) -> Floats:
    """By coefficient: zero for a free one, and infinite for one that is held at zero."""
    factors = np.where(allowed.reshape(-1, units.size), units, np.inf)
    if data.covariates.intercept:
        factors[: len(data.outcomes), 0] = 0
        factors[:, 1:][:, data.rows.moments.constant] = np.inf
    return factors.ravel()


def warn_of_raw_units(data: Data, allowed: Bools) -> None:
    """Warn where the columns' origins or units would decide what the penalty selects."""
    moments, names = data.rows.moments, np.array(data.covariates.names, dtype=object)
    sd, varying = np.sqrt(moments.variance), ~moments.constant
    if not varying.any():
        return
    by_term = allowed.reshape(-1, len(data.covariates.design_names))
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
