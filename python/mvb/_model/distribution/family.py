"""Several binary outcomes as the response of some rows."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.input.frames import is_sparse
from mvb._base.rows.block import Block, Family
from mvb._base.rows.grouping import equal_rows
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Ints

from .terms import Term, mask_of

_FEW_CELLS = 1024  # in all rows together, which cost less than a search for equal rows


@dataclass(frozen=True)
class Bernoulli(Family):
    """Binary outcomes, with a natural parameter for each of the terms in `masks`."""

    outcomes: int
    masks: tuple[int, ...]

    @property
    def terms(self) -> int:
        return len(self.masks)

    def bind(self, y: Any) -> _core.Family:
        return _core.BernoulliFamily(y, self.outcomes, self.masks)

    def _grouped(self, block: Block, group: Ints, groups: int) -> _core.Family:
        unknown = np.zeros_like(block.y) if block.unknown is None else block.unknown
        responses = group, unknown, block.y, block.row_weights()
        return _core.GroupedFamily(*responses, groups, self.outcomes, self.masks)

    def bind_rows(self, block: Block) -> _core.Family:
        """Missing outcomes are summed out."""
        if block.unknown is None:
            return self.bind(block.y)
        return self._grouped(block, np.arange(len(block.y)), len(block.y))

    def cheapest_loss(self, block: Block, scaling: Scaling, observations: float) -> _core.Loss:
        """Equal rows of x share the costly part of their likelihood."""
        is_small = len(block.y) << self.outcomes <= _FEW_CELLS
        if is_small or is_sparse(block.x) or (found := equal_rows(block.x)) is None:
            return block.loss(scaling, self, observations)
        first, group = found
        return _core.DenseLoss(
            _core.DenseDesign(block.x[first], *scaling.units, True),
            self._grouped(block, group, first.size),
            np.bincount(group, block.row_weights()).astype(float),
            observations,
        )


@dataclass(frozen=True)
class PseudoLikelihood(Family):
    """The pseudo-likelihood of the same model, for complete rows."""

    outcomes: int
    masks: tuple[int, ...]

    @property
    def terms(self) -> int:
        return len(self.masks)

    def bind(self, y: Any) -> _core.Family:
        return _core.PseudoFamily(y, self.outcomes, self.masks)


def family_of(terms: Sequence[Term]) -> Bernoulli:
    return _family_of(tuple(terms))


@functools.lru_cache(4)
def _family_of(terms: tuple[Term, ...]) -> Bernoulli:
    return Bernoulli(sum(len(term) == 1 for term in terms), tuple(map(mask_of, terms)))
