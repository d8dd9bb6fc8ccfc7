"""The spike and the slab of each kind of coefficient."""

import enum
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Ints
from mvb._storage import Stored

# A learned scale starts from these log odds: of an edge, and of a slope per deviation.
_USUAL_EDGE, _USUAL_SLOPE = 0.7, 0.35
KEPT_SCALE = 2.5  # per deviation, of a slope that is always on its node; `Expansion` has the same
_CLIQUE_ODDS = 4


class Kind(enum.IntEnum):
    """Which prior a variable has on a term."""

    NONE = -1  # it is not sampled
    EDGE = 0
    MODERATION = 1
    SLOPE = 2  # on a node
    CLIQUE = 3
    KEPT = 4


@dataclass(frozen=True)
class Prior(Stored):
    """None is learned from the data."""

    scale: float | None = None
    share: float | None = None
    moderation_scale: float | None = None
    moderation_share: float | None = None
    slope_scale: float | None = None
    slope_share: float | None = None
    freedom: float = np.inf

    def bind(self, kinds: Ints) -> list[_core.SlabPrior]:
        """One for each `Kind`, in order. `kinds` is variables by terms."""

        def slab(scale: float | None, share: float | None, *usual: float) -> _core.SlabPrior:
            return _core.SlabPrior(scale or np.nan, share or np.nan, *usual, self.freedom)

        moderators = max(np.count_nonzero((kinds == Kind.MODERATION).any(axis=1)), 1)
        return [
            slab(self.scale, self.share, _USUAL_EDGE, 1),
            slab(self.moderation_scale, self.moderation_share, _USUAL_SLOPE, moderators),
            slab(self.slope_scale, self.slope_share, _USUAL_SLOPE, 1),
            slab(self.scale, self.share, _USUAL_EDGE, _CLIQUE_ODDS),
            _core.SlabPrior(KEPT_SCALE, 1, KEPT_SCALE, 1, np.inf),
        ]
