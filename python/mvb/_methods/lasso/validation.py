"""The training sets of mvblps's cross-validation."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.options.arguments import fit_generator
from mvb._base.resampling.folds import assign_folds, training_rows
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Seed


def _has_counts(block: Block) -> bool:
    return block.clusters is None and bool((block.row_weights() >= 2).any())


def _without_share(block: Block, fold: int, count: int, seed: int) -> Block:
    """A row that counts several cases has them dealt one by one, as its expanded rows would be."""
    weights = block.row_weights()
    held = (block.folds == fold).astype(float)
    several = np.flatnonzero(weights >= 2)
    cases = np.minimum(weights[several], 2**53).astype(np.int64)
    dealt = np.random.default_rng([seed, block.first]).multinomial(cases, np.full(count, 1 / count))
    held[several] = dealt[:, fold] / cases
    return replace(block, weights=weights * (1 - held))


def training_sets(rows: Rows, nfolds: int, foldid: Any, rng: Seed, *, counts: bool) -> list[Rows]:
    """The rows outside each fold. `counts` says whether the weights are frequencies."""
    generator = fit_generator(rng)
    if foldid is None and counts and any(rows.without_x().map(_has_counts)):
        rows, labels = assign_folds(rows, min(nfolds, rows.shape[0]), None, generator)
        seed = int(generator.integers(2**62))
        return [rows.updated(_without_share, k, len(labels), seed) for k in range(len(labels))]
    rows, labels = assign_folds(rows, nfolds, foldid, generator)
    return [training_rows(rows, k) for k in range(len(labels))]
