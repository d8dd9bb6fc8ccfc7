"""The design of a smoothing-spline ANOVA model: main effects, and their tensor products."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.types import Floats, Ints
from mvb._storage import Stored

from .margins import Margin


@dataclass(frozen=True)
class Component(Stored):
    """A main effect or an interaction. Each column is a product of one feature per margin."""

    margins: tuple[Margin, ...]
    centres: tuple[Floats, ...]  # of each margin's features
    features: Ints  # (columns, margins)
    pieces: Ints  # the subspace of each column, which has a penalty of its own unless it is 0
    mean: Floats

    @classmethod
    def of(cls, margins: Sequence[Margin], centres: Sequence[Floats], most: int) -> "Component":
        """Of each penalized subspace, the `most` columns that carry most of its prior variance."""
        features, pieces = [], []
        for piece, smooth in enumerate(itertools.product((False, True), repeat=len(margins))):
            pairs = list(zip(margins, smooth, strict=True))
            options = [np.flatnonzero(np.isfinite(m.strengths) == s) for m, s in pairs]
            rows = np.array(list(itertools.product(*options)), dtype=int).reshape(-1, len(pairs))
            if piece:
                strengths = [m.strengths[rows[:, k]] for k, (m, s) in enumerate(pairs) if s]
                free = np.prod([o.size for o, s in zip(options, smooth, strict=True) if not s])
                rows = rows[np.argsort(-np.prod(strengths, axis=0), kind="stable")]
                rows = rows[: most * int(free)]
            features.append(rows)
            pieces += [piece] * len(rows)
        piece_of = np.array(pieces, dtype=int)
        return cls(tuple(margins), tuple(centres), np.vstack(features), piece_of, 0.0 * piece_of)

    @property
    def name(self) -> str:
        return ":".join(margin.name for margin in self.margins)

    def columns(self, values: Sequence[Floats]) -> Floats:
        """At some values of each margin."""
        product = np.ones(1)
        for margin, centre, at, used in zip(
            self.margins, self.centres, values, self.features.T, strict=True
        ):
            product = product * (margin.features(at) - centre)[:, used]
        return product - self.mean

    def at(self, x: Floats) -> Floats:
        return self.columns([x[:, list(margin.columns)] for margin in self.margins])


@dataclass(frozen=True)
class Basis(Stored):
    """The components, each with mean zero over the data. The constant column is left out."""

    components: tuple[Component, ...]

    @classmethod
    def of(
        cls,
        margins: Sequence[Margin],
        pairs: Sequence[tuple[int, ...]],
        x: Floats,
        weights: Floats,
        most: int,
    ) -> "Basis":
        def mean(columns: Floats) -> Floats:
            # Measured from one row, so that a constant column is centred exactly.
            return columns[0] + np.average(columns - columns[0], axis=0, weights=weights)

        centres = [mean(margin.features(x[:, list(margin.columns)])) for margin in margins]
        components = [Component.of([m], [c], most) for m, c in zip(margins, centres, strict=True)]
        for pair in pairs:
            product = Component.of([margins[k] for k in pair], [centres[k] for k in pair], most)
            components.append(replace(product, mean=mean(product.at(x))))
        return cls(tuple(components))

    @property
    def names(self) -> list[str]:
        return [component.name for component in self.components]

    @property
    def owners(self) -> Ints:
        """The component of each column."""
        sizes = [component.pieces.size for component in self.components]
        return np.repeat(np.arange(len(sizes)), sizes)

    @property
    def pieces(self) -> Ints:
        """A number for each penalized subspace, by column; 0 in the null space."""
        within = np.concatenate([component.pieces for component in self.components])
        return np.where(within > 0, 4 * self.owners + within, 0)

    def column_names(self) -> list[str]:
        return [
            component.name if component.pieces.size == 1 else f"{component.name}[{j}]"
            for component in self.components
            for j in range(component.pieces.size)
        ]

    def at(self, x: Floats) -> Floats:
        return np.hstack([component.at(x) for component in self.components])
