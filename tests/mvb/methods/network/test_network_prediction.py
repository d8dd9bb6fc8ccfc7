"""A network's predictions, against its joint table."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from mvb import _core
from problems.networks import Truth

RANDOM = np.random.default_rng(0)
X, Y = Truth.random(RANDOM, 24, 1, 30, 4).draw(RANDOM, 1500, 15)
LABELS = pd.DataFrame(np.array(["no", "yes"])[Y], columns=[f"item {k}" for k in range(24)])
FIT = mvb.mvbnet(X, LABELS)


def random_rows(seed, outcomes=9, rows=6):
    """Natural parameters, edges and known outcomes, and each row's table of all cells."""
    rng = np.random.default_rng(seed)
    pairs = np.transpose(np.triu_indices(outcomes, 1))
    edges = pairs[rng.random(len(pairs)) < [0.1, 0.3, 0.6, 1][seed % 4]]
    link = rng.normal(size=(rows, outcomes + len(edges)))
    known = rng.choice(np.array([-1, -1, -1, 0, 1], dtype=np.int8), (rows, outcomes))
    known[:2], known[2] = -1, 1
    cells = np.arange(2**outcomes)[:, None] >> np.arange(outcomes) & 1
    table = np.exp(link @ np.c_[cells, cells[:, edges].prod(axis=2)].T)
    table *= ((known[:, None] < 0) | (known[:, None] == cells)).all(axis=2)
    return (link, edges.tolist(), known), cells, table / table.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("most_cells", [1e6, 0], ids=["exact", "Gibbs"])
@pytest.mark.parametrize("seed", range(4))
def test_marginals_modes_and_draws_follow_the_joint_table(seed, most_cells):
    rows, cells, table = random_rows(seed)
    prediction = _core.NetworkPrediction(*rows, seed, 0, 400, most_cells)
    means, errors = prediction.marginals()
    assert errors.any() == (most_cells == 0) and errors.max() < 0.02
    assert (np.abs(means - table @ cells) <= 1e-12 + 5 * errors).all()
    assert_array_equal(prediction.most_probable(), cells[table.argmax(axis=1)])
    draws = _core.NetworkPrediction(*rows, seed, 0, 20, most_cells).sample(3000) / 1.0
    moments = np.einsum("ic,ca,cb->iab", table, cells, cells)
    assert_allclose(draws.transpose(0, 2, 1) @ draws / 3000, moments, atol=0.04)


def test_single_chains_are_draws_too():
    (link, edges, known), cells, table = random_rows(2)
    rows = np.repeat(link[:1], 3000, axis=0), edges, np.repeat(known[:1], 3000, axis=0)
    draws = _core.NetworkPrediction(*rows, 0, 0, 20, 0).sample(1)
    assert_allclose(draws.mean(axis=(0, 1)), table[0] @ cells, atol=0.035)


def test_a_small_network_predicts_like_any_fit():
    fit = mvb.mvbnet(X, Y[:, :10])
    cells = np.arange(1024)[:, None] >> np.arange(10) & 1
    for given in (None, {0: 1, "y3": [0, 1, 1]}):
        joint = fit.predict(X[:3], "joint", given=given)
        assert_allclose(fit.predict(X[:3], given=given), joint @ cells, atol=1e-12)
        assert_array_equal(fit.predict(X[:3], "class", given=given), cells[joint.argmax(axis=1)])
    assert fit.odds_ratios(X[:1]).shape == (1, 45)
    assert np.isfinite(fit.marginal_effects(X[:20]).to_numpy(float)).all()


def test_a_large_network_predicts_and_simulates_in_its_labels():
    fit = pickle.loads(pickle.dumps(FIT))
    p, errors = fit.predict(X, return_error=True)
    assert not errors.any()
    assert_allclose(p.mean(axis=0), Y.mean(axis=0), atol=0.01)
    drawn = fit.simulate(X, 0)
    assert_array_equal(drawn, fit.simulate(X, 0))
    assert_allclose(np.cov((drawn == "yes").T), np.cov(Y.T), atol=0.035)
    assert set(fit.predict(X[:9], "class").ravel()) == {"no", "yes"}
    assert fit.predict(X[:9], "link").shape == (9, len(fit.terms))

    hidden = np.eye(24, dtype=bool)
    filled = fit.predict(X[:24], given=LABELS[:24].mask(hidden))
    assert_allclose(filled, np.where(hidden, fit.conditionals(X[:24], LABELS[:24]), Y[:24]))
    again = [3, 0, 3, 1, 0]
    assert_array_equal(fit.predict(X[again]), p[again])


def test_without_covariates_the_known_outcomes_give_the_rows():
    fit, gaps = mvb.mvbnet(None, Y), np.where(np.eye(24), np.nan, Y[:24])
    assert_allclose(fit.predict(None, given=gaps).diagonal(), fit.conditionals(None, Y).diagonal())
    assert mvb.mvbfit(None, Y[:, :3]).predict(None, given=gaps[:, :3]).shape == (24, 3)
    assert fit.predict(None).shape == (1, 24) and fit.simulate(7).shape == (7, 24)


def test_a_dense_network_is_sampled_with_its_error():
    def complete(weight):
        terms = FIT.terms[:24] + tuple(zip(*np.triu_indices(24, 1), strict=True))
        beta = np.array([[-11.5 * weight] * 24 + [weight] * 276, [0] * 300])
        estimate = dataclasses.replace(FIT.estimate, beta=beta)
        return dataclasses.replace(FIT, terms=terms, estimate=estimate)

    # Exchanging events with non-events leaves these unchanged, so every marginal is a half.
    p, errors = complete(0.1).predict(X[:1], rng=1, return_error=True)
    assert errors.all() and (np.abs(p - 0.5) < 5 * errors).all()
    assert_array_equal(complete(0.1).predict(X[:1], rng=1), p)
    assert (complete(0.1).predict(X[:1], rng=2) != p).all()
    with pytest.warns(mvb.ConvergenceWarning, match="chains disagree"):
        complete(1.0).predict(X[:1])


def test_strengths_communities_and_their_plot():
    matrix, table = FIT.adjacency([1.0]), FIT.strengths([1.0])
    assert table["strength"].is_monotonic_decreasing
    table = table.loc[LABELS.columns]
    expected = [np.abs(matrix).sum(1), matrix.sum(1), (matrix != 0).sum(1), Y.mean(axis=0)]
    assert_allclose(table.T, expected)
    members = [name for group in FIT.communities([1.0]) for name in group]
    assert sorted(members) == sorted(table.index[table["degree"] > 0])
    ax = FIT.plot("matrix", at=[1.0], isolated=True)
    shown = [LABELS.columns.get_loc(label.get_text()) for label in ax.get_yticklabels()]
    assert_array_equal(ax.images[0].get_array().filled(0), matrix[np.ix_(shown, shown)])
    assert set(LABELS.columns[shown[: len(FIT.communities([1.0])[0])]]) <= set(members)
    assert "weaker ones" in FIT.summary(top=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.predict(X, "joint"), r"2\^24 cells"),
        (lambda: FIT.odds_ratios(X), "stops at K = 20"),
        (lambda: FIT.predict(X, "class", return_error=True), "type='marginal'"),
        (lambda: FIT.predict(X, sweeps=0), "sweeps"),
        (lambda: FIT.conditionals(X, {0: "no"}), "every outcome"),
        (lambda: mvb.mvbfit(X, Y), "mvbnet"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
