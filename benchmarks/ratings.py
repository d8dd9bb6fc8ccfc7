"""Ratings: python -m benchmarks.ratings [intervals] [means] [effects] [groups] ...."""

import itertools
import os
import time
import warnings
from functools import partial

import numpy as np
from scipy.stats import mannwhitneyu

import mvb
from problems.networks import shared_data
from problems.ratings import RatedNetwork
from r_parity import live

from .harness import has_r, main, peak_growth

RUNS = int(os.environ.get("RUNS", 20))


def real(name):
    return shared_data(name).dropna().select_dtypes("number").astype(int)


def samples(truth, rows, runs, seed=0):
    """They are independent up to 40,000 rows in all, and then use those rows again."""
    rng = np.random.default_rng(seed)
    population = truth.draw(min(rows * runs, 40000), rng, sweeps=100)
    for _ in range(0, runs, len(population) // rows):
        yield from np.split(rng.permutation(population), len(population) // rows)


def area(fit, present):
    odds = fit.posterior.bayes_factor[:, 0]
    return mannwhitneyu(odds[present], odds[~present]).statistic / present.sum() / (~present).sum()


def intervals():
    for name in ("wenchuan", "boredom"):
        truth = RatedNetwork.of(mvb.mvbnet(None, real(name), ordinal=True))
        weights = truth.weights[np.triu_indices(len(truth.weights), 1)]
        present, cuts = weights != 0, range(len(truth.thresholds[0]) - 1)
        for rows in (400, 2000):
            covered, called, areas = [], [], []
            for run, y in enumerate(samples(truth, rows, RUNS)):
                fit = mvb.evidence(None, y, ordinal=True)
                found = fit.posterior.estimates(np.ones(1), 0.95)
                covered.append((found["lower"] <= weights) & (weights <= found["upper"]))
                called.append(fit.posterior.verdict[:, 0] == "present")
                if run < RUNS // 4:
                    others = (mvb.evidence(None, y > cut) for cut in cuts)
                    areas.append([area(own, present) for own in (fit, *others)])
            covered, called, (ours, *cut) = np.array(covered), np.array(called), np.mean(areas, 0)
            print(
                f"{name}, {rows} rows, {len(covered)} runs: intervals cover {covered.mean():.1%} "
                f"of pairs and {covered[:, present].mean():.1%} of true edges; "
                f"{called[:, present].mean():.0%} of those are found, and "
                f"{called[:, ~present].sum() / called.sum():.1%} of those found are false; AUC "
                f"{ours:.3f}, and {max(cut):.3f} after the best cut"
            )


def means():
    """The largest gap between a fitted and an observed mean, in standard deviations."""
    jobs = {name: real(name) for name in ("wenchuan", "boredom")}
    jobs |= {"moods": real("moods").iloc[:, 2:], "adhd (binary)": real("adhd").iloc[:, 1:]}
    for (name, y), method in itertools.product(jobs.items(), (mvb.mvbnet, mvb.evidence)):
        fits = (method(None, y, ordinal=True, calibrate=own) for own in (False, True))
        gaps = [
            np.max(abs(fit.predict(None, sweeps=10_000)[0] - y.mean()) / y.std()) for fit in fits
        ]
        print(f"{name}, {method.__name__}: {gaps[0]:.2f}, and calibrated {gaps[1]:.2f}")


def effects():
    """A group answers higher on half of the boredom items, among 400 rows."""
    truth, rng = (
        RatedNetwork.of(mvb.mvbnet(None, real("boredom"), ordinal=True)),
        np.random.default_rng(0),
    )
    slopes, group = np.resize([0.05, 0], 8), np.arange(400)[:, None] % 2
    halves = [truth.draw(100_000, rng, g * slopes, 100) for g in (0, 1)]
    effect = halves[1].mean(axis=0) - halves[0].mean(axis=0)
    methods = {"mvbnet": partial(mvb.mvbnet, adjust=[0]), "evidence": mvb.evidence}
    for name, lost, calibrate in itertools.product(methods, (0, 0.25), (False, True)):
        found = []
        for run in range(5 * RUNS):
            y = np.stack([half[200 * run : 200 * (run + 1)] for half in halves], 1).reshape(400, 8)
            y = np.where(np.random.default_rng(run).random(y.shape) < lost, np.nan, y)
            missing = "marginalize" if lost else None
            fit = methods[name](group, y, ordinal=True, calibrate=calibrate, missing=missing)
            table = fit.predictive_margins(group[:1], {0: [0, 1]}, contrast="difference")
            own = fit.coef_table().xs(fit.covariates.names[0], level=1)[:8]
            found.append(
                [table.lower <= effect, effect <= table.upper, (table.estimate - effect) ** 2]
            )
            found[-1].append((own.lower <= slopes) & (slopes <= own.upper))
        above, below, squares, on_nodes = np.mean(found, axis=(0, 2))
        print(
            f"{name}, {lost:.0%} missing, {calibrate=}: intervals cover {above + below - 1:.1%} of "
            f"the mean differences and {on_nodes:.1%} of the slopes; error {squares**0.5:.3f}",
            flush=True,
        )


def exact():
    """Four outcomes of four levels, with every pair present under a wide prior."""
    rng, gaps, ratios = np.random.default_rng(0), [], []
    for _ in range(RUNS):
        weights = np.triu(rng.normal(0, 0.3, (4, 4)) * (rng.random((4, 4)) < 0.7), 1)
        truth = RatedNetwork.around_the_middle([4] * 4, weights + weights.T, 0.5)
        y = truth.draw(400, rng, sweeps=30)
        draws = mvb.evidence(None, y, ordinal=True, prior_share=0.9999, prior_scale=8).edge_draws()
        mean, sd = truth.exact_posterior(y, 2.0, rng)
        gaps.append(np.abs(draws.mean() - mean) / sd)
        ratios.append(draws.std() / sd)
    print(
        f"{RUNS} runs: means are {np.mean(gaps):.2f} deviations from the exact ones, and at most "
        f"{np.max(gaps):.2f}; the deviations are {np.mean(ratios):.2f} of the exact ones"
    )


def groups():
    """The second group answers lower, and with more liking for the ends of the scale."""
    for name in ("wenchuan", "boredom"):
        truth = RatedNetwork.of(mvb.mvbnet(None, real(name).iloc[:, :8], ordinal=True))
        scores = np.arange(len(truth.thresholds[0]))
        change = 0.5 * np.isin(scores, scores[[0, -1]]) - 0.05 * scores
        other = RatedNetwork([own + change for own in truth.thresholds], truth.weights)
        pairs = zip(samples(truth, 400, 15 * RUNS), samples(other, 200, 15 * RUNS, 1), strict=False)
        tests = [
            mvb.compare_groups(
                None, np.vstack(y), np.arange(600) >= 400, ordinal=True, replicates=399
            )
            for y in pairs
        ]
        overall, strength = np.mean(
            [(t.p_value <= 0.05, t.strength_p_value <= 0.05) for t in tests], 0
        )
        covered = np.mean([t.edges().eval("lower <= 0 <= upper") for t in tests])
        print(
            f"{name}, {len(tests)} runs: rejects {overall:.1%}, and {strength:.1%} for the global "
            f"strength; intervals cover {covered:.1%} of the differences"
        )


def binary_groups():
    """Two groups have the same edges among the first eight symptoms of adhd."""
    truth = RatedNetwork.of(mvb.mvbnet(None, real("adhd").iloc[:, 1:9]))
    other = RatedNetwork([own - [0, 0.1] for own in truth.thresholds], truth.weights)
    pairs = zip(samples(truth, 400, 5 * RUNS), samples(other, 200, 5 * RUNS, 1), strict=False)
    tests = [mvb.compare_groups(None, np.vstack(y), np.arange(600) >= 400) for y in pairs]
    covered = np.mean([test.edges().eval("lower <= 0 <= upper") for test in tests])
    print(f"{len(tests)} runs: intervals cover {covered:.1%} of the differences")


def checks():
    truth = RatedNetwork.of(mvb.mvbnet(None, real("wenchuan").iloc[:, :6], ordinal=True))
    fits = ((mvb.mvbnet(None, y, ordinal=True, gamma=0), y) for y in samples(truth, 2000, RUNS))
    failed = [fit.check(None, y).p_value < 0.05 for fit, y in fits]
    print(f"check fails {np.mean(failed):.1%} of {len(failed)} fits of a true model")


def _seconds(job):
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def cost():
    rng = np.random.default_rng(0)
    latent = rng.normal(size=(5000, 20)).repeat(5, axis=1) + rng.normal(size=(5000, 100))
    large = np.digitize(latent, [-1.5, -0.5, 0.5, 1.5])
    size = peak_growth(lambda: mvb.mvbnet(None, large, ordinal=True))
    print(f"mvbnet on 100 items and 5,000 rows: the memory grows by {size / 1e6:.0f} MB")
    wenchuan = real("wenchuan")
    for title, method, y in (
        ("mvbnet, wenchuan", mvb.mvbnet, wenchuan),
        ("evidence, wenchuan", mvb.evidence, wenchuan),
        ("mvbnet, 100 items", mvb.mvbnet, large),
    ):
        rated = _seconds(lambda: method(None, y, ordinal=True))  # noqa: B023
        cut = _seconds(lambda: method(None, y > 2))  # noqa: B023
        print(f"{title}: {rated:.3f} s, which is {rated / cut:.1f} times the cost after a cut")


def bgms():
    """Effective draws are coda's, the median over the edges."""
    if not has_r("bgms", "coda"):
        return
    y = real("wenchuan")
    ours = _seconds(lambda: mvb.evidence(None, y, ordinal=True))
    draws = mvb.evidence(None, y, ordinal=True).edge_draws().to_numpy()
    live.assign({"y": y.to_numpy(), "ours": draws})
    start = time.process_time()
    live.r("set.seed(1); fit <- bgm(y, save = TRUE, display_progress = FALSE)")
    theirs = time.process_time() - start
    mine = np.median(live.array("coda::effectiveSize(ours)"))
    other = np.median(live.array("coda::effectiveSize(fit$interactions)"))
    agreement = np.corrcoef(draws.mean(axis=0), live.array("colMeans(fit$interactions)"))[0, 1]
    print(f"{ours:.3f} s for {mine:.0f} effective draws; bgms {theirs:.0f} s for {other:.0f}")
    print(f"{theirs / ours * mine / other:.0f}× faster a draw; the means correlate {agreement:.3f}")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(intervals, means, effects, exact, groups, binary_groups, checks, cost, bgms)
