"""What the draws of a network's edges say of its nodes, and of the whole."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.labels import Outcomes
from mvb._base.types import Floats, Ints
from mvb._model.inference.uncertainty import tails

from ..model import slabs
from .posterior import Posterior

_PREDICTIVE_DRAWS = 400


def described(measures: Mapping[str, Floats], level: float) -> dict[str, Floats]:
    """The columns of a table for some measures, whose draws run along the first axis."""
    columns: dict[str, Floats] = {}
    for name, draws in measures.items():
        lower, upper = np.quantile(draws, tails(level), axis=0)
        columns |= {name: draws.mean(axis=0), f"{name}_lower": lower, f"{name}_upper": upper}
    return columns


def node_sums(draws: Any, count: int, counted: Any = True) -> Floats:
    """Draws by outcomes: the sums of each node's pairs, or of those that are `counted`."""
    from scipy.sparse import csr_array

    ends, each = np.ravel(np.triu_indices(count, 1)), np.arange(draws.shape[1])
    values = np.tile(np.ones(each.size) * counted, 2)
    return (draws @ csr_array((values, (np.tile(each, 2), ends)), (each.size, count))).toarray()


def community_numbers(communities: Any, outcomes: Outcomes) -> Ints:
    """Each outcome's community. One that is in none is a community of its own."""
    import pandas as pd

    count = len(outcomes)
    if isinstance(communities, pd.Series):
        if set(map(str, communities.index)) <= set(outcomes.names):
            communities = communities.rename(str)
        if not isinstance(communities.index, pd.RangeIndex):
            communities = communities.to_dict()
    if isinstance(communities, str) or not hasattr(communities, "__len__"):
        raise ValueError(f"communities must be groups of outcomes, or labels; got {communities!r}")
    is_mapping = isinstance(communities, Mapping)
    groups = list(communities.values() if is_mapping else communities)
    if all(map(np.isscalar, groups)):
        if not is_mapping and len(groups) != count:
            raise ValueError(f"communities has {len(groups)} labels for {count} outcomes")
        members = pd.Series(list(communities if is_mapping else range(count)), dtype=object)
        groups = [list(own) for _, own in members.groupby(np.array(groups, dtype=object))]
    listed = [[outcomes.index(key) for key in ([g] if np.isscalar(g) else g)] for g in groups]
    times = np.bincount([k for group in listed for k in group], minlength=count)
    if twice := [repr(outcomes.names[k]) for k in np.flatnonzero(times > 1)]:
        raise ValueError(f"communities must not overlap, and several hold {listing(twice)}")
    numbers = len(listed) + np.arange(count)
    for number, group in enumerate(listed):
        numbers[group] = number
    return numbers


def spaced_draws(total: int, most: int = _PREDICTIVE_DRAWS) -> Ints:
    """Enough of the draws for a quantity that is costly to compute from each."""
    return np.unique(np.linspace(0, total - 1, most).astype(int))


def _predicted(odds: Floats, curves: Floats | None) -> tuple[Floats, Any]:
    """The mean and the likeliest of each score."""
    from scipy.special import expit, softmax

    if curves is None:
        return expit(odds), odds > 0
    logs = odds * (scores := np.arange(curves.shape[1]))[:, None, None] + curves.T[:, None]
    return np.tensordot(scores, softmax(logs, axis=0), 1), logs.argmax(axis=0)


def predictability(
    posterior: Posterior,
    curves: Floats | None,
    x: Floats,
    y: Any,
    weights: Floats,
    cases: Floats,
    rng: Any,
    cliques: Callable[[int, Floats, Floats], Floats | float],
) -> dict[str, Floats]:
    """Draws by outcomes of each measure. `cases` is what each row is worth as independent ones.

    Each draw of the network meets its own Bayesian bootstrap of the rows. With ratings it has its
    own `curves` too. `cliques` gives what those of one draw add to the log odds.
    """
    total, count = len(posterior.node_draws), y.shape[1]
    picks = spaced_draws(total)
    draws, acting = posterior.draws[picks].tocsr(), x @ posterior.units
    sums, (a, b) = np.zeros((5, picks.size, count)), np.triu_indices(count, 1)
    for d, pick in enumerate(picks):
        edges = np.zeros((count, count, acting.shape[1]))
        edges[a, b] = edges[b, a] = draws[[d]].toarray().reshape(a.size, -1)
        shares = weights * rng.gamma(cases) / cases + 1e-300
        for rows in slabs(len(y), edges[0].size):
            regressors = (y[rows, :, None] * acting[rows, None]).reshape(-1, edges[0].size)
            odds = x[rows] @ posterior.node_draws[pick].T + regressors @ edges.reshape(count, -1).T
            odds += cliques(pick, x[rows], y[rows])
            own = 1.0 * y[rows]
            mean, mode = _predicted(odds, None if curves is None else curves[pick])
            parts = (own - mean) ** 2, mode == own, own, own**2, own**0
            sums[:, d] += [shares[rows] @ part for part in parts]
    error, right, mean, square = sums[:4] / sums[4]
    variance = square - mean**2
    explained = np.divide(variance - error, variance, out=0 * error, where=variance > 1e-12)
    return {"r2": explained, "accuracy": right}
