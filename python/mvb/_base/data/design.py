"""A survey's design, applied to the rows of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.input.matrix import as_matrix
from mvb._base.resampling.sampling import FEW_UNITS, Sampling
from mvb._base.resampling.units import Stage, Units, row_weights_of
from mvb._base.rows.block import Block
from mvb._base.types import Floats, Ints

from .checked import Data
from .replicates import implied_clusters, replicate_freedom, replicates_of
from .sample import Places, Sample
from .stages import draws_of, implied_weights, random_units, stages_of

FEW_CLUSTERS = 30


def _times(block: Block, weights: Floats) -> Block:
    return replace(block, weights=block.row_weights() * block.own(weights))


def with_implied_weights(data: Data, sample: Sample) -> Data:
    """A design with an fpc and no weights has those that its sampling fractions give."""
    if sample.design.weights is not None or sample.design.fpc is None:
        return data
    rows = data.rows.updated(_times, implied_weights(sample, Places.of(data, sample)))
    return replace(data, rows=rows, covariates=replace(data.covariates, weights=True))


def _cases(data: Data, sample: Sample, strata: Ints, used: Any) -> Floats:
    """The cases that each stratum's rows count, of which those `used` are in the fit."""
    if data.kept is None:  # chunks keep the rows outside a domain
        return used if sample.domain is None else np.bincount(strata, sample.weights).astype(float)
    given = sample.weights
    weights = np.ones(strata.size) if given is None else np.nan_to_num(as_matrix(given)[:, 0])
    others = (strata >= 0) & ~data.kept
    return used + np.bincount(strata[others], weights[others], used.size)


def _count(labels: Any, weights: Floats, weighted: bool) -> int:
    """The units that have weight."""
    if labels is not None:
        return int(np.count_nonzero(np.bincount(labels, weights)))
    return int(np.count_nonzero(weights)) if weighted else round(weights.sum())


def _in_one_stratum(clusters: Any, weights: Floats, kind: Sampling) -> tuple[Units, Sampling]:
    """The units are those in the fit."""
    units = Units(clusters, None, (Stage(clusters),))
    return units, replace(kind, units=_count(clusters, weights, kind.weighted))


def _in_stages(data: Data, sample: Sample, weights: Floats) -> tuple[Units, Sampling]:
    places, first, design = Places.of(data, sample), sample.stages[0], sample.design
    kind = Sampling(0, bool(first.units), sample.weighted)
    # The successes and the failures of one row were sampled together.
    together = data.extras.get("origins") if sample.weighted else None
    finite = design.fpc is not None
    if not (first.strata or first.sampled or finite or sample.domain is not None):
        clusters = places.labels(None, first.units)
        return _in_one_stratum(together if clusters is None else clusters[places.at], weights, kind)
    draws = draws_of(sample, places)
    if kind.counts_cases:
        fitted = np.bincount(draws[0].strata[places.at], weights, draws[0].sizes.size)
        draws[0] = replace(draws[0], sizes=_cases(data, sample, draws[0].strata, fitted))
    stages = stages_of(draws, sample, places.at, weights > 0)
    clusters, strata = random_units(draws, places.at)
    if clusters is None:
        clusters, stages = together, (replace(stages[0], units=together),)
    for stage in stages:  # the first that has any degrees of freedom gives them
        count, among = (
            _count(stage.units, weights, kind.weighted),
            _count(stage.strata, weights, True),
        )
        if count > among:
            break
    among *= bool(first.strata) or stage is not stages[0]
    kind = replace(kind, units=count, strata=among, stages=len(stages), finite=finite)
    return Units(clusters, strata, stages), kind


def _in_replicates(data: Data, sample: Sample, weights: Floats) -> tuple[Units, Sampling]:
    replicates, table = replicates_of(sample, Places.of(data, sample))
    freedom = int(sample.design.degf or replicate_freedom(table[weights > 0]))
    if freedom < 1:
        raise ValueError("the replicate weights are all alike in the rows of the fit")
    units = Units(implied_clusters(replicates.ratios), replicates=replicates)
    return units, Sampling(freedom + 1, False, True, replicates=replicates.scales.size)


def _with_dominance(sampling: Sampling, clusters: Any, weights: Floats) -> Sampling:
    """A fit follows a unit that holds much of the weight, so its scores hide its own variance."""
    shares = (weights if clusters is None else np.bincount(clusters, weights)) / weights.sum()
    effective = float(1 / (shares @ shares))
    if sampling.counts_cases or effective >= min(FEW_UNITS, sampling.units / 4):
        return sampling
    sampling = replace(sampling, dominated=effective)
    warn(
        f"one {sampling.unit} holds {shares.max():.0%} of the weight, and the {sampling.unit}s are "
        f"worth only {effective:.1f} equal ones. Standard errors are then too small, so tests and "
        f"intervals use t on {sampling.test_freedom} degrees of freedom"
    )
    return sampling


def _in_units(block: Block, units: Units, total: float, size: float) -> Block:
    weights = block.weights if total == size else block.row_weights() / total * size
    return replace(block, weights=weights, units=block.own(units))


def _sampled_in(data: Data, units: Units, sampling: Sampling) -> Data:
    """Sampling weights come to add up to the rows that have one."""
    if (count := sampling.units) < 2:
        raise ValueError(
            f"only one {sampling.unit} has weight, and standard errors need at least two"
        )
    if count <= sampling.strata:
        raise ValueError(
            f"{count} sampled units in {sampling.strata} strata leave no degrees of freedom"
        )
    if sampling.clustered and count < FEW_CLUSTERS:
        warn(
            f"there are only {count} clusters. With fewer than {FEW_CLUSTERS}, cluster-robust "
            "standard errors tend to be too small, and tests to reject too often"
        )
    if units.clusters is not None:
        units = replace(units, clusters=np.unique(units.clusters, return_inverse=True)[1])
    sampling = _with_dominance(sampling, units.clusters, row_weights_of(data.rows))
    total = data.rows.observations
    size = data.rows.without_x().sum(Block.weighted_rows) if sampling.weighted else total
    rows = data.rows.updated(_in_units, units, total, size)
    counts, margins = data.counts * (size / total), data.margins * (size / total)
    return replace(data, rows=rows, counts=counts, margins=margins, sampling=sampling)


def with_design(data: Data, sample: Sample) -> Data:
    if not (sample.weighted or sample.stages[0].units or sample.stages[0].strata):
        return data
    find = _in_replicates if sample.replicates else _in_stages
    return _sampled_in(data, *find(data, sample, row_weights_of(data.rows)))


def with_design_of_half(half: Data) -> Data:
    """Some rows of checked data, as a sample of their own.

    A half has one cluster of a stratum of two, so it has no strata.
    """
    if (whole := half.sampling) is None or whole.counts_cases:
        return replace(half, sampling=None)
    kind = Sampling(0, half.has_clusters, whole.weighted)
    block = half.block
    return _sampled_in(half, *_in_one_stratum(block.units.clusters, block.row_weights(), kind))
