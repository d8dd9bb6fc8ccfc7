"""What a model predicts for the checked rows, beside what was observed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.options.arguments import fit_generator
from mvb._base.resampling.middle import Middle
from mvb._base.rows.grouping import equal_rows
from mvb._base.types import Floats, Ints
from mvb._model.distribution.by_row import Distributions
from mvb._model.effects.new_rows import cut_to

from .candidates import Covariate
from .nodes import logistic
from .rows import CheckedRows

_BINS = 10
_MOST_CELLS, _FEWEST_ROWS, _DRAWS, _SWEEPS = 2**20, 32, 2000, 40  # behind the expected totals
_SURE = 30.0  # log odds


def _log_odds(chance: Floats) -> Floats:
    from scipy.special import logit

    return logit(chance).clip(-_SURE, _SURE)


def _thinned(key: Floats, weights: Floats, most: int) -> tuple[Ints, Floats]:
    """At most so many rows, spread evenly along a key, and the share that each stands for."""
    if key.size <= most:
        return np.arange(key.size), weights / weights.sum()
    order = key.argsort(kind="stable")
    places = (np.arange(most) + 0.5) / most * weights.sum()
    rows, counts = np.unique(
        order[weights[order].cumsum().searchsorted(places)], return_counts=True
    )
    return rows, counts / most


@dataclass(frozen=True)
class Predictions:
    """The first two are outcomes by rows."""

    odds: Floats  # the log odds of each event, given the rest of its row
    risks: Floats  # the same as probabilities, or else those from the covariates alone
    totals: Floats  # the share of rows with each number of events

    @classmethod
    def of(cls, rows: CheckedRows, conditional: bool) -> "Predictions":
        from scipy.special import expit

        population, y = rows.population, rows.y
        model: Any = population.model
        if model.is_sampled:
            odds = _log_odds(model.conditionals(population.observed, y.T)).T.copy()
            if conditional:
                return cls(odds, expit(odds), _drawn_totals(rows, model))
            return cls(odds, population.fit.predict(population.newx).T, _drawn_totals(rows, model))
        whole = model.at(population.newx, **population.options)
        odds, link = np.zeros(y.shape), np.ascontiguousarray(whole.link.T)
        for t in np.flatnonzero(link.any(axis=1)):
            for k in (term := whole.terms[t]):
                odds[k] += link[t] * y[[j for j in term if j != k]].prod(axis=0)
        first, again = equal_rows(whole.link) or (slice(None), np.arange(y.shape[1]))
        distinct = replace(whole, link=whole.link[first])
        risks = expit(odds) if conditional else distinct.predict("marginal")[again].T
        totals = _summed_totals(distinct, np.bincount(again, rows.weights).astype(float))
        return cls(odds.clip(-_SURE, _SURE), risks, totals)


def _summed_totals(rows: Distributions, weights: Floats) -> Floats:
    count = len(rows.outcomes)
    key = np.tanh(rows.link[:, :count] / 2).sum(axis=1)
    at, share = _thinned(key, weights, max(_FEWEST_ROWS, _MOST_CELLS >> count))
    cells = share @ replace(rows, link=rows.link[at]).predict("joint")
    return np.bincount(np.bitwise_count(np.arange(cells.size)), cells).astype(float)


def _drawn_totals(rows: CheckedRows, model: Any) -> Floats:
    count, rng = len(rows.y), fit_generator(None)
    key = np.tanh(rows.population.observed @ model.coefficients[:, :count] / 2).sum(axis=1)
    at, share = _thinned(key, rows.weights, _DRAWS)
    newx = cut_to(np.isin(np.arange(key.size), at), rows.population.newx, "newx")
    events = np.array([event for _, event in model.outcomes.levels], dtype=object)
    draws = (
        model.simulate(newx, rng, _SWEEPS) == events for _ in range(min(_DRAWS // at.size, 20))
    )
    return np.mean([np.bincount(y.sum(axis=1), share, count + 1) for y in draws], axis=0)


def _slope(risks: Floats, y: Floats, data: Data) -> tuple[float, float]:
    """Of the outcome's logistic regression on its predicted log odds, and its error."""
    from scipy.special import expit

    weights, odds = data.block.row_weights(), _log_odds(risks)
    x = np.vstack([np.ones(y.size), odds - np.average(odds, weights=weights)])
    chance = expit((beta := logistic(x, y, weights, None)) @ x)
    influence = np.linalg.pinv(x * (weights * chance * (1 - chance)) @ x.T)[1] @ x * (y - chance)
    variance = Middle(data.sampling, lambda _, at: influence[None, at], 1).over(data.rows)
    return beta[1], max(variance.item(), 0) ** 0.5


def _means(codes: Ints, weights: Floats, **columns: Any) -> dict[str, Any]:
    """Within each bin that has weight, and that weight."""
    sizes = np.bincount(codes, weights)
    used = sizes > 0
    found = {k: np.bincount(codes, weights * v)[used] / sizes[used] for k, v in columns.items()}
    return found | {"rows": sizes[used]}


def _stacked(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The columns of some tables, in which a single value stands for all rows."""
    whole = [dict(zip(part, np.broadcast_arrays(*part.values()), strict=True)) for part in parts]
    return {name: np.concatenate([np.ravel(p[name]) for p in whole]) for name in whole[0]}


def calibration(rows: CheckedRows, risks: Floats) -> tuple[dict[str, Any], dict[str, Any]]:
    """A table of the outcomes, and one of each tenth of their predictions."""
    weights, outcomes, tenths = rows.weights, [], []
    for name, y, own in zip(rows.population.fit.outcomes.names, rows.y, risks, strict=True):
        # Rounding keeps predictions tied that are equal but for the order of their sums.
        codes = np.unique(_log_odds(own).round(9), return_inverse=True)[1]
        sizes, events = np.bincount(codes, weights), np.bincount(codes, weights * y)
        others, found = sizes - events, dict.fromkeys(("slope", "slope_se", "auc", "tjur"), np.nan)
        if events.any() and (weights @ (1 - y)) > 0:
            found["auc"] = events @ (others.cumsum() - others / 2) / events.sum() / others.sum()
            found["tjur"] = own @ (weights * (y / events.sum() - (1 - y) / others.sum()))
            if np.count_nonzero(sizes) > 1:
                found["slope"], found["slope_se"] = _slope(own, y, rows.data)
        means = {"observed": y @ weights / sizes.sum(), "expected": own @ weights / sizes.sum()}
        outcomes.append({"outcome": name} | means | found)
        bins = ((sizes.cumsum() - sizes / 2) / sizes.sum() * _BINS).astype(int)[codes]
        tenths.append({"outcome": name} | _means(bins, weights, observed=y, expected=own))
    return _stacked(outcomes), _stacked(tenths)


def along(covariate: Covariate, k: int, rows: CheckedRows, risks: Floats) -> dict[str, Any]:
    """An outcome's observed and expected share at each level, or in each tenth of a number."""
    weights, codes = rows.weights, covariate.codes
    bins = codes if covariate.is_factor else (covariate.ranks() * _BINS).astype(int)[codes]
    found = _means(bins, weights, value=1.0 * codes, observed=rows.y[k], expected=risks[k])
    return found | {"value": covariate.levels[found["value"].round().astype(int)]}
