"""What a model predicts for the checked rows, beside what was observed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import fit_generator
from mvb._base.resampling.middle import Middle
from mvb._base.rows.grouping import equal_rows
from mvb._base.types import Floats, Ints
from mvb._model.distribution.by_row import Distributions, conditional_odds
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
    totals: Floats  # the share of rows with each number of events, or each total score
    # With ratings, `odds` are of adjacent levels but for the thresholds, and `risks` are means.
    chances: Floats | None = None  # outcomes by rows by levels, given the rest of the row

    def moments(self) -> tuple[Floats, Floats]:
        """The means and the variances of the scores, given the rest of their rows."""
        from scipy.special import expit

        if self.chances is None:
            return (means := expit(self.odds)), means * expit(-self.odds)
        means = self.chances @ (scores := np.arange(self.chances.shape[2]))
        return means, (self.chances * (scores - means[:, :, None]) ** 2).sum(axis=2)

    @classmethod
    def of(cls, rows: CheckedRows, conditional: bool) -> "Predictions":
        from scipy.special import expit

        population, y = rows.population, rows.y
        model: Any = population.model
        if isinstance(model.outcomes, Ratings):
            chances = model.conditionals(population.observed, y.T).swapaxes(0, 1)
            means = (chances * model.outcomes.values[:, None]).sum(axis=2)
            means = means if conditional else population.fit.predict(population.newx).T
            odds = model.fields(population.observed, y.T).T.copy()
            return cls(odds, means, _drawn_totals(rows, model), chances)
        if model.is_sampled:
            odds = _log_odds(model.conditionals(population.observed, y.T)).T.copy()
            if conditional:
                return cls(odds, expit(odds), _drawn_totals(rows, model))
            return cls(odds, population.fit.predict(population.newx).T, _drawn_totals(rows, model))
        whole = model.at(population.newx, **population.options)
        odds = conditional_odds(whole.terms, np.ascontiguousarray(whole.link.T), y)
        first, again = equal_rows(whole.link) or (slice(None), np.arange(y.shape[1]))
        distinct = Distributions(whole.terms, whole.outcomes, whole.link[first])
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
    draws = (model.simulate(newx, rng, _SWEEPS) for _ in range(min(_DRAWS // at.size, 20)))
    size = 1 + sum(len(levels) - 1 for levels in model.outcomes.levels)
    return np.mean([np.bincount(y.sum(axis=1, dtype=int), share, size) for y in draws], axis=0)


def _in_own_units(rows: CheckedRows, k: int) -> tuple[Floats, bool]:
    """An outcome, and whether it is a rating."""
    if isinstance(outcomes := rows.population.fit.outcomes, Ratings) and outcomes.rated[k]:
        return outcomes.values[k, rows.y[k].astype(int)], True
    return rows.y[k], False


def _slope(link: Floats, y: Floats, data: Data, rated: bool) -> tuple[float, float]:
    """Of an outcome's logistic regression on its predicted log odds, or of a rating's linear one
    on its expected value; and its error.
    """
    from scipy.special import expit

    weights = data.block.row_weights()
    x = np.vstack([np.ones(y.size), link - np.average(link, weights=weights)])
    beta = x @ (weights * y) / (x**2 @ weights) if rated else logistic(x, y, weights, None)
    mean = beta @ x if rated else expit(beta @ x)
    spread = weights if rated else weights * mean * (1 - mean)
    influence = np.linalg.pinv(x * spread @ x.T)[1] @ x * (y - mean)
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


def _concordance(codes: Ints, y: Floats, weights: Floats) -> float:
    """Of the pairs of rows that differ in y, the share that `codes` put in order: the AUC."""
    table = np.array([np.bincount(codes, weights * (y == level)) for level in np.unique(y)])
    lower = table.cumsum(axis=0) - table
    return (table * (lower.cumsum(axis=1) - lower / 2)).sum() / (table.sum(1) @ lower.sum(1))


def calibration(rows: CheckedRows, risks: Floats) -> tuple[dict[str, Any], dict[str, Any]]:
    """A table of the outcomes, and one of each tenth of their predictions."""
    weights, outcomes, tenths = rows.weights, [], []
    for k, (name, own) in enumerate(zip(rows.population.fit.outcomes.names, risks, strict=True)):
        y, rated = _in_own_units(rows, k)
        link = own if rated else _log_odds(own)
        # Rounding keeps predictions tied that are equal but for the order of their sums.
        codes = np.unique(link.round(9), return_inverse=True)[1]
        sizes, centred = np.bincount(codes, weights), y - np.average(y, weights=weights)
        found = dict.fromkeys(("slope", "slope_se", "auc", "tjur"), np.nan)
        if np.ptp(y[weights > 0]):
            found["auc"] = _concordance(codes, y, weights)
            found["tjur"] = own @ (weights * centred) / (weights @ centred**2)
            if np.count_nonzero(sizes) > 1:
                found["slope"], found["slope_se"] = _slope(link, y, rows.data, rated)
        means = {"observed": y @ weights / sizes.sum(), "expected": own @ weights / sizes.sum()}
        outcomes.append({"outcome": name} | means | found)
        bins = ((sizes.cumsum() - sizes / 2) / sizes.sum() * _BINS).astype(int)[codes]
        tenths.append({"outcome": name} | _means(bins, weights, observed=y, expected=own))
    return _stacked(outcomes), _stacked(tenths)


def along(covariate: Covariate, k: int, rows: CheckedRows, risks: Floats) -> dict[str, Any]:
    """An outcome's observed and expected share at each level, or in each tenth of a number."""
    weights, codes = rows.weights, covariate.codes
    bins = codes if covariate.is_factor else (covariate.ranks() * _BINS).astype(int)[codes]
    y = _in_own_units(rows, k)[0]
    found = _means(bins, weights, value=1.0 * codes, observed=y, expected=risks[k])
    return found | {"value": covariate.levels[found["value"].round().astype(int)]}
