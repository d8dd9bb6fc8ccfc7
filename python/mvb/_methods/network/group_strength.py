"""Whether one group's network is stronger as a whole than another's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.types import Bools, Floats, Ints

from .group_scores import SharedNetwork
from .sign_flips import Flips


@dataclass(frozen=True)
class GlobalStrength:
    """Over the shared edges, each with its shared sign, so that noise adds to no group's."""

    estimates: Floats  # by group, one Newton step from the shared network
    p_value: float

    @classmethod
    def of(
        cls,
        shared: SharedNetwork,
        edges: Ints,
        total: Floats,
        parts: tuple[Any, Bools],
        seen: Floats,
        replicates: int,
        rng: np.random.Generator,
    ) -> "GlobalStrength":
        """`edges` are the shared ones' places among the pairs of `total`, `parts` and `seen`."""
        from scipy.linalg import helmert

        strength, slopes = shared.strength()
        by_group = total[edges] @ helmert(len(shared.member))
        sizes = shared.member @ shared.problem.block.row_weights()
        observed = np.where(seen[edges] > 0, seen[edges], np.inf) * sizes / sizes.sum()
        estimates = strength + slopes @ (by_group / observed)

        by_unit = np.tensordot(slopes, parts[0][edges], 1)
        if not by_unit.any():
            return cls(estimates, np.nan)
        # In these units the floor that guards a single pair's variance is negligible.
        unit = np.sqrt(np.square(by_unit).sum()) / 100
        score, by_unit = (slopes @ total[edges])[None] / unit, by_unit[None] / unit
        spread = by_unit @ by_unit.transpose(0, 2, 1)
        flips = Flips.of(score, spread, (by_unit, parts[1]), np.ones((1, 1), bool), replicates, rng)
        return cls(estimates, flips.overall())
