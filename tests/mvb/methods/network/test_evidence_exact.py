"""evidence on the exact likelihood, and the table of coefficients under either likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit, softmax

import mvb
from problems import jobs
from problems.exact_supports import exact_draws, gaps, small_job

ALL_IN = {"prior_scale": 3, "prior_share": 0.999, "adjust": ["u", "g"]}


def exact(*args, **options):
    return mvb.evidence(*args, likelihood="exact", **{"sweeps": 100} | options)


@pytest.fixture(scope="module")
def table():
    """u acts on a and on a:b, g acts on c, and the three are a clique."""
    rng, rows = np.random.default_rng(0), 3000
    u, v, g = rng.normal(size=rows), rng.normal(size=rows), rng.choice(3, rows)
    link = np.zeros((rows, 7)) + np.array([-0.5, -0.5, -1, -0.3, 0, 0, 1.5])
    link[:, [0, 2, 3]] += np.column_stack([0.8 * u, g == 2, 0.8 * u])
    y = pd.DataFrame(jobs.draw(link, 3, 3, rng), columns=list("abc"))
    return y.assign(u=u + 5, v=v, g=pd.Categorical(g))


@pytest.fixture(scope="module")
def fit(table):
    return exact("a + b + c ~ u + v + g", table, max_order=3, sensitivity=True)


def test_it_agrees_with_a_sampler_that_approximates_nothing():
    x, y = small_job(1, 600)
    draws = exact_draws(x, y, np.random.default_rng(0), chains=50, sweeps=800)
    assert (gaps(exact(x, y, sweeps=2000), draws).max(axis=1) < [0.2, 0.15, 0.1]).all()


@pytest.mark.parametrize("likelihood", ["exact", "pseudo"])
def test_a_slab_of_t_has_the_bayes_factor_of_its_integral(likelihood):
    counts, grid = np.array([600, 250, 200, 130]), np.linspace(-3, 3, 2001)
    y, options = [[0, 0], [0, 1], [1, 0], [1, 1]], {"prior_scale": 0.1, "prior_share": 0.5}
    fit = mvb.evidence(
        None, y, weights=counts, likelihood=likelihood, slab_df=3, sweeps=3000, **options
    )
    seen = stats.norm.pdf(grid, np.log(600 * 130 / 250 / 200), np.sqrt((1 / counts).sum()))
    factor = seen @ stats.t.pdf(grid, 3, scale=0.1) * (grid[1] - grid[0]) / seen[1000]
    assert fit.edges()["bayes_factor"][0] == pytest.approx(factor, rel=0.15)


def test_long_chains_agree_with_short_ones():
    x, y = small_job(1, 600)
    short, long = (exact(x, y, sweeps=s, chains=2).coef_table() for s in (1000, 20_000))
    assert (abs(long["estimate"] - short["estimate"]) < 0.2 * short["sd"]).all()


def test_it_finds_whole_variables_on_nodes_and_edges_and_a_clique(fit):
    found = fit.coef_table()
    present = found[(found["verdict"] == "present") & (found["note"] != "always in the model")]
    assert set(present.index) == {
        *[("a", "u"), ("c", "g[T.1]"), ("c", "g[T.2]")],
        *[("a:b", "(Intercept)"), ("a:b", "u"), ("a:b:c", "(Intercept)")],
    }
    assert_allclose(found["estimate"], fit.coef().unstack()[found.index])
    assert found.loc["c", "probability"].filter(like="g[").nunique() == 1
    by_term = found["probability"].unstack()
    assert by_term.le(by_term["(Intercept)"] + 1e-12, axis=0).all(axis=None)
    assert list(fit.graph().graph["cliques"]) == [("a", "b", "c")]
    assert fit.graph().nodes["a"]["variables"] == ("u",)
    assert "a:b:c" in str(fit) and len(fit.sensitivity().columns) == 9
    assert_array_equal(pickle.loads(pickle.dumps(fit)).coef_table()["upper"], found["upper"])


def test_its_predictions_hold_the_clique(fit, table):
    rows = table.head(50)
    y, joint = rows[list("abc")].to_numpy(int), fit.predict(rows, "joint")
    with_a, without = (joint[np.arange(50), y[:, 1:] @ [2, 4] + a] for a in (1, 0))
    assert_allclose(fit.conditionals(rows, rows[list("abc")])[:, 0], with_a / (with_a + without))
    assert fit.log_loss(rows, y) == pytest.approx(
        -np.log(joint[np.arange(50), y @ [1, 2, 4]]).mean()
    )
    error = np.mean((fit.conditionals(table, table[list("abc")])[:, 2] - table["c"]) ** 2)
    found = fit.predictability(table, table[list("abc")], rng=0)["r2"]["c"]
    assert found == pytest.approx(1 - error / table["c"].var(), abs=0.01)
    assert fit.check(table).p_value > 0.01


def test_its_predictions_are_the_mean_over_its_draws(table):
    fit = exact("a + b + c ~ u + v", table.head(120))
    rows = table.head(6).assign(u=np.linspace(1, 9, 6))
    cells = np.arange(8)[:, None] >> np.arange(3) & 1
    has = np.array([cells[:, list(term)].all(axis=1) for term in fit.terms])
    draws = fit._uncertainty.values.toarray().reshape(-1, len(fit.terms), 3)
    x = np.c_[np.ones(6), rows[["u", "v"]]]
    joint, found = softmax(x @ draws.mT @ has, axis=2).mean(axis=0), fit.predict(rows, "joint")
    at_mean = softmax(x @ fit.beta @ has, axis=1)
    assert np.abs(found - joint).sum() < np.abs(at_mean - joint).sum() / 2
    assert_allclose(fit.predict(rows), found @ cells)
    assert_allclose(fit.predict(rows, "link"), x @ fit.beta)
    assert_array_equal(fit.predict(rows, "class"), cells[found.argmax(axis=1)])
    given = found * cells[:, 0] / (found @ cells[:, :1])
    assert_allclose(fit.predict(rows, "joint", given={"a": 1}), given)
    assert_allclose(fit.predict(rows, given={"a": 1}), given @ cells)
    assert_allclose(fit.predictive_margins(rows)["estimate"], (found @ cells).mean(axis=0))
    drawn = fit.simulate(rows.iloc[[0] * 100_000], rng=0)
    assert_allclose(drawn.mean(axis=0), found[0] @ cells, atol=0.006)


def test_a_rare_outcome_is_expected_as_often_as_it_was_seen():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 6))
    y = rng.random((600, 3)) < expit(x[:, :3] - [4.5, 3, 0])
    assert_allclose(exact(x, y).predict(x).sum(axis=0), y.sum(axis=0), rtol=0.01)


def test_slopes_of_correlated_columns_that_cancel_are_covered():
    covered = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(800, 1)) + 0.3 * rng.normal(size=(800, 8))
        slopes = np.outer([1, -1] * 4, [0.4, -0.4, 0.4, 0.4])
        y = rng.random((800, 4)) < expit(x @ slopes)
        found = exact(x, y, moderators=[]).coef_table().iloc[:36].drop("(Intercept)", level=1)
        covered.append((found["lower"] < slopes.T.ravel()) & (slopes.T.ravel() < found["upper"]))
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize("case", ["plain", "missing", "design"])
def test_with_everything_in_it_has_the_intervals_of_the_plain_fit(table, case):
    rng, options = np.random.default_rng(0), {"moderators": []}
    if case == "missing":
        table = table.assign(a=table["a"].mask(rng.random(len(table)) < 0.4))
        options["missing"] = "marginalize"
    if case == "design":
        table = pd.concat([table] * 3).assign(w=np.tile(rng.uniform(1, 3, len(table)), 3))
        options |= {"cluster": table.index, "weights": "w", "weight_type": "sampling"}
    fits = (
        exact("a + b + c ~ u + g", table, **ALL_IN, **options),
        mvb.mvbfit("a + b + c ~ u + g", table, **options),
    )
    ours, plain = (each.coef_table() for each in fits)
    assert (abs(ours["estimate"] - plain["estimate"]) < 0.25 * plain["se"]).all()
    assert_allclose(ours["sd"], plain["se"], rtol=0.13)
    ours, plain = (each.predictive_margins(table.head(200), "g") for each in fits)
    assert_allclose(ours["se"], plain["se"], rtol=0.13)
    if case == "plain":
        risks = fits[0].risk_intervals(table.head(1))
        plain = fits[1].predictive_margins(table.head(1), {"u": [table["u"][0]]})
        assert_allclose(risks, plain[list(risks)], atol=0.01)


def test_adjusted_variables_stay_in_and_an_interaction_brings_its_variables(table):
    found = exact("a + b ~ u + v", table, adjust=["v"]).coef_table().loc[("a", "v")]
    assert found[["probability", "verdict", "note"]].tolist() == [
        pytest.approx(1),
        "undecided",
        "always in the model",
    ]
    rng = np.random.default_rng(1)
    table = table.assign(d=rng.random(len(table)) < expit((table["u"] - 5) * table["v"]))
    fits = [exact("d + c ~ u * v", t) for t in (table, table.assign(u=table["u"] - 5))]
    assert (fits[0].coef_table().loc["d", "verdict"] == "present").all()
    assert_allclose(
        fits[0].predict(table), fits[1].predict(table.assign(u=table["u"] - 5)), atol=1e-4
    )


def test_a_power_does_not_depend_on_the_origin_of_its_variable(table):
    tables, formula = (
        (table, table.assign(u=10 * table["u"] + 100)),
        "a + b ~ u + I(u**2) + I(u**3)",
    )
    near, far = (exact(formula, own).predict(own) for own in tables)
    assert_allclose(near, far, atol=1e-4)


def test_empty_cells_and_rare_levels_stay_finite(table):
    table = table.head(400).assign(h=np.arange(400) < 12)
    table = table.assign(b=table["a"] * table["b"], c=table["c"] * ~table["h"])
    fit = exact("a + b + c ~ u + h", table)
    found = fit.coef_table(centred=True)[["estimate", "sd", "lower", "upper"]]
    assert fit.converged and np.abs(found).max(axis=None) < 15
    assert found.loc[("a:b", "(Intercept)"), "lower"] > 2


def test_far_values_of_a_covariate_do_not_throw_the_expansion():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1000, 1)) + 0.3 * rng.normal(size=(1000, 4))
    x[:, :2] = np.exp(2 * x[:, :2])
    y = jobs.draw(np.column_stack([x[:, 2], 0.05 * x[:, 0] - x[:, 3], x[:, 2] ** 0]), 2, 2, rng)
    fit, plain = exact(x, y), mvb.mvbfit(x, y, intercept=True, moderators=[])
    assert fit.log_loss(x, y) < plain.log_loss(x, y) + 0.01


@pytest.mark.parametrize("likelihood", ["exact", "pseudo"])
def test_the_table_has_odds_ratios_a_forest_and_a_remark_on_a_moderated_edge(table, likelihood):
    rng = np.random.default_rng(0)
    link = np.outer(table["u"] - 5, [0.5, 0, 0.8]) - [0.5, 0.5, 0]
    table = table.assign(**dict(zip("ab", jobs.draw(link, 2, 2, rng).T, strict=True)))
    fit = mvb.evidence("a + b ~ u + v", table, likelihood=likelihood)
    edge, plain, ratios = fit.edges().iloc[0], fit.coef_table(), fit.coef_table(odds_ratios=True)
    assert edge["lower"] < 0 < edge["upper"] and edge["verdict"] == "present"
    assert edge["note"] == "varies with u; may be 0 here" and edge["note"] in str(fit)
    centred = fit.coef_table(centred=True).loc[("a:b", "(Intercept)")]
    assert_allclose(centred[["estimate", "upper"]].tolist(), edge[["weight", "upper"]].tolist())
    assert_allclose(ratios["lower"], np.exp(plain["lower"]))
    assert plain.loc["a", "verdict"].tolist()[1] == "present" != plain.loc["a", "verdict"]["v"]
    se = mvb.mvbfit("a + b ~ u + v", table).coef_table()["se"]
    assert plain["sd"]["a", "u"] == pytest.approx(se["a", "u"], rel=0.15)
    assert [label.get_text() for label in fit.plot("forest").get_yticklabels()] == [
        "a: u",
        "a:b",
        "a:b: u",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_order": 3}, "cliques need likelihood='exact'"),
        ({"likelihood": "exact", "ordinal": True}, "ratings need"),
        ({"slab_df": 1}, "slab_df must be at least 2"),
        ({"likelihood": "exact", "max_order": 5}, "would take too long. Name fewer moderators"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=message):
        mvb.evidence(rng.random((100, 5)), rng.random((100, 16)) < 0.5, **options)


def test_options_of_the_other_likelihood_are_warned_of(table):
    with pytest.warns(UserWarning, match="adjust, slope_scale have no effect"):
        mvb.evidence("a + b ~ u", table, adjust=["u"], slope_scale=1, sweeps=50)
    with pytest.warns(UserWarning, match="clique_share has no effect"):
        exact("a + b ~ u", table, clique_share=0.1)


def test_a_large_network_learns_a_slab_with_heavy_tails():
    y = np.random.default_rng(0).random((100, 41)) < 0.3
    few = {"chains": 2, "sweeps": 50}
    assert "t on 4 degrees" in " ".join(str(mvb.evidence(None, y, **few)).split())
    assert mvb.evidence(None, y, prior_scale=1, **few).prior.freedom == np.inf
