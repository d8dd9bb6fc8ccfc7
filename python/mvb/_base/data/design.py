"""A survey's design, applied to the rows of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.doubts import warn_of_blanks
from mvb._base.input.frames import Table, is_frame
from mvb._base.input.labels import LabelColumn, label_vector
from mvb._base.input.libraries import is_lazy, library_of
from mvb._base.input.matrix import as_matrix, check_rows, take_rows
from mvb._base.resampling.sampling import Sampling
from mvb._base.resampling.units import Units, cluster_weights, row_weights_of
from mvb._base.rows.block import Block
from mvb._base.rows.spans import one_cluster_columns
from mvb._base.types import Bools, Floats, Ints

from .checked import Data
from .survey import SurveyDesign

FEW_CLUSTERS = 30

Columns = dict[str, Any]  # under the names by which messages call them


def _columns(name: str, given: Any, tables: Sequence[Any]) -> Columns:
    parts = [] if given is None else [given]
    if is_frame(given):
        parts = [
            given.select(key) if is_lazy(given) and library_of(given) != "dask" else given[key]
            for key in Table(given, name).keys.values()
        ]
    elif isinstance(given, list | tuple) and given and isinstance(given[0], str):
        known = {key for t in tables if Table.holds(t) for key in Table(t, name).keys}
        if all(isinstance(key, str) and key in known for key in given) and len(given) <= len(known):
            parts = list(given)
    return {f"{name} column {i + 1}" if i else name: part for i, part in enumerate(parts)}


@dataclass(frozen=True)
class Sample:
    """The design of every row that was sampled, whether it is fitted or not."""

    strata: Columns
    clusters: Columns
    weights: Any
    domain: Any
    weighted: bool  # by sampling weights, and not by counts
    lonely: str

    @classmethod
    def of(
        cls, design: SurveyDesign, weighted: bool, domain: Any, tables: Sequence[Any]
    ) -> "Sample":
        """As it was given, perhaps as names of columns of the `tables`."""
        return cls(
            _columns("strata", design.strata, tables),
            _columns("cluster", design.cluster, tables),
            design.weights,
            domain,
            weighted,
            design.lonely,
        )

    @property
    def columns(self) -> Columns:
        return {"weights": self.weights, "domain": self.domain} | self.clusters | self.strata

    def read(self, found: Mapping[str, Any]) -> "Sample":
        """With the values that were `found` for its columns."""
        strata, clusters = ({k: found[k] for k in own} for own in (self.strata, self.clusters))
        rest = {key: found.get(key) for key in ("weights", "domain")}
        return replace(self, strata=strata, clusters=clusters, **rest)


def _sampled_as(data: Data) -> Ints:
    """The place of each row of the fit among those that were sampled."""
    origins = data.extras.get("origins")
    if data.kept is None:
        return np.arange(data.rows.shape[0]) if origins is None else origins
    return np.flatnonzero(data.kept)[slice(None) if origins is None else origins]


def _nested(data: Data, outer: Ints | None, columns: Columns) -> Ints | None:
    """Codes for the combinations of some labels within `outer`; -1 where one is missing."""
    for name, values in columns.items():
        whole = data.kept is None
        column = label_vector(values, name) if whole else LabelColumn.of(values, name, gaps=True)
        if whole and "origins" not in data.extras:
            check_rows(name, len(column.values), data.rows.shape[0])
        warn_of_blanks(name, levels := column.levels())
        codes = column.codes(levels)
        if codes[at := _sampled_as(data)].min() < 0:
            label_vector(take_rows(values, at, codes.size, name), name)  # which names the row
        if outer is not None:
            known, ranks = np.minimum(outer, codes) >= 0, outer * len(levels) + codes
            codes[known], codes[~known] = np.unique(ranks[known], return_inverse=True)[1], -1
        outer = codes
    return outer


def _cases(data: Data, sample: Sample, strata: Ints, used: Floats) -> Floats:
    """The cases that each stratum's rows count, of which those `used` are in the fit."""
    if data.kept is None:  # chunks keep the rows outside a domain
        return used if sample.domain is None else np.bincount(strata, sample.weights) * 1.0
    given = sample.weights
    weights = np.ones(strata.size) if given is None else np.nan_to_num(as_matrix(given)[:, 0])
    others = (strata >= 0) & ~data.kept
    return used + np.bincount(strata[others], weights[others], used.size)


def _scales(sample: Sample, strata: Ints, sizes: Floats, used: Bools) -> tuple[Floats, Floats]:
    """For each stratum, what multiplies its squares, and the share of its sum that centres it."""
    alone, lonely = used & (sizes <= 1), sample.lonely
    if alone.any() and (lonely == "fail" or (lonely != "adjust" and (alone == used).all())):
        rows = [np.argmax(strata == h) for h in np.flatnonzero(alone)]
        labels = [
            LabelColumn.of(c, "strata", gaps=True).values[rows] for c in sample.strata.values()
        ]
        names = (
            " ".join(map(repr, own)) for own in zip(*(c.tolist() for c in labels), strict=True)
        )
        raise ValueError(
            f"the strata {listing(names)} have only one sampled unit each, which gives no "
            "variance. Merge them with others, or set lonely= to 'adjust', 'average' or 'certainty'"
        )
    several = sizes > 1
    scales = np.where(several, sizes / np.where(several, sizes - 1, 1), lonely == "adjust")
    if lonely == "average":
        scales *= used.sum() / (used & ~alone).sum()
    return scales, several / np.maximum(sizes, 1)


def _stratified(
    data: Data, sample: Sample, strata: Ints | None, clusters: Ints | None
) -> tuple[Units, int]:
    """Strata count all the units that were sampled, those with no row in the fit too."""
    at = _sampled_as(data)
    if strata is None:
        strata = np.zeros(at.max() + 1 if data.kept is None else data.kept.size, int)
    used = np.bincount(strata[at], row_weights_of(data.rows), strata.max() + 1)
    if clusters is not None:
        known = clusters >= 0
        firsts = strata[known][np.unique(clusters[known], return_index=True)[1]]
        sizes = np.bincount(firsts, minlength=used.size) * 1.0
    elif sample.weighted:
        sizes = np.bincount(strata[strata >= 0]) * 1.0
    else:
        sizes = _cases(data, sample, strata, used)
    scales, shares = _scales(sample, strata, sizes, used > 0)
    return Units(None, strata[at], scales, shares), int(
        np.count_nonzero(used) * bool(sample.strata)
    )


def _in_units(block: Block, units: Units, total: float, count: float) -> Block:
    weights = block.weights if total == count else block.row_weights() / total * count
    return replace(block, weights=weights, units=block.own(units))


def _sampled_in(data: Data, units: Units, clustered: bool, weighted: bool, strata: int) -> Data:
    """Sampling weights come to add up to the rows that have one."""
    total = data.rows.observations
    size = data.rows.without_x().sum(Block.weighted_rows) if weighted else total
    if units.clusters is not None:
        units = replace(units, clusters=np.unique(units.clusters, return_inverse=True)[1])
    rows = data.rows.updated(_in_units, units, total, size)
    count = int(np.count_nonzero(cluster_weights(rows))) or round(size)
    if count < 2:
        unit = "cluster" if clustered else "row"
        raise ValueError(f"only one {unit} has weight, and standard errors need at least two")
    if count <= strata:
        raise ValueError(f"{count} sampled units in {strata} strata leave no degrees of freedom")
    if clustered and count < FEW_CLUSTERS:
        warn(
            f"there are only {count} clusters. With fewer than {FEW_CLUSTERS}, cluster-robust "
            "standard errors tend to be too small, and tests to reject too often"
        )
    intercept = data.covariates.intercept
    alone = one_cluster_columns(rows, intercept, units.clusters.max() + 1) if clustered else ()
    sampling = Sampling(count, clustered, weighted, strata, alone)
    counts, margins = data.counts * (size / total), data.margins * (size / total)
    return replace(data, rows=rows, counts=counts, margins=margins, sampling=sampling)


def with_design(data: Data, sample: Sample) -> Data:
    if not (sample.weighted or sample.clusters or sample.strata):
        return data
    strata = _nested(data, None, sample.strata)
    clusters = _nested(data, strata, sample.clusters) if sample.clusters else None
    units, count = Units(), 0
    if sample.strata or sample.domain is not None:
        units, count = _stratified(data, sample, strata, clusters)
    if clusters is not None:
        units = replace(units, clusters=clusters[_sampled_as(data)])
    elif sample.weighted:  # the successes and the failures of one row were sampled together
        units = replace(units, clusters=data.extras.get("origins"))
    return _sampled_in(data, units, bool(sample.clusters), sample.weighted, count)


def with_design_of_half(half: Data) -> Data:
    """Some rows of checked data, as a sample of their own.

    A half has one cluster of a stratum of two, so it has no strata.
    """
    if (sampling := half.sampling) is None or sampling.counts_cases:
        return replace(half, sampling=None)
    return _sampled_in(
        half, Units(half.block.units.clusters), sampling.clustered, sampling.weighted, 0
    )
