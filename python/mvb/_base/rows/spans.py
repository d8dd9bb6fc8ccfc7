"""What some of the rows can tell of the columns of a design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mvb import _core
from mvb._base.types import Bools, Floats

from .block import Block
from .scaling import Scaling
from .source import Rows

# A column is aliased if those before it leave less than this share of its sum of squares.
ALIASED = 1e-12
_SAMPLE = 4000
_SLAB = 2**16  # entries, which fit the cache


def weighted_slabs(block: Block, scaling: Scaling) -> Iterator[tuple[slice, Floats]]:
    """Runs of rows of the design, each times the root of its weight."""
    step, root = max(256, _SLAB // (block.x.shape[1] + 1)), np.sqrt(block.row_weights())
    for start in range(0, root.size, step):
        rows = slice(start, start + step)
        design = block.design(scaling, rows)
        yield rows, design if block.weights is None else design * root[rows, None]


def _gram(block: Block, scaling: Scaling) -> Floats:
    return sum((z.T @ z for _, z in weighted_slabs(block, scaling)), np.zeros(()))


def _solved(gram: Floats) -> tuple[Bools, Floats]:
    """The columns that are not aliased, and the inverse of their Gram matrix among zeros."""
    factor = _core.Cholesky(gram, ALIASED)
    return ~np.isin(np.arange(len(gram)), factor.dropped()), factor.inverse()


def aliased_among(rows: Rows, intercept: bool, columns: Bools) -> Bools:
    """Which of some design columns are combinations of earlier ones of them, and the intercept."""
    columns = columns | (np.arange(columns.size) < intercept)
    gram, found = rows.sum(_gram, Scaling.centred(rows.moments, intercept)), np.zeros_like(columns)
    found[columns] = ~_solved(gram[np.ix_(columns, columns)])[0]
    return found


def relations(rows: Rows, intercept: bool) -> Floats:
    """A column for each combination of the design's columns that is zero in every row.

    They are in the user's units, and scaled so that any other value is in standard deviations.
    """
    scaling = replace(Scaling.centred(rows.moments, intercept), blank=None)
    kept, inverse = _solved(gram := rows.sum(_gram, scaling))
    return scaling.original((np.eye(len(gram)) - inverse @ gram)[:, ~kept])


def _leverages(block: Block, scaling: Scaling, inverse: Floats, clusters: int) -> Floats:
    each = [np.einsum("ij,ij->i", z @ inverse, z) for _, z in weighted_slabs(block, scaling)]
    return np.bincount(block.units.clusters, np.concatenate(each), clusters).astype(float)


def _grams_of(block: Block, scaling: Scaling, clusters: list[int]) -> Floats:
    grams = np.zeros((len(clusters), *scaling.design_scale.shape * 2))
    for rows, z in weighted_slabs(block, scaling):
        for gram, cluster in zip(grams, clusters, strict=True):
            own = z[block.units.clusters[rows] == cluster]
            gram += own.T @ own
    return grams


def _sample_grams(block: Block, scaling: Scaling) -> Floats:
    """Of some rows of the even clusters, and of the odd ones."""
    at = np.flatnonzero(block.row_weights())
    at = at[:: 1 + at.size // max(_SAMPLE, 8 * block.x.shape[1])]
    design, odd = block.design(scaling, at), block.units.clusters[at] % 2 == 1
    return np.array([design[own].T @ design[own] for own in (~odd, odd)])


def one_cluster_columns(rows: Rows, intercept: bool, clusters: int) -> tuple[int, ...]:
    """The design columns whose coefficients could not be estimated without some one cluster."""
    scaling = Scaling.centred(rows.moments, intercept)
    # Mostly a few rows show that either half of the clusters would do.
    if not any(_core.Cholesky(half, 1e-6).dropped() for half in rows.sum(_sample_grams, scaling)):
        return ()
    kept, inverse = _solved(gram := rows.sum(_gram, scaling))
    # Such a cluster has a direction to itself, and so a leverage of at least one.
    suspects = np.flatnonzero(rows.sum(_leverages, scaling, inverse, clusters) > 1 - 1e-8).tolist()
    if not suspects:
        return ()
    root, found = np.zeros((len(gram), kept.sum())), np.zeros(len(gram), dtype=bool)
    root[kept] = np.linalg.cholesky(inverse[np.ix_(kept, kept)])
    for own in rows.sum(_grams_of, scaling, suspects):
        shares, directions = np.linalg.eigh(root.T @ own @ root)
        alone = scaling.original(root @ directions[:, shares > 1 - 1e-9]).T / scaling.design_scale
        found |= (np.abs(alone) > 1e-5 * np.abs(alone).max(axis=1, keepdims=True)).any(axis=0)
    return tuple(np.flatnonzero(found).tolist())
