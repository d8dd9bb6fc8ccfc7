"""The design on which the exact posterior is sampled, whose prior no coding changes."""

from dataclasses import dataclass, replace

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.data.recoding import recoded_rows
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows
from mvb._base.rows.spans import ALIASED
from mvb._base.rows.tails import bulk_scaling
from mvb._base.types import Bools, Floats, Ints


def _orthonormal(gram: Floats, own: Ints, inner: Ints) -> tuple[Ints, Floats]:
    """A variable's columns that are not aliased, and the nearest orthonormal combinations of all
    columns that span what they add to the `inner` ones.
    """
    both = np.r_[inner, own]
    both = np.delete(both, _core.Cholesky(gram[np.ix_(both, both)], ALIASED).dropped())
    inner, own = both[np.isin(both, inner)], both[np.isin(both, own)]
    added = np.eye(len(gram))[:, own]
    added[inner] = -np.linalg.solve(gram[np.ix_(inner, inner)], gram[np.ix_(inner, own)])
    values, vectors = np.linalg.eigh(added.T @ gram @ added)
    return own, added @ (vectors / np.sqrt(values)) @ vectors.T


@dataclass(frozen=True)
class Basis:
    """The constant, and then each variable that varies, as centred and uncorrelated columns.

    An interaction or a power is made uncorrelated with the variables that it contains, and so
    brings them in.
    """

    rows: MemoryRows
    units: Floats  # turns coefficients on these columns into the user's
    # By column:
    columns: Ints  # the user's column that it stands for
    groups: Ints  # the first such column of its variable
    moderates: Bools
    kept: Bools

    @classmethod
    def of(cls, data: Data, moderators: Bools, adjusted: Bools) -> "Basis":
        """The masks run over the user's design columns."""
        rows, recoding = recoded_rows(data, moderators, adjusted)
        assert isinstance(rows, MemoryRows)
        block, variables = rows.block, data.covariates.variables
        scaling = bulk_scaling(rows, np.arange(rows.shape[1]))[0]
        design, share = block.design(scaling), block.row_weights() / rows.observations
        groups, contained = variables.groups(moderators, adjusted), variables.contained(powers=True)
        gram, varies = design.T * share @ design, np.r_[False, ~rows.moments.constant]
        signature = (share * np.bitwise_count(block.y)) @ design

        parts = []
        for first in np.unique(groups[varies]).tolist():
            own: Ints = np.flatnonzero(varies & (groups == first))
            # It must bring in no variable where the user has barred or not kept that.
            may_follow = (moderators >= moderators[first]) & (adjusted >= adjusted[first])
            inner = np.flatnonzero(np.isin(groups, contained.get(first, [])) & varies & may_follow)
            part = np.eye(len(gram))[:, own]
            if own.size + inner.size > 1:
                own, part = _orthonormal(gram, own, np.r_[0, inner])
            if own.size:
                parts.append((own, part * np.where(signature @ part < 0, -1, 1)))
        # With signs and an order of their own, the draws do not depend on the user's.
        parts.sort(key=lambda each: np.float32(signature @ each[1][:, 0]))
        columns = np.concatenate([[0], *(own for own, _ in parts)]).astype(int)
        change = np.hstack([np.eye(len(gram), 1), *(part for _, part in parts)])
        units = scaling.original(change)
        units = units if recoding is None else recoding @ units
        names = tuple(data.covariates.design_names[j] for j in columns[1:])
        own_rows = MemoryRows(replace(block, x=design @ change[:, 1:]), names)
        return cls(
            own_rows, units, columns, groups[columns], moderators[columns], adjusted[columns]
        )

    @property
    def scaling(self) -> Scaling:
        """None."""
        return Scaling(np.zeros(self.columns.size - 1), np.ones(self.columns.size - 1), True)

    @property
    def runs(self) -> Ints:
        """The columns at which the constant begins, and each variable."""
        return np.flatnonzero(np.diff(self.groups, prepend=-1))
