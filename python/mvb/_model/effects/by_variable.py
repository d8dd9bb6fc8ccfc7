"""The variables that act on each term, whatever columns they make."""

import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mvb._base.input.covariates import Covariates
from mvb._base.input.variables import Variable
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


def _acting(fit: "MultivariateFit", variable: Variable, effects: dict[str, float]) -> Acting:
    own = [j - fit.covariates.intercept for j in variable.columns]
    beta = [effects.get(fit.covariates.names[j], 0.0) for j in own]
    if variable.indicated and fit.profile:  # exact, and so the same for any reference level
        shares = fit.profile.mean[own]
        size = math.sqrt(abs(shares @ np.square(beta) - (shares @ beta) ** 2))
    else:
        size = math.hypot(*(b * fit.column_sd[j] for b, j in zip(beta, own, strict=True)))
    if len(own) > 1:
        return Acting(size)
    level = "".join(map(str, variable.indicated))
    return Acting(size, math.copysign(1, beta[0]), "" if level.lower() == "true" else level)


def acting_variables(fit: "MultivariateFit") -> dict[Term, dict[str, Acting]]:
    """For each term in the model, strongest first. A constant column is none."""
    variables, by_term, found = fit.covariates.variables, fit._effects(), {}
    used = set().union(*by_term.values()) - fit._constant_names()
    columns = enumerate(variables.design_names)
    owners = {name: variables.of_column(j) for j, name in columns if name in used}
    for term, effects in by_term.items():
        own = {owners[name].name: owners[name] for name in effects if name in used}
        acting = {name: _acting(fit, variable, effects) for name, variable in own.items()}
        found[term] = dict(sorted(acting.items(), key=lambda item: -item[1].size))
    return found
