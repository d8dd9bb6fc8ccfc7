"""Cross-validated errors against their definitions, and the choices made from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import oem

RANDOM = np.random.RandomState(3)
X = 1.0 * (RANDOM.random((150, 3)) < 0.4)  # few distinct rows, so many predictions tie
Y = 1 * (RANDOM.logistic(size=150) < X @ [2, -1.5, 0])
WEIGHTS, FOLDS = RANDOM.randint(1, 4, 150), RANDOM.randint(3, size=150)
GRID = [0.06, 0.01]

MEASURES = {
    "auc": lambda y, p, w: roc_auc_score(y, p, sample_weight=w),
    "class": lambda y, p, w: np.average(y != (p > 0.5), weights=w),
    "mse": lambda y, p, w: np.average(2 * (y - p) ** 2, weights=w),
    "mae": lambda y, p, w: np.average(2 * np.abs(y - p), weights=w),
    "deviance": lambda y, p, w: np.average(-2 * np.log(np.where(y, p, 1 - p)), weights=w),
}


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("measure", MEASURES)
def test_errors_are_those_of_separate_fits(measure, form):
    options = {"family": "binomial", "penalty": "lasso", "lambda_": GRID, "standardize": False}
    errors, sizes = [], np.bincount(FOLDS, WEIGHTS)
    for held in np.arange(3)[:, None] == FOLDS:
        part = oem.oem(X[~held], Y[~held], weights=WEIGHTS[~held], **options)
        predicted = expit(part.predict(X[held]))
        errors.append([MEASURES[measure](Y[held], p, WEIGHTS[held]) for p in predicted.T])
    fit = oem.cv_oem(form(X), Y, weights=WEIGHTS, foldid=FOLDS, type_measure=measure, **options)
    mean = np.average(errors, axis=0, weights=sizes)
    variance = np.average((errors - mean) ** 2, axis=0, weights=sizes) / 2
    assert_allclose(fit.cvm[0], mean, atol=1e-4)
    assert_allclose(fit.cvsd[0], np.sqrt(variance), atol=1e-4)


@pytest.mark.parametrize("rule", ["lambda.min", "lambda.1se"])
def test_each_penalty_predicts_at_its_own_choice(rule):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((80, 12))
    y = x[:, :2] @ [2, -1] + rng.standard_normal(80)
    fit = oem.xval_oem(x, y, penalty=["lasso", "mcp"], nlambda=40, foldid=np.arange(80) % 4)
    choices = []
    for model, name in enumerate(fit.penalty):
        mean, error = fit.cvm[name], fit.cvsd[name]
        slack = error[mean.argmin()] if rule == "lambda.1se" else 0
        choices.append(np.argmax(mean <= mean.min() + slack))
        expected = fit.oem_fit.predict(x, which_model=model)[:, choices[-1]]
        assert_allclose(fit.predict(x, name, rule).ravel(), expected)
    assert choices[0] != choices[1]
