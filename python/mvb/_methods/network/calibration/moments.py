"""What a network expects in some rows of covariates: summed over a table, or sampled.

Both sources take outcomes in the solver's order, and a design with a row for each column.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints

from ..model import Layout, Model, slabs

_MOST_CELLS, _MOST_IN_ALL_ROWS = 2**14, 2**22
NOISE = 0.2  # the Monte Carlo error that is sought in a mean, over the error of the observed one
_FEWEST_PAIRS, _CASES_A_PAIR, _MANY_PAIRS = 256, 8, 2**14  # of chains
# Pairs of draws behind an information: in all, for each coefficient, and from one pair of chains.
_FEWEST_DRAWS, _DRAWS_EACH, _MOST_DRAWS_A_PAIR = 4096, 40, 16
_ANNEALING, _FIRST_SWEEPS, _MOST_SWEEPS = 48, 12, 2000


@dataclass(frozen=True)
class Profiles:
    """The distinct rows of a design."""

    layout: Layout
    design: Floats
    weights: Floats


def paired_products(
    layout: Layout, model: Model, free: Ints, design: Floats, weights: Floats, y: Any, twin: Any
) -> Floats:
    """The summed covariances of the `free` coefficients' statistics with those of all, from two
    independent draws of the outcomes in each row.
    """
    total = np.zeros((free.size, model.beta.size))
    for rows in slabs(weights.size, min(4 * model.beta.size, 2048)):
        apart = layout.factors(model, y[rows])
        apart -= layout.factors(model, twin[rows])
        apart *= (design[:, rows] * np.sqrt(weights[rows] / 2))[model.column]
        total += (apart if free.size == len(apart) else apart[free]) @ apart.T
    return total


class Summed:
    noise, tolerance = 0.0, 1e-6

    def __init__(self, rows: Profiles) -> None:
        levels = rows.layout.scales.levels
        self.rows, self.cells = rows, np.indices(levels.tolist()).reshape(levels.size, -1).T

    def chances(self, model: Model) -> Floats:
        """Rows by outcomes by levels."""
        from scipy.special import softmax

        layout, design = self.rows.layout, self.rows.design
        by_column = (model.column == np.c_[: len(design)]) * model.beta
        self.joint = softmax(design.T @ (by_column @ layout.factors(model, self.cells)), axis=1)
        is_level = self.cells[:, :, None] == np.arange(layout.scales.levels.max())
        return np.tensordot(self.joint, is_level.astype(float), 1)

    def information(self, model: Model, free: Ints, rough: bool) -> Floats:
        """Between the `free` coefficients and all of a model's, where `chances` was last asked."""
        factors, design = self.rows.layout.factors(model, self.cells), self.rows.design
        means = factors @ self.joint.T * design[model.column]
        found = -means[free] * self.rows.weights @ means.T
        for j in np.unique(model.column[free]):
            masses = design * design[j] * self.rows.weights @ self.joint
            own = model.column[free] == j
            found[own] += factors[free[own]] @ (factors * masses[model.column]).T
        return found

    def lengthen(self) -> bool:
        return False


class Sampled:
    """Each row has pairs of Gibbs chains. Their differences give its covariances and errors."""

    tolerance = 1.0  # in standard errors; one more step then leaves little but the noise

    def __init__(self, rows: Profiles, coefficients: int, seed: int) -> None:
        scales, cases = rows.layout.scales, rows.weights.sum()
        draws = max(_FEWEST_DRAWS, _DRAWS_EACH * coefficients)
        wanted = max(_FEWEST_PAIRS, min(cases / _CASES_A_PAIR, _MANY_PAIRS))
        wanted = max(wanted, draws / _MOST_DRAWS_A_PAIR)
        pairs = np.ceil(wanted / cases * rows.weights * (1 - 1e-9)).astype(int)
        self.rows, self.row = rows, np.repeat(np.arange(pairs.size), pairs)
        self.share, self.rng = 1 / pairs[self.row], np.random.default_rng(seed)
        self.draws = math.ceil(draws / self.row.size)
        self.apart, self.annealing = math.ceil(_FIRST_SWEEPS / self.draws), _ANNEALING
        # The chains count each scale from its commoner end, so its direction changes no draw.
        self.mirrored = 2 * scales.centre > scales.levels - 1
        start = (self.mirrored * (scales.levels - 1)).astype(np.uint8)
        self.drawn = np.tile(start, (self.draws, self.row.size, 2, 1))

    def chances(self, model: Model) -> Floats:
        from scipy.sparse import csc_array

        layout, design, weights = self.rows.layout, self.rows.design, self.rows.weights
        table, edges = layout.link(model, np.eye(len(design)))
        curves = next(layout.curves(model, design[:, :1]))[1] or [np.zeros(2)] * layout.order.size
        law = table.T, edges, curves, self.mirrored.tolist()
        run = self.annealing, self.draws * self.apart // 2, self.draws, self.apart
        scores = np.arange(layout.scales.levels.max())
        found, squares = np.zeros((weights.size, len(curves), scores.size)), np.zeros(len(curves))
        for at in slabs(self.row.size, found[0].size):
            row, share, seed = self.row[at], self.share[at], int(self.rng.integers(2**63))
            drawn, each = _core.advance_chains(
                design[:, row.repeat(2)], *law, self.drawn[-1, at], seed, *run
            )
            self.drawn[:, at] = drawn.reshape(self.draws, row.size, 2, -1)
            means = csc_array((share / 2, (row - row[0], np.arange(row.size))))
            own = found[row[0] : row[-1] + 1]
            own += (means @ (each[::2] + each[1::2]).reshape(row.size, -1)).reshape(own.shape)
            squares += (weights[row] * share / 2) ** 2 @ ((each[::2] - each[1::2]) @ scores) ** 2
        variances = weights @ (found @ scores**2 - (found @ scores) ** 2)
        self.annealing, self.noise = 0, float(np.sqrt(np.max(squares / variances.clip(1e-12))))
        return found

    def information(self, model: Model, free: Ints, rough: bool) -> Floats:
        drawn = self.drawn[:: -4 if rough else -1]
        row, y = np.tile(self.row, len(drawn)), drawn.reshape(-1, *drawn.shape[2:])
        weights = self.rows.weights[row] * np.tile(self.share, len(drawn)) / len(drawn)
        job = self.rows.layout, model, free, self.rows.design[:, row], weights
        return paired_products(*job, y[:, 0], y[:, 1])

    def lengthen(self) -> bool:
        """Whether the next chains will be longer, as the noise of the last ones asks."""
        wanted = math.ceil(self.apart * min(1.4 * (self.noise / NOISE) ** 2, 8))
        before, self.apart = self.apart, min(wanted, _MOST_SWEEPS // self.draws)
        return self.apart > before


def source_of(rows: Profiles, coefficients: int, seed: int) -> Summed | Sampled:
    cells = math.prod(rows.layout.scales.levels.tolist())
    if cells <= _MOST_CELLS and cells * rows.weights.size <= _MOST_IN_ALL_ROWS:
        return Summed(rows)
    return Sampled(rows, coefficients, seed)
