"""mvblps, unilps and stepfit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mvb
from problems import jobs
from tests.brute_force import Model, lasso_violation, with_constant

CRITERIA = ["aic", "bic", "gacv", "bgacv"]
X, Y, TRUTH, _ = jobs.simulation(1, 0)
MODEL = Model(with_constant(X), Y, 2)


def worst_violation(fit, x, y):
    model, worst = Model(with_constant(x), y, fit.max_order), 0
    for flat, penalties in zip(fit.beta.T, fit.lambda_.T, strict=True):
        beta, level = flat.reshape(model.shape, order="F"), np.tile(penalties, (model.shape[0], 1))
        level[0, : y.shape[1]] = 0
        worst = max(worst, lasso_violation(beta, model.gradient(beta), level))
    return worst


@pytest.mark.parametrize("search", ["path", "grid", "nm"])
@pytest.mark.parametrize("number", [1, 2])
def test_every_reported_fit_is_optimal(search, number):
    x, y, _, order = jobs.simulation(number, 1)
    assert worst_violation(mvb.mvblps(x, y, order, search=search), x, y) < 1e-6


def test_counties_in_raw_units_are_optimal(shared):
    x, y, _ = jobs.counties(standardized=False)
    assert worst_violation(mvb.mvblps(x, y, 3, search="path", standardize=False), x, y) < 1e-6


@pytest.mark.parametrize("tuning", CRITERIA)
def test_emotions_fit_despite_an_empty_cell(shared, tuning):
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.mvblps(*jobs.emotions(), tuning=tuning, nlambda=20, max_evaluations=20)
    assert fit.converged
    assert fit.optbeta.size == 1533
    assert fit.optscore < fit.path.score[0]


@pytest.mark.parametrize("tuning", CRITERIA)
def test_scores_are_those_of_the_exact_refit(tuning):
    fit = mvb.mvblps(X, Y, nlambda=8, search="path", tuning=tuning)
    supports = np.abs(fit.beta.T.reshape(8, 3, 6).transpose(0, 2, 1)) > 1e-6
    assert_allclose(fit.score, [MODEL.score(s, tuning) for s in supports], atol=1e-7)


def test_randomized_score_approaches_the_exact_one():
    options = {"lambda_": [0.02], "tuning": "gacv", "averaging": "scalar"}
    exact, noisy = (mvb.mvblps(X, Y, randomized=r, replicates=4000, **options) for r in (0, 1))
    assert 0 < abs(noisy.optscore - exact.optscore) < 5e-4


def test_searches():
    path, best = mvb.mvblps(X, Y, search="path"), mvb.mvblps(X, Y, search="nm")
    assert best.optscore <= path.optscore
    assert (best.beta.shape, best.lambda_.shape, path.beta.shape) == ((18, 1), (3, 1), (18, 100))
    assert np.count_nonzero(path.beta[:, 0]) == 2 < np.count_nonzero(path.beta[:, 1])
    grid = mvb.mvblps(X, Y, lambda_=[0.1, 0.01], search="grid").lambda_
    assert_array_equal(grid[[0, 2]], [[0.1] * 4 + [0.01] * 4, [0.1, 0.01] * 4])
    with pytest.raises(ValueError, match="100,000"):
        mvb.mvblps(X, Y, lambda_=np.linspace(0.1, 1, 50), search="grid")


def test_refit_is_unpenalized_on_the_support_and_says_so():
    fit = mvb.mvblps(X, Y, tuning="bic")
    assert_allclose(fit.refit().beta, MODEL.fit(fit.optbeta != 0), atol=1e-7)
    assert "ignore that selection" in fit.refit().summary().replace("\n", " ")


def test_standardizing_ignores_units_and_a_constant_column_stays_out():
    plain = mvb.mvblps(X, Y, lambda_=[0.02], standardize=True)
    moved = np.column_stack([X * 1000 + 7, np.full(500, 3.0)])
    fit = mvb.mvblps(moved, Y, lambda_=[0.02], standardize=True)
    assert_allclose(fit.predict(moved), plain.predict(X), atol=1e-6)
    assert not fit.optbeta[-1].any()


@pytest.mark.parametrize("tuning", ["aic", "bgacv"])
@pytest.mark.parametrize("direction", ["backward", "forward"])
def test_stepwise_makes_the_choices_of_exact_refits(direction, tuning):
    model = Model(with_constant(X[:, [0, 1, 4]]), Y, 2)
    fit = mvb.stepfit(model.design, Y, direction=direction, tuning=tuning)
    support = np.full(model.shape, direction == "backward")
    for step, score in zip([*fit.steps, None], fit.scores, strict=True):
        options = {}
        for move in map(tuple, np.argwhere(support == (direction == "backward"))):
            moved = support.copy()
            moved[move] ^= True
            options[move] = model.score(moved, tuning)
        best = min(options, key=options.get)
        assert step == (best if options[best] < score else None)
        support[best] ^= step is not None
    assert_allclose(fit.beta, model.fit(support), atol=1e-7)


def test_stepwise_starts_from_the_support_of_a_lasso_fit():
    start = mvb.mvblps(X, Y, lambda_=[0.01])
    fit = mvb.stepfit(X, Y, start=start, tuning="bic")
    assert_allclose(fit.scores[0], MODEL.score(start.optbeta != 0, "bic"))
    assert_array_equal(fit.beta != 0, TRUTH != 0)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_unilps_is_optimal_with_its_first_column_free(family, form):
    x, y = X * (X > 0.3) * [1, 100, 1, 0.1, 1], Y[:, 0]
    fit = mvb.unilps(form(x), y, family)
    link = x @ fit.beta
    mean = link if family == "gaussian" else 1 / (1 + np.exp(-link))
    level = np.outer(np.arange(5) > 0, fit.lambda_)
    assert lasso_violation(fit.beta, x.T @ (mean - y[:, None]) / 500, level) < 1e-6


def test_scale_free_score_ignores_the_units_of_y():
    y = X[:, 0] + np.random.default_rng(0).standard_normal(500)
    for unit in (1, 1000):
        fit = mvb.unilps(with_constant(X), unit * y, tuning="bic", scale_free=True)
        assert np.flatnonzero(fit.optbeta[1:]).tolist() == [0]
