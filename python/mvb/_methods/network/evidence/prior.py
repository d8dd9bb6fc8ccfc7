"""The spike and the slab of each kind of coefficient."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.types import Floats, Ints
from mvb._storage import Stored

# A learned scale starts from these log odds: of an edge, and of a slope per deviation.
_USUAL_EDGE, _USUAL_SLOPE = 0.7, 0.35
KEPT_SCALE = 2.5  # per deviation, of a slope that is always on its node; `Expansion` has the same
# Under the exact likelihood most slopes are small, and few are zero. A wider slab or a lower share
# rules them out, and their sum then goes missing from a risk.
_USUAL_ON_NODE, _USUAL_ON_EDGE = 0.15, 0.1
_SLOPE_ODDS, _CLIQUE_ODDS = 0.25, 4  # of absence


class Kind(enum.IntEnum):
    """Which prior a variable has on a term."""

    NONE = -1  # it is not sampled
    EDGE = 0
    MODERATION = 1
    SLOPE = 2  # on a node
    CLIQUE = 3
    KEPT = 4
    CLIQUE_MODERATION = 5
    MODERATOR = 6  # and onwards: the slopes of one variable on the edges


@dataclass(frozen=True)
class Prior(Stored):
    """None is learned from the data."""

    scale: float | None = None
    share: float | None = None
    moderation_scale: float | None = None
    moderation_share: float | None = None
    slope_scale: float | None = None
    slope_share: float | None = None
    clique_scale: float | None = None
    clique_share: float | None = None
    freedom: float = np.inf

    def neighbours(self, learned: Floats) -> dict[str, "Prior"]:
        """Priors that differ from the fit's in one respect, by a factor that a reader might choose.

        `learned` has the scale and the share of each `Kind`.
        """
        names, odds = ("", "moderation_", "slope_", "clique_"), learned[1] / (1 - learned[1])

        def scaled(factor: float) -> Prior:
            return replace(
                self, **{f"{n}scale": factor * learned[2 * k] for k, n in enumerate(names)}
            )

        return {
            "narrow": scaled(0.5),
            "wide": scaled(2),
            "sparse": replace(self, share=odds / (odds + 4)),
            "dense": replace(self, share=odds / (odds + 1 / 4)),
        }

    def bind(self, kinds: Ints) -> list[_core.SlabPrior]:
        """One for each `Kind`, in order. `kinds` is variables by terms."""

        def slab(name: str, usual: float, odds: float, borrows: bool = False) -> _core.SlabPrior:
            scale, share = (getattr(self, name + part) or np.nan for part in ("scale", "share"))
            borrows &= bool(np.isnan(scale))
            return _core.SlabPrior(scale, share, usual, odds, self.freedom, borrows)

        pooled = np.isin(kinds, (Kind.MODERATION, Kind.CLIQUE_MODERATION))
        moderators = max(int(pooled.any(axis=1).sum()), 1)
        moderator = slab("moderation_", _USUAL_ON_EDGE, _SLOPE_ODDS, borrows=True)
        return [
            slab("", _USUAL_EDGE, 1),
            slab("moderation_", _USUAL_SLOPE, moderators),
            slab("slope_", _USUAL_ON_NODE, _SLOPE_ODDS, borrows=True),
            slab("clique_", _USUAL_EDGE, _CLIQUE_ODDS),
            _core.SlabPrior(KEPT_SCALE, 1, KEPT_SCALE, 1, np.inf),
            slab("moderation_", _USUAL_ON_EDGE, moderators, borrows=True),
        ] + [moderator] * (int(kinds.max()) + 1 - Kind.MODERATOR)
