"""A search for coefficients, under a survey design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mvb import _core
from mvb._base.resampling.effects import Blocks, DesignEffects
from mvb._base.resampling.middle import Middle
from mvb._base.resampling.units import row_weights_of
from mvb._base.rows.block import Block
from mvb._base.types import Bools, Floats, Ints
from mvb._model.inference.border import Border
from mvb._model.inference.estimate import solve_likelihood
from mvb._model.inference.sandwich import Sandwich
from mvb._model.inference.scores import Scores

Found = TypeVar("Found")

_HESSIAN = 256  # coefficients of whole variables whose Hessian is found at a time


@dataclass(frozen=True)
class _Influence:
    scores: Scores
    bread: Floats

    def __call__(self, block: Block, at: Ints) -> Floats:
        return self.bread @ self.scores(block, at)


def _information(
    loss: _core.Loss, scores: Scores, border: Border, at: slice, blocks: Blocks
) -> Floats:
    """The blocks of some candidates' information that the free coefficients leave."""
    found, others = [], scores.others[at]
    cross, explained = border.cross[:, at], border.explained[:, at]
    for members in blocks.members:
        if (size := members.shape[1]) == 1:
            found.append(border.left[at][members[:, 0]])
            continue
        for own in np.array_split(members, min(1 + members.size // _HESSIAN, len(members))):
            flat, each = own.ravel(), np.arange(len(own))
            left = loss.evaluate(scores.beta, None, others[flat].tolist())[2]
            left = left - cross[:, flat].T @ explained[:, flat]
            found.append(left.reshape(-1, size, len(own), size)[each, :, each].ravel())
    return np.concatenate(found) * loss.observations


def design_effects(sandwich: Sandwich, loss: _core.Loss, support: Ints, allowed: Bools) -> Floats:
    """For each coefficient, its variance under the design over that for independent rows.

    That is at the fit of `support`, to which any other of the `allowed` is added alone. The columns
    of a variable on one term are added together, and share their mean effect.
    """
    data, solution = sandwich.data, solve_likelihood(loss, support, tol=1e-4)
    free, effects, groups = solution.free, np.ones(loss.size), data.covariates.variables.groups()

    def labels(flat: Ints) -> Ints:
        return flat - flat % loss.columns + groups[flat % loss.columns]

    others = np.setdiff1d(np.flatnonzero(allowed), free)
    border, scores = (
        Border.at(loss, solution.beta, free, others),
        sandwich.scores(solution.beta, free),
    )
    if free.size:
        blocks = Blocks.of(labels(free))
        middle = Middle(data.sampling, _Influence(scores, border.bread), free.size, blocks.products)
        expected = border.bread[blocks.places] * loss.observations
        effects[free] = DesignEffects.of(middle, data.rows, blocks, expected).whole
    # A true effect gives every row's score a mean, which would pass for likeness within clusters.
    scores = replace(scores, others=others)
    for at, middle, blocks in sandwich.beyond(
        scores, border.explained, -border.pull, labels(others)
    ):
        expected = _information(loss, scores, border, at, blocks)
        expected += 1e-7 * np.equal(*blocks.places)
        effects[others[at]] = DesignEffects.of(middle, data.rows, blocks, expected).whole
    return effects


def under_design(
    sandwich: Sandwich,
    loss: _core.Loss,
    allowed: Bools,
    search: Callable[[Floats | None], tuple[Found, Ints]],
) -> Found:
    """What a search finds when each coefficient's charge is multiplied by its design effect.

    The effects are measured at the support of a first search, which takes all to be Kish's.
    """
    if (data := sandwich.data).sampling is None:
        return search(None)[0]
    weights = np.ones(1) if data.has_counts else row_weights_of(data.rows)
    support = search(np.full(loss.size, weights @ weights / weights.sum()))[1]
    return search(design_effects(sandwich, loss, support, allowed))[0]
