from math import comb, log

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

import mvb
from problems.jobs import terms_of
from tests.brute_force import Model, lasso_violation, with_constant


def risks(variables=6, rows=2000):
    rng = np.random.default_rng(0)
    x = 1.0 * (rng.random((rows, variables)) < 0.5)
    return x, rng.random(rows) < expit(-2 + 1.5 * x[:, 0] + 2.5 * x[:, 1:4].prod(axis=1))


def products(x, patterns):
    return with_constant(np.column_stack([x[:, pattern].prod(axis=1) for pattern in patterns]))


@pytest.mark.parametrize(("variables", "order"), [(6, 6), (18, 3)])
def test_step_one_solves_the_lasso_over_all_patterns(variables, order):
    x, y = risks(variables)
    step, patterns = mvb.patternsearch(x, y, order).step1, terms_of(variables, order)
    found = dict(zip(step.patterns, step.beta, strict=True))
    beta = np.array([[step.intercept, *(found.get(pattern, 0) for pattern in patterns)]]).T
    level = step.optlambda * (np.arange(len(beta)) > 0)[:, None]
    gradient = Model(products(x, patterns), y[:, None], 1).gradient(beta)
    assert lasso_violation(beta, gradient, level) < 1e-6


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_step_two_keeps_the_true_patterns(form):
    x, y = risks()
    fit = mvb.patternsearch(form(x), y)
    assert fit.patterns == [(0,), (1, 2, 3)]
    model = Model(products(x, fit.patterns), y[:, None], 1)
    assert_allclose([fit.intercept, *fit.beta], model.fit()[:, 0], atol=1e-7)
    assert_allclose(
        fit.step2.score.min(), model.score(np.ones((3, 1), bool), "bgacv", clipped=False)
    )
    assert_allclose(fit.predict(form(x)), model.joint(model.fit())[:, 1], atol=1e-7)


def test_ebic_allows_for_the_patterns_searched():
    x, y = risks(30, 600)
    paper, fit = (mvb.patternsearch(x, y, 3, tuning=tuning) for tuning in ("bgacv", "EBIC"))
    assert len(paper.patterns) > 2
    assert fit.patterns == [(0,), (1, 2, 3)]
    assert fit.step1.searched_by_order == (30, comb(30, 2), comb(30, 3))
    model = Model(products(x, fit.patterns), y[:, None], 1)
    bic = model.score(np.ones((3, 1), bool), "bic")
    assert_allclose(fit.step2.score.min(), bic + 2 * log(30 * comb(30, 3)) / 600)
    assert 'tuning="ebic"' in paper.summary()
    assert 'tuning="ebic"' not in fit.summary()
    assert 'tuning="ebic"' not in mvb.patternsearch(x[:, :6], y).summary()
    assert fit.plot("deletion").get_ylabel() == "EBIC"
    assert fit.scramble(3, rng=0).patterns == []


def test_ebic_scores_a_separated_model_by_its_limit():
    x, y = risks(12, 400)
    y = y | x[:, 1:4].all(axis=1)
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.patternsearch(x, y, 3, tuning="ebic")
    assert fit.patterns == [(0,), (1, 2, 3)]
    expected = -2 * fit.model.loglik + 3 * log(400) + 2 * log(12 * comb(12, 3))
    assert_allclose(fit.step2.score.min(), expected / 400, rtol=1e-6)


def test_of_coinciding_patterns_the_lowest_order_is_kept():
    x, y = risks(4)
    fit = mvb.patternsearch(np.column_stack([x, x[:, 1:4].prod(axis=1)]), y)
    assert fit.patterns == [(0,), (4,)]
    assert fit.step1.searched == 15


def test_myopia_and_its_scramble():
    subjects = mvb.datasets.myopia()
    fit = mvb.patternsearch("progression ~ .", subjects)
    assert len(subjects) == 876
    assert list(fit.coef().index[1:]) == ["catct", "pky × vtm"]
    scramble = fit.scramble(40, rng=0)
    assert scramble.false_rate() < 0.25
    assert scramble.false_rate(scramble.observed_pvalues[0]) == 0
    assert scramble.plot().get_xlabel() == "size of the pattern"


def test_a_flipped_coding_is_hinted_at():
    x, y = risks()
    x[:, 0] = 1 - x[:, 0]
    assert "coding of x0 may be flipped" in mvb.patternsearch(x, y).summary()


def test_errors():
    x, y = risks(60, 50)
    with pytest.raises(ValueError, match="set max_order"):
        mvb.patternsearch(x, y)
    with pytest.raises(ValueError, match="tuning must be one of 'bgacv', 'ebic'"):
        mvb.patternsearch(x, y, 2, tuning="aic")
    x[7, 2] = 2
    with pytest.raises(ValueError, match=r"column 2 is not binary.*row 7"):
        mvb.patternsearch(x, y, 2)
