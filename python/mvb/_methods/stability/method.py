"""The method whose stability is wanted: its fit to all the rows, and how to fit it again."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from mvb._base.alerts import held_warnings
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import choice
from mvb._base.options.shared import SHARED_OPTIONS
from mvb._base.options.unread import SpareSeed
from mvb._base.resampling.dealing import Halves
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows
from mvb._model.fitting.selector import recorded_calls
from mvb._model.results.multivariate import MultivariateFit

Method = Callable[..., MultivariateFit]

# The options that describe the rows, which a half has of its own.
DESIGN = ("design", "cluster", "strata", "domain", "lonely")
ROWS = ("data", "weights", "foldid", *DESIGN)
_METHODS = ("mvblps", "stepfit", "structfit", "mvbnet")
_SEEDED = ("mvblps", "structfit", "mvbnet")
_OF_THE_HALVES = ("cluster", "strata", "lonely")
_READ = ("data", "weights", "weight_type", "missing", "ordinal")


@dataclass(frozen=True)
class UserMethod:
    """A function of the user's, which gets each half as plain arrays."""

    function: Method
    options: Mapping[str, Any]

    def support(self, part: Data, seed: int, given: Collection[str]) -> MultivariateFit:
        block, covariates = part.block, part.covariates
        options = {key: value for key, value in self.options.items() if key not in ROWS}
        for key in ("moderators", "adjust"):
            if options.get(key) is not None:
                whole = key == "adjust"
                options[key] = covariates.columns_of(options[key], "covariate", whole=whole)
        clusters = getattr(block.units, "clusters", None)
        own = {"rng": seed, "intercept": covariates.intercept, "cluster": clusters}
        own = {key: value for key, value in own.items() if takes(self.function, key)}
        own |= {"weights": block.weights, "foldid": part.extras["foldid"]}
        options |= {key: value for key, value in own.items() if value is not None}
        options |= {} if part.has_counts else {"weight_type": "sampling"}
        if isinstance(part.outcomes, Ratings):
            options["ordinal"] = np.flatnonzero(part.outcomes.rated).tolist()
        y = block.y if block.unknown is None else np.where(block.unknown, np.nan, block.y)
        if any(isinstance(value, dict) for value in options.values()):
            y = dict(zip(part.outcomes.names, y.T, strict=True))  # such an option may name outcomes
        return self.function(block.x if block.x.shape[1] else None, y, **options)


def _is_ours(method: Any) -> bool:
    return str(getattr(method, "__module__", "")).partition(".")[0] in ("mvb", "oem")


def checked_method(method: Any, options: dict[str, Any]) -> tuple[Method, dict[str, Any]]:
    if isinstance(method, functools.partial) and not method.args:
        method, options = method.func, method.keywords | options
    if not callable(method):
        method = getattr(import_module("mvb"), choice(method, "method", _METHODS))
    elif _is_ours(method):
        choice(method.__name__, "method", _METHODS)  # the others select no edges
    return method, options


def takes(method: Method, option: str) -> bool:
    if not _is_ours(method):
        return option in inspect.signature(method).parameters
    return method.__name__ in (_SEEDED if option == "rng" else SHARED_OPTIONS[option].takers)


def _read(x: Any, y: Any, response: str, intercept: bool, options: dict[str, Any]) -> Data:
    given: dict[str, Any] = {k: options[k] for k in (*_READ, *DESIGN) if k in options}
    with held_warnings():  # the fit to all the data has given them
        extras = {"foldid": options.get("foldid")}
        return read_data(x, y, response=response, intercept=intercept, extras=extras, **given)


def _without_units(block: Block) -> Block:
    return replace(block, units=None)


def name_of(method: Method) -> str:
    return getattr(method, "__name__", "a method")


@dataclass(frozen=True)
class Fitted:
    fit: MultivariateFit
    data: Data
    halves: Halves
    support: Callable[[Data, int, Collection[str]], MultivariateFit]  # as a `Selector` has it
    order: int  # of the terms that may be selected

    @classmethod
    def of(cls, method: Method, x: Any, y: Any, options: dict[str, Any], seed: int) -> "Fitted":
        """Clusters and strata shape the halves even if the method takes neither."""
        withheld = {key for key in _OF_THE_HALVES if key in options and not takes(method, key)}
        for key in withheld - {"lonely"}:
            if isinstance(options[key], str) and not isinstance(x, str):
                name = name_of(method)
                raise ValueError(f"for {name}, {key} may name a column only under a formula")
        own = {key: value for key, value in options.items() if key not in withheld}
        seeded = {"rng": SpareSeed(seed)} if takes(method, "rng") else {}
        with recorded_calls() as calls:
            fit = method(x, y, **own, **seeded)
        if not isinstance(fit, MultivariateFit):
            raise ValueError(f"method must return a multivariate fit; got {type(fit).__name__}")

        intercept, is_ours = fit.covariates.intercept, _is_ours(method)
        # Arrays cannot tell a function of the user's that a formula has no intercept.
        if not (is_ours or (calls and fit.covariates.spec is not None and not intercept)):
            data = _read(x, y, "indicators", intercept, options)
            # A pairwise method lists only the edges that it selected, which may be none.
            order = fit.max_order if takes(method, "max_order") else max(fit.max_order, 2)
            halves = Halves.of(data.block, data.has_cases)
            return cls(fit, data, halves, UserMethod(method, own).support, order)

        selector, data = calls[-1]
        if withheld or not isinstance(data.rows, MemoryRows):
            data = _read(
                x, y, "mvbernoulli" if data.counts.size else "indicators", intercept, options
            )
        halves = Halves.of(data.block, data.has_cases)
        if withheld:
            data = replace(data, sampling=None, rows=data.rows.updated(_without_units))
        return cls(fit, data, halves, selector.support, selector.max_order or len(fit.outcomes))
