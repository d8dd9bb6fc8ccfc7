"""What the selection methods find in 100 runs of the simulations in their papers."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

import mvb
from mvb._base.types import Floats
from problems import jobs
from problems.jobs import (
    GRAPHS,
    SIMULATIONS,
    draw,
    graph_model,
    selection_errors,
    simulation,
    terms_of,
)

from .harness import main


def lasso(runs: int = 100) -> None:
    """Tables 2.1 to 2.4 of Dai (2012), and a fifth with rare outcomes: false + missed in a run."""
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    criteria = ("aic", "bic", "ebic", "gacv", "bgacv", "cv")
    print("| simulation (true) |", " | ".join(map(str.upper, criteria)), "|")
    for number in SIMULATIONS:
        errors = np.zeros((len(criteria), 2))
        for seed, (row, tuning) in product(range(runs), enumerate(criteria)):
            x, y, beta, order = simulation(number, seed)
            fit = mvb.mvblps(
                x, y, order, tuning=tuning, nfolds=5 if tuning == "cv" else 10, refit=False
            )
            errors[row] += selection_errors(fit.optbeta, beta)
        cells = " | ".join(f"{false:.2f} + {missed:.2f}" for false, missed in errors / runs)
        print(f"| {number} ({np.count_nonzero(beta)}) | {cells} |", flush=True)


def halves(runs: int = 10) -> None:
    """The mean held-out loss of BGACV's fits to random halves of real data."""
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    print("| data | hierarchical | its refit | nm |")
    for name in ("nhanes", "fungi", "eucalypts", "parasites", "movies"):
        x, y = map(np.asarray, getattr(jobs, name)())
        losses = []
        for seed in range(runs):
            fitted = np.random.default_rng(seed).permutation(len(x)) % 2 == 0
            options: dict[str, Any] = {"tuning": "bgacv", "standardize": True}
            fit, as_r = (
                mvb.mvblps(x[fitted], y[fitted], search=s, **options) for s in (None, "nm")
            )
            losses.append([f.log_loss(x[~fitted], y[~fitted]) for f in (fit, fit.refit(), as_r)])
        print(f"| {name} |", " | ".join(f"{loss:.3f}" for loss in np.mean(losses, 0)), "|")


def noise() -> None:
    """The mean and the greatest number of slopes in a run, where no column acts on any outcome."""
    for columns, runs in ((10, 200), (100, 200), (3000, 100), (100_000, 10)):
        slopes = []
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            x = rng.standard_normal((1000, columns))
            y = draw(np.tile([-1, -1, -1, 1.2, 0, 1.2], (1000, 1)), 3, 2, rng)
            slopes.append(
                np.count_nonzero(mvb.mvblps(x, y, tuning="bgacv", refit=False).optbeta[1:])
            )
        print(f"{columns:,} columns, {runs} runs: {np.mean(slopes):.2f}, at most {max(slopes)}")


def optimisms(x: Any, y: Any, counts: Any) -> Floats:
    """Of the full model, in multiples of s/n: by true leave-one-out, by blocks, and by a scalar."""
    x, y, counts = np.asarray(x, dtype=float), np.asarray(y, dtype=int), np.asarray(counts)
    cells, n = y @ 2 ** np.arange(y.shape[1]), counts.sum()
    scores = [0.0]
    for i in np.flatnonzero(counts):
        rest = mvb.mvbfit(x, y, intercept=True, weights=counts - (np.arange(len(x)) == i))
        scores[0] -= counts[i] / n * np.log(rest.predict(x[[i]], "joint")[0, cells[i]])
    options: dict[str, Any] = {"weights": counts, "tuning": "gacv", "standardize": True}
    scores += [
        mvb.mvblps(x, y, 2, [0], averaging=a, **options).optscore for a in ("block", "scalar")
    ]
    fit = mvb.mvbfit(x, y, intercept=True, weights=counts)
    return (np.array(scores) * n + fit.loglik) / fit.beta.size


def leave_one_out() -> None:
    miners = mvb.datasets.coalminers()
    cases = {"coal miners": (miners[["age"]], miners[["breathless", "wheeze"]], miners["count"])}
    for number in (1, 2):
        x, y, _, _ = simulation(number, 0)
        cases[f"simulation {number}"] = x[:, :2], y, np.ones(len(x))
    for name, job in cases.items():
        print(f"{name}: true, block, scalar {optimisms(*job).round(2)}", flush=True)


def hidden_by_first_outcome(rows: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """x, y and the true coefficients; two outcomes are missing more often where the first is 1."""
    beta = np.array([[-0.5, -0.5, 0, 1, 0.5, -0.5], [0.5, -0.5, 0.3, 0, 0.4, 0]])
    x = rng.standard_normal((rows, 1))
    y = draw(beta[0] + x @ beta[1:], 3, 2, rng)
    y[:, 1:][rng.random((rows, 2)) < 0.05 + 0.4 * y[:, :1]] = np.nan
    return x, y, beta


def missing(runs: int = 1000) -> None:
    """The largest bias and the coverage of 95% intervals, over the twelve coefficients."""
    found = []
    for seed in range(runs):
        x, y, beta = hidden_by_first_outcome(2000, np.random.default_rng(seed))
        whole = ~np.isnan(y).any(axis=1)
        fits = (
            mvb.mvbfit(x, y, intercept=True, missing="marginalize"),
            mvb.mvbfit(x[whole], y[whole], intercept=True),
        )
        found.append([(f.beta - beta, np.abs(f.beta - beta) < 1.96 * f.se) for f in fits])
    for name, (bias, covered) in zip(
        ("summed out", "complete cases"), np.mean(found, 0), strict=True
    ):
        coverage = f"{covered.min():.1%} to {covered.max():.1%}"
        print(f"{name}: bias {np.abs(bias).max():.3f}, coverage {coverage}")


def _independent(rng: np.random.Generator) -> Floats:
    return 1.0 * (rng.random((1000, 7)) < 0.5)


def _correlated(rng: np.random.Generator) -> Floats:
    uniform, chance = rng.random((2000, 8)), np.full((2000, 8), 0.5)
    chance[:, 1:3] += 0.2 * (uniform[:, :1] < 0.5)
    chance[:, 3:5] = 0.3 + 0.2 * (uniform < chance)[:, 1:3].sum(axis=1, keepdims=True)
    return 1.0 * (uniform < chance)


def _pattern_table(
    draw: Callable[[np.random.Generator], Floats], truth: dict[tuple[int, ...], float], runs: int
) -> None:
    found = []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        x = draw(rng)
        link = -2 + sum(value * x[:, pattern].prod(axis=1) for pattern, value in truth.items())
        fit = mvb.patternsearch(x, rng.random(len(x)) < expit(link))
        found.append(dict(zip(fit.patterns, fit.beta, strict=True)))
    for pattern, value in truth.items():
        estimates = [fit[pattern] for fit in found if pattern in fit]
        print(f"| {pattern} | {value} | {len(estimates)} | {np.mean(estimates):.2f} |")
    print(f"the right number of patterns in {sum(len(fit) == len(truth) for fit in found)} runs")


def patterns(runs: int = 100) -> None:
    """Tables 2 and 3 of Shi and others (2006): pattern, true value, times found, mean estimate."""
    _pattern_table(_independent, {(0,): 1.5, (6,): 1.5, (1, 2): 1.5, (3, 4, 5): 2}, runs)
    truth = {(4,): 1.5, (1, 2): 1.5, (2, 3): 1.5, (0, 1, 2): 2, (3, 4, 5, 6): 2}
    _pattern_table(_correlated, truth, runs)


def _structure_counts(number: int, tuning: str, samples: list[tuple[int, int]]) -> Floats:
    """Per 100 runs: the times that 12, 13, 23, 34 and 123 are found, and the false terms."""
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    terms = terms_of(GRAPHS[number][0], GRAPHS[number][0])
    shown = [terms.index(term) for term in [(0, 1), (0, 2), (1, 2), (2, 3), (0, 1, 2)]]
    counts = []
    for sample in samples:
        x, y, beta = graph_model(number, *sample)
        found = mvb.structfit(x, y, tuning=tuning).optbeta.any(axis=0)
        counts.append([*found[shown], np.sum(found & ~beta.any(axis=0))])
    return 100 * np.mean(counts, axis=0)


def structure(runs: int = 100) -> None:
    """Table 2 of Ding, Wahba and Zhu (2011), with the true slopes drawn anew in each run."""
    print("| model | score | 12 | 13 | 23 | 34 | 123 | false |")
    for number, tuning in product((1, 2), ("gacv", "bgacv")):
        counts = _structure_counts(number, tuning, [(seed, 0) for seed in range(runs)])
        cells = " | ".join(f"{count:.0f}" for count in counts)
        print(f"| {number} | {tuning.upper()} | {cells} |", flush=True)


def structure_by_slopes(draws: int = 10, runs: int = 20) -> None:
    """The same for each of several draws of the slopes, held fixed over its runs."""
    print("| model | score | 123 / false, by draw |")
    for number, tuning in product((1, 2), ("gacv", "bgacv")):
        samples = [[(seed, run) for run in range(runs)] for seed in range(draws)]
        counts = [_structure_counts(number, tuning, draw) for draw in samples]
        cells = ", ".join(f"{clique:.0f} / {false:.0f}" for *_, clique, false in counts)
        print(f"| {number} | {tuning.upper()} | {cells} |", flush=True)


if __name__ == "__main__":
    main(lasso, halves, noise, leave_one_out, missing, patterns, structure, structure_by_slopes)
