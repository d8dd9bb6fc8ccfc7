"""The coverage of intervals under clusters and sampling weights, and the cost of stability."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import mvb
from mvb._base.types import Floats
from problems import jobs

from .harness import best_times, main

# Three outcomes on an intercept, a covariate of the cluster and one of the row.
BETA = np.array(
    [[-0.5, 0.3, -1, 1, -0.7, 0.5], [0.5, 0, -0.4, 0.3, 0, 0], [0, 0.6, 0.3, 0, 0.4, 0]]
)


def _clustered(clusters: int, rng: np.random.Generator, size: int = 25) -> tuple[Any, ...]:
    """Half of the rows use their cluster's noise, so each row alone follows the model exactly."""
    site, cells = np.repeat(np.arange(clusters), size), jobs.cell_indicators(3, 2)
    x = np.column_stack([rng.standard_normal(clusters)[site], rng.standard_normal(site.size)])
    shares = rng.random((site.size, 1)) < 0.5
    noise = np.where(shares, rng.gumbel(size=(clusters, 8))[site], rng.gumbel(size=(site.size, 8)))
    y = cells[((BETA[0] + x @ BETA[1:]) @ cells.T + noise).argmax(axis=1), :3]
    return x, y, {}, {"cluster": site}


def _unequal(rng: np.random.Generator, rows: int = 8000) -> tuple[Any, ...]:
    """The chance of being sampled depends on two of the outcomes."""
    x = rng.standard_normal((rows, 2))
    y = jobs.draw(BETA[0] + x @ BETA[1:], 3, 2, rng)
    chance = 0.08 + 0.3 * y[:, 0] + 0.4 * y[:, 0] * y[:, 2]
    kept = rng.random(rows) < chance
    weights = 1 / chance[kept]
    return x[kept], y[kept], {"weights": weights / weights.mean()}, {"weight_type": "sampling"}


def _covered(fit: mvb.MVBFit) -> Floats:
    lower, upper = fit.conf_int().to_numpy().T
    return (lower < BETA.T.ravel()) & (BETA.T.ravel() < upper)


def coverage(runs: int = 500) -> None:
    print("| design | plain | robust | robust, by coefficient |")
    for name, sample in {
        "200 clusters of 25": partial(_clustered, 200),
        "50 clusters of 25": partial(_clustered, 50),
        "sampling weights": _unequal,
    }.items():
        rng, plain, robust = np.random.default_rng(0), [], []
        for _ in range(runs):
            x, y, both, design = sample(rng)
            plain.append(_covered(mvb.mvbfit(x, y, intercept=True, **both)))
            robust.append(_covered(mvb.mvbfit(x, y, intercept=True, **both, **design)))
        each = np.mean(robust, axis=0)
        spread = f"{each.min():.1%} to {each.max():.1%}"
        print(f"| {name} | {np.mean(plain):.1%} | {each.mean():.1%} | {spread} |", flush=True)


def stability() -> None:
    warnings.simplefilter("ignore")
    counties, small = jobs.counties()[:2], jobs.simulation(2, 0)[:2]
    medium, wide = jobs.random_model(5000, 3, 3, 2), jobs.random_model(5000, 2, 10, 2, size=0.2)
    for name, method, data, options in [
        ("simulation 2", mvb.mvblps, small, {"tuning": "bgacv"}),
        ("K = 3, n = 5,000", mvb.stepfit, medium, {"tuning": "bic", "intercept": True}),
        ("K = 3, n = 5,000", mvb.structfit, medium, {}),
        ("K = 10, n = 5,000", mvb.mvbnet, wide, {}),
        ("counties", mvb.mvblps, counties, {"tuning": "bgacv"}),
    ]:
        one, many = best_times(
            partial(method, *data, **options),
            partial(mvb.stability, method, *data, **options),
            budget=0.5,
        )
        print(f"| {method.__name__} | {name} | {one:.3g} s | {many / one:.0f} fits |", flush=True)


if __name__ == "__main__":
    main(coverage, stability)
