"""Predictive margins: risks standardized to some rows, with their differences and ratios."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.options.arguments import choice
from mvb._base.types import Floats, Frame
from mvb._model.distribution.risks import Risks

from .missed_means import warn_of_missed_means
from .population import Population, wilson_reach

_DIVERGED = 100  # a standard error of a logit that only separation reaches


def _as_probabilities(table: dict[str, Floats], level: float, separated: bool) -> dict[str, Floats]:
    """Intervals on the logit scale. Where separation makes one span all of it, Wilson's."""
    from scipy.special import expit, logit, ndtri

    estimate, se = table["estimate"], table["se"]
    inside = estimate.clip(1e-300, 1 - 1e-16)
    variance = inside * (1 - inside)
    with np.errstate(over="ignore"):
        steps = (np.array([table["lower"], table["upper"]]) - estimate) / variance
    ends = np.where(se == 0, estimate, expit(logit(inside) + steps))
    if (empty := separated & (se > _DIVERGED * variance)).any():
        reach = wilson_reach(variance[empty], se[empty], ndtri((1 + level) / 2))
        ends[:, empty] = np.where(
            estimate[empty] < 0.5, [0 * reach, reach], [1 - reach, 1 + 0 * reach]
        )
    return {"estimate": estimate, "se": se, "lower": ends[0], "upper": ends[1]}


def risk_table(
    population: Population,
    found: Sequence[Risks],
    labels: Sequence[Any],
    label_name: str,
    measure: str,
    level: float | None,
) -> Frame:
    """A row for each event and label, with its interval. A ratio comes as its logarithm."""
    import pandas as pd

    warn_of_missed_means(population)
    names, uncertainty = population.events.names, population.uncertainty
    estimate = np.reshape([risks.mean for risks in found], (len(found), len(names))).T.ravel()
    slopes = np.empty((0, uncertainty.parameters.size))
    if found:
        slopes = np.concatenate(np.stack([risks.jacobian for risks in found], axis=1))
    table = {"estimate": estimate} | uncertainty.intervals(estimate, slopes, level)
    if "p_value" in table:
        table["p_value"][table["se"] == 0] = 1
    are_ratings = population.events.are_ratings
    if measure == "risk" and are_ratings:
        table.pop("p_value", None)
    elif measure == "risk" and "lower" in table:
        table = _as_probabilities(table, level or 0, uncertainty.is_separated)
    if measure == "risk ratio":
        with np.errstate(over="ignore"):
            table |= {k: np.exp(table[k]) for k in ("estimate", "lower", "upper") if k in table}
        table |= {"se": table["se"] * table["estimate"]} if "se" in table else {}
    second = pd.Index(labels, tupleize_cols=False)
    index = [np.repeat(names, len(found)), second[np.tile(np.arange(len(found)), len(names))]]
    frame = pd.DataFrame(table, pd.MultiIndex.from_arrays(index, names=["outcome", label_name]))
    frame.attrs["measure"] = measure.replace("risk", "mean rating") if are_ratings else measure
    return frame


def levels_of(population: Population, name: str) -> list[Any]:
    """Of a factor or a variable with two values, the reference first; none for any other."""
    fit = population.fit
    if own := getattr(fit, "levels", {}).get(name):
        return list(own)
    profile, covariates = fit._profile, fit.covariates
    if not profile.variables:
        j = covariates.names.index(name) if name in covariates.names else None
        return (
            []
            if j is None or not profile.two_valued[j]
            else sorted({profile.low[j], profile.high[j]})
        )
    levels = list(profile.variables[name].levels)
    for part in (part for term in covariates.spec.terms for part in term.parts):
        if part.inputs == (name,) and part.chosen and set(part.levels) == set(levels):
            levels.sort(key=lambda level: part.levels.index(level) in part.chosen)
    return levels


def warn_of_dropped(population: Population, names: Iterable[str]) -> None:
    """Of variables that a selection left off some node, where their effect looks certain."""
    fit, lacking = population.fit, []
    if not fit._uncertainty.ignores_selection:
        return
    kept = np.zeros(fit._coefficients.T.shape, dtype=bool)
    kept.ravel()[fit._uncertainty.parameters] = True
    for name in names:
        columns = fit.covariates.columns_of(name, "covariate", design=True, whole=True)
        if nodes := np.flatnonzero(~kept[: len(fit.outcomes), columns].all(axis=1)).tolist():
            lacking.append(f"{name!r} on {listing((fit.outcomes.names[k] for k in nodes), 4)}")
    if lacking:
        warn(
            f"the selection dropped all or part of {'; '.join(lacking[:4])}. Those effects are "
            "taken to be exactly zero, so the results there lean towards no effect and their "
            "intervals are too narrow. To report a variable's effect, name it in adjust="
        )


def _settings(population: Population, at: Any) -> dict[str, list[Any]]:
    if not isinstance(at, Mapping):
        at = dict.fromkeys([] if at is None else [at] if isinstance(at, str | int) else at)
    settings = {}
    for key, values in at.items():
        name = population.variable(key)
        values = levels_of(population, name) if values is None else values
        settings[name] = list(values) if np.ndim(values) else [values]
        if not settings[name]:
            raise ValueError(f"give the values to set {name!r} to, as in {{{name!r}: [1, 2]}}")
    return settings


def predictive_margins(
    population: Population, at: Any, contrast: str | None, level: float
) -> Frame:
    settings = _settings(population, at)
    rows = [dict(zip(settings, v, strict=True)) for v in itertools.product(*settings.values())]
    if contrast is not None:
        contrast = choice(contrast, "contrast", ("difference", "ratio"))
        if len(rows) < 2:
            raise ValueError("a contrast needs two or more values, of which the first is the base")
    found = [
        population.compared(row)
        if contrast == "difference"
        else population.risks(population.inputs(row))
        for row in rows
    ]
    labels = [", ".join(f"{k}={v}" for k, v in row.items()) or "observed" for row in rows]
    labels = next(iter(settings.values())) if len(settings) == 1 else labels
    warn_of_dropped(population, [name for name in settings if len(settings[name]) > 1])
    if contrast is None:
        return risk_table(population, found, labels, "value", "risk", level)
    if contrast == "ratio" and population.events.are_ratings:
        raise ValueError(
            "a rating has no true zero, so its means have no ratio; take their difference, or "
            "name events="
        )
    base, *others = [risks.log() for risks in found] if contrast == "ratio" else found
    contrasts = [risks - base for risks in others]
    table = risk_table(population, contrasts, labels[1:], "value", f"risk {contrast}", level)
    table.attrs["against"] = labels[0]
    return table
