"""MVBClassifier, beyond the conventions that it shares with the other estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import get_scorer, roc_auc_score
from sklearn.model_selection import cross_val_predict

import mvb
from mvb.estimators import MVBClassifier
from problems import jobs
from tests.brute_force import Model, with_constant

X, Y = jobs.random_model(300, 4, 3, 2, size=1)


def ridge_gradient(fit, x, y, weights=None):
    """Of the penalized loss, in the coefficients of standardized columns."""
    n = len(x) if weights is None else weights.sum()
    mean = np.average(x, 0, weights)
    sd = np.sqrt(np.average((x - mean) ** 2, 0, weights) * n / (n - 1))
    beta = np.vstack([fit.optbeta[0] + mean @ fit.optbeta[1:], fit.optbeta[1:] * sd[:, None]])
    ridge = fit.optlambda * beta
    ridge[0, : y.shape[1]] = 0
    return Model(with_constant((x - mean) / sd), y, 2, weights).gradient(beta) + ridge


@pytest.mark.parametrize("features", [4, 150, 1100])
def test_the_default_is_a_ridge_on_the_slopes_with_constant_edges(features):
    noise = np.random.default_rng(1).standard_normal((120, features - 4))
    x, y = np.c_[X[:120], noise + X[:120, :1]], Y[:120]
    fit = MVBClassifier().fit(x, y).fit_
    assert (fit.tuning, fit.alpha) == ("CV", 0) and fit.optscore == fit.score.min()
    assert fit.optbeta[:, :3].all() and fit.optbeta[0].all() and not fit.optbeta[1:, 3:].any()
    gradient = ridge_gradient(fit, x, y)
    assert np.abs(gradient[:, :3]).max() < 2e-6 and np.abs(gradient[0]).max() < 2e-6


def test_many_labels_share_the_penalty_of_independent_ones():
    x = X[:80, :2]
    y = np.c_[Y[:80], np.random.default_rng(2).random((80, 10)) < 0.4]
    joint, apart = MVBClassifier().fit(x, y).fit_, MVBClassifier(1).fit(x, y).fit_
    assert_array_equal(joint.optlambda[:13], apart.optlambda)
    assert np.abs(ridge_gradient(joint, x, y)[0]).max() < 2e-6


@pytest.mark.parametrize(
    "arguments",
    [{"lambda_": 0.02}, {"search": "nm"}, {"tuning": "BIC", "nlambda": 6}, {"nlambda": 6}],
)
def test_the_arguments_of_the_lasso_ask_for_the_lasso(arguments):
    fit = MVBClassifier(**arguments).fit(X, Y).fit_
    lasso = mvb.mvblps(X, Y, **{"search": "path", "nlambda": 50, "standardize": True} | arguments)
    assert fit.optscore == pytest.approx(lasso.optscore)
    assert_allclose(fit.refit().beta, lasso.refit().beta, atol=1e-6)
    assert fit.optbeta[1:, 3:].any()


def test_alpha_and_moderators_are_passed_on():
    frame = pd.DataFrame(X, columns=[*"abcd"])
    model = MVBClassifier(alpha=0.5, moderators=["b"], nlambda=5).fit(frame, Y)
    assert (model.fit_.alpha, model.fit_.tuning) == (0.5, "CV")
    assert model.coef_[3:].any(axis=0).tolist() == [False, True, False, False]
    assert MVBClassifier(moderators="all", standardize=False).fit(X, Y).coef_.all()


def test_tied_scores_go_to_the_least_shrunken_fit():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 1))
    y = rng.logistic(size=400) < 2 * x[:, 0] - 1.5
    model = MVBClassifier(tuning="aic").fit(x, y)
    assert_allclose(model.fit_.optbeta, model.fit_.refit().beta, rtol=1e-2)
    assert model.score(x, y) > 0.8


def test_row_order_is_immaterial_and_weights_are_repeats():
    weights = np.arange(300) % 3
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(300), weights))
    assert_array_equal(
        MVBClassifier().fit(X, Y, weights).coef_, MVBClassifier().fit(X[rows], Y[rows]).coef_
    )
    fit = MVBClassifier().fit(X, Y, weights + 0.5).fit_
    assert np.abs(ridge_gradient(fit, X, Y, weights + 0.5)[:, :3]).max() < 2e-6


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_sparse_input_gives_the_dense_fit(form):
    x = X * (X > 0)
    model, dense = MVBClassifier().fit(form(x), form(Y)), MVBClassifier().fit(x, Y)
    assert_allclose(model.predict_proba(form(x)), dense.predict_proba(x), atol=1e-12)
    assert model.joint_log_loss(form(x), form(Y)) == pytest.approx(dense.joint_log_loss(x, Y))


@pytest.mark.parametrize("labels", [2, 3])
def test_scorers_see_a_probability_for_each_label(labels):
    y = Y[:, :labels]
    model = MVBClassifier().fit(X, y)
    assert get_scorer("roc_auc")(model, X, y) == roc_auc_score(y, model.predict_proba(X))
    assert cross_val_predict(model, X, y, cv=2, method="predict_proba").shape == y.shape


def test_the_joint_loss_matches_labels_by_name():
    y = pd.DataFrame(Y, columns=[*"pqr"])
    model = MVBClassifier().fit(X, y)
    assert model.joint_log_loss(X, y[[*"rpq"]]) == model.joint_log_loss(X, Y)
    for wrong in (y[["p", "q"]], y[:1], y.mask(y.cumsum() == 5)):
        with pytest.raises(ValueError, match="every label of every row"):
            model.joint_log_loss(X, wrong)


def test_more_than_twenty_labels_go_to_the_network():
    y = np.c_[Y, np.random.default_rng(3).random((300, 19)) < 0.4]
    model = MVBClassifier().fit(X, y)
    assert isinstance(model.fit_, mvb.NetworkFit) and model.coef_[:3].any()
    assert model.predict(X).shape == model.predict_proba(X).shape == (300, 22)
    assert_allclose(
        MVBClassifier(tuning="ebic").fit(X, y).predict_proba(X),
        mvb.mvbnet(X, y).predict(X),
        atol=1e-6,
    )
    with pytest.raises(ValueError, match="leave out lambda_ and max_order"):
        MVBClassifier(3, 0.1).fit(X, y)
    with pytest.raises(ValueError, match=r"table of 2\^22"):
        model.joint_log_loss(X, y)
