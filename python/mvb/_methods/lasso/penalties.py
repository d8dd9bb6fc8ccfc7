"""The penalty vectors that mvblps fits."""

from typing import Any

import numpy as np

from mvb._base.grids import r_grid
from mvb._base.options.arguments import descending, nonnegative, whole
from mvb._base.types import Floats
from mvb._model.inference.estimate import as_columns

from .plan import Plan

_MOST_GRID_POINTS = 100_000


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


def r_product_grid(plan: Plan, floor: float, nlambda: int) -> Floats:
    data, loss, scaling, units = plan.data, plan.loss, plan.scaling, plan.units
    means = (data.rows.moments.mean - scaling.shift) * scaling.scale
    means = np.concatenate([np.ones(int(scaling.intercept)), means])
    # At zero every outcome has probability 1/2, so the gradient is X'(1/2 - y)/n.
    nodes = list(range(loss.columns * len(data.outcomes)))
    gradient = as_columns(loss.evaluate(np.zeros(loss.size), nodes)[1], loss.columns)
    products = (means[:, None] / 2 - gradient) / units[:, None]
    per_term = max(int(whole(nlambda, "nlambda") ** (1 / loss.terms) + 1e-9), 2)
    return _product(r_grid(np.abs(products).max(), floor, per_term), loss.terms)
