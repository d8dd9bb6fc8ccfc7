"""Random slopes, simulation from a mixed fit, and the refusals about both."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from mvb._methods.mixed.quadrature import normal_rule

RANDOM = np.random.RandomState(5)
GROUPS = np.arange(900) % 15
X = pd.DataFrame(RANDOM.standard_normal((900, 2)), columns=["u", "v"])
EFFECTS = RANDOM.standard_normal((15, 2))[GROUPS] * [1.5, 1]
Y = RANDOM.logistic(size=900) < 0.5 + X.v + EFFECTS[:, 0] + EFFECTS[:, 1] * X.u


def mixed(**options):
    return mvb.mvbme(X, Y, GROUPS, intercept=True, **options)


def test_a_random_slope_may_be_named_or_given():
    named, given = mixed(random_design="u"), mixed(random_design=X[["u"]])
    assert_allclose(given.random_cov, named.random_cov)
    link = named.predict(X, "link", groups=GROUPS)
    assert_allclose(given.predict(X, "link", groups=GROUPS, random_design=X[["u"]]), link)
    effects = named.group_effects()["b"].to_numpy().reshape(15, 2)[GROUPS]
    assert_allclose((link - named.predict(X, "link")).ravel(), effects[:, 0] + effects[:, 1] * X.u)
    with pytest.raises(ValueError, match="new rows need one"):
        given.predict(X)


def test_only_a_test_of_variances_notes_the_boundary():
    slopes, plain = mixed(random_design="u"), mixed()
    test = slopes.lrt(plain)
    assert (test.df, "boundary" in test.note) == (2, True)
    assert_allclose(test.statistic, 2 * (slopes.loglik - plain.loglik))
    assert not plain.lrt(mvb.mvbme(X[["u"]], Y, GROUPS, intercept=True)).note


@pytest.mark.filterwarnings("ignore:.*count as new groups")
def test_simulated_outcomes_have_the_predicted_means():
    fit, rows = mixed(), X.iloc[[0] * 20_000]
    for groups in (None, 3):
        expected = fit.predict(rows[:1], groups=groups).item()
        assert fit.simulate(rows, 0, groups=groups).mean() == pytest.approx(expected, abs=0.015)
    # The rows of one new group share an effect, so the groups' means spread widely.
    means = fit.simulate(rows, 0, groups=100 + np.arange(20_000) // 100).reshape(200, 100).mean(1)
    assert means.mean() == pytest.approx(fit.predict(rows[:1]).item(), abs=0.06)
    assert means.std() > 0.12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random_design": "w"}, "names 'w', but the covariates are 'u', 'v'"),
        ({"random_design": np.outer(X.u, [1, 2])}, "linearly dependent"),
        ({"random_design": np.ones((9, 1))}, "random_design has 9"),
        ({"random_intercept": False}, "a random_design is needed"),
        ({"random_terms": []}, "random_terms is empty"),
        ({"quadrature": 101}, "at most 100"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        mixed(**options)


@pytest.mark.parametrize("dimension", [1, 4, 6])
def test_the_rule_for_new_groups_integrates_a_normal(dimension):
    nodes, weights = normal_rule(dimension)
    direction = np.full(dimension, dimension**-0.5)
    assert_allclose(weights @ nodes, 0, atol=1e-12)
    assert weights @ np.exp(nodes @ direction) == pytest.approx(np.exp(0.5), rel=0.02)
