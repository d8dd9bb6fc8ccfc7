"""Fits that sum out missing outcomes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from benchmarks.selection import hidden_by_first_outcome
from problems import jobs
from tests.brute_force import PartialModel, with_constant

X, Y, _, _ = jobs.simulation(2, 0)
GAPS = np.where(np.random.default_rng(0).random(Y.shape) < [0, 0.3, 0.3], np.nan, Y)


def test_estimates_and_errors_are_those_of_the_observed_data_likelihood():
    fit = mvb.mvbfit(X[:, :2], GAPS, 3, intercept=True, missing="marginalize")
    model = PartialModel(with_constant(X[:, :2]), GAPS, 3)
    assert_allclose(model.gradient(fit.beta), 0, atol=1e-9)
    assert_allclose(fit.loglik, -500 * model.loss(fit.beta))
    assert_allclose(fit.cov, np.linalg.inv(500 * model.hessian(fit.beta)), atol=1e-8)
    assert (fit.converged, fit.nobs) == (True, 500)


@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.stepfit, mvb.mvblps])
def test_the_option_changes_nothing_where_nothing_is_missing(method):
    assert_array_equal(method(X, Y, missing="marginalize").coef(), method(X, Y).coef())


def test_stepwise_scores_the_observed_data():
    fit = mvb.stepfit(X[:, :2], GAPS, tuning="bic", intercept=True, missing="marginalize")
    model = PartialModel(with_constant(X[:, :2]), GAPS, 2)
    assert_allclose(fit.score, model.score(fit.beta != 0, "bic"), atol=1e-8)


def test_complete_cases_are_biased_where_this_is_not():
    x, y, beta = hidden_by_first_outcome(20_000, np.random.default_rng(0))
    whole = ~np.isnan(y).any(axis=1)
    fit = mvb.mvbfit(x, y, intercept=True, missing="marginalize")
    cases = mvb.mvbfit(x[whole], y[whole], intercept=True)
    assert np.abs((fit.beta - beta) / fit.se).max() < 3.5
    assert np.abs((cases.beta - beta) / cases.se).max() > 10


def test_a_pair_never_seen_together_is_named_and_has_no_precision():
    y = Y.copy()
    y[::2, 1], y[1::2, 2] = np.nan, np.nan
    with pytest.warns(Warning) as caught:
        fit = mvb.mvbfit(None, y, missing="marginalize")
    assert any("y1" in str(w.message) and "y2" in str(w.message) for w in caught)
    assert not fit.se[0, 5] < 10
    assert_allclose(fit.predict(None)[0], np.nanmean(y, axis=0), atol=0.02)


def test_a_cell_that_no_row_could_fill_is_named():
    y = np.array([[0, 0], [1, 0], [0, 1], [0, np.nan], [np.nan, 0]] * 9)
    with pytest.warns(mvb.SeparationWarning, match="y0:y1"):
        fit = mvb.mvbfit(None, y, missing="marginalize")
    assert not fit.converged
