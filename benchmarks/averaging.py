"""Whether evidence's exact posterior is right, what its slab does, and what it costs."""

import time

import numpy as np
import pandas as pd

import mvb
from problems import jobs
from problems.exact_networks import in_pair_order
from problems.exact_supports import exact_draws, gaps, small_job
from problems.networks import shared_data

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
    """Unpenalized fits, each with the table of its covariates."""
    people = shared_data("nhanes").dropna()
    people, ills = people.iloc[:, 3:10], people.iloc[:, 10:]
    (logs, fungi), (places, troubles, _) = jobs.fungi(), jobs.counties()
    logs, fungi = logs[["diam", "epi", "bark"]], fungi[fungi.sum().nlargest(7).index]
    models = {
        "nhanes, constant edges": (people, ills, []),
        "nhanes, age and sex on edges": (people, ills, ["age", "sex"]),
        "nhanes, all on edges": (people, ills, list(people)),
        "fungi": (logs, fungi, []),
        "counties, constant edges": (places, troubles, []),
        "counties, all on edges": (places, troubles, list(places)),
    }
    return {
        name: (x, _fitted(mvb.mvbfit, x, y, moderators=moderators))
        for name, (x, y, moderators) in models.items()
    }


def _fitted(method, x, y, **options):
    formula = " ~ ".join(" + ".join(f"`{name}`" for name in side) for side in (y, x))
    return quietly(method, formula, x.join(y), **options)


def _contrasted(values):
    """A factor's levels, or the quartiles."""
    few = values.dtype.kind not in "if" or values.nunique() == 2
    return sorted(values.unique()) if few else values.quantile([0.25, 0.75]).tolist()


def _divergence(truth, fit, x):
    p = truth.predict(x, "joint")
    return np.mean(np.sum(p * np.log(p / fit.predict(x, "joint").clip(1e-12)), axis=1))


def _covers(table, values):
    return ((table["lower"] <= values) & (values <= table["upper"])).tolist()


def dense(runs=40):
    """1,200 rows a run. The priors were chosen on other runs of these truths."""
    for name, (pool, truth) in truths().items():
        selected, refitted, risks, divergences = [], [], [], []
        for seed in range(1000, 1000 + runs):
            rng = np.random.default_rng(seed)
            x = pool.sample(1200, replace=True, random_state=rng, ignore_index=True)
            y = pd.DataFrame(truth.simulate(x, rng), columns=truth.outcomes.names)
            fit = _fitted(mvb.evidence, x, y, likelihood="exact")
            refit = quietly(_fitted(mvb.mvblps, x, y).refit)
            chosen, count = quietly(refit.coef_table), len(truth.outcomes)
            chosen = chosen.drop([(k, truth.coef().index[0]) for k in truth.term_names[:count]])
            true = truth.coef().unstack()[chosen.index]
            selected += _covers(fit.coef_table().loc[chosen.index], true)
            refitted += _covers(chosen, true)
            for column in pool:
                job = x.iloc[:300], {column: _contrasted(pool[column])}
                ours, right = (
                    quietly(f.predictive_margins, *job, contrast="difference") for f in (fit, truth)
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
