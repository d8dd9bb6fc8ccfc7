"""Folds of counted trials, grids that run out, and penalties at the edge of their range."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.feature_selection import SelectFromModel

import oem
from mvb import libra
from oem.estimators import OEMClassifier, OEMRegressor

pytestmark = pytest.mark.filterwarnings("error")


def batches(count):
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.normal(size=(count, 3)), columns=["dose", "u", "v"])
    dead = rng.binomial(200, expit(0.5 * table.dose))
    return table.assign(dead=dead, alive=200 - dead)


@pytest.mark.parametrize("count", [6, 20])
def test_folds_do_not_part_successes_from_failures(count):
    table, formula = batches(count), "cbind(dead, alive) ~ ."
    x, y = np.tile(table.iloc[:, :3], (2, 1)), np.repeat([1, 0], count)
    weights, binomial = np.r_[table.dead, table.alive], {"family": "binomial"}
    slopes = [
        oem.cv_oem(formula, data=table, **binomial).coef()[1, 0],
        oem.cv_oem(formula, data=table, keep=True, **binomial).coef()[1, 0],
        oem.xval_oem(sparse.csr_array(x), y, weights=weights, **binomial).coef()[1, 0],
        oem.xval_oem(x, y, weights=weights / 7.3, **binomial).coef()[1, 0],
        OEMClassifier().fit(x, y, weights).coef_[0, 0],
        libra.cv_lb(x, y, 10, weights=weights, plot_it=False, **binomial).coef().iloc[1],
    ]
    unshrunk = oem.oem(x, y, "binomial", "ols", weights).coef()[1, 0]
    assert min(slopes) > 0.8 * unshrunk > 0.1


@pytest.mark.parametrize("measure", ["deviance", "auc"])
def test_a_table_has_the_error_of_its_expanded_rows(measure):
    table = batches(20)
    x, y = np.tile(table.iloc[:, :3], (2, 1)), np.repeat([1, 0], 20)
    weights = np.r_[table.dead, table.alive]
    options = {"family": "binomial", "lambda_": [0.03, 0.001], "type_measure": measure}
    expanded = oem.xval_oem(x.repeat(weights, axis=0), y.repeat(weights), **options)
    counted = oem.xval_oem(x, y, weights=weights, **options)
    np.testing.assert_allclose(counted.cvm[0], expanded.cvm[0], atol=0.004)


def test_class_weights_leave_rows_whole():
    """Parted, a row would be both fitted and held out, and noise would seem to predict."""
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(150, 30)), rng.random(150) < 0.2
    fit = oem.xval_oem(x, y, family="binomial", weights=1 + 3 * y, nlambda=10, nfolds=3)
    assert fit.cvm[0][-1] > fit.cvm[0][0]


def strong_pair():
    rng = np.random.default_rng(0)
    x = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 3000)
    return x, x @ [4, -4] + rng.logistic(size=3000)


def test_estimators_lengthen_a_grid_that_runs_out_and_functions_warn():
    x, y = strong_pair()
    assert OEMClassifier("elastic.net", alpha=0).fit(x, y > 0).coef_[0, 0] > 3.5
    assert OEMRegressor("elastic.net", alpha=0).fit(x, y).coef_[0] > 3.8
    with pytest.warns(UserWarning, match="still falling"):
        oem.cv_oem(x, y > 0, family="binomial", alpha=0, nfolds=3, conventions="2.1")
    with pytest.warns(UserWarning, match="still falling"):
        oem.cv_oemfit(x, y / 500)
    with pytest.warns(UserWarning, match="still falling.*raise trate"):
        libra.cv_lb(x, y, 1, trate=2, plot_it=False)
    for nlambda in (2, 5, 100):
        oem.cv_oem(x, y, nlambda=nlambda)


def test_a_point_outside_the_path_warns_where_the_fit_would_differ():
    x, y = strong_pair()
    oem.oem(x, y).coef(s=[0, 1e3])
    oem.oem(x, y, penalty_factor=[0, 1], conventions="2.1").coef(s=1e3)
    for fit, s in [
        (oem.oem(x, y, alpha=0), 1e-4),
        (oem.oem(x, y, lambda_=0.1), 0.2),
        (oem.oem(x, y, penalty="mcp", lambda_=[0.2, 0.1]), 0.01),
        (oem.oem_xtx(x.T @ x, x.T @ y, lambda_=[2, 1]), 100),
    ]:
        with pytest.warns(UserWarning, match="outside the path"):
            fit.predict(x, s=s)
    path = libra.lb(x, y, 10, tlist=[5, 10])
    for t, words in [(20, "beyond"), (1, "before")]:
        with pytest.warns(UserWarning, match=f"{words} the path"):
            path.coef(t)
    libra.iss(x, y).coef(1e9)


def test_a_flat_misclassification_rate_does_not_drop_a_strong_effect():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 5))
    y = rng.logistic(size=4000) < -3.5 + 0.8 * x[:, 0]
    for labels, family in [(y, "binomial"), (np.where(y, 1 + (x[:, 1] > 0), 0), "multinomial")]:
        fit = libra.cv_lb(x, labels, 10, K=3, trate=20, family=family, plot_it=False)
        assert np.ptp(np.append(fit.coef().to_numpy()[1], 0)) > 0.4
        assert "deviance chose" in str(fit.summary())
    options = {"family": "binomial", "type_measure": "class", "nlambda": 20}
    with pytest.warns(UserWarning, match="type_measure='deviance'"):
        oem.cv_oem(x, y, **options)
    oem.cv_oem(x[:, 1:], y, **options)


def test_a_dense_penalty_selects_features_by_their_size():
    x = np.random.default_rng(0).normal(size=(200, 10))
    y = x @ np.r_[3, 3, np.full(8, 0.05)]
    for model in (OEMRegressor("elastic.net", 0.1, alpha=0), OEMRegressor("ols")):
        assert SelectFromModel(model).fit(x, y).get_support().sum() == 2


@pytest.mark.parametrize(
    ("shape", "family"), [((200, 6), "gaussian"), ((40, 300), "gaussian"), ((200, 6), "binomial")]
)
def test_scad_at_gamma_one_is_a_capped_lasso(shape, family):
    rng = np.random.default_rng(1)
    x = rng.normal(size=shape)
    y = 2 * x[:, 0] + rng.normal(size=len(x))
    y = y if family == "gaussian" else 1.0 * (y > 0)
    fit = oem.oem(x, y, family, "scad", gamma=1, nlambda=20, standardize=False)
    pulls = np.abs(x.T @ (y[:, None] - fit.predict(x, type="response"))) / len(x)
    size, level = np.abs(fit.beta[0][1:]), fit.lambda_[0]
    slope = np.where(size > level, 0, level)
    assert (size > level).any() and np.where(size, abs(pulls - slope), pulls - level).max() < 1e-4


def test_rounded_correlations_are_fitted_as_given_wherever_they_have_an_optimum():
    r, b = np.array([[1, 0, 0.71], [0, 1, 0.71], [0.71, 0.71, 1]]), np.array([0.5, 0.2, 0.49])
    with pytest.warns(UserWarning, match="eigenvalue -0.0041|gives no optimum") as seen:
        fit = oem.oem_xtx(r, b, penalty=["lasso", "mcp"], lambda_=[0.1, 1e-4])
    assert len(seen) == 2 and fit.converged and np.abs(fit.beta).max() < 2
    for beta, level, raised in zip(fit.beta[0].T, [0.1, 1e-4], [0, 0.008183], strict=True):
        pull = b - r @ beta - raised * beta
        np.testing.assert_allclose(pull[beta != 0], level * np.sign(beta[beta != 0]), atol=1e-5)
    with pytest.warns(UserWarning, match="after rounding"):
        assert np.isfinite(libra.ggm(S=r, kappa=10, trate=3).path).all()
