"""evidence's posterior, against the exact one and against known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from problems import jobs
from problems.exact_networks import SmallNetwork, exact_posterior, in_pair_order
from problems.networks import Truth


def small(seed, rows, outcomes=6, **options):
    rng = np.random.default_rng(seed)
    truth = SmallNetwork.random(rng, outcomes, 0.5, 1.0, **options)
    return truth, truth.sampler()(rng, rows), rng


@pytest.mark.parametrize("prevalence", [(0.25, 0.5), (0.02, 0.08)], ids=["common", "rare"])
@pytest.mark.parametrize(("scale", "share"), [(None, None), (1.0, 0.3)], ids=["learned", "given"])
def test_it_agrees_with_a_sampler_on_the_exact_likelihood(prevalence, scale, share):
    _, y, rng = small(1, 500, prevalence=prevalence)
    draws = exact_posterior(y, rng, scale, share, chains=120, sweeps=400)
    ours = in_pair_order(mvb.evidence(None, y, prior_scale=scale, prior_share=share, sweeps=2000))
    sd = draws.std(axis=0)
    assert np.abs((ours["weight"] - draws.mean(axis=0)) / sd).max() < 0.2
    assert_allclose(ours["sd"], sd, rtol=0.15)
    assert_allclose(ours["probability"], (draws != 0).mean(axis=0), atol=0.1)


def test_one_pair_has_the_bayes_factor_of_its_table():
    from scipy import stats

    counts = np.array([60, 25, 20, 18])
    y, grid = [[0, 0], [0, 1], [1, 0], [1, 1]], np.linspace(-6, 6, 2001)
    # Under flat priors the log odds ratio is a difference of two logits of Beta variables.
    logits = np.linspace(-8, 8, 1601)[:, None]

    def density(logit, events, others):
        return np.exp(events * logit - (events + others) * np.logaddexp(0, logit))

    likelihood = (density(logits, 25, 60) * density(logits + grid, 18, 20)).sum(axis=0)
    factor = likelihood @ stats.norm.pdf(grid) * (grid[1] - grid[0]) / likelihood[1000]
    row = mvb.evidence(None, y, weights=counts, prior_scale=1, prior_share=0.2).edges().iloc[0]
    assert row["bayes_factor"] == pytest.approx(factor, rel=0.05)
    assert row["probability"] == pytest.approx(factor / (factor + 4), abs=0.01)


def test_intervals_cover_a_dense_truth_and_beat_selection():
    rng = np.random.default_rng(0)
    truth = SmallNetwork.random(rng, 10, 0.9, 0.45)
    hits, errors = [], []
    for _ in range(12):
        y = truth.sampler()(rng, 500)
        table = in_pair_order(mvb.evidence(None, y))
        hits += list((table["lower"] <= truth.edge) & (truth.edge <= table["upper"]))
        selected = mvb.mvbnet(None, y).adjacency()[np.triu_indices(10, 1)]
        errors.append([table["weight"] - truth.edge, selected - truth.edge])
    ours, theirs = np.sqrt(np.square(errors).mean(axis=(0, 2)))
    assert 0.92 < np.mean(hits) < 0.98 and ours < 0.75 * theirs


def test_many_rows_tell_an_absent_edge_from_too_few():
    law = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (2,): 0, (3,): 0, (0, 1): 2})
    few, many = (mvb.evidence(None, law.rvs(rows, rng=0)).edges() for rows in (100, 50000))
    assert set(few["verdict"][1:]) == {"undecided"}
    assert list(many["verdict"]) == ["present"] + ["absent"] * 5


def test_independent_outcomes_have_no_edges():
    y = np.random.default_rng(0).random((3, 1000, 25)) < 0.3
    assert all("present" not in set(mvb.evidence(None, part).edges()["verdict"]) for part in y)


def moderated(rows=3000, seed=0):
    """The edge a:b is zero on average and grows with age; b:c is stronger in the north."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"age": rng.normal(50, 10, rows), "noise": rng.normal(size=rows)})
    table["region"] = rng.choice(["east", "north", "west"], rows, p=[0.5, 0.3, 0.2])
    table["b"] = rng.random(rows) < 0.5
    table["a"] = rng.logistic(size=rows) < (table["b"] - 0.5) * (table["age"] - 50) / 10
    table["c"] = rng.logistic(size=rows) < (table["b"] - 0.5) * (
        1 + 1.5 * (table.region == "north")
    )
    return table


def test_moderations_come_with_their_edges_in_the_users_units():
    fit = mvb.evidence("a + b + c ~ age + noise + region", data=moderated())
    slopes = fit.moderations().set_index(["source", "target", "moderator"])
    assert len(slopes) == 3 * 4
    assert set(slopes.query("verdict == 'present'").index) == {
        ("a", "b", "age"),
        ("b", "c", "region[T.north]"),
        ("b", "c", "region[T.west]"),
    }
    for key, true in [(("a", "b", "age"), 0.1), (("b", "c", "region[T.north]"), 1.5)]:
        assert abs(slopes.loc[key, "weight"] - true) < 3 * slopes.loc[key, "sd"] < true / 2
    edges = fit.edges().set_index(["source", "target"])
    assert edges.loc[("a", "b"), "verdict"] == "present"
    assert edges.loc[("a", "b"), "moderators"] == ("age",)
    for (a, b, _), probability in slopes["probability"].items():
        assert probability <= edges.loc[(a, b), "probability"] + 1e-12
    old = fit.edges({"age": 70}).set_index(["source", "target"]).loc[("a", "b")]
    assert old["lower"] < 2 < old["upper"]
    curve = fit.edge_curve("a:b", "age", [70]).iloc[0]
    assert_allclose(curve[["estimate", "lower"]], old[["weight", "lower"]].astype(float), 1e-6)
    assert mvb.evidence("a + b ~ age", data=moderated(), moderators=[]).moderations().empty


def test_the_reference_level_does_not_matter():
    table = moderated(800)
    other = table.assign(region=pd.Categorical(table["region"], ["west", "north", "east"]))
    first, second = (mvb.evidence("b + c ~ region", data=t) for t in (table, other))
    assert_allclose(first.predict(table), second.predict(other), atol=1e-6)


def test_a_weak_moderation_has_the_probability_that_the_exact_likelihood_gives():
    rng = np.random.default_rng(3)
    x = rng.choice([-1.0, 1.0], (600, 1))
    b = rng.random(600) < 0.5
    y = np.column_stack([rng.logistic(size=600) < (b - 0.5) * (0.3 + 0.35 * x[:, 0]), b])
    x = (x - x.mean()) / x.std()
    exact = mvb.mvbfit(x, y, intercept=True)
    estimate, cov = exact.beta[:, 2], exact.cov[4:, 4:]

    def marginal(*variances):
        from scipy.stats import multivariate_normal

        return multivariate_normal.pdf(estimate, cov=cov + np.diag(variances))

    odds = np.array([0.5 * marginal(0, 0), 0.35 * marginal(1, 0), 0.15 * marginal(1, 0.25)])
    prior = {"prior_scale": 1, "prior_share": 0.5, "moderation_scale": 0.5, "moderation_share": 0.3}
    fit = mvb.evidence(x, y, **prior, sweeps=2000)
    assert 0.1 < odds[2] / odds.sum() < 0.9
    assert fit.edge_probability[0, 1] == pytest.approx(1 - odds[0] / odds.sum(), abs=0.03)
    row = fit.moderations().iloc[0]
    assert row["probability"] == pytest.approx(odds[2] / odds.sum(), abs=0.03)
    assert row["bayes_factor"] == pytest.approx(marginal(1, 0.25) / marginal(1, 0), rel=0.1)


def test_rare_outcomes_and_empty_cells_stay_finite_and_honest():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.random((200, 3)) < 0.4, columns=["a", "b", "c"])
    y["b"] &= ~y["a"]
    y["once"], y["twin"], y["never"] = np.arange(200) == 0, np.arange(200) == 0, False
    with pytest.warns(UserWarning, match="never vary"):
        fit = mvb.evidence(rng.normal(size=(200, 2)), y)
    edges = fit.edges().set_index(["source", "target"])
    for table in (edges, fit.moderations(), fit.strengths()):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    assert edges.loc[("a", "b"), "verdict"] == "present" and edges.loc[("a", "b"), "upper"] < -1
    assert set(edges.xs("once", level="target")["verdict"]) == {"undecided"}
    unknown = edges.xs("never", level="target")
    assert_array_equal(unknown["bayes_factor"], 1)
    assert (unknown["lower"] < -0.5).all() and (unknown["upper"] > 0.5).all()


@pytest.mark.parametrize("seed", range(4))
def test_more_outcomes_than_rows_do_not_run_away(seed):
    rng = np.random.default_rng(seed)
    trait = rng.normal(size=(30, 1))
    y = rng.logistic(size=(30, 40)) < 3 * trait * rng.choice([-1, 1], 40) - rng.uniform(0, 4, 40)
    fit = mvb.evidence(None, y[:, y.any(axis=0)], sweeps=200)
    assert fit.converged and np.abs(fit.adjacency()).max() < 2 and fit.prior_scale < 1.5


@pytest.mark.filterwarnings("ignore::mvb.ConvergenceWarning")
@pytest.mark.parametrize("scale", [None, 9])
def test_outcomes_that_determine_each_other_stay_finite(scale):
    rng = np.random.default_rng(0)
    strong = SmallNetwork.random(rng, 10, 0.8, 3.5).sampler()(rng, 5000)
    for y, sign in [
        (np.eye(6, dtype=int)[np.arange(3000) % 6], -1),
        (rng.random((2000, 1)) < np.linspace(0.1, 0.9, 8), 1),
        (np.c_[strong[:, :1], strong], 1),
    ]:
        weights = mvb.evidence(None, y, prior_scale=scale, sweeps=100).adjacency()
        assert np.abs(weights).max() < 40 and sign * weights[0, 1] > 3


def test_copies_within_a_cluster_add_no_evidence():
    _, y, _ = small(2, 600)
    plain = in_pair_order(mvb.evidence(None, y))
    copied = in_pair_order(mvb.evidence(None, y.repeat(5, 0), cluster=np.arange(3000) // 5))
    assert_allclose(copied["weight"], plain["weight"], atol=0.06)
    assert_allclose(copied["probability"], plain["probability"], atol=0.1)


def test_a_moderator_in_one_cluster_is_not_weighed():
    _, y, _ = small(2, 600, 3)
    site = np.arange(600) % 30
    with pytest.warns(UserWarning, match="'first'.* single cluster"):
        fit = mvb.evidence(pd.DataFrame({"first": 1.0 * (site == 0)}), y, cluster=site)
    assert fit.moderations().empty


def test_missing_outcomes_widen_the_intervals_and_unseen_pairs_keep_the_prior():
    truth, y, rng = small(4, 3000, 4)
    gaps = np.where(rng.random(y.shape) < 0.2, np.nan, y)
    gaps[:1500, 0] = gaps[1500:, 3] = np.nan
    with pytest.warns(UserWarning):
        table = in_pair_order(mvb.evidence(None, gaps, missing="marginalize", prior_share=0.99))
    whole = in_pair_order(mvb.evidence(None, y, prior_share=0.99))
    assert (table["sd"] > 1.15 * whole["sd"]).all()
    assert (abs(table["weight"] - truth.edge) < 3 * table["sd"]).all()
    assert table["bayes_factor"][2] == pytest.approx(1)


def test_the_seed_decides_and_the_threads_do_not():
    _, y, _ = small(0, 300)
    with mvb.num_threads(1):
        first = mvb.evidence(None, y, rng=1)
    with mvb.num_threads(3):
        assert_array_equal(mvb.evidence(None, y, rng=1).edge_draws(), first.edge_draws())
    assert not np.array_equal(mvb.evidence(None, y, rng=2).beta, first.beta)


def test_monte_carlo_errors_match_the_spread_between_seeds():
    _, y, _ = small(0, 300, 8)
    tables = [in_pair_order(mvb.evidence(None, y, rng=seed)) for seed in range(12)]
    for name in ("weight", "probability"):
        spread = np.var([table[name] for table in tables], axis=0, ddof=1).sum()
        claimed = np.mean([table[f"{name}_error"] ** 2 for table in tables], axis=0).sum()
        assert 0.6 < np.sqrt(spread / claimed) < 1.6


def test_chains_that_disagree_warn():
    _, y, _ = small(0, 300, 10)
    with pytest.warns(mvb.ConvergenceWarning, match="chains disagree.*Raise sweeps"):
        fit = mvb.evidence(None, np.hstack([y, y[:, :2]]), sweeps=10)
    assert not fit.converged and "did not converge" in fit.summary()


def test_sensitivity_lists_the_verdicts_that_another_prior_changes():
    _, y, _ = small(6, 4000, 8)
    fit = mvb.evidence(None, y, sensitivity=True)
    wide = mvb.evidence(None, y, prior_scale=2 * fit.prior_scale)
    before, after, table = in_pair_order(fit), in_pair_order(wide), fit.sensitivity()
    changed = after[before["verdict"] != after["verdict"]].set_index(["source", "target"])
    listed = table.query("wide != verdict").set_index(["source", "target"])
    assert len(changed) and changed["verdict"].to_dict() == listed["wide"].to_dict()
    assert f"{len(table)} verdicts change" in fit.summary()
    with pytest.raises(ValueError, match="sensitivity=True"):
        wide.sensitivity()


@pytest.mark.parametrize(
    "option",
    [
        {"prior_scale": 0},
        {"prior_share": 1},
        {"moderation_share": -1},
        {"chains": 1},
        {"sweeps": 2},
    ],
)
def test_bad_settings_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        mvb.evidence(None, small(0, 50, 3)[1], **option)


def test_too_few_or_too_many_pairs_are_refused():
    with pytest.raises(ValueError, match="two outcomes"):
        mvb.evidence(None, [0, 1, 1, 0])
    rng = np.random.default_rng(0)
    with pytest.raises((ValueError, MemoryError), match="fewer moderators"):
        mvb.evidence(rng.normal(size=(60, 30)), rng.random((60, 2000)) < 0.5)


def test_it_predicts_as_the_likelihood_does():
    rng = np.random.default_rng(0)
    x, y = Truth.random(rng, 5, 2, 5, 2).draw(rng, 20000)
    fit, exact = mvb.evidence(x, y), mvb.mvbfit(x, y, intercept=True)
    assert np.abs(fit.predict(x[:200]) - exact.predict(x[:200])).mean() < 0.005
    assert fit.simulate(x[:3], rng=0).shape == (3, 5)
    assert fit.log_loss(x, y) == pytest.approx(exact.log_loss(x, y, conditional=True), abs=0.003)
    risks = [each.predictive_margins(x, {0: [-1, 1]})["estimate"] for each in (fit, exact)]
    assert_allclose(*risks, atol=0.005)
    assert fit.graph().number_of_edges() == 5


def test_a_factor_on_an_edge_has_the_means_and_errors_of_its_joint_posterior():
    rng = np.random.default_rng(0)
    g, link = rng.choice(4, 20000), np.full((20000, 3), -1.0)
    link[:, 2] = 1.2 * (g > 0)
    table = pd.DataFrame(jobs.draw(link, 2, 2, rng), columns=["a", "b"]).assign(g=g)
    fit = mvb.evidence("a + b ~ C(g)", table, moderation_scale=3)
    plain = mvb.mvbfit("a + b ~ C(g)", table)
    assert (abs(fit.beta - plain.beta) < 0.3 * plain.se)[:, 2].all()
    assert np.allclose(fit.moderations()["sd"], plain.se[1:, 2], rtol=0.06)
