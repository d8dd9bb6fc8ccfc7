"""compare_groups: its size, its power, and its agreement with the exact likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from benchmarks.groups import study
from mvb._methods.network import compare_groups as module
from problems.networks import Truth


def two_groups(seed, change=1.5, sizes=(900, 500), outcomes=4):
    """The second group has rarer outcomes, and its edge (0, 1) is larger by `change`."""
    rng = np.random.default_rng(seed)
    truth = Truth.random(rng, outcomes, 1, outcomes, 0)
    first = truth.draw(rng, sizes[0], 10)
    truth.node[0] -= 0.7
    truth.edge[0, [0, 1], [1, 0]] += change
    x, y = map(np.vstack, zip(first, truth.draw(rng, sizes[1], 10), strict=True))
    return x, y, np.repeat(["first", "second"], sizes)


X, Y, GROUP = two_groups(0)
TEST = mvb.compare_groups(X, Y, GROUP)


def test_the_edge_that_differs_is_named_with_its_weights():
    table = pickle.loads(pickle.dumps(TEST)).edges()
    assert TEST.p_value < 0.005 and TEST.groups == ("first", "second") and len(table) == 6
    assert table.loc[0, ["source", "target"]].tolist() == ["y0", "y1"]
    assert table["p_adjusted"][0] < 0.005 < 0.05 < table["p_adjusted"][1]
    assert table["p_adjusted"].is_monotonic_increasing and (table["p_adjusted"] >= table["p"]).all()
    for label in TEST.groups:
        own = mvb.mvbfit(X[label == GROUP], Y[label == GROUP], intercept=True, moderators=[])
        assert_allclose(table[f"weight_{label}"][0], own.adjacency()[0, 1], atol=0.1)
    assert "1 differ" in TEST.summary() and len(TEST.plot(top=3).get_yticks()) == 3


def test_the_statistic_of_two_outcomes_is_the_likelihood_ratio():
    _, y, _ = two_groups(1, 0.5, (3000, 3000))
    group = np.minimum(np.arange(6000) // 1500, 2)
    x, y = np.eye(3)[group][:, 1:], y[:, :2]
    shared = mvb.mvbfit(x, y, intercept=True, moderators=[])
    ratio, test = shared.lrt(mvb.mvbfit(x, y, intercept=True)), mvb.compare_groups(None, y, group)
    assert ratio.statistic > 5
    assert_allclose(test.statistic, ratio.statistic, 0.06)
    assert_allclose(test.p_value, ratio.pvalue, atol=0.01)


def test_groups_that_differ_only_in_their_nodes_give_uniform_p_values():
    p = np.array([study(seed, 4, (300, 120)).p_value for seed in range(80)])
    assert np.count_nonzero(p <= 0.05) <= 8 and 0.42 < p.mean() < 0.6


def test_many_weak_edges_and_unlike_prevalences_are_no_difference():
    rng = np.random.default_rng(0)
    edge = np.triu(rng.uniform(0, 0.5, (1, 18, 18)), 1)
    edge += edge.transpose(0, 2, 1)
    nodes = [np.log(p / (1 - p)) - p * edge.sum(axis=1) for p in (0.1, 0.6)]
    y = np.hstack([Truth(n, edge).draw(rng, 3600, 15)[1].reshape(20, 180, 18) for n in nodes])
    p = [mvb.compare_groups(None, one, np.arange(360) // 180, replicates=99).p_value for one in y]
    assert np.mean(p) > 0.36


def test_a_difference_that_a_moderator_explains_does_not_count():
    truth = Truth(np.full((2, 3), -0.5), np.zeros((2, 3, 3)))
    truth.edge[:, [0, 1], [1, 0]] = 1
    rng = np.random.default_rng(0)
    x, y = truth.draw(rng, 3000, 10)
    group = x[:, 0] + rng.normal(size=3000) > 0
    assert mvb.compare_groups(x, y, group).p_value > 0.05
    assert mvb.compare_groups(x, y, group, moderators=[]).p_value < 0.005


def test_formulas_labels_counts_and_clusters():
    frame = pd.DataFrame(Y, columns=[*"abcd"]).assign(u=5 - 100 * X, arm=GROUP == "first")
    formula = mvb.compare_groups("a + b + c + d ~ u", frame, "arm")
    assert_allclose(formula.statistic, TEST.statistic, 1e-4)

    x, y, group = two_groups(2, 0.4)
    plain = mvb.compare_groups(None, y, group)
    cells, counts = np.unique(np.c_[y, group == "second"], axis=0, return_counts=True)
    counted = mvb.compare_groups(None, cells[:, :4], cells[:, 4], weights=counts)
    assert_allclose(counted.statistic, plain.statistic, 1e-4)
    assert_allclose(counted.p_value, plain.p_value, atol=0.04)

    copies = np.repeat(np.arange(len(y)), 4)
    clustered = mvb.compare_groups(None, y[copies], group[copies], cluster=copies)
    weighted = mvb.compare_groups(None, y, group, weights=9 + 0 * x[:, 0], weight_type="sampling")
    for test in (clustered, weighted):
        assert_allclose(test.statistic.max(), plain.statistic.max(), 0.15)
        assert "allow for" in test.summary()


def test_many_covariates_are_selected_and_huge_data_tests_the_network(monkeypatch):
    noise = np.random.default_rng(0).normal(size=(len(Y), 30))
    assert mvb.compare_groups(np.c_[X, noise], Y, GROUP).p_value < 0.005
    monkeypatch.setattr(module, "_MOST_SCORES", 10)
    test = mvb.compare_groups(X, Y, GROUP)
    assert len(test.edges()) < 6 and test.p_value < 0.005
    assert "edges of the shared network" in test.summary()


def test_an_outcome_absent_from_one_group_is_no_difference():
    x, y, group = two_groups(3, 0)
    y[group == "second", 0] = 0
    with pytest.warns(UserWarning, match="only one value in some group"):
        test = mvb.compare_groups(x, y, group)
    table = test.edges()
    assert (table["statistic"].isna() == (table["source"] == "y0")).all()
    assert table["weight_first"].notna().all() and test.p_value > 0.05


def test_bad_groups_are_named():
    for group, message in [
        (None, "group is needed"),
        (["all"] * len(Y), "only one value"),
        (X[:, 0], "a few groups"),
        (GROUP[1:], "1399"),
        (np.where(GROUP == "first", 1, np.nan), "missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            mvb.compare_groups(X, Y, group)
    with pytest.raises(ValueError, match="two outcomes that vary"):
        mvb.compare_groups(X, Y[:, 0], GROUP)
    with pytest.warns(UserWarning, match="True have fewer than 30 rows"):
        mvb.compare_groups(X, Y, np.arange(len(Y)) < 20)


def test_no_reference_level_changes_the_test():
    rng = np.random.default_rng(1)
    region = rng.integers(8, size=300)
    table = pd.DataFrame(
        rng.random((300, 3)) < 0.3 + 0.3 * (region == 0)[:, None], columns=[*"abc"]
    )
    table["group"] = rng.random(300) < np.where(region == 0, 0.8, 0.4)
    tables = [table.assign(region=pd.Categorical(region, np.roll(range(8), k))) for k in (0, 3)]
    one, other = (mvb.compare_groups("a + b + c ~ region", t, "group", rng=0) for t in tables)
    assert one.p_value == other.p_value
    assert np.allclose(one.statistic, other.statistic)
    for table in tables:
        with pytest.warns(UserWarning, match="'region' are fixed by the group"):
            mvb.compare_groups("a + b + c ~ region", table, region == 0, replicates=19)


@pytest.mark.parametrize(
    ("changed", "rows", "strength"),
    [({(2, 3): -1.0}, 2000, 4), ({(2, 3): -1.0, (3, 4): -1.0}, 4000, 4), ({(2, 3): -2.0}, 4000, 5)],
)
def test_global_strength_counts_an_edge_of_either_sign(changed, rows, strength):
    def sample(edges, size, seed):
        nodes = {(k,): -sum(w for e, w in edges.items() if k in e) / 2 for k in range(5)}
        return mvb.MultivariateBernoulli(nodes | edges).rvs(size, rng=seed)

    chain = {(k, k + 1): 1.0 for k in range(4)}
    y = np.vstack([sample(chain, 4000, 1), sample(chain | changed, rows, 2)])
    test = mvb.compare_groups(None, y, np.arange(len(y)) >= 4000, replicates=199)
    np.testing.assert_allclose(test.strength, [4, strength], atol=0.45)
    assert (test.strength_p_value < 0.02) == (strength != 4)
