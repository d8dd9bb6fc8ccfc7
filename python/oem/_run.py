"""The steps that every fitting function takes, given its arguments by name."""

import functools
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from mvb._base.data.reading import Data, read_data
from mvb._base.options.arguments import choice, whole, within
from mvb._base.output.links import from_link
from mvb._base.resampling.folds import assign_folds
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import CHUNK_BYTES
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.source import Rows
from mvb._base.runtime import num_threads
from mvb._base.types import Ints

from ._fit import OEMFit
from ._folds import cross_validate
from ._measures import held_out_links, measure_name
from ._paths import Path, fit_paths
from ._problem import Convention, problem_of, summarized
from ._settings import Settings, by_column, given
from ._validated import CVFit


def _threads(arguments: Mapping[str, Any]) -> AbstractContextManager[None]:
    cores = whole(arguments.get("ncores", -1), "ncores", -1)
    return num_threads(cores if cores > 0 else None)


def _read(arguments: Mapping[str, Any]) -> tuple[Data, Settings]:
    if "hessian_type" in arguments:
        choice(arguments["hessian_type"], "hessian_type", ("upper.bound", "full"))
    family = choice(arguments["family"], "family", ("gaussian", "binomial"))
    data = read_data(
        arguments["x"],
        arguments["y"],
        response=family,
        intercept=True,
        data=arguments["data"],
        weights=given(arguments["weights"]),
        extras={"foldid": arguments.get("foldid")},
        offsets=family == "gaussian",
        sparse=True,
        out_of_core=True,
        chunk_bytes=min(CHUNK_BYTES, within(arguments.get("gigs", 4), "gigs") * 2**30),
    )
    if data.rows.shape[1] == 0:
        raise ValueError("x has no columns")
    intercept = bool(arguments["intercept"]) and data.covariates.intercept
    own = {"intercept": intercept, **by_column(arguments, data.covariates)}
    return data, Settings.of(data.rows.shape[1], {**arguments, **own})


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


def run_paths(arguments: Mapping[str, Any], convention: Convention | None = None) -> OEMFit:
    with _threads(arguments):
        data, settings = _read(arguments)
        source = summarized(data.rows, settings)
        paths = _fit(source, settings, _convention(data, settings, convention))
    return OEMFit.of(paths, settings, data)


def run_folds(
    arguments: Mapping[str, Any], convention: Convention | None, *, own_grids: bool
) -> dict[str, Any]:
    """The fields of a CVFit."""
    with _threads(arguments):
        data, settings = _read(arguments)
        measure = measure_name(arguments["type_measure"], settings.family)
        foldid = data.extras["foldid"]
        rows, labels = assign_folds(data.rows, arguments["nfolds"], foldid, arguments["rng"])
        curves = cross_validate(
            rows,
            labels,
            settings,
            functools.partial(_fit, convention=_convention(data, settings, convention)),
            measure=measure,
            grouped=bool(arguments["grouped"]),
            own_grids=own_grids,
        )
    fit = OEMFit.of(curves.paths, settings, data)
    fields = CVFit.fields(fit, curves, measure)
    if arguments.get("keep"):
        links = np.concatenate(rows.map(held_out_links, curves.betas))
        links = links if data.offset is None else links + data.offset[:, None]
        fields["fit_preval"] = fit._each(curves.split(from_link(links, "response", fit.outcomes)))
        fields["foldid"] = np.array(labels)[np.concatenate(rows.without_x().map(_folds))]
    return fields
