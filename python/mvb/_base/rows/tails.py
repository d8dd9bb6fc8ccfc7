"""The far values of the columns: rare ones, long tails, and strays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.frames import is_sparse
from mvb._base.types import Bools, Floats, Ints

from .block import Block
from .scaling import Scaling
from .source import Rows

TAIL = 4.1  # standard deviations
_MOST_TRIMS = 4
_SLAB = 2**18  # entries
# A stray value holds this share of its column's sum of squares, or more.
_STRAY_SHARE = 0.05
# About where the rows lie that tell the slope of a symmetric column.
_USUAL_REACH = 1.5


def _extremes(block: Block) -> Floats:
    """The least and the greatest value of each column, among the rows with weight."""
    has_weight = block.row_weights() > 0
    x = block.x if has_weight.all() else block.x[has_weight]
    if x.shape[0] == 0 or x.shape[1] == 0:
        return np.full((2, x.shape[1]), np.inf) * [[1], [-1]]
    if is_sparse(x):
        return np.array([x.min(axis=0).toarray().ravel(), x.max(axis=0).toarray().ravel()])
    # NumPy is slow to reduce many short rows, so they are laid side by side first.
    if x.flags.c_contiguous and (whole := len(x) - len(x) % 256) and x.shape[1] < 64:
        wide = x[:whole].reshape(-1, 256 * x.shape[1])
        x = np.vstack([np.reshape([wide.min(axis=0), wide.max(axis=0)], (512, -1)), x[whole:]])
    return np.array([x.min(axis=0), x.max(axis=0)], dtype=float)


def deviations(rows: Rows, scaling: Scaling) -> Floats:
    """How far each column's values go below its centre (first row) and above, in its units."""
    parts = np.array(rows.map(_extremes))
    ends = [scaling.shift - parts[:, 0].min(axis=0), parts[:, 1].max(axis=0) - scaling.shift]
    return np.array(ends) * scaling.scale


def _bulk(block: Block, scaling: Scaling, columns: Ints) -> Floats:
    """The weighted count, sum and sum of squares of some columns, without their tails."""
    shift, scale, weights = scaling.shift[columns], scaling.scale[columns], block.row_weights()

    def powers(z: Floats) -> list[Floats]:
        inside = np.abs(z) < TAIL
        return [inside.astype(float), z * inside, (z * inside) ** 2]

    if is_sparse(block.x):
        x = block.x[:, columns].tocoo()
        own, z = weights[x.row], (x.data - shift[x.col]) * scale[x.col]
        zeros = weights.sum() - np.bincount(x.col, own, columns.size)
        stored = [np.bincount(x.col, own * power, columns.size) for power in powers(z)]
        return stored + zeros * np.array(powers(-shift * scale))
    sums, step = np.zeros((3, columns.size)), max(1, _SLAB // columns.size)
    for rows in (slice(start, start + step) for start in range(0, weights.size, step)):
        z = (block.x[rows][:, columns] - shift) * scale
        sums += [weights[rows] @ power for power in powers(z)]
    return sums


def bulk_scaling(rows: Rows, columns: Ints) -> tuple[Scaling, Bools]:
    """Centred columns of unit size, and which of the `columns` vary without their tails.

    A long tail inflates a standard deviation, so that an ordinary slope would look enormous. Those
    columns are scaled by their bulk, unless that is constant, as for a rare indicator.
    """
    scaling = Scaling.centred(rows.moments, True)
    varying = np.zeros(scaling.scale.size, dtype=bool)
    columns = columns[~rows.moments.constant[columns]]
    for trims in range(_MOST_TRIMS):
        if not columns.size:
            break
        count, first, second = rows.sum(_bulk, scaling, columns)
        mean, variance = first / count, second / count - (first / count) ** 2
        varies = variance > 1e-10 * second / count
        if trims == 0:
            varying[columns] = varies
        inflated = varies & (variance < 0.5)
        columns, shift, scale = columns[inflated], scaling.shift.copy(), scaling.scale.copy()
        shift[columns] += mean[inflated] / scale[columns]
        scale[columns] /= np.sqrt(variance[inflated])
        scaling = replace(scaling, shift=shift, scale=scale)
    return scaling, varying


def _stray_rows(block: Block, scaling: Scaling, columns: Ints, limit: float) -> Bools:
    x = block.x[:, columns].toarray() if is_sparse(block.x) else block.x[:, columns]
    return (np.abs((x - scaling.shift[columns]) * scaling.scale[columns]) > limit).any(axis=1)


def _without(block: Block, dropped: Bools) -> Block:
    return replace(block, weights=block.row_weights() * ~block.own(dropped))


@dataclass(frozen=True)
class Tails:
    scaling: Scaling  # centred, and by the bulk of any column with strays
    # By design column: about how many deviations away the rows lie that tell its slope.
    reach: Floats
    strays: dict[int, float]  # the columns of x that have any, with the farthest
    distinct_rows: float  # a bound, from the columns that have only two values
    limit: float  # in deviations of the bulk, beyond which a value is a stray

    @classmethod
    def of(cls, rows: Rows) -> "Tails":
        plain = Scaling.centred(rows.moments, True)
        (below, above), constant = deviations(rows, plain), rows.moments.constant
        # The product of the two is at least one, and no more only for a column of two values.
        is_binary = constant | (below * above < 1 + 1e-9)
        limit = max(TAIL, np.sqrt(_STRAY_SHARE * rows.size))
        far = np.flatnonzero(~is_binary & (np.maximum(below, above) > limit))
        scaling = bulk_scaling(rows, far)[0]
        inflated = scaling.scale != plain.scale
        reach = 1 / np.where(constant | inflated, 1, np.minimum(below, above))
        farthest = plain.shift + np.where(above > below, above, -below) / plain.scale
        return cls(
            scaling,
            np.append(1.0, np.maximum(reach, np.where(is_binary, 1, _USUAL_REACH))),
            {int(j): float(farthest[j]) for j in np.flatnonzero(inflated)},
            min(rows.size, 2.0 ** min(int(np.sum(~constant)), 60) if is_binary.all() else np.inf),
            limit,
        )

    def warn_of(self, columns: Sequence[int], names: Sequence[str]) -> None:
        """Of columns of x whose strays overrule the other rows."""
        if shown := [f"{names[j]!r} ({self.strays[j]:.6g})" for j in columns]:
            warn(
                f"a few far values decide the slopes of {listing(shown)}: the other rows ask for "
                "different ones. Make such a value missing if it is a code or a mistake, or else "
                "transform the column, as by a logarithm"
            )

    def trimmed(self, rows: Rows) -> Rows | None:
        """The rows that hold no stray; none if that is all of them, or under nine in ten."""
        if not 0 < len(self.strays) < _SLAB // 256:
            return None
        columns = np.array(list(self.strays))
        dropped = np.concatenate(rows.map(_stray_rows, self.scaling, columns, self.limit))
        lost = np.concatenate(rows.without_x().map(Block.row_weights)) @ dropped
        return rows.updated(_without, dropped) if 0 < lost < rows.observations / 10 else None
