"""Replicate weights, checked, and the clusters that they imply."""

import numpy as np

from mvb import _core
from mvb._base.options.arguments import nonnegative
from mvb._base.resampling.units import Replicates
from mvb._base.types import Floats, Ints

from .sample import Places, Sample


def _variation(values: Floats) -> float:
    return float(values.std() / abs(values.mean()))


def replicates_of(sample: Sample, places: Places) -> tuple[Replicates, Floats]:
    """Those of the rows of the fit, and these rows' weights in each."""
    design, count = sample.design, len(sample.replicates)
    if count < 2:
        raise ValueError("replicate_weights needs a column for each of at least two replicates")
    table = np.column_stack([places.numbers(*own)[places.at] for own in sample.replicates.items()])
    weights = places.numbers("weights", sample.weights)[places.at]
    used = weights > 0
    means = table[used].mean(axis=1)
    if not (np.isfinite(means).all() and means.sum() > 0):
        raise ValueError("replicate_weights must be finite, with a positive sum")
    if 2 * _variation(means) + 1e-6 < _variation(means / weights[used]):
        raise ValueError(
            "replicate_weights do not vary with the weights, so they seem to be factors; multiply "
            "each replicate by the weights"
        )
    scales = np.ones(count) * (design.scale or 1)
    if design.rscales is not None:
        scales *= nonnegative(
            design.rscales, "rscales", count if np.size(design.rscales) > 1 else 1
        )
    # The weights may be on another scale than their replicates.
    full = np.where(used, weights * (means.sum() / weights.sum()), np.inf)
    return Replicates(table / full[:, None], scales, bool(design.mse)), table


def replicate_freedom(table: Floats) -> int:
    """The rank of the replicate weights, less one."""
    return table.shape[1] - len(_core.Cholesky(table.T @ table, 1e-10).dropped()) - 1


def implied_clusters(ratios: Floats) -> Ints:
    """Rows that the same replicates lower and raise. One that none moves is on its own.

    Small changes do not count, since calibrating a replicate moves every weight a little.
    """
    least = 0.4 * min(float(np.median(np.abs(ratios - 1).max(axis=1))), 1)
    moves = np.packbits(np.hstack([ratios < 1 - least, ratios > 1 + least]), axis=1)
    patterns = np.ascontiguousarray(moves).view(f"V{moves.shape[1]}")[:, 0]
    clusters = np.unique(patterns, return_inverse=True)[1]
    return np.where(moves.any(axis=1), clusters, clusters.size + np.arange(clusters.size))
