"""The uncertainty of the nodes' own coefficients, which the chains profile out."""

import math
from collections.abc import Callable

import numpy as np

from mvb._base.data.responses import unknown_outcomes
from mvb._base.resampling.middle import Middle
from mvb._base.rows.block import Block
from mvb._base.types import Bools, Floats, Ints
from mvb._model.inference.estimate import invert_information

from ..model import Model
from ..problem import Problem
from .designs import t_widening
from .pairs import Centre, Pairs, node_places, node_scores

Scores = Callable[[Block, Ints], Floats]

# Their covariance would take more memory than the draws do.
MOST_NODE_COEFFICIENTS = 2000
_SLOPE_PRECISION = 1 / 2.5**2  # of the prior in `Expansion`


def _shortfall(observed: Floats, expected: Floats) -> Floats:
    """What lifts each node's squared scores to their expectation, in any direction below it.

    A level with no events leaves almost no residuals, which would make its risk look certain.
    """
    root = np.linalg.cholesky(expected)
    inverse = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(inverse @ observed @ inverse.mT)
    axes = root @ directions
    return axes * (1 - ratios[:, None]).clip(0) @ axes.mT


def _of_binary(problem: Problem, model: Model) -> tuple[Scores, Floats, Floats]:
    """The nodes' scores, and for each node their expected and their observed squares."""
    block, completed, means = problem.block, problem.completed(model), problem.row_means.T
    unweighted = completed.layout.bind(Block(completed.block.x, completed.block.y))
    _, residuals, variances = unweighted.by_row(model.conditionals()[0])
    design, residuals = np.ascontiguousarray(problem.layout.design(block.x)), (means @ residuals).T
    information, observed = (
        np.array([design * own @ design.T for own in table * block.row_weights()])
        for table in ((means @ variances * _known(problem)).T, residuals**2)
    )

    def scores(_: Block, at: Ints) -> Floats:
        return (residuals.take(at, 1)[:, None] * design.take(at, 1)).reshape(-1, at.size)

    return scores, information, observed


def _of_ratings(problem: Problem, model: Model) -> tuple[Scores, Floats, Floats]:
    completed, weights = problem.completed(model), problem.block.row_weights()
    regressions, seen = model.conditionals()[0], weights @ _known(problem) / weights.sum()
    rows = completed.layout.bind(completed.block)
    table = np.array([node_scores(rows, own) @ problem.row_means for own in regressions])
    sums = zip(map(node_places, regressions), completed.sums(regressions), seen, strict=True)
    information = np.array([hessian[np.ix_(at, at)] * share for at, (_, hessian), share in sums])
    flat = table.reshape(-1, weights.size)
    return lambda _, at: flat.take(at, 1), information, table * weights @ table.mT


def _known(problem: Problem) -> Bools:
    """Rows by nodes. A completed outcome tells nothing of its own node."""
    return ~unknown_outcomes(problem.block, problem.layout.order)


def node_covariance(pairs: Pairs, centre: Centre, shape: tuple[int, ...]) -> Floats | None:
    """Given the pairs' coefficients, in the user's units and node by node. The `shape` is the
    user's design columns and bends, by outcomes.

    It is a sandwich, since the regressions of joined nodes have correlated residuals.
    """
    problem, sampling, (width, count) = pairs.problem, pairs.sampling, centre.nodes.shape
    if math.prod(shape) > MOST_NODE_COEFFICIENTS:
        return None
    scales, order, design = problem.layout.scales, problem.layout.order, problem.limits.size
    scores, *squares = (_of_binary if scales.are_binary else _of_ratings)(
        problem, pairs.model(centre)
    )
    prior = np.diag(np.r_[1e-10, np.full(width - 1, _SLOPE_PRECISION)])
    information, observed = squares + prior
    units = np.tile(np.eye(shape[0], width), (count, 1, 1))
    units[:, :design, :design] = np.multiply.outer(scales.unit, problem.to_user_columns().toarray())
    bread = units @ list(map(invert_information, information))

    middle = Middle(sampling, scores, count * width).over(problem.rows)
    if sampling:
        middle *= t_widening(sampling)
    blocks, each = middle.reshape(count, width, count, width), np.arange(count)
    blocks[each, :, each] += prior + _shortfall(observed, information)
    whole = np.zeros(np.repeat(shape[::-1], 2))
    whole[np.ix_(order, order)] = bread[:, None] @ blocks.swapaxes(1, 2) @ bread.mT
    return whole.swapaxes(1, 2).reshape(math.prod(shape), -1)
