"""PLINK's binary files."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.types import Floats, Ints

from .doubts import warn_of_missing_codes
from .frames import column_names
from .genotypes import Fileset, Genotypes, places_of
from .libraries import library_of
from .matrix import finite_matrix

_MAGIC, _FIELDS = b"\x6c\x1b", 6


def _fields(path: Path) -> Iterator[list[str]]:
    """Those of runs of lines, end to end."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        while text := file.read(2**16) + file.readline():
            fields = text.split()
            if len(fields) != _FIELDS * (text.count("\n") + (text[-1] != "\n")):
                for line in text.splitlines():
                    if len(line.split()) not in (0, _FIELDS):
                        raise ValueError(f"each line of {path} must have six fields; got {line!r}")
            yield fields


def _variants(path: Path) -> tuple[tuple[str, ...], str]:
    """Their names and counted alleles. A repeated identifier, such as ".", gains its place."""
    names, alleles = list[str](), []
    for fields in _fields(path):
        names += fields[1::_FIELDS]
        alleles.append(" ".join(fields[4::_FIELDS]))
    if len(set(names)) < len(names):
        counts, seen = Counter(names), Counter[str]()
        lines = (f[i : i + _FIELDS] for f in _fields(path) for i in range(0, len(f), _FIELDS))
        for j, (chromosome, name, _, position, a1, a2) in enumerate(lines):
            if counts[name] > 1:
                name = f"{name}@{chromosome}:{position}:{a1}:{a2}"
                seen[name] += 1
                names[j] = name if seen[name] == 1 else f"{name}#{seen[name]}"
    return tuple(names), " ".join(alleles)


def _mapped(path: Path, samples: int, variants: int) -> Any:
    with path.open("rb") as file:
        header = file.read(3)
    if header == _MAGIC + b"\x00":
        raise ValueError(f"{path} is sample-major; rewrite it with plink2 --make-bed")
    if header != _MAGIC + b"\x01":
        raise ValueError(
            f"{path} is not a PLINK .bed: it starts with {header.hex(' ') or 'nothing'}, "
            "not 6c 1b 01"
        )
    if not samples or not variants:
        raise ValueError(f"{path.with_suffix('.bim' if samples else '.fam')} is empty")
    width, size = -(-samples // 4), path.stat().st_size
    if size != 3 + variants * width:
        raise ValueError(
            f"{path} has {size:,} bytes, but the {samples:,} samples of its .fam and the "
            f"{variants:,} variants of its .bim need {3 + variants * width:,}"
        )
    bed = np.asarray(np.memmap(path, np.uint8, "r", 3, (variants, width)))
    # The size cannot show that up to three samples are lacking, but the last byte's padding does.
    if samples % 4 and np.unique(bed[:1000, -1] >> 2 * (samples % 4)).size > 1:
        raise ValueError(f"{path} has calls for more samples than the {samples:,} of its .fam")
    return bed


def _covariates(table: Any, identifiers: list[str]) -> tuple[Floats, tuple[str, ...]]:
    import pandas as pd

    if library_of(table) != "pandas":
        raise ValueError("covariates must be a pandas frame that is indexed by identifier")
    own = places_of(identifiers, table.index.get_level_values(-1), "the samples", "covariates")
    table = pd.DataFrame(table).iloc[own]
    if (gaps := table.isna()).any(axis=None):
        row, column = np.argwhere(gaps)[0]
        raise ValueError(
            f"covariate {table.columns[column]!r} is missing for {identifiers[row]!r}; give "
            "samples= without those that lack a covariate"
        )
    parts = []
    for name, column in table.items():
        if column.dtype.kind == "O":
            levels = column.astype("category").cat.remove_unused_categories()
            column = pd.get_dummies(levels).iloc[:, 1:].add_prefix(f"{name}[T.").add_suffix("]")
        parts.append(column)
    table = pd.concat(parts, axis=1) if parts else table
    x, names = finite_matrix(table, "covariates"), column_names(table, "covariates") or ()
    warn_of_missing_codes(x, names)
    return x, names


def read_plink(
    path: str | os.PathLike[str], *, samples: Any = None, covariates: Any = None
) -> Genotypes:
    """Open PLINK's .bed, .bim and .fam as a matrix that counts allele A1, without loading it.

    A missing call takes its variant's mean. Where y has identifiers as its index, a fit uses those
    samples, in that order.

    Parameters
    ----------
    path : str or path
        That of the .bed, with or without its suffix.
    samples : sequence, optional
        The identifiers (the second field of the .fam) of the rows wanted, in the order wanted.
    covariates : frame, optional
        Indexed by identifier. Its columns come first; text or categories become indicators.
    """
    prefix = str(Path(path).expanduser().absolute()).removesuffix(".bed")
    bed, bim, fam = (Path(f"{prefix}.{suffix}") for suffix in ("bed", "bim", "fam"))
    if absent := [str(file) for file in (bed, bim, fam) if not file.is_file()]:
        raise FileNotFoundError(f"there is no {listing(absent)}")
    identifiers = tuple(name for fields in _fields(fam) for name in fields[1::_FIELDS])
    names, alleles = _variants(bim)
    files = Fileset(prefix, _mapped(bed, len(identifiers), len(names)), identifiers, names, alleles)
    rows: Ints = np.arange(len(identifiers))
    if samples is not None:
        if isinstance(samples, str) or not len(samples := list(samples)):
            raise ValueError("samples must be a sequence of one or more identifiers")
        rows = places_of(samples, identifiers, "samples", str(fam))
    if covariates is None:
        return Genotypes(files, rows, np.empty((rows.size, 0)), ())
    x, leading = _covariates(covariates, [identifiers[i] for i in rows])
    if shared := set(leading).intersection(names):
        raise ValueError(f"the covariates {listing(map(repr, shared))} have the names of variants")
    return Genotypes(files, rows, x, leading)
