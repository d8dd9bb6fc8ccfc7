"""The uses of mvblps that suit prediction, where selection is beside the point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import SeparationWarning, ignoring
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.grids import first_minimum
from mvb._base.types import Floats, Frame, Ints
from mvb._model.fitting.selection import Scoring
from mvb._model.inference.estimate import as_columns

from .hierarchical import HierarchicalSearch
from .penalty_search import PenaltySearch
from .result import MVBLasso


@dataclass(frozen=True)
class TrainingSet:
    x: Any
    names: tuple[str, ...] | None  # of x's columns
    y: Frame
    weights: Floats
    foldid: Ints | None

    def data(self, outcomes: Any = slice(None), response: str = "mvbernoulli") -> Data:
        """With some of the outcomes. Only the exact likelihood reads a sparse x as it is."""
        rows: dict[str, Any] = {"weights": self.weights, "extras": {"foldid": self.foldid}}
        y, sparse = self.y.iloc[:, outcomes], response == "mvbernoulli"
        data = read_data(self.x, y, response=response, intercept=True, sparse=sparse, **rows)
        if self.names is None:
            return data
        return replace(data, covariates=replace(data.covariates, names=self.names, named=True))


def _least_shrunken(fit: MVBLasso) -> MVBLasso:
    """Of the penalties that select the chosen coefficients, and so tie, the one that fits best."""
    path, chosen = fit.path, first_minimum(fit.path.score)
    alike = ((path.beta != 0) == (path.beta[:, [chosen]] != 0)).all(axis=0)
    tied = np.flatnonzero(alike & np.isclose(path.score, path.score[chosen], rtol=1e-9, atol=1e-9))
    best = tied[path.mean_loss[tied].argmin()]
    beta = as_columns(path.beta[:, best], len(fit.optbeta)).copy()
    return replace(fit, optbeta=beta, optlambda=path.lambda_[:, best].copy())


def penalized(data: Data, settings: Mapping[str, Any]) -> MVBLasso:
    """The fit that mvblps gives with these checked arguments."""
    selects = settings["alpha"] > 0 and settings["tuning"] != "cv"
    shared = {key: settings[key] for key in ("max_order", "moderators", "standardize", "alpha")}
    shared |= {"scoring": Scoring(settings["tuning"], clipped=True), "refit": selects}
    shared["tol"] = 1e-7 if selects else 1e-6
    if settings["search"] == "hierarchical":
        return HierarchicalSearch(**shared).fit(data)
    own: dict[str, Any] = {
        key: settings.get(key) for key in ("search", "nlambda", "lambda_", "nfolds")
    }
    search = PenaltySearch(**shared, **own)
    if selects:  # "nm" breaks its own ties
        return search.fit(data) if search.search == "nm" else _least_shrunken(search.fit(data))
    # Outcomes that exclude each other are usual, and harmless under a penalty.
    with ignoring(SeparationWarning):
        return search.fit(data)
