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
    information = (design * own @ design.T for own in informed.T * block.row_weights())
    bread = problem.to_user_columns().toarray() @ [
        invert_information(h + prior) for h in information
    ]

    def scores(_: Block, at: Ints) -> Floats:
        return (residuals.take(at, 1)[:, None] * design.take(at, 1)).reshape(-1, at.size)

    middle = Middle(sampling, scores, count * width).over(problem.rows)
    if sampling:
        from scipy.special import ndtri, stdtrit

        middle *= (stdtrit(sampling.freedom, 0.975) / ndtri(0.975)) ** 2
    blocks = (middle + np.kron(np.eye(count), prior)).reshape(count, width, count, width)
    whole = np.zeros((outcomes, outcomes, width, width))
    whole[np.ix_(order, order)] = bread[:, None] @ blocks.swapaxes(1, 2) @ bread.swapaxes(1, 2)
    return whole.swapaxes(1, 2).reshape(outcomes * width, -1)
