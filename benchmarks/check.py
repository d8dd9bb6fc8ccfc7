"""How often `check` rejects, and its cost: python -m benchmarks.check [size] [designs] [others]
[clique] [cost]."""

import os
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

import mvb
from problems.networks import Truth, shared_data

from .harness import compare, main

RUNS = int(os.environ.get("RUNS", 200))
FORMULA = "a + b + c + d + e ~ u + v + f"
SURVEY = {"weights": "w", "weight_type": "sampling", "strata": "stratum", "cluster": "psu"}
STRICT = partial(mvb.mvblps, tuning="bgacv")


def rows(rng, n=1500, clique=0.0, groups=0, spread=0.0):
    """Five outcomes with three edges. Groups of rows may have random intercepts."""
    table = pd.DataFrame({"u": rng.normal(size=n), "v": rng.exponential(size=n)})
    table["f"], table["group"] = rng.choice(list("pqr"), n), rng.integers(groups or n, size=n)
    u, v, f = table["u"], table["v"], table["f"] == "q"
    nodes = np.column_stack([0.7 * u - 1, 0.5 * v - 1.5, 0.8 * f - 1, -0.6 * u - 2, 0 * u - 0.5])
    nodes += spread * rng.normal(size=(groups or n, 5))[table["group"]] * [1, 1, 0, 0, 0]
    cells = np.arange(32)[:, None] >> np.arange(5) & 1
    a, b, c, d, e = cells.T
    joint = nodes @ cells.T + 0.9 * a * b + 0.8 * b * c - 1.4 * d * e + clique * a * b * c
    table[list("abcde")] = cells[(joint + rng.gumbel(size=joint.shape)).argmax(axis=1)]
    return table


def surveyed(rng, clusters=60):
    """Households of two that answer alike, in clusters; people with `a` are oversampled."""
    table = rows(rng, 2400)
    table["w"] = np.where(table["a"] == 1, 1.0, 2.0) * np.where(table["u"] > 0, 1.0, 1.5)
    table = table[rng.random(len(table)) < 1 / table["w"]].copy()
    table["psu"] = rng.integers(clusters, size=len(table))
    table["stratum"] = table["psu"] // 2
    return pd.concat([table, table], ignore_index=True)


def report(title, run, runs=RUNS):
    checks = [run(np.random.default_rng(seed)) for seed in range(runs)]
    failed = Counter(c.tests["kind"][0] for c in checks if c.p_value < 0.05)
    print(f"{title}: {failed.total() / runs:.1%} of {runs} rejected {dict(failed)}", flush=True)


def own(method, draw, **options):
    return lambda rng: method(FORMULA, table := draw(rng), **options).check(table)


def size():
    for name, method in {"mvbfit": mvb.mvbfit, "mvblps": STRICT, "mvbnet": mvb.mvbnet}.items():
        report(f"{name}, own rows", own(method, rows))
    report("mvbfit, new rows", lambda rng: mvb.mvbfit(FORMULA, rows(rng)).check(rows(rng)))
    report("mvblps, new rows", lambda rng: STRICT(FORMULA, rows(rng)).check(rows(rng)))
    logs = shared_data("fungi")
    x, truth = logs.iloc[:, 11:], STRICT(logs.iloc[:, 11:], logs.iloc[:, :11]).refit()
    report("fungi's rare outcomes, the truth", lambda rng: truth.check(x, truth.simulate(x, rng)))


def designs():
    report("mvbfit, 60 clusters in 30 strata, weights", own(mvb.mvbfit, surveyed, **SURVEY))
    report("mvblps, the same", own(STRICT, surveyed, **SURVEY))
    report("mvbfit, the design ignored", own(mvb.mvbfit, surveyed), RUNS // 10)
    few = partial(surveyed, clusters=20)
    report("mvbfit, 20 clusters", own(mvb.mvbfit, few, **SURVEY | {"strata": None}))
    people, design = shared_data("nhanes").dropna(), SURVEY | {"weights": "weight"}
    names = ["diabetes", "obese", "highbp", "sleep"]
    fit = partial(mvb.mvbfit, " + ".join(names) + " ~ age + sex + race", moderators=[], **design)
    truth = fit(people)

    def nhanes(rng):
        people[names] = truth.simulate(people, rng)
        return fit(people).check(people)

    report("mvbfit, the design of nhanes", nhanes)


def others():
    grouped, random = partial(rows, groups=60, spread=0.8), {"random_terms": ["a", "b"]}
    report("mvbme", own(mvb.mvbme, grouped, z="group", moderators=[], **random))
    report("evidence", own(mvb.evidence, rows))
    report("ssanova", own(mvb.ssanova, rows), RUNS // 4)

    def network(rng):
        x, y = Truth.random(rng, 30, 2, 30, 0).draw(rng, 2000)
        return mvb.mvbnet(x, y).check(x, y)

    report("mvbnet, 30 outcomes", network, RUNS // 2)


def clique():
    draw = partial(rows, clique=1.5)
    for name, method in {"mvbfit": mvb.mvbfit, "mvblps": STRICT, "mvbnet": mvb.mvbnet}.items():
        report(f"{name}, a clique of 1.5 left out", own(method, draw), RUNS // 2)


def cost():
    people, logs = shared_data("nhanes").dropna(), shared_data("fungi")
    formula = " ~ ".join(map(" + ".join, (people.columns[10:], people.columns[3:10])))
    items = shared_data("ability").dropna()
    jobs = {
        "nhanes, mvblps": (partial(mvb.mvblps, formula, people), people),
        "nhanes, mvbfit": (partial(mvb.mvbfit, formula, people), people),
        "nhanes, mvbnet": (partial(mvb.mvbnet, formula, people), people),
        "fungi, mvblps": (partial(mvb.mvblps, logs.iloc[:, 11:], logs.iloc[:, :11]), logs),
        "ability, mvbnet": (partial(mvb.mvbnet, None, items), items),
    }
    for name, (fit, table) in jobs.items():
        compare(f"check, {name}", partial(fit().check, table), {"the fit": fit})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(size, designs, others, clique, cost)
