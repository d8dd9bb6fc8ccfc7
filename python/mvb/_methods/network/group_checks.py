"""What the rows of each group can tell of a difference between the groups' networks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.responses import margins, seen_together, unknown_outcomes
from mvb._base.resampling.units import clusters_among
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Bools, Floats, Ints

_FEW_ROWS = 30


@dataclass(frozen=True)
class Groups:
    """Those that have weight."""

    labels: list[Any]
    member: Bools  # groups by rows
    sizes: Floats

    @classmethod
    def of(cls, data: Data) -> "Groups":
        labels, codes = data.labels("group")
        sizes = np.bincount(codes, data.block.row_weights()).astype(float)
        present = np.flatnonzero(sizes)
        labels, member = [labels[g] for g in present], codes == present[:, None]
        if len(labels) < 2:
            raise ValueError(
                f"group has only one value ({labels[0]!r}), so there is none to compare"
            )
        rows = sizes[present] if data.has_counts else member @ np.sign(data.block.row_weights())
        if rows.mean() < 5:
            raise ValueError(
                f"group has {len(labels)} values in {codes.size} rows; it must name a few groups, "
                "each of many rows"
            )
        if small := [repr(label) for label, n in zip(labels, rows, strict=True) if n < _FEW_ROWS]:
            warn(
                f"the groups {listing(small)} have fewer than {_FEW_ROWS} rows, so p-values are "
                "rough"
            )
        return cls(labels, member, rows)

    def by_information(self, data: Data) -> Data:
        """With sampling weights that sum, in each group, to the rows that it is worth.

        The share of the population that a group stands for says nothing of its edges.
        """
        if data.has_counts:
            return data
        weights = data.block.row_weights()
        scales = (self.member @ weights) / (self.member @ weights**2)
        block = replace(data.block, weights=weights * (scales @ self.member))
        return replace(data, rows=MemoryRows(block, data.rows.names))

    def without_own_columns(self, data: Data, moderators: Bools) -> Bools:
        """Without those that the group fixes, even in part, which would explain any difference."""
        used, variables = data.block.row_weights() > 0, data.covariates.variables
        design = data.block.design(Scaling.centred(data.rows.moments, True), used)
        member, first, own = self.member[:, used], variables.groups(moderators), []
        within = design - member.T @ (member @ design / member.sum(axis=1)[:, None])
        moderators, tolerance = moderators.copy(), 1e-9 * np.sqrt(len(design))
        for j in np.unique(first[moderators])[1:]:
            parts = (table[:, first == j] for table in (design, within))
            overall, inside = (np.linalg.matrix_rank(part, tolerance) for part in parts)
            if inside < overall:
                moderators[first == j] = False
                whole = np.count_nonzero(first == j) > 1
                own.append(variables.of_column(j).name if whole else variables.design_names[j])
        if own:
            warn(
                f"the covariates {listing(map(repr, own))} are fixed by the group, so they are not "
                "taken as moderators"
            )
        design = design[:, moderators]
        indicators = member.T * 1.0
        left = indicators - design @ np.linalg.lstsq(design, indicators)[0]
        if (np.abs(left).max(axis=0) < 1e-6).any():
            warn(
                "the moderators together tell the groups apart, so they can explain any difference "
                "in an edge and the test has no power; name fewer moderators, or pass []"
            )
        return moderators

    def can_be_tested(self, data: Data) -> bool:
        """Not if a group is one cluster, whose chance difference is the group's."""
        counts = clusters_among(data.block, self.member)
        if single := [repr(label) for label, n in zip(self.labels, counts, strict=True) if n == 1]:
            warn(
                f"the groups {listing(single)} each lie in a single cluster, so their difference "
                "cannot be told from that between clusters, and the p-values are NaN"
            )
        return not single

    def seen(self, data: Data, pairs: Ints) -> Floats:
        """Pairs by groups: the share in which both outcomes are known; zero unless both vary."""
        shape, (a, b), shares = data.margins.shape, pairs.T, []
        for rows in self.member:
            block = data.block.take(rows)
            if block.unknown is None:
                varies = np.count_nonzero(margins(block, *shape), axis=1) > 1
                shares.append(1.0 * (varies[a] & varies[b]))
            else:
                linked = np.count_nonzero(seen_together(block, *shape), axis=0) > 1
                weights = block.row_weights()
                known = ~unknown_outcomes(block, np.arange(shape[0]))
                together = (known.T * weights @ known)[a, b] / weights.sum()
                shares.append(together * (linked[a, b] & linked[b, a]))
        seen, names = np.transpose(shares), data.outcomes.names
        if lost := [
            f"{names[a[i]]}:{names[b[i]]} in {self.labels[g]!r}" for i, g in np.argwhere(seen == 0)
        ]:
            warn(
                f"an outcome has only one value in some group, which leaves no association to "
                f"estimate there: {listing(lost)}. Those weights are NaN"
            )
        return seen
