"""The steps that every fitting function takes."""

import functools
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.options.arguments import choice, whole, within
from mvb._base.output.links import from_link
from mvb._base.resampling.dealing import Folds
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import CHUNK_BYTES
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.source import Rows
from mvb._base.runtime import num_threads
from mvb._base.types import Ints, Seed

from ._fit import OEMFit
from ._folds import cross_validate
from ._measures import held_out_links, measure_name
from ._paths import Path, fit_paths
from ._regression import Convention, problem_of, summarized
from ._settings import Settings, given
from ._validated import CVFit


@dataclass(frozen=True)
class Source:
    """The data as the user gave them."""

    x: Any
    y: Any
    data: Any
    weights: Any
    gigs: float = 4.0


@dataclass(frozen=True)
class FoldPlan:
    """See `cv_oem` for the meaning of each."""

    nfolds: Any
    foldid: Any
    rng: Seed
    type_measure: str | None
    grouped: bool
    own_grids: bool = False
    keep: bool = False


def _threads(settings: Settings) -> AbstractContextManager[None]:
    cores = whole(settings.ncores, "ncores", -1)
    return num_threads(cores if cores > 0 else None)


def _read(source: Source, settings: Settings, foldid: Any = None) -> tuple[Data, Settings]:
    family = choice(settings.family, "family", ("gaussian", "binomial"))
    data = read_data(
        source.x,
        source.y,
        response=family,
        intercept=True,
        data=source.data,
        weights=given(source.weights),
        extras={"foldid": foldid},
        offsets=family == "gaussian",
        n_matters=False,
        sparse=True,
        out_of_core=True,
        chunk_bytes=min(CHUNK_BYTES, within(source.gigs, "gigs") * 2**30),
    )
    if data.rows.shape[1] == 0:
        raise ValueError("x has no columns")
    settings = replace(settings, intercept=bool(settings.intercept) and data.covariates.intercept)
    return data, settings.checked(data.rows.shape[1], data.covariates)


def _convention(data: Data, settings: Settings, fixed: Convention | None) -> Convention:
    if settings.standardize == "sd":
        return Convention.SD
    if fixed or settings.family == "binomial":
        return fixed or Convention.UNCENTRED
    return Convention.SPARSE if data.rows.sparse else Convention.SD


def _fit(source: Rows | CrossProducts, settings: Settings, convention: Convention) -> list[Path]:
    return fit_paths(
        lambda ridged: problem_of(source, settings, convention, ridged=ridged), settings
    )


def _folds(block: Block) -> Ints:
    return block.folds


def run_paths(source: Source, settings: Settings, convention: Convention | None = None) -> OEMFit:
    with _threads(settings):
        data, settings = _read(source, settings)
        rows = summarized(data.rows, settings)
        paths = _fit(rows, settings, _convention(data, settings, convention))
    return OEMFit.of(paths, settings, data)


def run_folds(
    source: Source, settings: Settings, plan: FoldPlan, convention: Convention | None = None
) -> dict[str, Any]:
    """The fields of a CVFit."""
    with _threads(settings):
        data, settings = _read(source, settings, plan.foldid)
        measure = measure_name(plan.type_measure, settings.family)
        folds = Folds.deal(data.rows, plan.nfolds, data.extras["foldid"], plan.rng)
        curves = cross_validate(
            folds,
            settings,
            functools.partial(_fit, convention=_convention(data, settings, convention)),
            measure=measure,
            grouped=bool(plan.grouped),
            own_grids=plan.own_grids,
        )
    fit = OEMFit.of(curves.paths, settings, data)
    fields = CVFit.fields(fit, curves, measure)
    if plan.keep:
        links = np.concatenate(folds.rows.map(held_out_links, curves.betas))
        links = links if data.offset is None else links + data.offset[:, None]
        fields["fit_preval"] = fit._each(curves.split(from_link(links, "response", fit.outcomes)))
        fields["foldid"] = np.array(folds.labels)[
            np.concatenate(folds.rows.without_x().map(_folds))
        ]
    return fields
