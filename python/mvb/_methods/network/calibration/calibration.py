"""Newton's method on the likelihood of a network's nodes.

The pseudo-likelihood fits each outcome given the others. Among closely joined outcomes, errors too
small to matter there add up, and the model's means can lie far from the observed ones. At the
maximum of the likelihood they agree, and so do their trends in each node's covariates.
"""

from dataclasses import dataclass, replace

import numpy as np

from mvb._base.alerts import ConvergenceWarning, warn
from mvb._base.data.checked import Data
from mvb._base.rows.block import Block
from mvb._base.types import Floats, Ints

from ..covariance import Covariance
from ..model import Model
from ..problem import Problem
from .likelihood import NodeLikelihood
from .moments import NOISE, Sampled, Summed, source_of

_MOST_STEPS = 50
_LONGEST_STEP = 2.0  # in log odds
_LARGE_NOISE = 0.5


def calibrates(choice: bool | None, data: Data) -> bool:
    return data.outcomes.most_levels > 2 if choice is None else bool(choice)


def _moved(model: Model, free: Ints, change: Floats) -> Model:
    return replace(model, beta=model.beta + np.bincount(free, change, model.beta.size))


def _maximum(
    likelihood: NodeLikelihood, source: Summed | Sampled
) -> tuple[Model, Floats, list[Floats], Floats, bool]:
    """The model before the last step; what it expects; its gradient; and whether that is small."""
    model, free, weights = likelihood.model, likelihood.free, source.rows.weights
    precision = model.precision[free]
    change = step = before = np.zeros(free.size)
    for _ in range(_MOST_STEPS):
        model = _moved(model, free, change)
        means, blocks = likelihood.expected(source.chances(model))
        gradient = likelihood.totals - means @ weights - precision * model.beta[free]
        errors = np.sqrt(np.concatenate([block.diagonal() for block in blocks]) + precision + 1e-10)
        is_near = np.abs(gradient / errors).max() <= max(source.tolerance, 6 * source.noise)
        if is_near and (source.noise <= NOISE or not source.lengthen()):
            return model, means, blocks, gradient, source.noise <= _LARGE_NOISE
        if (after := gradient @ step) < -(before @ step) / 2 and not is_near:
            # The step went well past the maximum on its line, as it can from one of two modes.
            change = step * after / (before @ step - after)
            step = step + change
            continue
        information = source.information(likelihood.nodes, np.arange(free.size), rough=True)
        step, before = likelihood.inverse(information, blocks) @ gradient, gradient
        deviations = np.sqrt(abs(step @ gradient) / weights.sum())
        change = step = step / max(np.abs(step).max() / _LONGEST_STEP, deviations, 1)
    return model, means, blocks, 0 * gradient, False


@dataclass(frozen=True)
class Calibration:
    """To first order, the `free` coefficients move by `inverse` times their summed scores, and by
    `response` times the move of all the pseudo-likelihood's estimates.
    """

    model: Model
    free: Ints
    inverse: Floats
    response: Floats
    blocks: list[Floats]  # each node's part of the information
    _likelihood: NodeLikelihood
    _expected: Floats

    @classmethod
    def of(cls, problem: Problem, model: Model, seed: int) -> "Calibration":
        """Missing outcomes keep the completions from `model`, which are conditional on the rest."""
        likelihood = NodeLikelihood.of(problem, model)
        free = likelihood.free
        source = source_of(likelihood.distinct[0], free.size, seed)
        near, means, blocks, gradient, converged = _maximum(likelihood, source)
        if not converged:
            warn(
                "the nodes could not be fitted to the observed margins, since the network has "
                "modes between which Gibbs chains seldom pass. Its edges hold; for margins, model "
                "fewer outcomes together",
                ConvergenceWarning,
            )
        slopes = source.information(near, free, rough=False)
        inverse = likelihood.inverse(slopes[:, free], blocks)
        slopes[:, free] = 0
        found = _moved(replace(model, beta=near.beta), free, inverse @ gradient)
        found = replace(found, loss=likelihood.completed.losses(found).sum())
        response = inverse @ (likelihood.completion_slopes() - slopes)
        return cls(found, free, inverse, response, blocks, likelihood, means)

    def scores(self, at: Ints) -> Floats:
        """The free coefficients by some rows."""
        likelihood = self._likelihood
        return likelihood.observed(at) - self._expected[:, likelihood.distinct[1][at]]

    def covariance(self, plain: Covariance) -> Covariance:
        """From that of the pseudo-likelihood's estimates, whose scores it extends."""
        size = self.model.beta.size

        def scores(block: Block, at: Ints) -> Floats:
            own = plain.scores(block, at)
            return np.vstack([own, self.scores(at) - own[self.free]])

        def bread(right: Floats) -> Floats:
            influence = plain.bread(right[:size])
            own = right[self.free] + (right[size:] if len(right) > size else 0)
            influence[self.free] = self.inverse @ own + self.response @ influence
            return influence

        return replace(plain, scores=scores, bread=bread)
