"""The effects of outcomes' earlier values: a cross-lagged network."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.input.variables import Variable
from mvb._base.types import Floats, Frame
from mvb._model.inference.uncertainty import Draws

from .by_variable import column_labels

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit


class Arrow(NamedTuple):
    source: int
    target: int
    weight: float
    column: int  # of the design
    variable: Variable
    is_clear: bool = True  # a posterior mean is never zero, so its interval must exclude zero

    @property
    def is_curvature(self) -> bool:
        """Whether it is a contrast of an ordered factor beyond the linear one."""
        variable = self.variable
        return bool(
            variable.levels and not variable.indicated and self.column > variable.columns[0]
        )


def lagged_outcomes(covariates: Covariates, outcomes: Outcomes) -> dict[Variable, int]:
    """The variables that hold an outcome's past, with that outcome. A product is none of them."""
    columns = (j for j, name in enumerate(covariates.design_names) if "lag(" in name)
    terms = dict.fromkeys(map(covariates.variables.of_column, columns))
    if not terms:
        return {}
    from mvb._base.formula.lags import lagged_outcome

    found = {variable: lagged_outcome(variable.name, outcomes.names) for variable in terms}
    return {variable: k for variable, k in found.items() if k is not None}


def arrows(fit: "MultivariateFit") -> list[Arrow]:
    """Each lagged outcome's coefficients on the nodes, with the strongest first."""
    sources, names = lagged_outcomes(fit.covariates, fit.outcomes), fit.covariates.design_names
    effects = fit._effects() if sources else {}
    found = [
        Arrow(source, target, weight, j, variable)
        for variable, source in sources.items()
        for j in variable.columns
        for target in range(len(fit.outcomes))
        if (weight := effects.get((target,), {}).get(names[j]))
    ]
    found.sort(key=lambda arrow: -abs(arrow.weight))
    if found and isinstance(fit._uncertainty, Draws):
        ends = _intervals(fit, found, 0.95)
        clear = ends["lower"] * ends["upper"] > 0
        return [arrow._replace(is_clear=bool(c)) for arrow, c in zip(found, clear, strict=True)]
    return found


def _intervals(fit: "MultivariateFit", found: list[Arrow], level: float) -> dict[str, Floats]:
    from scipy.sparse import csr_array

    uncertainty, width = fit._uncertainty, len(fit.covariates.design_names)
    flat = np.array([arrow.target * width + arrow.column for arrow in found], dtype=int)
    known = np.flatnonzero(np.isin(flat, uncertainty.parameters))
    places = known, np.searchsorted(uncertainty.parameters, flat[known])
    slopes = csr_array((np.ones(known.size), places), (flat.size, uncertainty.parameters.size))
    return uncertainty.intervals(np.array([arrow.weight for arrow in found]), slopes, level)


def lagged_edges(fit: "MultivariateFit", level: float) -> Frame:
    import pandas as pd

    if not lagged_outcomes(fit.covariates, fit.outcomes):
        raise ValueError(
            "no covariate is a lagged outcome; write them in the formula, as in "
            "'a + b ~ lag(a, by=id, time=wave) + lag(b, by=id, time=wave)'"
        )
    found, names, labels = arrows(fit), fit.outcomes.names, column_labels(fit.covariates)
    table = {
        "source": [names[arrow.source] for arrow in found],
        "target": [names[arrow.target] for arrow in found],
        "weight": np.array([arrow.weight for arrow in found]),
        **_intervals(fit, found, level),
        "covariate": [labels[arrow.column] for arrow in found],
    }
    return pd.DataFrame(table).rename(columns={"se": fit._uncertainty.spread})
