"""Linear hypotheses on the coefficients of a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.options.arguments import finite
from mvb._base.types import Floats

if TYPE_CHECKING:
    from .wald import Wald


def _combination(fit: "Wald", weights: Mapping[Any, Any]) -> Floats:
    row, names = np.zeros(fit.beta.T.shape), fit.covariates.design_names
    for key, weight in weights.items():
        if not (isinstance(key, tuple) and len(key) == 2) and len(row) > 1:
            raise ValueError(f"a hypothesis names each coefficient as (term, column); got {key!r}")
        term, column = key if isinstance(key, tuple) else (0, key)
        at = fit._term_position(term), position_of(column, names, "covariate")
        row[at] += finite(weight, "a weight in hypothesis", 1)[0]
    return row.ravel()


def hypothesis_matrix(fit: "Wald", hypothesis: Any) -> Floats:
    """A row for each combination, and a column for each coefficient, term by term."""
    rows = [hypothesis] if isinstance(hypothesis, Mapping) else hypothesis
    if isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping):
        return np.array([_combination(fit, row) for row in rows])
    matrix = np.atleast_2d(finite(rows, "hypothesis"))
    if matrix.shape[1:] != (fit.beta.size,):
        raise ValueError(
            f"hypothesis needs a column for each of the {fit.beta.size} coefficients, term by "
            f"term; got shape {matrix.shape}"
        )
    return matrix
