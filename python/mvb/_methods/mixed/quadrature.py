"""Rules for the mean over a standard normal vector."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.options.arguments import choice, whole
from mvb._base.types import Floats

_MOST_ON_A_GRID = 3
_LEAST_SAMPLED, _MOST_RULES, _MOST_NODES = 128, 64, 2**17


def gauss_hermite(points: int, dimension: int) -> tuple[Floats, Floats]:
    """Nodes, one per row, and weights for the mean over a standard normal vector."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    grid = np.array(list(itertools.product(nodes, repeat=dimension)))
    product = np.prod(list(itertools.product(weights / weights.sum(), repeat=dimension)), axis=1)
    return grid, product


def _sobol_normals(dimension: int, count: int) -> Floats:
    from scipy.special import ndtri
    from scipy.stats import qmc

    shares = qmc.Sobol(max(dimension, 1), seed=0).random_base2((count - 1).bit_length())
    return ndtri(shares[:count, :dimension].clip(1e-12))


def normal_rule(dimension: int, wide: bool = False) -> tuple[Floats, Floats]:
    """A fixed rule of at most a few thousand nodes. `wide` effects fall between a coarse grid's."""
    if dimension <= 4 - wide:
        return gauss_hermite((1, 80, 32, 14, 8)[dimension], dimension)
    half = _sobol_normals(dimension, 2048)
    return np.vstack([half, -half]), np.full(2 * len(half), 0.5 / len(half))


def rule_by_row(dimension: int, rows: int, points: int) -> tuple[Floats, Floats]:
    """An even number of nodes for each row, which together fill the space evenly."""
    half = _sobol_normals(dimension, rows * points // 2).reshape(rows, points // 2, dimension)
    return np.concatenate([half, -half], axis=1).transpose(1, 0, 2), np.full(points, 1 / points)


@functools.lru_cache(4)
def importance_rules(dimension: int, points: int, count: int) -> list[tuple[Floats, Floats]]:
    """Rules from consecutive runs of a Sobol sequence, each exact for cubic polynomials.

    They sample a wider normal, since the effects of a group whose outcomes are all alike have a
    longer tail than their curvature at the mode suggests.
    """
    rules, widening = [], 1 + 0.6 / np.sqrt(dimension)
    for half in np.split(_sobol_normals(dimension, count * points // 2), count):
        nodes = widening * np.vstack([half, -half])
        weights = np.exp((nodes**2).sum(axis=1) * (widening**-2 - 1) / 2)
        weights /= weights.sum()
        values, vectors = np.linalg.eigh(weights * nodes.T @ nodes)
        rules.append((nodes @ (vectors / np.sqrt(values)) @ vectors.T, weights))
    return rules


@dataclass(frozen=True)
class Integral:
    """How a group's effects are integrated out, about their mode."""

    dimension: int
    points: int  # for each effect on a grid, or else in all

    @classmethod
    def of(cls, quadrature: Any, dimension: int) -> "Integral":
        if isinstance(quadrature, str):
            choice(quadrature, "quadrature", ("auto",))
            first = cls(dimension, 1).finer()
            return first if dimension <= 6 else first.finer()
        points = whole(quadrature, "quadrature")
        if points > 1 and dimension > _MOST_ON_A_GRID:
            raise ValueError(
                f"a number of points for quadrature needs at most three random effects per group, "
                f"and this model has {dimension}; use quadrature='auto', or fewer random_terms"
            )
        if points > 100:
            raise ValueError(f"quadrature must be at most 100 points; got {points}")
        return cls(dimension, points)

    @property
    def is_sampled(self) -> bool:
        return self.points > 1 and self.dimension > _MOST_ON_A_GRID

    def finer(self) -> "Integral":
        """The next one, by which this one's error is measured."""
        if self.dimension > _MOST_ON_A_GRID:
            least = max(_LEAST_SAMPLED, 1 << (4 * self.dimension - 1).bit_length())
            return Integral(self.dimension, max(least, 4 * self.points))
        least = (15, 9, 7)[self.dimension - 1]
        return Integral(self.dimension, max(least, round(1.6 * self.points)))

    def rules(self, groups: int) -> list[tuple[Floats, Floats]]:
        """Groups take sampled rules in turn, so that their errors cancel and do not add up."""
        if not self.is_sampled:
            return [gauss_hermite(self.points, self.dimension)]
        count = min(groups, _MOST_RULES, _MOST_NODES // self.points)
        return importance_rules(self.dimension, self.points, count)

    def __str__(self) -> str:
        if self.points == 1:
            return "the Laplace approximation"
        method = "importance sampling" if self.is_sampled else "adaptive Gauss-Hermite quadrature"
        return f"{method} on {self.points:,} points"
