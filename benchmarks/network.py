"""The accuracy and speed of mvbnet: python -m benchmarks.network [name ...]."""

import time
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import mvb
from problems.networks import Truth, false_and_missed, shared_data
from r_parity import live

from .harness import best_times, compare, has_r, in_r, main, peak_growth

HEADER = "false and missed edges, moderations and slopes"


def problem(seed, rows, **options):
    rng = np.random.default_rng(seed)
    truth = Truth.random(rng, **options)
    return truth, *truth.draw(rng, rows), rng


def quietly(method, *args, **options):
    with warnings.catch_warnings(action="ignore"):
        return method(*args, **options)


def selection():
    print(f"mean {HEADER}, over 20 seeds")
    for title, rows, options, tunings in [
        ("", 2000, {}, ["ebic"]),
        ("", 1000, {}, ["ebic", "bic", "cv"]),
        ("independent, ", 2000, {"edges": 0, "moderations": 0}, ["ebic"]),
        ("rare, ", 2000, {"rare": True}, ["ebic", "bic"]),
        ("rare, ", 10000, {"rare": True}, ["ebic"]),
    ]:
        problems = [problem(seed, rows, **options) for seed in range(20)]
        for tuning in tunings:
            errors = [t.errors(quietly(mvb.mvbnet, x, y, tuning=tuning)) for t, x, y, _ in problems]
            print(f"{title}n = {rows}, {tuning}: {np.mean(errors, axis=0)}", flush=True)


def covered(truth, fit):
    """Whether the 95% interval of each true edge that was found holds it, at x = 0."""
    count = len(fit.outcomes)
    true = np.array([truth.edge[0, a, b] for a, b in fit.terms[count:]])
    return (np.abs(fit.beta[0, count:] - true) < 1.96 * fit.se[0, count:])[true != 0]


def coverage():
    small = {"outcomes": 8, "covariates": 2, "edges": 10, "moderations": 2}
    problems = (problem(seed, 4000, **small) for seed in range(200))
    hits = np.concatenate([covered(truth, mvb.mvbnet(x, y)) for truth, x, y, _ in problems])
    print(f"K = 8, n = 4,000: {hits.mean():.1%} of {hits.size} intervals cover")
    for rows in (2000, 20000, 200000):
        truth, _, y, _ = problem(0, rows, outcomes=8, covariates=0, edges=10)
        fit, exact = mvb.mvbnet(None, y), mvb.mvbfit(None, y)
        gap = np.abs(fit.adjacency() - exact.adjacency())[truth.edge[0] != 0].max()
        print(f"n = {rows}: the true edges are within {gap:.3f} of mvbfit's")


def missing():
    errors, hits, start = [], [], time.perf_counter()
    for seed in range(10):
        truth, x, y, rng = problem(seed, 2000)
        gaps = np.where(rng.random(y.shape) < 0.2, np.nan, y)
        fit = quietly(mvb.mvbnet, x, gaps, missing="marginalize")
        errors.append(truth.errors(fit))
        hits += list(covered(truth, fit))
    print(f"20% missing, mean {HEADER}: {np.mean(errors, axis=0)}; {np.mean(hits):.1%} of", end=" ")
    print(f"{len(hits)} intervals cover; {(time.perf_counter() - start) / 10:.1f} s a fit")


def missing_at_random():
    """Half of the other outcomes are missing where the first occurs, and a twentieth elsewhere."""
    hits = []
    for seed in range(100):
        truth, x, y, rng = problem(seed, 4000, outcomes=5, covariates=0, edges=6)
        lost = rng.random(y.shape) < np.where(y[:, :1], 0.5, 0.05) * (np.arange(5) > 0)
        fit = mvb.mvbnet(x, np.where(lost, np.nan, y), missing="marginalize", imputations=10)
        hits += list(covered(truth, fit))
    print(f"missing at random, K = 5: {np.mean(hits):.1%} of {len(hits)} intervals cover")


def isingfit():
    if not has_r("IsingFit"):
        return
    for seed in range(3):
        truth, _, y, _ = problem(seed, 2000, covariates=0)
        live.assign({"y": y})

        def errors(truth=truth, y=y):
            found = mvb.mvbnet(None, y).adjacency(), live.array("fit$weiadj")
            counts = [false_and_missed(np.triu(a), np.triu(truth.edge[0])) for a in found]
            return "false and missed edges {} and {}".format(*np.array(counts))

        theirs = in_r("IsingFit(y, plot = FALSE, progressbar = FALSE)")
        compare("no covariates", lambda y=y: mvb.mvbnet(None, y), {"IsingFit": theirs}, errors)


def mgm():
    """One run: it takes over a minute."""
    if not has_r("mgm"):
        return
    truth, x, y, _ = problem(0, 2000)
    live.assign({"d": np.hstack([y, x])})
    kinds = "type = rep(c('c', 'g'), c(30, 4)), level = rep(c(2, 1), c(30, 4))"
    options = "moderators = 31:34, lambdaSel = 'EBIC', pbar = FALSE, signInfo = FALSE"
    mvb.mvbnet(x, y)
    clock = [time.perf_counter()]
    fit = mvb.mvbnet(x, y)
    clock.append(time.perf_counter())
    in_r(f"mgm(d, {kinds}, {options})")()
    ours, theirs = np.diff([*clock, time.perf_counter()])
    print(f"moderated: {ours:.3g} s; mgm {theirs:.3g} s ({theirs / ours:.0f}× faster)")
    pairs, edge = live.array("fit$pairwise$wadj"), np.zeros(truth.edge.shape)
    triples = live.array("matrix(fit$interactions$indicator[[2]], ncol = 3)").astype(int) - 1
    a, b, j = np.sort(triples[(triples < 30).sum(axis=1) == 2]).T
    edge[0], edge[j - 29, a, b] = np.triu(pairs[:30, :30]), 1
    true = np.triu(truth.edge)
    parts = (edge[0], true[0]), (edge[1:], true[1:]), (pairs[30:, :30], truth.node[1:])
    print(f"{HEADER}: {truth.errors(fit)}; mgm {np.ravel([false_and_missed(*p) for p in parts])}")


def scale():
    truth, x, y, _ = problem(0, 10000, outcomes=1000, edges=2000, moderations=200)
    floats, fits = y.astype(float), []
    (product,) = best_times(lambda: floats.T @ floats, budget=1)
    for rows in (2500, 5000, 10000):
        start = time.perf_counter()
        memory = peak_growth(lambda rows=rows: fits.append(mvb.mvbnet(x[:rows], y[:rows])))
        spent = time.perf_counter() - start
        print(
            f"K = 1,000, n = {rows}: {spent:.1f} s, {spent / product:.0f}× Y'Y at n = 10,000 "
            f"({product:.2f} s); {memory / 2**20:.0f} MiB; {HEADER}: {truth.errors(fits[-1])}",
            flush=True,
        )


def log_loss(p, y):
    return -np.mean(np.log(np.where(y, p, 1 - p).clip(1e-12)))


def birds():
    """Five folds; the species that a fold's training rows lack are left out of its score."""
    from sklearn.linear_model import LogisticRegression

    table, losses = shared_data("birds").to_numpy(), []
    for fold in range(5):
        out = np.random.default_rng(0).permutation(len(table)) % 5 == fold
        x = (table[:, :3] - table[~out, :3].mean(axis=0)) / table[~out, :3].std(axis=0)
        y = table[:, 3:][:, np.ptp(table[~out, 3:], axis=0) > 0]
        found = {}
        for name, inverse_penalty in [("independent", 1e6), ("independent, ridge", 1)]:
            fits = [LogisticRegression(C=inverse_penalty).fit(x[~out], k) for k in y[~out].T]
            found[name] = expit(np.transpose([fit.decision_function(x[out]) for fit in fits]))
        for tuning in ("ebic", "bic", "cv"):
            fit = quietly(mvb.mvbnet, x[~out], y[~out], tuning=tuning)
            found[f"mvbnet, {tuning}"] = fit.conditionals(x[out], y[out])
        losses.append({name: log_loss(p, y[out]) for name, p in found.items()})
    print(f"birds, held-out conditional log-loss, by fold:\n{pd.DataFrame(losses).round(4)}")
    print(pd.DataFrame(losses).mean().round(4).to_string())


def beside_exact():
    ability, adhd = shared_data("ability").dropna(), shared_data("adhd")
    for name, x, y in [("ability", None, ability), ("adhd", adhd[["group"]], adhd.iloc[:, 1:])]:
        fit = quietly(mvb.mvbnet, x, y, moderators=[])
        whole = quietly(mvb.mvbfit, x, y, moderators=[], intercept=True)
        sparse = quietly(mvb.mvblps, x, y, moderators=[], tuning="ebic", standardize=True).refit()
        ours = np.triu(fit.adjacency())
        print(
            f"{name}: {np.count_nonzero(ours)} edges, of mean weight {ours[ours != 0].mean():.2f}"
        )
        for title, exact in [("mvbfit, every pair", whole), ("mvblps's refit", sparse)]:
            theirs = np.triu(exact.adjacency())
            both = (ours != 0) & (theirs != 0)
            print(
                f"  {title}: {np.count_nonzero(theirs)} edges, {both.sum()} shared; there, mean "
                f"{theirs[both].mean():.2f}, correlation "
                f"{np.corrcoef(ours[both], theirs[both])[0, 1]:.2f}, same sign in "
                f"{np.count_nonzero(ours * theirs > 0)}"
            )


if __name__ == "__main__":
    main(selection, coverage, missing, missing_at_random, isingfit, mgm, scale, birds, beside_exact)
