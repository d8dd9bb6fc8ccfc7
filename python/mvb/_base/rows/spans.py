"""What some of the rows can tell of the columns of a design."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.input.frames import is_sparse
from mvb._base.types import Bools, Floats, Ints

from .block import Block
from .scaling import Scaling
from .source import Rows

# A column is aliased if those before it leave less than this share of its sum of squares.
ALIASED = 1e-12
_SLAB = 2**16  # entries, which fit the cache


def design_part(block: Block, scaling: Scaling, rows: Any, columns: Ints) -> Floats:
    """Some rows of some ascending columns of the design, at a cost that ignores the others."""
    shift, scale, intercept = scaling.units
    own = columns[columns >= intercept] - intercept
    if own.size == shift.size:
        x = block.x[rows]
    elif is_sparse(block.x):
        x = block.x[:, own][rows]
    else:
        x = block.x[rows, own] if isinstance(rows, slice) else block.x[np.ix_(rows, own)]
    return Block(x, None).design(Scaling(shift[own], scale[own], own.size < columns.size))


def weighted_slabs(block: Block, scaling: Scaling) -> Iterator[tuple[slice, Floats]]:
    """Runs of rows of the design, each times the root of its weight."""
    step, root = max(256, _SLAB // (block.x.shape[1] + 1)), np.sqrt(block.row_weights())
    for start in range(0, root.size, step):
        rows = slice(start, start + step)
        design = block.design(scaling, rows)
        yield rows, design if block.weights is None else design * root[rows, None]


def _gram(block: Block, scaling: Scaling) -> Floats:
    return sum((z.T @ z for _, z in weighted_slabs(block, scaling)), np.zeros(()))


def solved(gram: Floats) -> tuple[Bools, Floats]:
    """The columns that are not aliased, and the inverse of their Gram matrix among zeros."""
    factor = _core.Cholesky(gram, ALIASED)
    return ~np.isin(np.arange(len(gram)), factor.dropped()), factor.inverse()


def aliased_among(rows: Rows, intercept: bool, columns: Bools) -> Bools:
    """Which of some design columns are combinations of earlier ones of them, and the intercept."""
    columns = columns | (np.arange(columns.size) < intercept)
    gram, found = rows.sum(_gram, Scaling.centred(rows.moments, intercept)), np.zeros_like(columns)
    found[columns] = ~solved(gram[np.ix_(columns, columns)])[0]
    return found


def relations(rows: Rows, intercept: bool) -> Floats:
    """A column for each combination of the design's columns that is zero in every row.

    They are in the user's units, and scaled so that any other value is in standard deviations.
    """
    scaling = replace(Scaling.centred(rows.moments, intercept), blank=None)
    kept, inverse = solved(gram := rows.sum(_gram, scaling))
    return scaling.original((np.eye(len(gram)) - inverse @ gram)[:, ~kept])


def orthonormal(columns: Floats, weights: Floats) -> Floats:
    """Rows that span the same as `columns`, with weighted mean products 0 and mean squares 1."""
    gram = columns * (weights / weights.sum()) @ columns.T
    unit = np.where(gram.diagonal() > 0, gram.diagonal(), np.inf) ** -0.5
    values, vectors = np.linalg.eigh(gram * np.outer(unit, unit))
    kept = values > 1e-10 * values.max(initial=0)
    return (vectors[:, kept].T * unit / np.sqrt(values[kept, None])) @ columns
