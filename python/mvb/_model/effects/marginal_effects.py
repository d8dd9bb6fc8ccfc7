"""Average marginal effects: of each column of the design, or of each variable behind them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from mvb._base.alerts import AliasWarning, listing, warn
from mvb._base.input.columns import as_series, kind_of
from mvb._base.input.covariates import Covariates
from mvb._base.options.arguments import choice
from mvb._base.types import Floats, Frame
from mvb._model.distribution.risks import Risks

from .margins import levels_of, risk_table, warn_of_dropped
from .population import Population

# Steps in standard deviations. That under sampling must outweigh the noise of the draws.
_EXACT_STEP, _SAMPLED_STEP, _DESIGN_STEP = 1e-4, 0.1, 1e-6


def _slope(population: Population, direction: Floats, sd: float) -> Risks:
    if np.isnan(direction).any():  # which the data cannot tell
        return population.risks(population.observed) / np.nan
    step = sd * (_SAMPLED_STEP if population.model.is_sampled else _EXACT_STEP)
    above, below = (
        population.risks(population.observed + s * direction, slope=True) for s in (step, -step)
    )
    return (above - below) / (2 * step)


def _warn_of_partial_columns(covariates: Covariates) -> None:
    if (spec := covariates.spec) is None:
        return
    uses = Counter(name for used in spec.column_variables for name in used)
    names = {n for n, kind in spec.inputs.items() if uses[n] > 1 and not (kind and kind.columns)}
    names |= {n for t in spec.terms for part in t.parts if part.levels for n in part.inputs}
    if names:
        warn(
            f"the rows for {listing(map(repr, sorted(names)))} are slopes in single columns, and "
            "not the effects of these variables, which are factors or make several columns. Pass "
            "by='variable' for those"
        )


def _by_column(population: Population) -> Iterator[tuple[str, Risks]]:
    covariates, sd = population.fit.covariates, population.fit.column_sd
    if sd is None:
        raise ValueError("this fit has no slopes by column; pass by='variable'")
    _warn_of_partial_columns(covariates)
    aliased = []
    if covariates.relations is not None:
        moved = np.abs(covariates.relations[covariates.intercept :]).max(axis=1, initial=0) * sd
        if aliased := np.flatnonzero(moved > 1e-4).tolist():
            names = listing(repr(covariates.names[j]) for j in aliased)
            warn(f"the columns {names} are aliased, so their effects are NaN", AliasWarning)
    for j in np.flatnonzero(sd).tolist():
        direction = population.model.column_direction(j, population.observed.shape[1])
        direction = direction * np.nan if j in aliased else direction
        yield covariates.names[j], _slope(population, direction, sd[j])


def _direction(population: Population, name: str, values: Floats, sd: float) -> Floats:
    """The slope of the fit's inputs in a variable, from one side where the other is undefined."""
    step, sides = _DESIGN_STEP * sd, list[Floats]()
    for sign in (1, -1):
        moved = values + sign * step
        try:
            inputs = population.inputs({name: moved})
        except ValueError:
            if sign == 1 or sides:
                continue
            raise
        sides.append((inputs - population.observed) / (moved - values)[:, None])
    direction = np.mean(sides, axis=0)
    relations = population.fit.covariates.relations
    if (
        relations is not None
        and (abs(direction[:, : len(relations)] @ relations) * sd > 0.01).any()
    ):
        warn(f"{name!r} is aliased with other columns, so its effect is NaN", AliasWarning)
        return direction * np.nan
    size = np.ptp(population.observed, axis=0) + np.abs(population.observed).max(axis=0)
    jumps = np.abs(direction) * step > 0.01 * size
    spec = population.fit.covariates.spec
    parts = [part for term in spec.terms for part in term.parts] if spec else []
    cut = any(name in p.inputs and (p.levels or re.search("[<>]|[=!]=", p.source)) for p in parts)
    if cut or jumps.any():
        warn(
            f"the formula cuts {name!r} into steps, which its slope leaves out. Compare some of "
            "its values by predictive_margins"
        )
    return np.where(jumps, 0, direction)


def _is_cusped(
    population: Population, name: str, values: Floats, slope: Floats, step: float
) -> bool:
    """Whether an input's slope is far from its change over a short step, as a root's is at 0."""
    if population.fit.covariates.spec is None:
        return False
    moved = np.minimum(values + step, values.max())
    if not (rows := moved > values).any():
        return False
    change = population.inputs({name: moved}) - population.observed
    secant = np.abs(change[rows] / (moved - values)[rows, None]).mean(axis=0)
    return bool(((np.abs(slope[rows]).mean(axis=0) > 2 * secant) & (secant > 1e-12)).any())


def _of_number(population: Population, name: str, values: Floats) -> Risks:
    sd = float(values.std()) or 0.01 * abs(float(values[0])) or 1.0
    direction, short = _direction(population, name, values, sd), _EXACT_STEP * sd
    counts = short < 1 and not (values % 1).any()
    if not _is_cusped(population, name, values, direction, 1 if counts else short):
        return _slope(population, direction, sd)
    instead = "that of one unit more" if counts else "NaN"
    warn(
        f"the formula has no useful slope at some values of {name!r}, as a root has none at zero, "
        f"so its effect is {instead}. Compare some of its values by predictive_margins"
    )
    observed = population.risks(population.observed)
    if not counts:
        return observed / np.nan
    return population.risks(population.inputs({name: values + 1})) - observed


def _by_variable(population: Population) -> Iterator[tuple[str, Risks]]:
    warn_of_dropped(population, population.variables)
    for name in population.variables:
        column = population.columns[name]
        if levels := levels_of(population, name):
            base, *others = (population.compared({name: v}) for v in levels)
            is_flag = set(levels) == {0, 1} and levels[0] == 0
            for level, risks in zip(levels[1:], others, strict=True):
                yield name if is_flag else f"{name}[T.{level}]", risks - base
        elif np.ndim(column) > 1 or kind_of(as_series(column)) != "number":
            warn(f"{name!r} is neither a number nor a factor, and is left out of the effects")
        else:
            values = np.broadcast_to(np.asarray(column, dtype=float), len(population.observed))
            yield name, _of_number(population, name, values)


def marginal_effects(population: Population, by: str, level: float) -> Frame:
    by = choice(by, "by", ("column", "variable"))
    found = dict((_by_column if by == "column" else _by_variable)(population))
    table = risk_table(
        population,
        [*found.values()],
        [*found],
        "covariate",
        "effect on risk",
        level if by == "variable" else None,
    )
    return table.rename(columns={"estimate": "effect"})
