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


def _stratified(rng: np.random.Generator, beta: Floats) -> tuple[Any, Any, dict[str, Any]]:
    """Forty strata of two clusters, with a treatment by cluster, and weights that vary by both."""
    site, cells = np.repeat(np.arange(80), 40), jobs.cell_indicators(3, 2)
    x = np.column_stack([rng.integers(2, size=80)[site], rng.standard_normal(site.size)])
    shares = rng.random((site.size, 1)) < 0.3
    noise = np.where(shares, rng.gumbel(size=(80, 8))[site], rng.gumbel(size=(site.size, 8)))
    y = cells[((beta[0] + x @ beta[1:]) @ cells.T + noise).argmax(axis=1), :3]
    weights = np.linspace(1, 3, 40)[site // 2] * rng.lognormal(0, 0.5, site.size)
    design = {"strata": site // 2, "cluster": site % 2, "weight_type": "sampling"}
    return x, y, design | {"weights": weights}


def strata(runs: int = 500) -> None:
    rng, cells = np.random.default_rng(0), jobs.cell_indicators(3, 2)
    nodes, shares = np.polynomial.hermite_e.hermegauss(30)
    odds = np.exp([(BETA[0] + t * BETA[1] + np.outer(nodes, BETA[2])) @ cells.T for t in (0, 1)])
    risks = shares / shares.sum() @ (odds / odds.sum(axis=2, keepdims=True)) @ cells[:, :3]
    coefficients, differences = [], []
    for _ in range(runs):
        x, y, design = _stratified(rng, BETA)
        fit = mvb.mvbfit(x, y, intercept=True, **design)
        table = fit.predictive_margins(x, {0: [0, 1]}, design["weights"], "difference")
        coefficients.append(_covered(fit))
        differences.append(
            (table.lower < risks[1] - risks[0]) & (risks[1] - risks[0] < table.upper)
        )
    for name, covered in (("coefficients", coefficients), ("risk differences", differences)):
        each = np.mean(covered, axis=0)
        print(f"| {name} | {each.mean():.1%} | {each.min():.1%} to {each.max():.1%} |", flush=True)


def noise(runs: int = 100) -> None:
    """The false coefficients in a run, with six covariates and no effect or edge at all."""
    warnings.simplefilter("ignore")
    print("| method | rows taken as independent | under the design |")
    forward = partial(mvb.stepfit, intercept=True, direction="forward")
    for name, method in {"mvblps": mvb.mvblps, "stepfit": forward}.items():
        for tuning in ("bic", "bgacv"):
            rng, counts = np.random.default_rng(0), []
            for _ in range(runs):
                x, y, design = _stratified(rng, 0 * BETA)
                by_site = np.repeat(rng.standard_normal((80, 2)), 40, axis=0)
                x = np.column_stack([x, by_site, rng.standard_normal((len(x), 2))])
                plain = {"weights": design["weights"] / design["weights"].mean()}
                found = [
                    method(x, y, tuning=tuning, **way).coef().to_numpy() for way in (plain, design)
                ]
                counts.append([np.count_nonzero(b) - np.count_nonzero(b[0, :3]) for b in found])
            print(f"| {name}, {tuning} |", *(f"{mean:.2f} |" for mean in np.mean(counts, axis=0)))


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
    main(coverage, strata, noise, stability)
