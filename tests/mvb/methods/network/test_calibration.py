"""A network's nodes by likelihood, against sums over all cells and the sample's own means."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

import mvb
from mvb._methods.network.calibration import moments
from problems.ratings import RatedNetwork

pytestmark = pytest.mark.filterwarnings("error")

ROWS, NO_ROW = 900, np.empty((1, 0))
RANDOM = np.random.default_rng(0)
X = pd.DataFrame({"u": RANDOM.normal(3, 1, ROWS), "g": RANDOM.integers(2, size=ROWS)})
# A common factor, which is stronger in one group, and people who give one answer throughout.
COMMON = np.c_[RANDOM.normal(0.4 * (X.u - 3), 0.3 + 0.8 * X.g)]
Y = pd.DataFrame(np.digitize(COMMON + RANDOM.normal(0, 0.7, (ROWS, 5)), [-0.6, 0.2, 1]))
Y = Y.set_axis(list("abcde"), axis=1).mask(pd.Series(np.arange(ROWS) < 60), 3, axis=0)
METHODS = [mvb.mvbnet, mvb.evidence]


@pytest.fixture
def sampled(monkeypatch):
    monkeypatch.setattr(moments, "_MOST_CELLS", 0)


def test_the_nodes_maximize_the_likelihood_and_the_edges_stay():
    fit, plain = (mvb.mvbnet(X, Y, ordinal=True, adjust="u", calibrate=c) for c in (None, False))
    assert fit.calibrated and "by likelihood" in str(fit) and fit.beta[1:, 5:].any()
    assert_array_equal(fit.beta[:, 5:], plain.beta[:, 5:])
    assert_allclose(fit.se[:, 5:], plain.se[:, 5:])
    cells = RatedNetwork([np.zeros(4)] * 5, None).cells()
    logs = np.array(
        [
            RatedNetwork(list(fit.thresholds.values()), fit.adjacency(row)).log_weights(cells)
            for row in ({"u": 0, "g": 0}, {"u": 1, "g": 0}, {"u": 0, "g": 1})
        ]
    )
    joint = softmax(logs[0] + X.to_numpy() @ (logs[1:] - logs[0] + fit.node_beta[1:] @ cells.T), 1)
    assert_allclose(np.tensordot(joint.sum(0), np.eye(4)[cells], 1), np.eye(4)[Y].sum(0), atol=1e-6)
    assert_allclose(X.u.to_numpy() @ joint @ cells, X.u @ Y, atol=1e-6)


def test_the_errors_are_those_of_the_infinitesimal_jackknife():
    table = Y[list("abc")].clip(upper=2).value_counts().reset_index()
    counts = table.pop("count").to_numpy(float)

    def fitted(weights):
        return mvb.mvbnet(None, table, ordinal=True, weights=weights)

    fit = fitted(1000 * counts)
    slopes = [fitted(1000 * counts + step).beta[0] - fit.beta[0] for step in np.eye(counts.size)]
    assert_allclose(fit.se[0], np.sqrt(1000 * counts @ np.square(slopes)), rtol=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("missing", [None, "marginalize"])
def test_chains_find_what_the_sums_do(method, missing, monkeypatch):
    y = Y.mask(np.random.default_rng(1).random(Y.shape) < 0.1 * bool(missing))
    exact = method(X, y, ordinal=True, missing=missing)
    monkeypatch.setattr(moments, "_MOST_CELLS", 0)
    drawn = method(X, y, ordinal=True, missing=missing)
    errors = [fit.coef_table().iloc[:, 1].dropna() for fit in (exact, drawn)]
    assert_allclose(*errors, rtol=0.1)
    assert (errors[1] / errors[0])[list(Y)].mean() == pytest.approx(1, abs=0.025)
    gaps = (drawn.coef() - exact.coef()).unstack()[errors[0].index]
    assert gaps.any() and (gaps.abs() <= 0.6 * errors[0]).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ordinal", [True, False])
def test_a_wrong_model_still_has_the_means_and_their_errors(method, ordinal, sampled):
    rng = np.random.default_rng(0)
    y = np.digitize(rng.normal(size=(4000, 1)) + rng.normal(0, 0.7, (4000, 8)), [-1, 0, 1, 2])
    y[:600] = 4
    y = y if ordinal else np.c_[y, y[:, :6] + rng.integers(-1, 2, (4000, 6))] > 2
    plain = method(None, y, ordinal=ordinal, calibrate=False)
    for asked in (plain.predictive_margins, plain.predict):
        with pytest.warns(UserWarning, match="do not rely on its margins.*calibrate=True"):
            asked(NO_ROW)
    means = method(None, y, ordinal=ordinal, calibrate=True).predictive_margins(NO_ROW)
    errors = y.std(axis=0) / np.sqrt(len(y))
    assert (abs(means.estimate - y.mean(axis=0)) < 0.8 * errors).all()
    assert_allclose(means.se, errors, rtol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_design_and_missing_answers_reach_the_errors_of_the_means(method):
    twice, y = np.arange(ROWS).repeat(2), Y[list("abc")]
    fit = method(None, y.iloc[twice], ordinal=True, cluster=twice)
    assert_allclose(fit.predictive_margins(NO_ROW).se, y.sem(), rtol=0.03)
    # With only a missing, its mean has the error of a regression estimator.
    seen, others = np.arange(ROWS) % 3 == 0, np.c_[np.ones(ROWS), y[["b", "c"]]]
    left = np.linalg.lstsq(others, y.a)[1][0] / ROWS
    fit = method(None, y.assign(a=y.a[seen]), ordinal=True, missing="marginalize")
    errors = np.sqrt((y.var() + left * np.array([2, 0, 0])) / ROWS)
    assert_allclose(fit.predictive_margins(NO_ROW).se, errors, rtol=0.1)


def test_no_coding_and_no_number_of_threads_changes_the_draws(sampled):
    def predicted(x, y):
        fit = mvb.mvbnet(x, y, ordinal=True, adjust=["u", "g"])
        return pd.DataFrame(fit.predict(x.loc[range(5)]), None, y.columns)

    with mvb.num_threads(1):
        found = predicted(X, Y)
    with mvb.num_threads(2):
        assert_array_equal(predicted(X, Y), found)
    assert_allclose(predicted(X[::-1], Y[::-1]), found, atol=1e-6)
    assert_allclose(predicted(X, Y.iloc[:, ::-1])[list(Y)], found, atol=1e-6)
    assert_allclose(predicted(X, Y.assign(b=-Y.b)), found.assign(b=-found.b), atol=1e-6)
    assert_allclose(predicted(X.assign(u=7 - 12 * X.u, g=1 - X.g), Y), found, atol=1e-6)


def test_a_level_that_no_draw_reaches_stays_rare(sampled):
    y = Y.assign(a=Y.a.replace(1, 0))
    table = y.value_counts().reset_index()
    fit = mvb.mvbnet(None, table[list(y)], ordinal=True, weights=50 * table["count"])
    shares = fit.predict(None, "levels")[0, 0]
    assert 0 < shares[1] * 50 * ROWS < 3
    assert_allclose(shares, np.bincount(y.a) / ROWS, atol=0.002)


def test_chains_that_stay_noisy_are_warned_of(sampled, monkeypatch):
    monkeypatch.setattr(moments, "_MOST_SWEEPS", 1)
    table = Y.value_counts().reset_index()
    with pytest.warns(mvb.ConvergenceWarning, match="could not be fitted to the observed margins"):
        mvb.mvbnet(None, table[list(Y)], ordinal=True, weights=10_000 * table["count"])


def test_the_exact_likelihood_needs_none():
    with pytest.warns(UserWarning, match="calibrate has no effect"):
        mvb.evidence(None, Y > 1, likelihood="exact", calibrate=True, sweeps=50)
