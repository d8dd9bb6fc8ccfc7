"""The variables that act on each term, whatever columns they make."""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.variables import Variable
from mvb._base.types import Floats
from mvb._model.distribution.terms import Term

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit


class Acting(NamedTuple):
    size: float  # about the standard deviation of its part of the natural parameter
    sign: float = 0  # 0 if it has several columns
    level: str = ""  # whose effect has that sign, if it is a factor


def readable(column: str) -> str:
    """A design column as a reader would name it: race[T.White] is "race = White"."""
    return re.sub(r"\[T\.(.*?)\](?=:|$)", r" = \1", column)


def column_labels(covariates: Covariates) -> list[str]:
    """The same for a whole design, which R names otherwise."""
    labels = list(map(readable, covariates.design_names))
    for variable in covariates.variables.terms:
        for j, level in zip(variable.columns, variable.indicated, strict=False):
            labels[j] = f"{variable.name} = {level}"
    return labels


def _acting(fit: "MultivariateFit", variable: Variable, beta: Floats) -> Acting:
    own = np.array(variable.columns) - fit.covariates.intercept
    size = np.linalg.norm(beta * fit.column_sd[own])
    if variable.indicated and fit.profile:  # exact, and so the same for any reference level
        shares = fit.profile.mean[own]
        size = np.sqrt(abs(shares @ beta**2 - (shares @ beta) ** 2))
    if beta.size > 1:
        return Acting(float(size))
    level = "".join(map(str, variable.indicated))
    return Acting(float(size), np.sign(beta[0]), "" if level.lower() == "true" else level)


def acting_variables(fit: "MultivariateFit") -> dict[Term, dict[str, Acting]]:
    """For each term in the model, strongest first. A constant column is none."""
    variables, constant, found = fit.covariates.variables, fit._constant_names(), {}
    position = {name: j for j, name in enumerate(fit.covariates.design_names)}
    for term, effects in fit._effects().items():
        acting = {}
        for variable in dict.fromkeys(
            variables.of_column(position[k]) for k in effects if k not in constant
        ):
            beta = np.array([effects.get(variables.design_names[j], 0.0) for j in variable.columns])
            acting[variable.name] = _acting(fit, variable, beta)
        found[term] = dict(sorted(acting.items(), key=lambda item: -item[1].size))
    return found
