"""A network's thresholds under a survey design."""

from dataclasses import replace

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.resampling.middle import uncorrelated
from mvb._base.rows.block import Block
from mvb._base.types import Floats

from .model import Costs, Layout, Model, slabs
from .problem import Problem
from .scales import score_moments

_MOST_ROUNDS = 12
_PROBES = 40


def _score_squares(block: Block, layout: Layout, means: Floats) -> Floats:
    """Of each column on each independent node, with the weights as a design's and as counts."""
    factors = np.array([np.square(uncorrelated(block)[0].factors), block.row_weights()])
    total = np.zeros((2, means.size, 1 + block.x.shape[1]))
    for rows in slabs(len(block.y), sum(total.shape[1:])):
        residuals = np.square(layout.outcomes(block.y[rows]) - means[:, None])
        if block.unknown is not None:
            residuals *= 1 - block.unknown[rows].T[layout.order]
        total += (factors[:, None, rows] * residuals) @ np.square(layout.design(block.x[rows])).T
    return total


def _least_weighting(data: Data, problem: Problem) -> Floats:
    """For each design column, the least effect that the weights have on it at any node."""
    if data.has_counts or not problem.size:
        return np.ones(problem.groups.size)
    layout = problem.layout
    means = (
        score_moments(data.margins[layout.order])[0] - layout.scales.centre
    ) * layout.scales.unit
    sums = problem.rows.sum(_score_squares, layout, means)
    starts = np.unique(problem.groups)
    designed, plain = np.add.reduceat(sums, starts, axis=2) + 1e-12
    return (designed / plain).min(axis=0)[np.searchsorted(starts, problem.groups)]


def allowing_for_design(
    data: Data, problem: Problem, costs: Costs, start: Model
) -> tuple[Costs, Model]:
    """The costs times their design effects, and the network that they select.

    A coefficient's own effect is measured once it has been in the model. Until then it is taken
    to be the least that is likely, so that none is kept out unseen.
    """
    model, sampling, clustering = start, data.sampling, 1.0
    if data.has_clusters and problem.size > 1:
        firsts = np.linspace(0, problem.size - 2, _PROBES, dtype=int).tolist()
        probe = problem.fit(problem.observed(model.including((k, k + 1, 0) for k in firsts)))
        if probe.on_edge.any():
            effects = problem.covariance(probe, sampling).design_effects()
            clustering = float(np.median((effects.whole / effects.weighting)[probe.on_edge]))
    least = _least_weighting(data, problem)
    costs = replace(costs, node=costs.node * least, edge=costs.edge * least * clustering)
    for _ in range(_MOST_ROUNDS):
        model = problem.fit(problem.select(model, costs))
        if set(model.keys) <= set(costs.own):
            break
        assumed = least[model.column] * np.where(model.on_edge, clustering, 1)
        factors = problem.covariance(model, sampling).design_effects().whole / assumed
        costs = replace(costs, own=dict(zip(model.keys, factors, strict=True)) | costs.own)
    return costs, model
