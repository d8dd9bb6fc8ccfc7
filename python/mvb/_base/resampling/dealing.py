"""Dealing rows, the cases that they count, or their clusters, into folds and halves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.caching import cached_property
from mvb._base.input.labels import label_vector
from mvb._base.input.matrix import check_rows
from mvb._base.input.wide import is_wide
from mvb._base.options.arguments import fit_generator, whole
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.types import Floats, Ints, Seed

from .units import cluster_weights, labels_of, row_weights_of, unit_strata

_MOST_CASES = 10**9  # for NumPy's hypergeometric draws
# Below these means and this number of rows, weights give no sign of what they are.
_SMALL_WEIGHT, _LARGE_COUNT, _FEW_ROWS = 3, 20, 30
_LARGE_TABLE, _ROWS_COMPARED = 500, 5000


def in_turn(order: Ints, count: int) -> Ints:
    """The hand of each item, when they are dealt round in this order."""
    return np.argsort(order) % count


def stratified_folds(strata: Any, used: Any, count: int, rng: Seed) -> Ints:
    """Each row's fold, with the `used` rows of each stratum spread evenly."""
    return in_turn(np.lexsort([fit_generator(rng).random(len(strata)), strata, ~used]), count)


def _count_kinds(block: Block) -> Ints:
    weights, clustered = block.row_weights(), getattr(block.units, "clusters", None) is not None
    return np.array([(weights >= 2).any(), (weights % 1).any() or clustered], int)


def are_counts(rows: Rows) -> bool:
    """Whether frequency weights count whole cases, of which some rows hold several."""
    several, inseparable = rows.without_x().sum(_count_kinds)
    return bool(several and not inseparable)


def could_be_counts(rows: Rows) -> bool:
    """Not if weights are large and fractional, or give many cases to rows that share no x."""
    count = rows.without_x().sum(Block.weighted_rows)
    mean = rows.observations / count
    if mean <= _SMALL_WEIGHT or count < _FEW_ROWS:
        return True
    if any(rows.without_x().map(_has_fractions)):
        return False
    if mean <= _LARGE_COUNT or not isinstance(rows, MemoryRows) or rows.sparse:
        return True
    return is_table(rows)


def is_table(rows: Rows) -> bool:
    """A table of counts shows most of its rows of x with several responses, and each pair once."""
    if not isinstance(rows, MemoryRows) or rows.sparse or is_wide(rows.shape):
        return False
    weighted = np.flatnonzero(rows.block.row_weights())
    used = rows.block.take(weighted[:_ROWS_COMPARED])
    distinct = len(np.unique(used.x, axis=0))
    cells = len(np.unique(np.column_stack([used.x, used.y]), axis=0))
    is_small = weighted.size < _LARGE_TABLE
    return distinct < 0.9 * len(used.x) and (is_small or cells > 0.9 * len(used.x))


def _has_fractions(block: Block) -> bool:
    return bool(np.abs(block.row_weights() - block.row_weights().round()).max() > 1e-6)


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
    return replace(block, folds=block.own(codes))


def _by_cluster(block: Block, folds: Ints) -> Block:
    return replace(block, folds=folds[block.units.clusters])


def _cluster_folds(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Each run of `count` clusters, from the heaviest down, goes one to a fold at random."""
    order = np.lexsort((rng.random(weights.size), -weights))
    runs = np.tile(np.arange(count, dtype=np.int32), (-(-weights.size // count), 1))
    return rng.permuted(runs, axis=1).ravel()[np.argsort(order)]


def _within_strata(strata: Ints, used: Any, count: int, rng: np.random.Generator) -> Ints:
    """With the strata in a random order, lest a stratum of one unit always get the same hand."""
    shuffled = rng.permutation(strata.max() + 1)[strata]
    return stratified_folds(shuffled, used, count, rng).astype(np.int32)


def _check_whole_clusters(clusters: Any, folds: Ints) -> None:
    memberships = np.unique(np.column_stack([clusters, folds]), axis=0)
    if split := np.count_nonzero(np.bincount(memberships[:, 0]) > 1):
        raise ValueError(
            f"foldid splits {split} of the clusters, so held-out rows would depend on those "
            "fitted; give all rows of a cluster one fold, or leave foldid out"
        )


@dataclass(frozen=True)
class _Share:
    """The part of each row's weight that a fold holds."""

    fold: int
    count: int
    seed: int | None

    def of(self, block: Block) -> Floats:
        held, weights = (block.folds == self.fold).astype(float), block.row_weights()
        if self.seed is not None:
            cases = np.minimum(weights[weights >= 2], 2**53).astype(np.int64)
            rng = np.random.default_rng([self.seed, block.first])
            dealt = rng.multinomial(cases, np.full(self.count, 1 / self.count))
            held[weights >= 2] = dealt[:, self.fold] / cases
        return held

    def inside(self, block: Block) -> Block:
        return replace(block, weights=block.row_weights() * self.of(block))

    def outside(self, block: Block) -> Block:
        return replace(block, weights=block.row_weights() * (1 - self.of(block)))


def _fold_weights(block: Block, count: int, seed: int | None) -> Floats:
    if seed is None:
        return np.bincount(block.folds, block.weights, minlength=count).astype(float)
    return np.array([_Share(k, count, seed).inside(block).total_weight() for k in range(count)])


@dataclass(frozen=True)
class Folds:
    """Rows in folds. Those outside a part get weight zero there, so x is never copied."""

    rows: Rows
    labels: list[Any]
    case_seed: int | None = None  # if a row's cases are dealt one by one, as its copies would be

    @classmethod
    def deal(
        cls,
        rows: Rows,
        count: Any,
        foldid: Any,
        rng: Seed,
        *,
        by_case: bool = False,
        name: str = "nfolds",
    ) -> "Folds":
        """Clusters stay whole, and strata are spread. `by_case` parts rows that count cases."""
        clusters, seed = cluster_weights(rows), None
        if foldid is None:
            count, generator = whole(count, name, 2), fit_generator(rng)
            by_case = by_case and are_counts(rows)
            count = min(count, max(rows.shape[0], 2)) if by_case else count
            units = np.count_nonzero(clusters) or rows.shape[0]
            if count > units:
                unit = "clusters" if clusters.size else "rows"
                raise ValueError(f"{name} is {count}, but there are only {units} {unit}")
            if (strata := unit_strata(rows)) is not None:
                weights = clusters if clusters.size else row_weights_of(rows)
                dealt = _within_strata(strata, weights > 0, count, generator)
                rows = rows.updated(_by_cluster if clusters.size else _labelled, dealt)
            elif clusters.size:
                rows = rows.updated(_by_cluster, _cluster_folds(clusters, count, generator))
            else:
                rows = rows.updated(_dealt, count, int(generator.integers(2**62)))
            labels, seed = list(range(count)), int(generator.integers(2**62)) if by_case else None
        else:
            column = label_vector(foldid, "foldid")
            check_rows("foldid", len(column.values), rows.shape[0])
            labels = column.levels()
            rows = rows.updated(_labelled, codes := column.codes(labels).astype(np.int32))
            if clusters.size:
                _check_whole_clusters(labels_of(rows, "clusters"), codes)
        folds = cls(rows, labels, seed)
        if len(folds.used) < 2:
            raise ValueError("cross-validation needs rows in at least two folds")
        return folds

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def weights(self) -> Floats:
        return self.rows.without_x().sum(_fold_weights, len(self), self.case_seed)

    @property
    def used(self) -> list[int]:
        """The folds that have weight."""
        return np.flatnonzero(self.weights).tolist()

    def training(self, fold: int) -> Rows:
        return self.rows.updated(_Share(fold, len(self), self.case_seed).outside)

    def held_out(self, fold: int) -> Rows:
        return self.rows.updated(_Share(fold, len(self), self.case_seed).inside)


def group_folds(groups: Any, weights: Floats, count: int, rng: Seed) -> Ints:
    """Each row's fold, with the groups whole. With fewer groups than `count`, each is a fold."""
    column = label_vector(groups, "groups")
    check_rows("groups", len(column.values), weights.size, "X")
    codes = column.codes(column.levels())
    sizes = np.bincount(codes, weights).astype(float)
    if np.count_nonzero(sizes) < 2:
        raise ValueError("cross-validation needs rows in at least two groups")
    return _cluster_folds(sizes, count, fit_generator(rng))[codes]


@dataclass(frozen=True)
class Halves:
    """Random halves, in complementary pairs, of clusters, cases or rows."""

    unit: str
    counts: Ints  # the units that each entry stands for
    owners: Ints | None  # each row's entry, unless it has its own
    weights: Floats  # of one unit of each row
    strata: Ints | None = None  # of the entries, each of which is halved on its own

    @classmethod
    def of(cls, block: Block, by_case: bool) -> "Halves":
        rows, weights = MemoryRows(block, None), block.row_weights()
        strata = unit_strata(rows)
        if (clusters := labels_of(rows, "clusters")) is not None:
            return cls("clusters", 1 * (cluster_weights(rows) > 0), clusters, weights, strata)
        if by_case and are_counts(rows):
            return cls("cases", weights.astype(int), None, np.ones_like(weights), strata)
        return cls("rows", 1 * (weights > 0), None, weights, strata)

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    def draw(self, seed: int, second: bool) -> Floats:
        """Each row's weight in the first half that a seed gives, or in the other."""
        rng, taken = np.random.default_rng(seed), self.counts.copy()
        if self.unit != "cases" and self.strata is not None:
            taken *= _within_strata(self.strata, taken > 0, 2, rng) == 0
        elif self.unit != "cases":
            taken[taken > 0] = 1 - in_turn(rng.permutation(self.units), 2)
        elif self.units < _MOST_CASES:
            strata = 0 * taken if self.strata is None else self.strata
            for own in (strata == h for h in np.unique(strata)):
                taken[own] = rng.multivariate_hypergeometric(taken[own], taken[own].sum() // 2)
        else:
            taken = rng.binomial(taken, 0.5)
        taken = self.counts - taken if second else taken
        return self.weights * (taken if self.owners is None else taken[self.owners])
