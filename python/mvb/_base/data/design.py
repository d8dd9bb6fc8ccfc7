"""The sampling design of some data: its weights, strata and clusters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.doubts import warn_of_blanks
from mvb._base.input.frames import Table, is_frame
from mvb._base.input.labels import LabelColumn, label_vector
from mvb._base.input.libraries import library_of
from mvb._base.input.matrix import as_matrix, check_rows
from mvb._base.resampling.dealing import cluster_weights
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.rows.spans import one_cluster_columns
from mvb._base.types import Bools, Floats, Ints

from .checked import Data

FEW_CLUSTERS = 30


def by_column(name: str, given: Any, tables: Sequence[Any]) -> dict[str, Any]:
    """An extra for each of the columns whose combinations are the labels."""
    parts = [given]
    if is_frame(given):
        parts = [
            given.select(key) if library_of(given) == "polars" else given[key]
            for key in Table(given, name).keys.values()
        ]
    elif isinstance(given, list | tuple) and given and isinstance(given[0], str):
        known = {key for t in tables if Table.holds(t) for key in Table(t, name).keys}
        if all(isinstance(key, str) and key in known for key in given) and len(given) <= len(known):
            parts = list(given)
    return {f"{name} column {i + 1}" if i else name: part for i, part in enumerate(parts)}


def _combined(data: Data, *names: str) -> tuple[list[Any], Ints] | None:
    """The combinations of some extras, and that of each row that was sampled: -1 if unknown."""
    keys = [key for name in names for key in data.sampled if key.split()[0] == name]
    keys = [key for key in keys if data.sampled[key] is not None]
    if not keys:
        return None
    levels, codes = [], []
    for key in keys:
        column = label_vector(data.extras[key], key)  # which raises if a row that is used has none
        check_rows(key, len(column.values), data.rows.shape[0])
        if data.sampled[key] is not data.extras[key]:
            column = LabelColumn.of(data.sampled[key], key, gaps=True)
        levels.append(column.levels())
        codes.append(column.codes(levels[-1]))
        if key.split()[0] == names[-1]:
            warn_of_blanks(key, levels[-1])
    if len(keys) == 1:
        return levels[0], codes[0]
    known, combined = np.min(codes, axis=0) >= 0, np.zeros(codes[0].size, dtype=int)
    for own, column_codes in zip(levels, codes, strict=True):
        ranks = combined[known] * len(own) + column_codes[known]
        _, first, combined[known] = np.unique(ranks, return_index=True, return_inverse=True)
    columns = ([own[i] for i in at[known][first]] for own, at in zip(levels, codes, strict=True))
    return list(zip(*columns, strict=True)), np.where(known, combined, -1)


def _sampled_as(data: Data) -> Ints:
    """The place of each row of the fit among those that were sampled."""
    origins = data.extras.get("origins")
    if data.kept is None:
        return np.arange(data.rows.shape[0]) if origins is None else origins
    return np.flatnonzero(data.kept)[slice(None) if origins is None else origins]


def _labelled(block: Block, field: str, codes: Ints) -> Block:
    return replace(block, **{field: block.own(codes)})


def _rescaled(block: Block, total: float, count: int) -> Block:
    return replace(block, weights=block.row_weights() / total * count)


def _stratum_weights(block: Block, count: int) -> Floats:
    return np.bincount(block.strata, block.weights, count).astype(float)


def _cases(data: Data, strata: Ints, used: Floats) -> Floats:
    """The cases that each stratum's rows count, of which those `used` are in the fit."""
    if data.kept is None and data.extras["domain"] is None:
        return used
    if data.kept is None:  # chunks keep the rows outside a domain
        return np.bincount(strata, data.sampled["weights"]).astype(float)
    weights = data.sampled.get("weights")
    weights = np.ones(strata.size) if weights is None else np.nan_to_num(as_matrix(weights)[:, 0])
    others = (strata >= 0) & ~data.kept
    return used + np.bincount(strata[others], weights[others], used.size)


def _scales(sizes: Floats, used: Bools, labels: list[Any], lonely: str) -> tuple[Floats, Floats]:
    """For each stratum, what multiplies its squares, and the share of its sum that centres it."""
    alone = used & (sizes <= 1)
    if alone.any() and (lonely == "fail" or (lonely != "adjust" and (alone == used).all())):
        raise ValueError(
            f"the strata {listing(repr(labels[h]) for h in np.flatnonzero(alone))} have only one "
            "sampled unit each, which gives no variance. Merge them with others, or set lonely= to "
            "'adjust', 'average' or 'certainty'"
        )
    several = sizes > 1
    scales = np.where(several, sizes / np.where(several, sizes - 1, 1), lonely == "adjust")
    if lonely == "average":
        scales *= used.sum() / (used & ~alone).sum()
    return scales, several / np.maximum(sizes, 1)


def _stratified(
    data: Data, sampling: Sampling, strata: Any, clusters: Ints | None, lonely: str
) -> Data:
    """Strata count all the units that were sampled, those with no row in the fit too."""
    size = data.rows.shape[0] if data.kept is None else data.kept.size
    labels, codes = strata or (["all"], np.zeros(max(size, _sampled_as(data).max() + 1), int))
    rows = data.rows.updated(_labelled, "strata", codes[_sampled_as(data)])
    used = rows.without_x().sum(_stratum_weights, len(labels))
    if clusters is not None:
        units = codes[clusters >= 0][np.unique(clusters[clusters >= 0], return_index=True)[1]]
        sizes = np.bincount(units, minlength=len(labels)).astype(float)
    elif sampling.weighted:
        sizes = np.bincount(codes[codes >= 0], minlength=len(labels)).astype(float)
    else:
        sizes = _cases(data, codes, used)
    scales, shares = _scales(sizes, used > 0, labels, lonely)
    count = int(np.count_nonzero(used)) if strata else 0
    if sampling.units <= count:
        raise ValueError(
            f"{sampling.units} sampled units in {count} strata leave no degrees of freedom"
        )
    sampling = replace(sampling, strata=count, scales=tuple(scales), shares=tuple(shares))
    return replace(data, rows=rows, sampling=sampling)


def _with_clusters(data: Data, labels: Sequence[Any], codes: Ints) -> Data:
    present, codes = np.unique(codes, return_inverse=True)
    rows = data.rows.updated(_labelled, "clusters", codes.astype(np.int32))
    return replace(data, rows=rows, clusters=tuple(labels[c] for c in present))


def _mean_one(data: Data) -> Data:
    count, total = data.rows.without_x().sum(Block.weighted_rows), data.rows.observations
    return replace(
        data,
        rows=data.rows.updated(_rescaled, total, count),
        counts=data.counts / total * count,
        margins=data.margins / total * count,
    )


def with_design(data: Data, weighted: bool, lonely: str) -> Data:
    """Sampling weights, if the rows are `weighted` so, come to add up to the rows that have one."""
    strata, clustered = _combined(data, "strata"), data.extras["cluster"] is not None
    if not (weighted or clustered or strata):
        return data
    clusters = _combined(data, "strata", "cluster") if clustered else None
    if clusters:
        data = _with_clusters(data, clusters[0], clusters[1][_sampled_as(data)])
    elif weighted and (origins := data.extras.get("origins")) is not None:
        # The successes and the failures of one row were sampled together.
        data = _with_clusters(data, range(origins.max() + 1), origins)
    data = _mean_one(data) if weighted else data
    units = int(np.count_nonzero(cluster_weights(data.rows))) or round(data.rows.observations)
    if units < 2:
        unit = "cluster" if clustered else "row"
        raise ValueError(f"only one {unit} has weight, and standard errors need at least two")
    if clustered and units < FEW_CLUSTERS:
        warn(
            f"there are only {units} clusters. With fewer than {FEW_CLUSTERS}, cluster-robust "
            "standard errors tend to be too small, and tests to reject too often"
        )
    intercept = data.covariates.intercept
    alone = one_cluster_columns(data.rows, intercept, len(data.clusters)) if clustered else ()
    sampling = Sampling(units, clustered, weighted, one_cluster_columns=alone)
    if strata or data.extras["domain"] is not None:
        return _stratified(data, sampling, strata, clusters[1] if clusters else None, lonely)
    return replace(data, sampling=sampling)
