"""Each row's score for each term's natural parameter, and the information between terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.rows.block import Block
from mvb._base.types import Floats
from mvb._model.distribution.terms import Term, mask_of


@dataclass(frozen=True)
class Residuals:
    """Arrays are rows by terms, without the rows' weights."""

    values: Floats
    means: Floats
    known: Floats  # 1 where all the term's outcomes are
    masks: tuple[int, ...]
    model: _core.Prediction

    @classmethod
    def at(cls, block: Block, terms: Sequence[Term], link: Floats) -> "Residuals":
        masks, count = tuple(map(mask_of, terms)), sum(len(term) == 1 for term in terms)
        model, bits = _core.Prediction(link, count, masks), np.array(masks)
        means, unknown = model.moments(masks), block.unknown
        if unknown is None:
            seen = block.y[:, None] & bits == bits
            return cls(seen - means, means, np.ones_like(means), masks, model)
        given = _core.Prediction(link, count, masks, ~unknown & (2**count - 1), block.y)
        known = 1.0 * (unknown[:, None] & bits == 0)
        return cls(given.moments(masks) - means, means, known, masks, model)

    @property
    def variances(self) -> Floats:
        return np.where(self.known, self.means * (1 - self.means), self.values**2)

    def covariances(self, t: int) -> Floats:
        """With one term. Where both lack an outcome, the product of the residuals estimates it."""
        joint = self.model.moments([self.masks[t] | mask for mask in self.masks])
        exact, products = joint - self.means[:, [t]] * self.means, self.values[:, [t]] * self.values
        return np.where(self.known + self.known[:, [t]], exact, products)
