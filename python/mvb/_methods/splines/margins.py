"""The functions of one covariate from which a smoothing-spline ANOVA model is built."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mvb._base.alerts import listing
from mvb._base.runtime import interruptibly
from mvb._base.types import Floats
from mvb._storage import Stored

_GRID = 101


@dataclass(frozen=True)
class Margin(Stored, ABC):
    """Features of some columns of x. Each penalized one has a standard normal prior."""

    name: str
    columns: tuple[int, ...]
    grid: Floats  # rows of values at which to show an effect
    labels: tuple[object, ...] | None  # of those rows, unless they lie on a line

    @abstractmethod
    def features(self, values: Floats) -> Floats: ...

    @property
    @abstractmethod
    def strengths(self) -> Floats:
        """The prior variance that each feature carries; infinite where it is unpenalized."""


@dataclass(frozen=True)
class Linear(Margin):
    @classmethod
    def of(cls, name: str, columns: dict[str, int], values: Floats) -> "Linear":
        """Several columns are a formula's coding of one variable, such as a factor."""
        if len(columns) == 1:
            grid, labels = np.linspace(values.min(), values.max(), _GRID)[:, None], None
        else:
            grid, labels = np.eye(len(columns) + 1)[:, 1:], ("baseline", *columns)
        return cls(name, tuple(columns.values()), grid, labels)

    def features(self, values: Floats) -> Floats:
        return values

    @property
    def strengths(self) -> Floats:
        return np.full(len(self.columns), np.inf)


@dataclass(frozen=True)
class Categorical(Margin):
    def features(self, values: Floats) -> Floats:
        indicators = values == self.grid.T
        if unseen := np.unique(values[~indicators.any(axis=1)]).tolist():
            raise ValueError(f"{self.name!r} has levels that the fit never saw: {listing(unseen)}")
        return indicators[:, 1:] * 1.0

    @property
    def strengths(self) -> Floats:
        return np.full(len(self.grid) - 1, np.inf)


def _kernel(u: Floats, knots: Floats) -> Floats:
    """The cubic spline's reproducing kernel on [0, 1], and its tangent lines beyond."""

    def k2(k1: Floats) -> Floats:
        return (k1**2 - 1 / 12) / 2

    inside, centred = np.clip(u, 0, 1), knots - 0.5
    square = (np.abs(inside - knots) - 0.5) ** 2
    value = k2(inside - 0.5) * k2(centred) - (square**2 - square / 2 + 7 / 240) / 24
    if np.array_equal(u, inside):
        return value
    slope = (inside - 0.5) * k2(centred) + (centred**3 - centred / 4) / 6
    return value + (u - inside) * slope


@dataclass(frozen=True)
class Spline(Margin):
    """A line, and the representers at some knots, rotated to make the roughness a ridge."""

    low: float
    width: float
    knots: Floats
    eigenvalues: Floats
    eigenvectors: Floats

    @classmethod
    def of(cls, name: str, column: int, distinct: Floats, count: int) -> "Spline":
        span = distinct[-1] - distinct[0]
        low, width = distinct[0] - 0.05 * span, 1.1 * span
        steps = min(count, distinct.size) - 1
        places = np.arange(steps + 1) * (distinct.size - 1) / max(steps, 1)
        # A tie goes halfway, so that the knots do not depend on the covariate's sign.
        sides = np.array([np.ceil(places - 0.5), np.floor(places + 0.5)], dtype=int)
        knots = (distinct[sides].mean(axis=0) - low) / width
        values, vectors = interruptibly(np.linalg.eigh, _kernel(knots[:, None], knots))
        kept = np.flatnonzero(values > 1e-11 * values[-1])[::-1]
        grid = np.linspace(distinct[0], distinct[-1], _GRID)[:, None]
        return cls(name, (column,), grid, None, low, width, knots, values[kept], vectors[:, kept])

    def features(self, values: Floats) -> Floats:
        u = (values - self.low) / self.width
        rotation = self.eigenvectors / np.sqrt(self.eigenvalues)
        return np.column_stack([u, _kernel(u, self.knots) @ rotation])

    @property
    def strengths(self) -> Floats:
        return np.append(np.inf, self.eigenvalues)
