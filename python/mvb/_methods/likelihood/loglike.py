"""The loss of given coefficients."""

import functools
from typing import Any

import numpy as np

from mvb._base.data.responses import cells_of, check_outcome_count, zeros_and_ones
from mvb._base.input.covariates import INTERCEPT
from mvb._base.input.frames import column_names, is_frame, native, warn_of_row_order
from mvb._base.input.labels import Outcomes, label_columns
from mvb._base.input.lazy import computes_together
from mvb._base.input.libraries import are_arrays, library_of
from mvb._base.input.matrix import as_vector, check_rows, finite_matrix, row_count, row_weights
from mvb._base.input.names import columns_by_name, rows_by_name
from mvb._base.options.arguments import finite, r_spellings
from mvb._base.rows.block import AS_GIVEN, Block, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Floats, Ints
from mvb._model.distribution.family import Bernoulli, family_of
from mvb._model.distribution.terms import term_count, terms_up_to
from mvb._model.results.univariate import family_name


@functools.lru_cache(32)
def _layouts(columns: int, outcomes: int) -> dict[tuple[int, ...], tuple[int, bool]]:
    """For each shape of coefficients, the order and whether there is a constant column."""
    return {
        (columns + constant, term_count(outcomes, order)): (order, constant)
        for order in range(1, outcomes + 1)
        for constant in (False, True)
    }


def _layout(beta: Floats, columns: int, outcomes: int) -> tuple[int, bool]:
    layouts = _layouts(columns, outcomes)
    if beta.shape in layouts:
        return layouts[beta.shape]
    is_flat = beta.squeeze().ndim <= 1
    shapes = [shape for shape in layouts if is_flat and shape[0] * shape[1] == beta.size]
    if len(shapes) == 1:
        return layouts[shapes[0]]
    if shapes:
        raise ValueError(
            f"{beta.size} coefficients could have the shape {shapes[0]} or {shapes[1]}; "
            "pass input as a matrix"
        )
    raise ValueError(
        f"input has shape {beta.shape}, but {columns} columns and {outcomes} outcomes need one of "
        f"{', '.join(map(str, layouts))}"
    )


def _by_name(x: Any, y: Any, input: Any, weights: Any) -> tuple[Any, Any, Any, Any]:
    """The same, with a table of coefficients matched to the columns of x and y."""
    warn_of_row_order({"x": x, "y": y, "weights": weights})
    if (own := column_names(x, "x")) and library_of(input) == "pandas":
        added = INTERCEPT in input.index and INTERCEPT not in own
        input = rows_by_name(input, (INTERCEPT,) * added + own, "input")
        if is_frame(input) and is_frame(y):  # the first terms of a fit's table name its outcomes
            y = columns_by_name(y, list(map(str, input.columns[: y.shape[1]])), "y")
    return x, y, input, weights


def _cells(y: Any) -> tuple[Ints, int]:
    """And the number of outcomes. Nothing is estimated, so a 0/1 outcome may well be constant."""
    if (events := zeros_and_ones(y)) is not None:
        check_outcome_count(events.shape[1])
        return cells_of(events), events.shape[1]
    names, columns = label_columns(y)
    check_outcome_count(len(names))
    found = [column.levels() for column in columns]
    levels = [[0, 1] if labels in ([0], [1]) else labels for labels in found]
    return Outcomes.of(names, levels).cells(columns), len(names)


@r_spellings
@computes_together
def loglike(x: Any, y: Any, input: Any, family: str = "gaussian", *, weights: Any = None) -> float:
    """The mean negative log-likelihood of some coefficients; RSS / n for the Gaussian family.

    Parameters
    ----------
    x, y : matrices
        The covariates and the outcomes.
    input : array
        The coefficients, as a matrix or flattened term by term. Their number gives the order of
        the model, and whether x needs a constant column.
    family : {"gaussian", "binomial", "bernoulli", "mvbernoulli"}
        The distribution of the outcome.

    Examples
    --------
    >>> import mvb
    >>> round(mvb.loglike([[1.0], [2.0]], [[0, 1], [1, 1]], [0, 0, 0], "mvbernoulli"), 4)
    1.3863
    """
    family = family_name(family, "mvbernoulli")
    if not are_arrays(x, y, input, weights):
        x, y, input, weights = _by_name(native(x), native(y), input, native(weights))
    x = np.ones((row_count(y, "y"), 1)) if x is None else finite_matrix(x)
    beta = finite(input, "input")
    response: Any
    if family == "gaussian":
        response, count = as_vector(y, "y"), 1
    else:
        response, count = _cells(y)
        if family == "binomial" and count > 1:
            raise ValueError(f"y has {count} columns; use family='mvbernoulli'")
    check_rows("y", len(response), len(x))
    weights = None if weights is None else row_weights(weights, len(x))
    order, constant = _layout(beta, x.shape[1], count)
    model: Gaussian | Bernoulli = (
        AS_GIVEN if family == "gaussian" else family_of(terms_up_to(count, order))
    )
    units = Scaling(np.zeros(x.shape[1]), np.ones(x.shape[1]), constant)
    block = Block(x, response, weights)
    loss = block.loss(units, model, block.total_weight(), reused=False)
    return loss.evaluate(beta.T.ravel())[0] * (2 if family == "gaussian" else 1)
