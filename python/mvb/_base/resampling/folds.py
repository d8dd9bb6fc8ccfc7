"""Cross-validation folds, and the summary of errors over them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.input.labels import label_vector
from mvb._base.input.matrix import check_rows
from mvb._base.options.arguments import fit_generator, whole
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Floats, Ints, Seed


def _dealt(block: Block, count: int, seed: int) -> Block:
    """Each run of `count` rows goes one to a fold, from a random start.

    A row's fold then depends on its number alone, however the rows are cut into chunks.
    """
    size = block.x.shape[0]
    runs = np.arange(block.first // count, (block.first + size - 1) // count + 1, dtype=np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        runs = (runs + np.uint64(seed)) * np.uint64(multiplier)
        runs ^= runs >> np.uint64(31)
    starts = (runs % np.uint64(count)).astype(np.int32)
    folds = ((starts[:, None] + np.arange(count, dtype=np.int32)) % count).ravel()
    return replace(block, folds=folds[block.first % count :][:size])


def _labelled(block: Block, codes: Any) -> Block:
    return replace(block, folds=codes[block.first : block.first + block.x.shape[0]])


def _fold_weights(block: Block, count: int) -> Floats:
    return np.bincount(block.folds, block.weights, minlength=count).astype(float)


def _without_fold(block: Block, fold: int) -> Block:
    return replace(block, weights=block.row_weights() * (block.folds != fold))


def _by_cluster(block: Block, folds: Ints) -> Block:
    return replace(block, folds=folds[block.clusters])


def _cluster_weights(block: Block) -> Floats:
    if block.clusters is None:
        return np.empty(0)
    return np.bincount(block.clusters, block.weights).astype(float)


def cluster_weights(rows: Rows) -> Floats:
    """The weight of each cluster; empty if the rows are in none."""
    parts = rows.without_x().map(_cluster_weights)
    total = np.zeros(max(part.size for part in parts))
    for part in parts:
        total[: part.size] += part
    return total


def _cluster_folds(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Each run of `count` clusters, from the heaviest down, goes one to a fold at random."""
    order = np.lexsort((rng.random(weights.size), -weights))
    runs = np.tile(np.arange(count, dtype=np.int32), (-(-weights.size // count), 1))
    return rng.permuted(runs, axis=1).ravel()[np.argsort(order)]


def _memberships(block: Block) -> Ints:
    return np.unique(np.column_stack([block.clusters, block.folds]), axis=0)


def _check_whole_clusters(rows: Rows) -> None:
    clusters = np.unique(np.concatenate(rows.without_x().map(_memberships)), axis=0)[:, 0]
    if split := np.count_nonzero(np.bincount(clusters) > 1):
        raise ValueError(
            f"foldid splits {split} of the clusters, so held-out rows would depend on those "
            "fitted; give all rows of a cluster one fold, or leave foldid out"
        )


def assign_folds(
    rows: Rows, count: Any, foldid: Any, rng: Seed, name: str = "nfolds"
) -> tuple[Rows, list[Any]]:
    """The rows with their folds, which keep any clusters whole, and the label of each fold."""
    clusters = cluster_weights(rows)
    if foldid is None:
        count, generator = whole(count, name, 2), fit_generator(rng)
        units = np.count_nonzero(clusters) or rows.shape[0]
        if count > units:
            unit = "clusters" if clusters.size else "rows"
            raise ValueError(f"{name} is {count}, but there are only {units} {unit}")
        if clusters.size:
            rows = rows.updated(_by_cluster, _cluster_folds(clusters, count, generator))
        else:
            rows = rows.updated(_dealt, count, int(generator.integers(2**62)))
        labels = list(range(count))
    else:
        column = label_vector(foldid, "foldid")
        check_rows("foldid", len(column.values), rows.shape[0])
        labels = column.levels()
        rows = rows.updated(_labelled, column.codes(labels).astype(np.int32))
        if clusters.size:
            _check_whole_clusters(rows)
    if np.count_nonzero(rows.without_x().sum(_fold_weights, len(labels))) < 2:
        raise ValueError("cross-validation needs rows in at least two folds")
    return rows, labels


def training_rows(rows: Rows, fold: int) -> Rows:
    """The rows outside a fold. The others get weight zero, so x is not copied."""
    return rows.updated(_without_fold, fold)


def fold_weights(rows: Rows, count: int) -> Floats:
    return rows.without_x().sum(_fold_weights, count)


def mean_over_folds(errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the rows of `errors`, one per fold, and its standard error."""
    mean = np.average(errors, axis=0, weights=weights)
    spread = np.average((errors - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(spread / max(int(np.count_nonzero(weights)) - 1, 1))


def best_indices(mean: Floats, error: Floats) -> tuple[int, int]:
    """Of the first model with the least error, and the first within one standard error of it."""
    best = int(np.argmin(mean))
    return best, int(np.argmax(mean <= mean[best] + error[best]))
