"""Whether evidence's exact posterior is right, what its slab does, and what it costs."""

import time

import numpy as np
import pandas as pd

import mvb
from problems import jobs
from problems.exact_networks import in_pair_order
from problems.exact_supports import exact_draws, gaps, small_job

from .harness import main
from .network import quietly


def sampler(runs=2):
    """At K = 4 with three covariates and 600 rows, over all 40 coefficients of each run."""
    for title, intercept in (("common", -1.0), ("rare", -2.8)):
        found = []
        for seed in range(runs):
            x, y = small_job(seed, 600, intercept)
            draws = exact_draws(x, y, np.random.default_rng(seed))
            found.append(gaps(mvb.evidence(x, y, likelihood="exact"), draws))
        names = "mean, in deviations", "deviation", "probability"
        for name, gap, limit in zip(names, np.hstack(found), (0.2, 0.15, 0.1), strict=True):
            print(
                f"{title}, {name}: median gap {np.median(gap):.3f}, largest {gap.max():.3f}; "
                f"{np.count_nonzero(gap > limit)} of {gap.size} above {limit}",
                flush=True,
            )


def truths():
    """Unpenalized fits. Age and sex moderate every edge of nhanes, and in the last all 18 do."""
    (x, y), (logs, fungi), (places, troubles, _) = jobs.nhanes(), jobs.fungi(), jobs.counties()
    logs, fungi = logs[["diam", "epi", "bark"]], fungi[fungi.sum().nlargest(7).index]
    return {
        "nhanes": (x, quietly(mvb.mvbfit, x, y, intercept=True, moderators=["age", "sex_male"])),
        "fungi": (logs, quietly(mvb.mvbfit, logs, fungi, intercept=True, moderators=[])),
        "counties": (places, quietly(mvb.mvbfit, places, troubles, intercept=True, moderators=[])),
        "counties, moderated": (places, quietly(mvb.mvbfit, places, troubles, intercept=True)),
    }


def _divergence(truth, fit, x):
    p = truth.predict(x, "joint")
    return np.mean(np.sum(p * np.log(p / fit.predict(x, "joint").clip(1e-12)), axis=1))


def _covers(table, values):
    return ((table["lower"] <= values) & (values <= table["upper"])).tolist()


def dense(runs=10):
    """1,200 rows a run."""
    for name, (pool, truth) in truths().items():
        selected, refitted, risks, divergences = [], [], [], []
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            x = pool.iloc[rng.integers(len(pool), size=1200)]
            y = pd.DataFrame(truth.simulate(x, rng), columns=truth.outcomes.names)
            fit = quietly(mvb.evidence, x, y, likelihood="exact")
            refit = quietly(quietly(mvb.mvblps, x, y).refit)
            chosen, count = quietly(refit.coef_table), len(truth.outcomes)
            chosen = chosen.drop([(k, "(Intercept)") for k in truth.term_names[:count]])
            true = truth.coef().unstack()[chosen.index]
            selected += _covers(fit.coef_table().loc[chosen.index], true)
            refitted += _covers(chosen, true)
            rows = x.iloc[:300]
            for column in pool:
                at = {
                    column: np.quantile(
                        pool[column], [0.01, 0.99] if pool[column].nunique() == 2 else [0.25, 0.75]
                    )
                }
                ours, right = (
                    quietly(f.predictive_margins, rows, at, contrast="difference")
                    for f in (fit, truth)
                )
                risks += _covers(ours, right["estimate"])
            divergences.append([_divergence(truth, each, x) for each in (fit, refit)])
        ours, theirs = np.mean(divergences, axis=0)
        print(
            f"{name}: cover of the selected {np.mean(selected):.1%} (refit {np.mean(refitted):.1%})"
            f", of risk differences {np.mean(risks):.1%}; divergence {ours:.4f}, "
            f"{ours / theirs:.2f} of the refit's",
            flush=True,
        )


def noise(runs=20):
    """Six outcomes, ten covariates and 1,200 rows, all independent."""
    slopes = edges = moderations = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        x, y = rng.standard_normal((1200, 10)), rng.random((1200, 6)) < np.linspace(0.1, 0.5, 6)
        fit = mvb.evidence(x, y, likelihood="exact")
        slopes += (fit.coef_table().drop("(Intercept)", level=1)["verdict"] == "present").sum()
        y[:, 1:] = np.where(rng.random((1200, 5)) < 0.4, y[:, :1], y[:, 1:])
        moderations += (
            mvb.evidence(x, y, likelihood="exact").moderations()["verdict"] == "present"
        ).sum()
        edges += (fit.edges()["verdict"] == "present").sum()
    print(f"present in a run: {slopes / runs:.2f} slopes, {edges / runs:.2f} edges")
    print(f"with the outcomes joined: {moderations / runs:.2f} moderations")


def tails(runs=6):
    """Under the pseudo-likelihood, in 300 rows: edges of 3 join a fifth of the outcomes in pairs,
    and all other edges are weak.
    """
    for count in (10, 20, 40, 80):
        found, pairs = {np.inf: [], 4: []}, np.triu_indices(count, 1)
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            edges = np.triu(rng.normal(0, 0.3, (count, count)), 1)
            edges[range(0, count // 5, 2), range(1, count // 5, 2)] = 3
            y, truth = np.zeros((300, count)), edges[pairs]
            for k in np.tile(np.arange(count), 100):
                y[:, k] = rng.logistic(size=300) < y @ (edges[k] + edges[:, k]) - 2.5
            for freedom, rows in found.items():
                table = in_pair_order(quietly(mvb.evidence, None, y, slab_df=freedom, sweeps=200))
                strong, error = table[truth == 3], np.mean((table["weight"] - truth) ** 2)
                rows.append([strong["weight"].mean(), np.mean(_covers(strong, 3)), error**0.5])
        for freedom, rows in found.items():
            weight, cover, error = np.mean(rows, axis=0)
            print(
                f"K = {count}, slab_df={freedom}: strong {weight:.1f}, cover {cover:.0%}; "
                f"error {error:.3f}",
                flush=True,
            )


def cost():
    """Processor time on nhanes."""
    x, y = jobs.nhanes()

    def least(call):
        starts = [(time.process_time(), call(), time.process_time()) for _ in range(3)]
        return min(end - start for start, _, end in starts)

    ours = least(lambda: mvb.evidence(x, y, likelihood="exact"))
    print(f"{ours:.2f} s, or {ours / least(lambda: mvb.mvblps(x, y)):.1f} fits of mvblps")


if __name__ == "__main__":
    main(sampler, dense, noise, tails, cost)
