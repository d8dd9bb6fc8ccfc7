"""The uncertainty of the nodes' own coefficients, which the chains profile out."""

import numpy as np

from mvb._base.resampling.middle import Middle
from mvb._base.rows.block import Block
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import invert_information

from .pairs import Centre, Pairs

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


def node_covariance(pairs: Pairs, centre: Centre, outcomes: int) -> Floats | None:
    """Given the pairs' coefficients, in the user's units and node by node.

    It is a sandwich, since the regressions of joined nodes have correlated residuals.
    """
    problem, sampling, (width, count) = pairs.problem, pairs.sampling, centre.nodes.shape
    if width * outcomes > MOST_NODE_COEFFICIENTS:
        return None
    model, block, order = pairs.model(centre), problem.block, problem.layout.order
    completed, means = problem.completed(model), problem.row_means.T
    unweighted = completed.layout.bind(Block(completed.block.x, completed.block.y))
    _, residuals, variances = unweighted.by_row(model.conditionals()[0])
    design, residuals = np.ascontiguousarray(problem.layout.design(block.x)), (means @ residuals).T
    # A completed outcome tells nothing of its own node.
    informed = (means @ variances) * (1 if block.unknown is None else ~block.unknown[:, order])
    prior = np.diag(np.r_[1e-10, np.full(width - 1, _SLOPE_PRECISION)])
    information, observed = (
        np.array([design * own @ design.T + prior for own in table * block.row_weights()])
        for table in (informed.T, residuals**2)
    )
    bread = problem.to_user_columns().toarray() @ list(map(invert_information, information))

    def scores(_: Block, at: Ints) -> Floats:
        return (residuals.take(at, 1)[:, None] * design.take(at, 1)).reshape(-1, at.size)

    middle = Middle(sampling, scores, count * width).over(problem.rows)
    if sampling:
        from scipy.special import ndtri, stdtrit

        middle *= (stdtrit(sampling.freedom, 0.975) / ndtri(0.975)) ** 2
    blocks, each = middle.reshape(count, width, count, width), np.arange(count)
    blocks[each, :, each] += prior + _shortfall(observed, information)
    whole = np.zeros((outcomes, outcomes, width, width))
    whole[np.ix_(order, order)] = bread[:, None] @ blocks.swapaxes(1, 2) @ bread.mT
    return whole.swapaxes(1, 2).reshape(outcomes * width, -1)
