"""Whether evidence's posterior is right, and what it costs."""

import time

import numpy as np
import pandas as pd

import mvb
from problems.exact_networks import SmallNetwork, draw_scale, exact_posterior, in_pair_order
from problems.networks import Truth, shared_data
from r_parity import live

from .harness import best_times, has_r, main, peak_growth
from .network import problem, quietly


def exact():
    """At K = 6, over all the pairs of 20 data sets."""
    for title, prevalence, rows in [("common", (0.25, 0.5), 500), ("rare", (0.02, 0.08), 500)]:
        gaps = []
        for seed in range(20):
            rng = np.random.default_rng(seed)
            y = SmallNetwork.random(rng, 6, 0.5, 1.0, prevalence).sampler()(rng, rows)
            draws = exact_posterior(y, rng, sweeps=1200)
            ours, sd = in_pair_order(mvb.evidence(None, y, sweeps=5000)), draws.std(axis=0)
            shift = (ours["weight"] - draws.mean(axis=0)) / sd
            gaps.append([shift, ours["sd"] / sd - 1, ours["probability"] - (draws != 0).mean(0)])
        for name, gap, limit in zip(
            ("mean, in deviations", "deviation", "probability"),
            np.abs(np.hstack(gaps)),
            (0.2, 0.15, 0.1),
            strict=True,
        ):
            print(
                f"{title}, {name}: median gap {np.median(gap):.3f}, largest {gap.max():.3f}; "
                f"{np.count_nonzero(gap > limit)} of {gap.size} above {limit}",
                flush=True,
            )


def calibration():
    """K = 10 and 400 rows. The shares are spread evenly, and the scale is drawn from its prior."""
    found = []
    for seed in range(2000):
        rng = np.random.default_rng(seed)
        truth = SmallNetwork.random(rng, 10, (seed + 0.5) / 2000, draw_scale(rng))
        fit = quietly(mvb.evidence, None, truth.sampler()(rng, 400), sweeps=200)
        found.append([fit.edge_probability[np.triu_indices(10, 1)], truth.edge != 0])
    table = pd.DataFrame(np.hstack(found).T, columns=["probability", "true"])
    tenths = table.groupby((10 * table["probability"]).clip(upper=9.5).astype(int))
    print(tenths.mean().assign(pairs=tenths.size()).round(3).T.to_string())


def dense_truths():
    ability = shared_data("ability").dropna().iloc[:, :14]
    wenchuan = shared_data("wenchuan").dropna() > 2
    return {
        name: SmallNetwork.fitted(quietly(mvb.mvbfit, None, y, intercept=True))
        for name, y in (("ability", ability), ("wenchuan", wenchuan))
    }


def covers(table, true, name=""):
    return ((table[f"{name}lower"] <= true) & (true <= table[f"{name}upper"])).to_numpy()


def dense():
    """The truths are the unpenalized fits to 14 of ability's items, and to wenchuan."""
    for name, truth in dense_truths().items():
        draw, pairs = truth.sampler(), np.triu_indices(truth.node.size, 1)
        matrix = np.zeros((truth.node.size,) * 2)
        matrix[pairs] = matrix[pairs[::-1]] = truth.edge
        for rows in (500, 2000):
            hits, chosen, errors, nodes = [], [], [], []
            for seed in range(20):
                y = draw(np.random.default_rng(seed), rows)
                fit, net = mvb.evidence(None, y), quietly(mvb.mvbnet, None, y).adjacency()[pairs]
                full = quietly(mvb.mvbfit, None, y, intercept=True).adjacency()[pairs]
                table, strengths = in_pair_order(fit), fit.strengths().loc[list(fit.outcomes.names)]
                hits.append(covers(table, truth.edge))
                chosen += list(hits[-1][net != 0])
                errors.append(np.array([table["weight"], net, full]) - truth.edge)
                true = {"strength_": np.abs(matrix).sum(axis=0), "influence_": matrix.sum(axis=0)}
                nodes.append([covers(strengths, value, key).mean() for key, value in true.items()])
            print(
                f"{name}, n = {rows}: cover {np.mean(hits):.1%}, of mvbnet's edges "
                f"{np.mean(chosen):.1%}, of strength and influence {np.mean(nodes, 0).round(2)}; "
                "error of evidence, mvbnet and mvbfit",
                np.sqrt(np.square(errors).mean(axis=(0, 2))).round(3),
                flush=True,
            )


def designs():
    """Ability's network in 100 clusters, each of which repeats 5 rows 4 times with some changed."""
    truth = dense_truths()["ability"]
    draw, hits = truth.sampler(), []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        y = np.where(rng.random((2000, 1)) < 0.8, draw(rng, 500).repeat(4, axis=0), draw(rng, 2000))
        gaps = np.where(rng.random((1000, 14)) < 0.2, np.nan, draw(rng, 1000))
        fits = (
            mvb.evidence(None, y, cluster=np.arange(2000) // 20),
            mvb.evidence(None, y),
            mvb.evidence(None, gaps, missing="marginalize"),
        )
        hits.append([covers(in_pair_order(fit), truth.edge).mean() for fit in fits])
    print("cover with clusters, ignoring them, and with 20% missing:", np.mean(hits, 0).round(3))


def margins():
    """The truths are unpenalized fits to six conditions of nhanes, and seven symptoms of adhd."""
    nhanes, adhd = shared_data("nhanes").dropna(), shared_data("adhd")
    people = pd.DataFrame({"u": nhanes["age"] / 10, "t": 1 * (nhanes["sex"] == "male")})
    children = pd.DataFrame({"u": np.random.default_rng(0).normal(size=355), "t": adhd["group"]})
    conditions = mvb.mvbfit(people, nhanes.iloc[:, -6:], intercept=True)
    symptoms = mvb.mvbfit(children, adhd.iloc[:, 1:8], intercept=True, moderators=[])

    def tables(fit, rows):
        yield fit.predictive_margins(rows, "t")
        yield fit.predictive_margins(rows, "t", contrast="difference")
        yield fit.marginal_effects(rows, by="variable").xs("u", level=1)
        yield fit.predictive_margins(rows, "t", events=["any", (0, 1)])

    for title, truth, population, rows, options in [
        ("nhanes", conditions, people, 800, {}),
        ("a quarter missing", conditions, people, 800, {"missing": "marginalize"}),
        ("each row four times", conditions, people, 800, {"cluster": np.arange(3200) // 4}),
        ("adhd", symptoms, children, 400, {}),
    ]:
        hits = []
        for seed in range(100):
            rng, x = (
                np.random.default_rng(seed),
                population.sample(rows, replace=True, random_state=seed),
            )
            y = 1.0 * truth.simulate(x, rng)
            y[rng.random(y.shape) < 0.25 * ("missing" in options)] = np.nan
            at = np.arange(rows).repeat(4 if "cluster" in options else 1)
            fit = quietly(mvb.evidence, x.iloc[at], y[at], sweeps=200, chains=2, **options)
            pairs = zip(tables(fit, x[:150]), tables(truth, x[:150]), strict=True)
            hits.append([covers(own, true.iloc[:, 0].to_numpy()).mean() for own, true in pairs])
        print(
            f"{title}: cover of risks, differences, slopes and joint events",
            np.mean(hits, 0).round(3),
        )


def sparse():
    """The networks of benchmarks.network, at K = 30 with four covariates."""
    a, b = np.triu_indices(30, 1)
    for title, rows, options in [
        ("sparse", 2000, {}),
        ("sparse", 1000, {}),
        ("independent", 2000, {"edges": 0, "moderations": 0}),
    ]:
        counts, errors = [], []
        for seed in range(20):
            truth, x, y, _ = problem(seed, rows, **options)
            fit, origin = mvb.evidence(x, y), np.zeros(4)
            table, true = in_pair_order(fit, at=origin), truth.edge[0, a, b]
            present, slopes = (
                table["verdict"] == "present",
                fit.posterior.verdict[:, 1:] == "present",
            )
            counts.append(
                [
                    present.sum(),
                    (present & (true == 0)).sum(),
                    ((table["bayes_factor"] >= 10) & (true == 0)).sum(),
                    ((table["verdict"] == "absent") & (true != 0)).sum(),
                    slopes.sum(),
                    (slopes & (truth.edge[fit.posterior.columns[1:]][:, a, b].T == 0)).sum(),
                ]
            )
            net = quietly(mvb.mvbnet, x, y).adjacency(origin)[a, b]
            errors.append(np.array([table["weight"], net]) - true)
        print(
            f"{title}, n = {rows}, a run: edges present, false, false by the factor alone, wrongly "
            f"absent, moderations present, false {np.mean(counts, axis=0)}; error, and mvbnet's",
            np.sqrt(np.square(errors).mean(axis=(0, 2))).round(4),
            flush=True,
        )


def bgms():
    """Effective draws are coda's, the median over the edges."""
    if not has_r("bgms", "coda"):
        return
    y = shared_data("ability").dropna()
    ours, net = best_times(lambda: mvb.evidence(None, y), lambda: mvb.mvbnet(None, y), budget=2)
    fit = mvb.evidence(None, y)
    live.assign({"y": y.to_numpy(), "ours": fit.edge_draws().to_numpy()})
    start = time.perf_counter()
    live.r("fit <- bgm(y, save = TRUE, display_progress = FALSE)")
    theirs = time.perf_counter() - start
    mine = np.median(live.array("coda::effectiveSize(ours)"))
    other = np.median(live.array("coda::effectiveSize(fit$interactions)"))
    print(f"ability: {ours:.3f} s for {mine:.0f} effective draws, {ours / net:.0f}× mvbnet's time")
    print(f"bgms {theirs:.0f} s for {other:.0f}: {theirs / ours * mine / other:.0f}× slower a draw")


def scale():
    birds = shared_data("birds")
    jobs = {"birds": (birds.iloc[:, :3], birds.iloc[:, 3:], None)}
    jobs["birds, no moderators"] = (*jobs["birds"][:2], [])
    for count in (62, 125, 250, 500):
        rng = np.random.default_rng(0)
        truth = Truth.random(rng, count, covariates=0, edges=2 * count)
        jobs[f"K = {count}, n = 2,000"] = None, truth.draw(rng, 2000)[1], None
    for title, (x, y, moderators) in jobs.items():
        start = time.perf_counter()
        memory = peak_growth(lambda j=(x, y), m=moderators: quietly(mvb.evidence, *j, moderators=m))
        print(f"{title}: {time.perf_counter() - start:.1f} s, {memory / 2**20:.0f} MiB", flush=True)


if __name__ == "__main__":
    main(exact, calibration, dense, designs, margins, sparse, bgms, scale)
