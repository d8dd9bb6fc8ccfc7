"""One method fitted again to parts of its data."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import held_warnings
from mvb._base.data.checked import Data
from mvb._base.data.responses import margins
from mvb._base.runtime import num_threads
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import Term
from mvb._model.results.multivariate import MultivariateFit

Method = Callable[..., MultivariateFit]

# The options that hold a value for each row.
BY_ROW = ("weights", "foldid")
# A half has one cluster of a stratum of two, so it is fitted with no regard to strata.
DESIGN = ("design", "cluster", "strata", "domain", "lonely")
# A half supports a coarser choice of penalty than all the rows do.
_PATH_SHARE, _FEW_TERMS = 4, 7


def _economies(takes: Mapping[str, Any], options: dict[str, Any], terms: int) -> dict[str, Any]:
    """Defaults for a fit of which only the support is wanted."""
    cheap: dict[str, Any] = {"refit": False, "errors": False, "tol": 1e-5}
    if "standardize" in takes:  # given, so that no half checks the units again
        cheap["standardize"] = takes["standardize"].default
    if "nlambda" in takes and options.get("search") != "grid":
        cheap["nlambda"] = takes["nlambda"].default // _PATH_SHARE
    if terms <= _FEW_TERMS and options.get("tuning") != "cv":
        cheap["max_evaluations"] = max(terms, 4)  # the moves that matter come first
    return {key: value for key, value in cheap.items() if key in takes}


@dataclass(frozen=True)
class Selection:
    columns: dict[Term, Bools]  # for each term that is not zero, the design columns selected
    warnings: set[type[Warning]]
    lost_outcomes: bool  # whether some did not vary in this half alone


@dataclass(frozen=True)
class Refitter:
    """Calls a method on plain arrays, so that a formula is coded once and alike for all parts."""

    method: Method
    data: Data
    options: dict[str, Any]
    seeded: bool
    through_formula: bool  # the only way to tell some methods to leave out the intercept

    @classmethod
    def of(cls, method: Method, data: Data, options: dict[str, Any], terms: int) -> "Refitter":
        takes, covariates = inspect.signature(method).parameters, data.covariates
        options = {
            key: value for key, value in options.items() if key not in (*BY_ROW, *DESIGN, "data")
        }
        for key in ("moderators", "adjust"):
            if options.get(key) is not None:
                options[key] = covariates.columns_of(
                    options[key], "covariate", whole=key == "adjust"
                )
        if "intercept" in takes:
            options["intercept"] = covariates.intercept
        options = _economies(takes, options, terms) | options
        bare = covariates.spec is not None and not (covariates.intercept or "intercept" in takes)
        return cls(method, data, options, "rng" in takes, bare)

    def _by_row(self, kept: Any, weights: Floats) -> dict[str, Any]:
        options, block = {}, self.data.block
        if block.weights is not None:
            options["weights"] = weights
        clusters = getattr(block.units, "clusters", None)
        if clusters is not None and "cluster" in inspect.signature(self.method).parameters:
            options["cluster"] = clusters[kept]
        if self.data.extras["foldid"] is not None:
            options["foldid"] = np.asarray(self.data.extras["foldid"])[kept]
        return options

    def _fit(self, x: Floats, y: Any, names: list[str], options: dict[str, Any]) -> MultivariateFit:
        if self.through_formula:
            left = " + ".join(f"`{name}`" for name in names)
            table = dict(zip(names, y.T, strict=True)) | {"_design": x}
            return self.method(f"{left} ~ _design - 1", data=table, **options)
        if any(isinstance(value, dict) for value in options.values()):
            y = dict(zip(names, y.T, strict=True))  # such an option may name outcomes
        return self.method(x if x.shape[1] else None, y, **options)

    def __call__(self, weights: Floats, seed: int) -> Selection:
        kept, outcomes = np.flatnonzero(weights), self.data.outcomes
        half = replace(self.data.block.take(kept), weights=weights[kept])
        # An outcome that does not vary here is left out, and none of its terms is selected.
        varying = np.flatnonzero(margins(half, len(outcomes)).all(axis=1))
        lost = varying.size < int((~self.data.constant).sum())
        if varying.size == 0:
            return Selection({}, set(), lost)
        y = half.y if half.unknown is None else np.where(half.unknown, np.nan, half.y)
        options = self.options | self._by_row(kept, weights[kept])
        options |= {"rng": seed} if self.seeded else {}
        with num_threads(1), held_warnings() as raised:
            fit = self._fit(half.x, y[:, varying], [outcomes.names[k] for k in varying], options)
        selected, number = fit._coefficients.T != 0, varying.tolist()
        columns = {
            tuple(number[k] for k in fit.terms[t]): selected[t]
            for t in np.flatnonzero(selected.any(axis=1))
        }
        return Selection(columns, {category for _, category in raised}, lost)
