"""What evidence's draws say of nodes, against sums taken directly from those draws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from problems.exact_networks import SmallNetwork, cells

NAMES = list("abcde")
RNG = np.random.default_rng(0)
TRUTH = SmallNetwork.random(RNG, 5, 0.7, 1.2)
Y = pd.DataFrame(TRUTH.sampler()(RNG, 1500), columns=NAMES)


@pytest.fixture(scope="module")
def fit():
    return mvb.evidence(None, Y)


def touching(draws, name, others=NAMES):
    return draws[[c for c in draws if name in c and c.replace(name, "").strip(":") in others]]


def test_strengths_are_sums_in_each_draw(fit):
    draws, table = fit.edge_draws(), fit.strengths(level=0.8)
    assert table["strength"].is_monotonic_decreasing
    for name in NAMES:
        own = touching(draws, name)
        for measure, sums in [("strength", own.abs().sum(axis=1)), ("influence", own.sum(axis=1))]:
            found = table.loc[name, [measure, f"{measure}_lower", f"{measure}_upper"]]
            assert_allclose(found, [sums.mean(), *sums.quantile([0.1, 0.9])], atol=1e-6)
    whole = fit.global_strength().loc["strength"]
    assert whole["estimate"] == pytest.approx(draws.abs().sum(axis=1).mean())
    assert whole["lower"] < np.abs(TRUTH.edge).sum() < whole["upper"]


@pytest.mark.parametrize(
    "communities",
    [
        [("a", "b"), ("c", "d", "e")],
        {"first": ["a", "b"], "second": [2, 3, 4]},
        ["x", "x", "y", "y", "y"],
        {"e": 2, "a": 1, "b": 1, "c": 2, "d": 2},
        pd.Series([2, 2, 2, 1, 1], list("edcba")),
        [("a", "b")],
    ],
)
def test_bridges_count_the_edges_that_leave_a_community(fit, communities):
    expected = touching(fit.edge_draws(), "a", "cde").abs().sum(axis=1).mean()
    assert fit.bridge_strengths(communities).loc["a", "strength"] == pytest.approx(expected)


def test_bad_communities_are_named(fit):
    for communities, message in [
        ([1, 2], "2 labels for 5"),
        ([("a", "b"), ("b", "c")], "overlap.*'b'"),
        ([("a", "z")], "'z'"),
        ("ab", "groups of outcomes"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.bridge_strengths(communities)


def test_stronger_compares_draws(fit):
    draws = fit.edge_draws()
    assert fit.stronger("a:b", ("d", "c")) == (draws["a:b"].abs() > draws["c:d"].abs()).mean()
    sums = [touching(draws, name).sum(axis=1) for name in "ae"]
    assert fit.stronger("a", "e", by="influence") == pytest.approx((sums[0] > sums[1]).mean())
    with pytest.raises(ValueError, match="two edges or two nodes"):
        fit.stronger("a", "a:b")


def test_predictability_covers_the_truth(fit):
    p, y, table = TRUTH.probabilities(), cells(5), fit.predictability(None, Y, level=0.99)
    for k, name in enumerate(NAMES):
        each = np.arange(32)
        given = p[each | 1 << k] / (p + p[each ^ 1 << k])
        share, row = p @ y[:, k], table.loc[name]
        r2 = 1 - p @ (y[:, k] - given) ** 2 / (share * (1 - share))
        assert row["r2_lower"] < r2 < row["r2_upper"] < r2 + 0.12
        assert row["accuracy_lower"] < p @ ((given > 0.5) == y[:, k]) < row["accuracy_upper"]
        assert row["baseline"] == pytest.approx(max(Y[name].mean(), 1 - Y[name].mean()))
    with pytest.warns(UserWarning, match="3 rows lack an outcome"):
        fit.predictability(None, Y.assign(a=Y["a"].mask(Y.index < 3)))
    with pytest.raises(ValueError, match="every outcome"):
        fit.predictability(None, Y.assign(a=np.nan))


def test_plots_tell_the_verdicts_apart():
    fit = mvb.evidence(None, Y[:200])
    counts = fit.edges()["verdict"].value_counts()
    graph = fit.plot()
    assert "undecided" in [text.get_text() for text in graph.texts]
    thin = [line for line in graph.lines if line.get_linewidth() <= 0.5]
    assert len(thin) == counts["undecided"] + 1  # and the legend's
    assert len(fit.plot("edges", top=4).get_yticklabels()) == 4
    assert [t.get_text() for t in fit.plot("strengths").get_yticklabels()] == list(
        fit.strengths().index
    )


def test_the_selecting_methods_point_here():
    assert "evidence()" in mvb.mvbnet(None, Y).summary()
    assert 'evidence(likelihood="exact")' in mvb.mvblps(None, Y).summary()


def test_groups_differ_in_global_strength_only_when_it_does():
    rng, group = np.random.default_rng(1), np.repeat([0, 1], [3000, 1500])
    true, fits = np.abs(TRUTH.edge).sum(), []
    for factor in (1, 0.7):
        other = SmallNetwork(TRUTH.node + 0.4, factor * TRUTH.edge)
        y = np.vstack([TRUTH.sampler()(rng, 3000), other.sampler()(rng, 1500)])
        fits.append(mvb.compare_groups(None, y, group))
        assert_allclose(fits[-1].strength, [true, factor * true], rtol=0.12)
    assert fits[0].strength_p_value > 0.05 and fits[1].strength_p_value < 0.005
    assert "Global strength" in fits[1].summary()


def test_a_huge_table_keeps_the_digits_of_its_deviations():
    law = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (2,): 0, (0, 1): 2, (1, 2): -1.5})
    cells = np.arange(8)[:, None] >> np.arange(3) & 1
    edges = mvb.evidence(None, cells, weights=np.round(2e8 * law.probabilities)).edges().head(2)
    assert_allclose(3.92 * edges.sd, edges.upper - edges.lower, 0.1)


def test_the_inclusion_factor_is_the_posterior_odds_over_the_prior_odds():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(400, 3)), rng.integers(2, size=(400, 6))
    y[:, 1] = y[:, 0] ^ (rng.random(400) < 0.1)
    fit = mvb.evidence(x, y, sweeps=200)
    weak, slopes = fit.edges()[1:], fit.moderations().query("source == 'y0' & target == 'y1'")
    assert_allclose(weak.inclusion_bayes_factor, weak.probability / (1 - weak.probability))
    assert_allclose(
        slopes.inclusion_bayes_factor, 3 * slopes.probability / (1 - slopes.probability)
    )
    assert 1e9 < fit.edges().inclusion_bayes_factor[0] < np.inf
    given = mvb.evidence(x, y, prior_share=0.2, moderation_share=0.3, sweeps=200)
    for table in (given.edges(), given.moderations()):
        assert_allclose(table.inclusion_bayes_factor, table.bayes_factor, 1e-5)
