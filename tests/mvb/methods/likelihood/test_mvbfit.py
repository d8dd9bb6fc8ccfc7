import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import LogisticRegression

import mvb
from problems import jobs
from tests.brute_force import Model, with_constant

X, Y = jobs.random_model(600, 3, 3, 3)


@pytest.fixture(scope="module")
def fit():
    return mvb.mvbfit(X, Y, 3, intercept=True)


def test_coalminers():
    miners = mvb.datasets.coalminers()
    fit = mvb.mvbfit("breathless + wheeze ~ I((age - 42) / 5)", data=miners, weights="count")
    assert fit.nobs == 18_282
    expected = [(-3.47779, 0.51540), (-2.00898, 0.20060), (3.05948, -0.16615)]
    assert_allclose(fit.beta.T, expected, atol=6e-6)


@pytest.mark.parametrize(("order", "loss"), [(3, 1.194867), (2, 1.20151)])
def test_counties(shared, order, loss):
    for standardized in (True, False):
        x, y, _ = jobs.counties(standardized=standardized)
        fit = mvb.mvbfit(x, y, order, intercept=True)
        assert_allclose(-fit.loglik / fit.nobs, loss, atol=5e-6)
        assert_allclose(mvb.loglike(x, y, fit.beta, "mvbernoulli"), loss, atol=5e-6)


def test_full_order_is_multinomial_regression(fit):
    peer = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12).fit(X, Y @ [1, 2, 4])
    assert_allclose(fit.predict(X, "joint"), peer.predict_proba(X), atol=1e-7)


def test_estimate_and_covariance_equal_brute_force():
    fit, model = (
        mvb.mvbfit(X * [1e4, 1, 1e-3] + 5, Y, intercept=True),
        Model(with_constant(X), Y, 2),
    )
    beta = model.fit()
    assert_allclose(fit.beta[1:] * [[1e4], [1], [1e-3]], beta[1:], atol=1e-8)
    cov = mvb.mvbfit(X, Y, intercept=True).cov
    assert_allclose(cov, np.linalg.inv(600 * model.hessian(beta)), atol=1e-9)


def test_predictions_follow_from_the_joint_table(fit):
    joint, bits = Model(with_constant(X), Y, 3).joint(fit.beta), jobs.cell_indicators(3, 1)
    assert_allclose(fit.predict(X, "link"), with_constant(X) @ fit.beta, atol=1e-12)
    assert_allclose(fit.predict(X), joint @ bits, atol=1e-12)
    assert_array_equal(fit.predict(X, "class"), bits[joint.argmax(axis=1)])
    given = joint * (bits[:, 1] == Y[:, [1]])
    expected = given @ bits / given.sum(axis=1, keepdims=True)
    assert_allclose(fit.predict(X, given={"y1": Y[:, 1]}), expected, atol=1e-12)
    pair = joint[:, :4] + joint[:, 4:]
    assert_allclose(fit.odds_ratios(X)["y0:y1"], pair[:, 0] * pair[:, 3] / pair[:, 1] / pair[:, 2])


def test_marginal_effects_and_their_errors_equal_finite_differences(fit):
    def effects(beta):
        def means(x):
            return (Model(with_constant(x), Y, 3).joint(beta) @ jobs.cell_indicators(3, 1)).mean(0)

        return np.array([(means(X + h) - means(X - h)) / 2e-4 for h in 1e-4 * np.eye(3)]).T.ravel()

    steps = 1e-4 * np.eye(28).reshape(28, 7, 4).transpose(0, 2, 1)
    slopes = np.array([(effects(fit.beta + h) - effects(fit.beta - h)) / 2e-4 for h in steps])
    table = fit.marginal_effects(X)
    assert_allclose(table["effect"], effects(fit.beta), atol=1e-8)
    assert_allclose(table["se"], np.sqrt(np.diag(slopes.T @ fit.cov @ slopes)), atol=1e-6)


def test_wald_and_likelihood_ratio_tests(fit):
    last = fit.beta[:, 6]
    test = fit.wald_test((0, 1, 2))
    assert_allclose([test.statistic, test.df], [last @ np.linalg.solve(fit.cov[24:, 24:], last), 4])
    assert_allclose(fit.wald_test("y0", "x1").statistic, (fit.beta[2, 0] / fit.se[2, 0]) ** 2)
    small = mvb.mvbfit(X, Y, 2, intercept=True)
    assert_allclose(fit.lrt(small).pvalue, stats.chi2.sf(2 * (fit.loglik - small.loglik), 4))
    with pytest.raises(ValueError, match="same rows"):
        fit.lrt(mvb.mvbfit(X[1:], Y[1:]))


def test_intervals_cover():
    covered = []
    for seed in range(400):
        x, y, beta, _ = jobs.simulation(1, seed, rows=1000)
        lower, upper = mvb.mvbfit(x, y, intercept=True).conf_int().to_numpy().T
        covered.append((lower < beta.T.ravel()) & (beta.T.ravel() < upper))
    assert 0.93 < np.mean(covered) < 0.97


def test_separation_names_the_term_and_predictions_stay_finite():
    y = np.column_stack([X[:, 0] > 0, Y[:, 1]])
    with pytest.warns(mvb.SeparationWarning, match="y0"):
        assert np.isfinite(mvb.mvbfit(X, y, 1).predict(X)).all()
    with pytest.warns(mvb.SeparationWarning) as caught:
        mvb.mvbfit(X, np.column_stack([Y[:, 0] * (1 - Y[:, 1]), Y[:, 1]]), intercept=True)
    assert "y0:y1 is never (1, 1)" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_barely_separable_data_are_reported_as_separated():
    # Rounding decides whether Newton's method stalls here, so several row orders are tried.
    rng = np.random.default_rng(71)
    x, y = rng.standard_normal((20, 4)), rng.integers(2, size=(20, 4))
    chosen = mvb.stepfit(x, y, intercept=True).beta != 0
    for seed in range(20):
        order = np.random.default_rng(seed).permutation(20)
        with pytest.warns(mvb.SeparationWarning, match="without bound"):
            mvb.stepfit(x[order], y[order], intercept=True, start=chosen)


def test_aliased_columns_are_named(fit):
    with pytest.warns(mvb.AliasWarning, match="x3"):
        wider = mvb.mvbfit(np.column_stack([X, X[:, 0] - X[:, 1]]), Y, 3, intercept=True)
    assert_allclose(wider.beta[:4], fit.beta, atol=1e-8)


def test_stopping_short_is_reported(capsys):
    with pytest.warns(mvb.ConvergenceWarning):
        assert not mvb.mvbfit(X, Y, max_iter=1, output=1).converged
    assert "iteration" in capsys.readouterr().out


def test_impossible_jobs_are_refused_at_once():
    y = np.random.default_rng(0).integers(2, size=(600, 21))
    with pytest.raises(ValueError, match=r"K = 21.*libra\.ising"):
        mvb.mvbfit(X, y)
    with pytest.raises(ValueError, match="GiB"):
        mvb.mvbfit(X, y[:, :20], 20)


def test_formula_reuses_its_coding_and_drops_incomplete_rows():
    table = pd.DataFrame({"a": Y[:, 0], "b": Y[:, 1], "u": X[:, 0], "g": list("pqr") * 200})
    table.loc[0, "u"] = np.nan
    with pytest.warns(UserWarning, match="dropped 1 of 600"):
        fit = mvb.mvbfit("a + b ~ scale(u) + g", data=table)
    assert_allclose(fit.predict(table[5:6]), fit.predict(table[1:])[4:5])
    with pytest.raises(ValueError, match="never saw"):
        fit.predict(table[5:6].assign(g="s"))


def test_r_spellings(fit):
    assert_array_equal(mvb.mvbfit(X, Y, maxOrder=9, intercept=True)["beta"], fit.beta)
    with pytest.raises(TypeError, match="maxOrder"):
        mvb.mvbfit(X, Y, maxOrder=3, max_order=3)


def test_a_tall_fit_that_starts_from_a_sample_is_exact():
    x, y = jobs.random_model(50_000, 2, 2, 2)
    fit, model = mvb.mvbfit(x, y), Model(x, y, 2)
    assert np.abs(model.newton_step(fit.beta)).max() < 1e-10
    assert_allclose(fit.loglik, -50_000 * model.loss(fit.beta), rtol=1e-13)
    assert_allclose(fit.cov, np.linalg.inv(50_000 * model.hessian(fit.beta)), atol=1e-9)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("value", [1e7, 1e8])
def test_a_stray_value_that_agrees_with_the_slope_is_no_separation(value):
    rng = np.random.default_rng(0)
    x, groups = rng.normal(size=(2000, 2)), np.arange(2000) % 20
    y = 1 * (rng.logistic(size=(2000, 2)) < x[:, :1] + rng.normal(size=(20, 2))[groups])
    x[5, 0], y[5], others = value, 1, np.arange(2000) != 5
    for job in (
        lambda rows: mvb.mvbfit(x[rows], y[rows], intercept=True),
        lambda rows: mvb.mvbfit(x[rows], y[rows]),
        lambda rows: mvb.stepfit(x[rows], y[rows], intercept=True, adjust=[0, 1], moderators=[]),
        lambda rows: mvb.unifit(x[rows], y[rows, 0], "binomial"),
        lambda rows: mvb.mvbme(x[rows], y[rows], groups[rows], 1, intercept=True),
    ):
        assert_allclose(job(slice(None)).coef_table(), job(others).coef_table(), 1e-3, 1e-5)


def test_moderators_have_no_effect_without_edges():
    x, y = np.arange(40.0)[:, None], np.arange(40)[:, None] % [2, 3] > 0
    with pytest.warns(UserWarning, match="moderators has no effect with max_order=1"):
        mvb.mvbfit(x, y, 1, intercept=True, moderators=[0])
