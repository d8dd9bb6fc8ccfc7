"""The thresholds by which a network's terms are chosen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.data import responses
from mvb._base.grids import ebic_charge
from mvb._base.input.variables import group_sizes
from mvb._base.output.progress import tracked
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import CrossValidation
from mvb._base.types import Bools, Floats
from mvb._storage import Stored

from .model import Costs
from .problem import Problem

# Multiples of the thresholds, which cross-validation tries until two in a row do no better.
_SCALES = 2 * 0.75 ** np.arange(10)
_PATIENCE = 2


def ebic_costs(
    problem: Problem, gamma: float, moderators: Bools, adjusted: Bools | None = None
) -> Costs:
    """log n + 2 gamma log(candidates), where a sparse graph has about K edges to moderate.

    A factor is one candidate, and each of its columns costs log n. The masks run over the design.
    """
    size, sizes = problem.size, group_sizes(problem.groups)
    varying = np.r_[False, ~problem.rows.moments.constant]
    adjusted = np.zeros_like(varying) if adjusted is None else adjusted & varying
    rows = max(problem.rows.observations, np.e)

    def costs(columns: Bools) -> Floats:
        charge = ebic_charge(size * np.sum(columns / sizes), gamma / sizes, rows)
        return np.where(columns, charge, np.inf)

    node, edge = np.where(adjusted, 0, costs(varying & ~adjusted)), costs(moderators & varying)
    node[0], edge[0] = 0, ebic_charge(size * (size - 1) / 2, gamma, rows)
    return Costs(node, edge)


def with_free_slopes(problem: Problem, costs: Costs) -> Problem:
    """With a start that has the slopes that cost nothing, which therefore stay."""
    free = np.flatnonzero(costs.node == 0).tolist()
    return replace(
        problem, start=problem.start.including((k, k, j) for k in range(problem.size) for j in free)
    )


@dataclass(frozen=True)
class Validation(Stored):
    """The held-out conditional log-loss per outcome, at each multiple of EBIC's thresholds."""

    scale: Floats
    loss: Floats
    se: Floats

    @property
    def best(self) -> int:
        return int(np.argmin(self.loss.round(10)))


def scaled(costs: Costs, scale: float) -> Costs:
    return replace(costs, node=costs.node * scale, edge=costs.edge * scale)


def cross_validate(
    problem: Problem, costs: Costs, dealt: Folds, shape: tuple[int, ...], output: int
) -> Validation:
    """The folds are of the problem's rows, whose margins have this `shape`."""

    def losses(fold: int) -> Iterator[float]:
        training, held_out = problem.on(dealt.training(fold)), problem.on(dealt.held_out(fold))
        # An outcome that a training set never shows has an infinite loss at every threshold.
        margins = training.rows.without_x().sum(responses.margins, *shape)
        scored, model = np.count_nonzero(margins[problem.layout.order], axis=1) > 1, problem.start
        for scale in _SCALES.tolist():
            model = training.fit(training.select(model, scaled(costs, scale)))
            yield held_out.losses(model).sum(where=scored) / (dealt.weights[fold] * problem.size)

    validation, curve = CrossValidation(dealt, losses), []
    for scale in tracked(_SCALES.tolist(), output, "threshold"):
        curve.append(validation.error(next))
        loss, error = np.transpose(curve)
        if scale < 1 and np.count_nonzero(loss[loss.argmin() :] > loss.min() + 1e-10) >= _PATIENCE:
            break
    return Validation(_SCALES[: len(curve)], loss, error)
