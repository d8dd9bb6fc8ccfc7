"""The steps that every fitting function takes."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.data.readers import InPlace
from mvb._base.data.reading import read_data
from mvb._base.data.trials import trial_folds
from mvb._base.options.arguments import choice, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.links import from_link
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import best_indices, warn_of_unread_dealing
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import CHUNK_BYTES
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.source import Rows
from mvb._base.runtime import num_threads
from mvb._base.types import Ints, Seed

from ._conventions import CENTRED, SPARSE, UNCENTRED, Conventions
from ._doubts import warn_if_still_falling, warn_of_uneven_scaling
from ._fit import OEMFit
from ._folds import Curves, cross_validate
from ._measures import held_out_error, held_out_links, measure_name
from ._paths import Path, fit_paths
from ._regression import problem_of, summarized
from ._settings import Settings, given
from ._validated import CVFit

_CLEAR_GAIN = 10  # in held-out deviance: a likelihood ratio of about 150


class Source(NamedTuple):
    """The data as the user gave them."""

    x: Any
    y: Any
    data: Any
    weights: Any
    gigs: float = 4.0


@dataclass(frozen=True)
class FoldPlan:
    """See `cv_oem` for the meaning of each."""

    function: Callable[..., Any] | None  # that the user called; none for an estimator
    nfolds: Any
    foldid: Any
    rng: Seed
    type_measure: str | None
    grouped: bool
    own_grids: bool = False
    keep: bool = False
    unless_table: bool = False  # whether `foldid` gives way where the rows count trials

    def deal(self, data: Data) -> Folds:
        foldid, folds = data.extras["foldid"], None
        if foldid is None or self.unless_table:
            # A kept prediction belongs to a whole row.
            folds = trial_folds(data, self.nfolds, self.rng, by_case=not self.keep)
        folds = folds or Folds.deal(data.rows, self.nfolds, foldid, self.rng)
        if foldid is not None and self.function:
            warn_of_unread_dealing(self.function, folds, self.rng, nfolds=self.nfolds)
        return folds


def _threads(settings: Settings) -> AbstractContextManager[None]:
    cores = whole(settings.ncores, "ncores", -1)
    return num_threads(cores) if cores > 0 else nullcontext()


def _read(source: Source, settings: Settings, foldid: Any = None) -> tuple[Data, Settings]:
    family = choice(settings.family, "family", ("gaussian", "binomial"))
    data = read_data(
        source.x if isinstance(source.x, str) else InPlace(source.x),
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
    checked = settings.checked(data.rows.shape[1], data.covariates)
    checked.intercept = bool(settings.intercept) and data.covariates.intercept
    checked.warn_of_unread(settings)
    return data, checked


def _conventions(data: Data, settings: Settings, usual: Conventions | None) -> Conventions:
    """`usual` are those of the calling function, unless they depend on the data."""
    if usual is None:
        gaussian = SPARSE if data.rows.sparse else CENTRED
        usual = UNCENTRED if settings.family == "binomial" else gaussian
    return usual.unless_overridden(settings)


def _fit(
    source: Rows | CrossProducts, settings: Settings, conventions: Conventions, data: Data
) -> list[Path]:
    if not conventions.centred and settings.standardize and settings.intercept:
        warn_of_uneven_scaling(source.moments, settings, data.covariates.names)
    return fit_paths(
        lambda ridged: problem_of(source, settings, conventions, ridged=ridged), settings
    )


def _warn_if_classes_tie(folds: Folds, curves: Curves) -> None:
    """Where one class is the likeliest in nearly every row, even strong effects change no class."""
    if any(best_indices(*curve)[1] for curve in zip(curves.mean, curves.error, strict=True)):
        return
    deviances = held_out_error(folds, curves.betas, "deviance", "binomial", True)[0]
    units = folds.rows.shape[0] if folds.case_seed is None else folds.rows.observations
    for rates, deviance in zip(curves.mean, curves.split(deviances), strict=True):
        if units * (deviance[rates.argmin()] - deviance.min()) > _CLEAR_GAIN:
            return warn(
                "the misclassification rate is much the same along the whole path, so it cannot "
                "choose a penalty, though the deviance shows real effects. Use "
                "type_measure='deviance'"
            )


def _folds(block: Block) -> Ints:
    return block.folds


def run_paths(source: Source, settings: Settings, usual: Conventions | None = None) -> OEMFit:
    with _threads(settings):
        data, settings = _read(source, settings)
        rows = summarized(data.rows, settings)
        paths = _fit(rows, settings, _conventions(data, settings, usual), data)
    return OEMFit.of(paths, settings, data)


def run_folds(
    source: Source, settings: Settings, plan: FoldPlan, usual: Conventions | None = None
) -> dict[str, Any]:
    """The fields of a CVFit."""
    with _threads(settings):
        data, settings = _read(source, settings, plan.foldid)
        measure = measure_name(plan.type_measure, settings.family)
        if measure == "auc" and plan.function and not plan.grouped:
            warn_of_unread(plan.function, "type_measure='auc'", grouped=False)
        folds = plan.deal(data)
        curves = cross_validate(
            folds,
            settings,
            functools.partial(_fit, conventions=_conventions(data, settings, usual), data=data),
            measure=measure,
            grouped=bool(plan.grouped),
            own_grids=plan.own_grids,
        )
        if measure == "class":
            _warn_if_classes_tie(folds, curves)
    if plan.function and not settings.lambda_:
        losses = [-mean if measure == "auc" else mean for mean in curves.mean]
        for curve in zip(settings.penalty, curves.grids, losses, curves.error, strict=True):
            warn_if_still_falling(*curve)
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
