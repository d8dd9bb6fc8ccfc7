import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from mvb._base.resampling.dealing import Halves
from mvb._base.resampling.units import Units
from mvb._base.rows.block import Block
from problems import jobs

RANDOM = np.random.RandomState(3)
X = RANDOM.normal(size=(800, 2))
LINK = np.zeros((800, 10))
LINK[:, 0], LINK[:, 4], LINK[:, 9] = 1.5 * X[:, 0] - 1, 2, -2
Y = jobs.draw(LINK, 4, 2, RANDOM)
TABLE = pd.DataFrame(np.c_[X, Y], columns=[*"uvabcd"]).assign(site=np.arange(800) // 25)
FEW = {"replicates": 6, "rng": 0}
METHODS = {
    "mvblps": {"tuning": "bic"},
    "stepfit": {"tuning": "bic", "intercept": True, "direction": "forward"},
    "structfit": {"max_order": 2, "tuning": "gacv"},
    "mvbnet": {},
}


@pytest.mark.parametrize("name", METHODS)
def test_true_edges_are_stable_on_any_number_of_threads(name):
    with mvb.num_threads(1):
        found = mvb.stability(getattr(mvb, name), X, Y, **FEW, **METHODS[name])
    with mvb.num_threads(3):
        again = mvb.stability(name, X, Y, **FEW, **METHODS[name])
    assert_array_equal(found.frequency, again.frequency)
    assert_array_equal(found.edge_frequency, found.edge_frequency.T)
    assert found.edge_frequency[0, 1] == found.edge_frequency[2, 3] == found.frequency[1, 0] == 1
    if name != "structfit":
        assert np.argwhere(np.triu(found.edge_frequency) >= 0.8).tolist() == [[0, 1], [2, 3]]
    assert (found.candidates, found.edge_candidates) == (26, 6)
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()
    for kind in found._plots():
        assert found.plot(kind, top=3).get_yticklabels()


def test_frequencies_are_those_of_the_method_on_each_half():
    options = {"intercept": True, "direction": "forward"}
    found = mvb.stability("stepfit", X, Y, **options, **FEW)
    own = mvb.stability(lambda x, y: mvb.stepfit(x, y, **options), X, Y, **FEW)
    assert_array_equal(own.frequency, found.frequency)
    halves, seeds = Halves.of(Block(X, Y), True), np.random.default_rng(0).integers(2**62, size=3)
    weights = [halves.draw(seed, second) for seed in seeds for second in (False, True)]
    selected = np.array([mvb.stepfit(X, Y, **options, weights=w).beta != 0 for w in weights])
    assert_allclose(found.frequency, selected.mean(axis=0))
    edges = selected[:, :, 4:].any(axis=1)
    assert_allclose(found.edge_frequency[np.triu_indices(4, 1)], edges.mean(axis=0))
    assert found.edge_bound == pytest.approx(edges.sum(axis=1).mean() ** 2 / (0.6 * 6))
    size = (selected.sum(axis=(1, 2)) - selected[:, 0, :4].sum(axis=1)).mean()
    assert found.bounds(1)["coefficients"] == pytest.approx(size**2 / 26)
    assert found.bound == pytest.approx(size**2 / (0.6 * 26))
    for row in found.stable(1).itertuples():
        assert row.frequency == 1 and row.estimate == found.fit.coef().loc[row.covariate, row.term]


@pytest.mark.parametrize(
    ("weights", "clusters", "frequencies", "unit", "size"),
    [
        (None, None, True, "rows", 5),
        (np.arange(10.0), None, True, "cases", 22),
        (np.arange(10.0) * 1e9, None, True, "cases", 22.5e9),
        (np.full(10, 3.0), None, False, "rows", 15),
        (None, np.arange(10) % 2, True, "clusters", 5),
    ],
)
def test_halves_are_complementary(weights, clusters, frequencies, unit, size):
    block = Block(X[:10], Y[:10], weights, units=Units(clusters))
    halves = Halves.of(block, frequencies)
    first, second = halves.draw(1, False), halves.draw(1, True)
    assert halves.unit == unit and first.sum() == pytest.approx(size, rel=1e-4)
    assert_array_equal(first + second, block.row_weights())
    assert unit == "cases" or not (first * second).any()
    assert clusters is None or np.ptp(first[clusters == 0]) == 0


def test_a_formula_is_its_design():
    options = {"tuning": "bic", **FEW}
    method = functools.partial(mvb.mvblps, moderators="v")
    found = mvb.stability(method, "a + b + c + d ~ u + v", data=TABLE, cluster="site", **options)
    plain = mvb.stability("mvblps", X, Y, moderators=[1], cluster=TABLE["site"], **options)
    assert_array_equal(found.frequency, plain.frequency)
    assert found.candidates == 20 and not found.frequency[1, 4:].any()
    assert "6 halves of 32 clusters" in found.summary()
    assert found.stable_edges()[["source", "target"]].sum(axis=1).sort_values().tolist() == [
        "ab",
        "cd",
    ]
    bare = mvb.stability("mvblps", "a + b ~ u + v - 1", data=TABLE, **options)
    assert bare.frequency.shape == (2, 3) and bare.frequency[0, 0] == 1


def test_options_follow_the_rows_and_names():
    options = {"tuning": "cv", "foldid": np.arange(800) % 3, "penalty_weights": {"a:b": 1e7}}
    found = mvb.stability("structfit", None, TABLE[[*"abcd"]], max_order=2, **options, **FEW)
    assert found.edge_frequency[0, 1] == 0


@pytest.mark.parametrize("name", ["stepfit", "mvbnet"])
def test_missing_outcomes_stay_missing(name):
    y = np.where(np.arange(800)[:, None] % 8 == np.arange(4), np.nan, Y)
    found = mvb.stability(name, None, y, missing="marginalize", tuning="bic", replicates=2)
    assert "800 rows" in found.summary() and len(found.stable_edges()) == 2


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_an_outcome_that_a_half_lacks_is_not_selected_there():
    y = np.c_[np.arange(800) == 0, Y[:, :2]]
    with pytest.warns(UserWarning, match="in 3 of the 6 halves a rare outcome never varies"):
        found = mvb.stability("stepfit", None, y, tuning="bic", **FEW)
    assert found.frequency[0, 0] == 0.5 and found.edge_frequency[1, 2] == 1
    with pytest.warns(UserWarning, match="never varies"):
        alone = mvb.stability("stepfit", None, y[:, :1], **FEW)
    assert "0 of 0 coefficients" in alone.summary() and alone.plot().get_title() == "0 stable"


def test_fits_that_stop_short_are_counted(capsys):
    with pytest.warns(mvb.ConvergenceWarning) as caught:
        found = mvb.stability("mvblps", X, Y, lambda_=[1e-3], max_iter=1, output=1, **FEW)
    assert "6 of the 6 fits" in str(caught[-1].message) and "not converge" in found.summary()
    assert "6/6" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (mvb.mvbfit, {}, "method must be one of 'mvblps', 'stepfit', 'structfit', 'mvbnet'"),
        (lambda x, y: x, {}, "must return a multivariate fit; got ndarray"),
        ("stepfit", {"threshold": 0.5}, "threshold must be above 0.5"),
        ("stepfit", {"replicates": 1}, "replicates must be a whole number, at least 2"),
        ("stepfit", {"cluster": np.arange(800) % 3}, "3 clusters are too few"),
        ("structfit", {"cluster": "site"}, "only under a formula"),
        ("structfit", {"weight_type": "sampling"}, "structfit does not support weight_type"),
    ],
)
def test_bad_arguments_are_named(method, options, message):
    with pytest.raises(ValueError, match=message):
        mvb.stability(method, X, Y, **options)


@pytest.mark.parametrize("name", ["mvbnet", "mvblps", "stepfit"])
def test_a_factor_counts_whole_under_any_reference_level(name):
    kind = np.digitize(X[:, 0], [-0.5, 0.7])
    tables = [TABLE.assign(u=pd.Categorical(kind, np.roll(range(3), k))) for k in (0, 2)]
    one, other = (mvb.stability(name, "a + b ~ u + v", data=t, tuning="bic", **FEW) for t in tables)
    assert_array_equal(one.frequency, other.frequency)
    assert_array_equal(one.frequency[1], one.frequency[2])
    assert one.frequency[1, 0] == 1 and one.candidates == 2 * 2 + 3
    size = one.frequency[[1, 3]].sum() + one.frequency[0, 2]
    assert one.bound == pytest.approx(size**2 / (0.6 * 7)) and "count as one" in one.summary()


def test_a_function_of_the_users_gets_a_formulas_columns_and_its_rows():
    seen = []

    def method(x, y, data=None, weights=None, cluster=None, rng=None):
        seen.append(np.shape(x))
        return mvb.mvblps(x, y, data=data, weights=weights, cluster=cluster, tuning="bic")

    rows = {"data": TABLE, "cluster": np.arange(800) // 10, "weights": 1 + np.arange(800) % 2}
    for formula, shapes in [("a + b ~ u + v", [(400, 2)] * 2), ("a + b ~ u + v - 1", [])]:
        seen.clear()
        found = mvb.stability(method, formula, replicates=2, **rows)
        assert seen[1:] == shapes and found.frequency[-2, 0] == 1
