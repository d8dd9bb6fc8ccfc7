"""The check of a fit on some rows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import python_name

from .battery import LEVEL, all_tests
from .candidates import covariates_of
from .predictions import Predictions, along, calibration
from .result import ModelCheck
from .rows import CheckedRows

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit

_MOST_CURVES = 12


def check(
    fit: "MultivariateFit", newx: Any, newy: Any, conditional: bool | None, options: dict[str, Any]
) -> ModelCheck:
    rows = CheckedRows.of(fit, newx, newy, {python_name(k): v for k, v in options.items()})
    weights, names = rows.weights, fit.outcomes.names
    if conditional is None:
        acting = rows.population.observed[:, : len(free := fit._estimated())][:, free.any(axis=1)]
        conditional = rows.population.model.is_sampled or bool((acting == acting[0]).all())
    predictions = Predictions.of(rows, conditional)
    covariates = {own.name: own for own in covariates_of(rows.population, weights)}
    tests = all_tests(rows, predictions, list(covariates.values()))
    outcomes, tenths = calibration(rows, predictions.risks)
    shapes = [
        (term, name, p < LEVEL)
        for term, name, p in zip(
            tests["term"], tests["covariate"], tests["p_adjusted"], strict=True
        )
        if name in covariates and term in names
    ]
    curves = [
        {"term": str(term), "covariate": str(name)}
        | along(covariates[name], names.index(term), rows, predictions.risks)
        for place, (term, name, failed) in enumerate(shapes[:_MOST_CURVES])
        if failed or place == 0
    ]
    totals = np.bincount(rows.y.sum(axis=0).astype(int), weights, predictions.totals.size)
    return ModelCheck(
        nobs=float(weights.sum()),
        incomplete=rows.incomplete,
        conditional=bool(conditional),
        sampling=rows.data.sampling,
        rated=isinstance(fit.outcomes, Ratings),
        _tests=tests,
        _outcomes=outcomes,
        _tenths=tenths,
        _curves=curves,
        _counts={"observed": totals / weights.sum(), "expected": predictions.totals},
    )
