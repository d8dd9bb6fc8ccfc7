"""Packed genotypes as a matrix, and their samples' identifiers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from mvb import _core
from mvb._base.alerts import listing
from mvb._base.caching import cached_property
from mvb._base.types import Floats, Frame, Ints

from .libraries import is_dict, library_of
from .wide import ArrayColumns, WideMatrix, runs

_TILES, _PRODUCTS = 1024, 2**19  # a run holds whole tiles of the kernel, and about so many sums


def _table(path: Path, columns: Mapping[str, type]) -> Frame:
    import pandas as pd

    return pd.read_csv(path, sep=r"\s+", names=list(columns), dtype=columns, na_filter=False)


def _text(identifier: Any) -> str:
    is_whole = isinstance(identifier, float) and identifier.is_integer()
    return str(int(identifier) if is_whole else identifier)


def places_of(wanted: Any, known: Sequence[Any], what: str, where: str) -> Ints:
    """The position among the `known` of each identifier. They are compared as text."""
    wanted, known = list(map(_text, wanted)), list(map(_text, known))
    if repeated := [key for key, count in Counter(wanted).items() if count > 1]:
        raise ValueError(f"{what} repeats the identifiers {listing(map(repr, repeated))}")
    counts, place = Counter(known), {key: i for i, key in enumerate(known)}
    if unknown := [key for key in wanted if key not in place]:
        raise ValueError(
            f"{where} lacks {len(unknown):,} of the {len(wanted):,} identifiers of {what}: "
            f"{listing(map(repr, unknown), 5)}. Its own are {listing(map(repr, known), 3)}"
        )
    if repeated := [key for key in wanted if counts[key] > 1]:
        raise ValueError(f"{where} repeats the identifiers {listing(map(repr, repeated))}")
    return np.array([place[key] for key in wanted], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Fileset:
    """The mapped .bed, with what every fit needs of the other two files."""

    prefix: str
    bed: Any  # variants by bytes
    identifiers: tuple[str, ...]
    names: tuple[str, ...]
    alleles: str  # each variant's A1, joined by spaces


@dataclass(frozen=True, eq=False, repr=False)
class Genotypes(WideMatrix):
    """Samples by variants, as counts of allele A1, after any covariates. See `read_plink`.

    ``x[rows]`` copies nothing. ``x[rows, columns]`` and ``numpy.asarray(x)`` give float64.
    """

    _files: Fileset
    _rows: Ints  # in the .fam
    _covariates: Floats
    _covariate_names: tuple[str, ...]
    _means: Floats | None = None  # for the missing calls, unless those of these rows

    is_checked = True

    @property
    def shape(self) -> tuple[int, int]:  # type: ignore[override]
        return self._rows.size, len(self._covariate_names) + len(self._files.names)

    @cached_property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        """Of the columns."""
        return self._covariate_names + self._files.names

    @property
    def alleles(self) -> str:
        """The allele that each column counts, joined by spaces; "-" for a covariate."""
        return "- " * len(self._covariate_names) + self._files.alleles

    @cached_property
    def samples(self) -> Frame:
        """The rows of the .fam, indexed by identifier."""
        columns = dict.fromkeys(("family", "id", "father", "mother", "sex", "phenotype"), str)
        table = _table(Path(f"{self._files.prefix}.fam"), columns)
        return table.iloc[self._rows].set_index("id", drop=False).rename_axis(None)

    @cached_property
    def variants(self) -> Frame:
        """The rows of the .bim, with A1's `frequency` and the `missing` calls in these samples."""
        columns = {"chromosome": str, "id": str, "cm": float, "position": int, "a1": str, "a2": str}
        table = _table(Path(f"{self._files.prefix}.bim"), columns).set_axis(self._files.names)
        return table.assign(frequency=self._own_means / 2, missing=self._counts[:, 1])

    @cached_property
    def _counts(self) -> Ints:
        """Of each variant's four codes: two copies, missing, one copy and none."""
        distinct = np.unique(self._rows)
        counts = _core.code_counts(self._files.bed, distinct.tolist())
        return np.array([distinct.size - sum(counts.T), *counts.T]).T

    @cached_property
    def _own_means(self) -> Floats:
        two, _, one, none = self._counts.T
        return (2 * two + one) / np.maximum(two + one + none, 1)

    @property
    def _fill(self) -> Floats:
        return self._own_means if self._means is None else self._means

    @property
    def source(self) -> _core.Genotypes:
        return _core.Genotypes(self._files.bed, self._rows, self._fill, self._covariates)

    def _of_rows(self, rows: Ints) -> Self:
        return self._of_samples(rows, self._fill)

    def _of_samples(self, rows: Ints, means: Floats | None) -> Self:
        return replace(
            self, _rows=self._rows[rows], _covariates=self._covariates[rows], _means=means
        )

    def columns(self, ascending: Ints) -> Floats:
        return self.source.columns(ascending.tolist())

    def products(
        self, values: Floats, squared: int, shift: Floats, rough: bool = False
    ) -> Iterator[tuple[slice, Floats]]:
        first, source = len(self._covariate_names), self.source
        yield from ArrayColumns(self._covariates).products(values, squared, shift)
        values = np.ascontiguousarray(values)
        step = _TILES * max(4, _PRODUCTS // _TILES // (values.shape[1] + squared))
        for at in runs(first, self.shape[1], step):
            yield at, source.products(at.start - first, shift[at], values, squared, rough)

    def column_sums(self, weights: Floats, shift: Floats) -> Floats:
        own = slice(len(self._covariate_names), None)
        if self._means is None and (weights == 1).all():
            sums = np.zeros((2, shift.size)).T
            if own.start:
                sums[: own.start] = ArrayColumns(self._covariates).column_sums(weights, shift)
            values: tuple[Any, ...] = 2, self._fill, 1, 0
            for counts, value in zip(self._counts.T, values, strict=True):
                sums[own, 0] += (part := counts * (deviation := value - shift[own]))
                sums[own, 1] += part * deviation
            return sums
        sums = super().column_sums(weights, shift)
        # The shift of a constant variant leaves rounding error.
        sums[own][sums[own, 1] < 1e-12 * weights.sum() * shift[own] ** 2] = 0
        return sums

    def _copies(self, varying: Any) -> int:
        """Whole numbers that sum to zero give a variant and its copies equal products, or opposite
        ones if the alleles are swapped. They are as large as exact sums allow.
        """
        bound = 2**51 // len(self)
        probe = np.random.default_rng(0).integers(-bound, bound, len(self))
        values = (probe - np.roll(probe, 1))[:, None].astype(float)
        keys = np.abs(self.source.products(0, np.zeros(varying.size), values, 0, False)[varying, 0])
        return int(np.count_nonzero(np.diff(np.sort(keys)) < 0.5))

    @cached_property
    def _note(self) -> str:
        two, missing, one, none = self._counts.T
        varying = np.maximum(np.maximum(two, one), none) < two + one + none
        return (
            f"Of {varying.size:,} variants, {np.count_nonzero(~varying):,} are monomorphic and "
            f"{self._copies(varying):,} are copies of earlier ones, with either allele. "
            f"{missing.sum(dtype=np.int64):,} missing calls take their variant's mean."
        )

    def note(self) -> str:
        return self._note

    def __repr__(self) -> str:
        covariates = self._covariate_names
        leading = f", after the covariates {listing(covariates)}" if covariates else ""
        return f"Genotypes of {len(self):,} samples{leading}.\n{self.note()}"

    def select(self, names: Sequence[str], alleles: Sequence[str] | None) -> Floats:
        """Counting the `alleles`, which another fileset may have as its A2."""
        place = dict(zip(self.names, range(self.shape[1]), strict=True))
        if absent := [name for name in names if name not in place]:
            raise ValueError(f"newx lacks the columns {listing(map(repr, absent))}")
        at = np.array([place[name] for name in names], dtype=int)
        x, own = self.dense(at), self.alleles.split()
        for k, (name, allele) in enumerate(zip(names, alleles or (), strict=False)):
            if allele != own[at[k]]:
                if allele != self.variants["a2"].get(name):
                    raise ValueError(f"the fit counts allele {allele} of {name!r}; newx has none")
                x[:, k] = 2 - x[:, k]
        return x

    @property
    def _identifiers(self) -> list[str]:
        return [self._files.identifiers[i] for i in self._rows.tolist()]

    def _labels(self, table: Any) -> Any:
        """The identifiers of a pandas object's rows, unless its index only numbers them."""
        if library_of(table) != "pandas" or not hasattr(table, "iloc"):
            return None
        index = table.index.get_level_values(-1)
        if index.name is not None or index.dtype.kind not in "iu":
            return index.tolist()
        is_default = np.array_equal(index, np.arange(len(index)))
        are_known = not is_default and set(map(str, index)) <= set(self._files.identifiers)
        return index.tolist() if are_known else None

    def matched(self, y: Any, extras: dict[str, Any]) -> tuple[Self, Any, dict[str, Any]]:
        """The samples that y identifies, in its order, which all else with identifiers takes."""
        tables = y.values() if is_dict(y) else [y]
        x, labels = self, next(filter(None, map(self._labels, tables)), None)
        if labels is not None:
            rows = places_of(labels, self._identifiers, "y", "x")
            if not np.array_equal(rows, np.arange(len(self))):
                x = self._of_samples(rows, self._means)

        def ordered(values: Any, name: str) -> Any:
            if (own := self._labels(values)) is None:
                return values
            return values.iloc[places_of(x._identifiers, own, "the samples", name)]

        y = {key: ordered(own, f"y[{key!r}]") for key, own in y.items()} if is_dict(y) else y
        return x, y, {name: ordered(values, name) for name, values in extras.items()}
