"""The uncertainty of the nodes' own coefficients, which the chains profile out."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.data.responses import unknown_outcomes
from mvb._base.resampling.middle import Middle
from mvb._base.rows.block import Block
from mvb._base.types import Bools, Floats, Ints
from mvb._model.inference.estimate import invert_information

from ..calibration.calibration import Calibration
from ..calibration.likelihood import BEYOND_CHANCE
from ..covariance import shortfall
from ..model import Model, slabs
from ..problem import Problem
from .chains import Sample
from .designs import t_widening
from .pairs import Centre, Pairs, node_places, node_scores

Scores = Callable[[Block, Ints], Floats]

# Their covariance would take more memory than the draws do.
MOST_NODE_COEFFICIENTS = 2000
_SLOPE_PRECISION = 1 / 2.5**2  # of the prior in `Expansion`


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


def calibrated(pairs: Pairs, centre: Centre, seed: int) -> Calibration:
    model = pairs.model(centre)
    precision = np.where(model.on_edge | (model.support[:, 2] == 0), 0, _SLOPE_PRECISION)
    return Calibration.of(pairs.problem, replace(model, precision=precision), seed)


def calibrated_draws(pairs: Pairs, centre: Centre, found: Sample, own: Calibration) -> Floats:
    """Draws by nodes by their coefficients, which follow each draw of the pairs."""
    # The model has each pair's columns in ascending order.
    edges = np.flatnonzero(own.model.on_edge).reshape(-1, pairs.columns.size)
    on_pairs = own.response.T[edges[:, pairs.columns.argsort().argsort()].ravel()]
    on_nodes = own.response.T[own.free]
    moved = found.draws @ on_pairs - centre.pairs.T.ravel() @ on_pairs
    moved += (found.nodes - centre.nodes.T).reshape(moved.shape) @ on_nodes
    return (own.model.beta[own.free] + moved).reshape(found.nodes.shape)


def _prior(width: int) -> Floats:
    return np.diag(np.r_[1e-10, np.full(width - 1, _SLOPE_PRECISION)])


def _middle(
    pairs: Pairs, scores: Scores, information: Floats, observed: Floats, below: Any = 1.0
) -> Floats:
    """Of some blocks of scores, each with its expected and its observed squares."""
    (count, width, _), sampling = information.shape, pairs.sampling
    middle, prior = Middle(sampling, scores, count * width).over(pairs.problem.rows), _prior(width)
    if sampling:
        middle *= t_widening(sampling)
    blocks, each = middle.reshape(count, width, count, width), np.arange(count)
    blocks[each, :, each] += prior + shortfall(observed + prior, information + prior, below)
    return middle


def _sandwich(pairs: Pairs, centre: Centre, own: Calibration | None) -> Floats:
    from scipy.sparse import block_diag

    problem, (width, count) = pairs.problem, centre.nodes.shape
    parts = _of_binary if problem.layout.scales.are_binary else _of_ratings
    scores, information, observed = parts(problem, pairs.model(centre))
    bread = block_diag(list(map(invert_information, information + _prior(width))), "csr")
    if own is None:
        return bread @ (bread @ _middle(pairs, scores, information, observed)).T

    def both(block: Block, at: Ints) -> Floats:
        return np.vstack([own.scores(at), scores(block, at)])

    weights, squares = problem.block.row_weights(), np.zeros((count, width, width))
    every = np.arange(weights.size)
    for rows in slabs(weights.size, count * width):
        table = own.scores(every[rows]).reshape(count, width, -1)
        squares += table * weights[rows] @ table.mT
    # A completed outcome varies less than an observed one.
    seen = weights @ _known(problem) / weights.sum()
    expected = np.array(own.blocks) * seen[:, None, None]
    below = np.c_[np.repeat([BEYOND_CHANCE, 1], count)]
    middle = _middle(pairs, both, np.r_[expected, information], np.r_[squares, observed], below)
    bread = np.hstack([own.inverse, own.response[:, own.free] @ bread])
    return bread @ middle @ bread.T


def node_covariance(
    pairs: Pairs, centre: Centre, shape: tuple[int, ...], own: Calibration | None
) -> Floats | None:
    """Given the pairs' coefficients, in the user's units and node by node. The `shape` is the
    user's design columns and bends, by outcomes.

    It is a sandwich, since the regressions of joined nodes have correlated residuals.
    """
    problem, (width, count) = pairs.problem, centre.nodes.shape
    if math.prod(shape) > MOST_NODE_COEFFICIENTS:
        return None
    scales, order, design = problem.layout.scales, problem.layout.order, problem.limits.size
    units = np.tile(np.eye(shape[0], width), (count, 1, 1))
    units[:, :design, :design] = np.multiply.outer(scales.unit, problem.to_user_columns().toarray())
    blocks = _sandwich(pairs, centre, own).reshape(count, width, count, width).swapaxes(1, 2)
    whole = np.zeros(np.repeat(shape[::-1], 2))
    whole[np.ix_(order, order)] = units[:, None] @ blocks @ units.mT
    return whole.swapaxes(1, 2).reshape(math.prod(shape), -1)
