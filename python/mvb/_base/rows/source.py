"""The rows of a fit, wherever they are held."""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mvb import _core
from mvb._base.alerts import listing, warn
from mvb._base.caching import cached_property
from mvb._base.input.frames import is_sparse
from mvb._base.input.matrix import all_finite, check_finite, default_names
from mvb._base.types import Floats

from .block import Block, Family
from .scaling import TINY, Moments, Scaling

T = TypeVar("T")


def _check_block(block: Block, names: tuple[str, ...] | None) -> None:
    check_finite(block.x, names, "x", block.first)


class Rows(ABC):
    sparse = False
    lazy_y: Any = None  # a Dask response as given, since its chunks lose names and categories

    def __init__(self, shape: tuple[int, int], names: tuple[str, ...] | None) -> None:
        self.shape, self.names = shape, names

    @abstractmethod
    def map(self, function: Callable[..., T], *args: Any) -> list[T]:
        """function(block, *args) for each block, in row order."""

    @abstractmethod
    def updated(self, function: Callable[..., Block], *args: Any) -> "Rows":
        """The same x with the responses, weights and folds of function(block, *args)."""

    @abstractmethod
    def loss(self, scaling: Scaling, family: Family) -> _core.Loss:
        """The mean negative log-likelihood."""

    def sum(self, function: Callable[..., T], *args: Any) -> T:
        return functools.reduce(operator.add, self.map(function, *args))

    def without_x(self) -> "Rows":
        """The same rows for a function that does not look at x, which then need not be read."""
        return self

    @cached_property
    def observations(self) -> float:
        total = self.without_x().sum(Block.total_weight)
        if total == 0:
            raise ValueError("all weights are zero, so there are no rows to fit")
        return total

    @property
    def size(self) -> float:
        """How many rows there are to learn from, even if the weights are not counts."""
        return max(self.observations, self.without_x().sum(Block.weighted_rows))

    @cached_property
    def typical_row(self) -> tuple[Floats, float]:
        return next(filter(None, self.map(Block.typical_row)))

    def checked(self, sums: Floats) -> Floats:
        """Sums over x, which show a missing or infinite value without a pass of their own."""
        if not all_finite(sums):
            self.map(_check_block, self.names)
            raise ValueError("the data hold values too large to square; rescale them")
        return sums

    def warn_of_tiny(self, sums: Floats, squares: Floats, names: Sequence[str] = ()) -> None:
        """Of columns that vary too little to square, given their sums about a typical row."""
        if not np.count_nonzero(small := squares <= TINY**2 * self.observations):
            return
        if (tiny := np.flatnonzero(small & (sums != 0))).size:
            names = (*(names or self.names or default_names("x", self.shape[1])), "y")
            warn(
                f"the values in {listing(repr(names[j]) for j in tiny)} are too small to square, "
                "and are taken for zero; rescale them"
            )

    def moments_of(self, sums: Floats, origin: Floats, names: Sequence[str] = ()) -> Moments:
        self.warn_of_tiny(self.checked(sums)[:, 0], sums[:, 1], names)
        return Moments.of(sums, origin, self.observations)

    @cached_property
    def moments(self) -> Moments:
        shift = self.typical_row[0]
        with np.errstate(all="ignore"):
            sums = self.sum(Block.column_sums, shift)
        return self.moments_of(sums, shift)

    @cached_property
    def response_moments(self) -> Moments:
        shift = self.typical_row[1]
        sums = self.without_x().sum(Block.response_sums, shift)
        return self.moments_of(sums, np.array([shift]), ["y"])


class MemoryRows(Rows):
    def __init__(self, block: Block, names: tuple[str, ...] | None) -> None:
        super().__init__(block.x.shape, names)
        self.block, self.sparse = block, is_sparse(block.x)

    def map(self, function: Callable[..., T], *args: Any) -> list[T]:
        return [function(self.block, *args)]

    def updated(self, function: Callable[..., Block], *args: Any) -> "MemoryRows":
        return MemoryRows(function(self.block, *args), self.names)

    def loss(self, scaling: Scaling, family: Family) -> _core.Loss:
        return self.block.loss(scaling, family, self.observations)
