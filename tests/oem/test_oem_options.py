"""The less usual arguments of oem's functions and results, and their refusals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import oem
from oem.estimators import OEMClassifier

RANDOM = np.random.RandomState(4)
X = RANDOM.standard_normal((90, 3))
Y = X @ [2, 0, -1] + RANDOM.standard_normal(90)
TABLE = pd.DataFrame(X, columns=list("abc")).assign(y=Y)
GRAM = X.T @ X / 90, X.T @ Y / 90
FOLDS = np.arange(90) % 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oem.oem(X[:, :0], Y), "no columns"),
        (lambda: oem.oem(X, Y, penalty=[]), "penalty is empty"),
        (lambda: oem.oem(X, Y, penalty="grp.lasso"), "needs groups"),
        (lambda: oem.oem(X, Y, penalty="grp.lasso", groups=[1, 2]), "groups has 2"),
        (lambda: oem.oem(X, Y, penalty="scad", gamma=0.9), "gamma must be a number at least 1"),
        (lambda: oem.oem(X, Y, alpha=2), "from 0 to 1"),
        (lambda: oem.oem(X, Y, nlambda=2.5), "whole number"),
        (lambda: oem.oem(X, Y, lambda_=[[1, 0.1], [1, 0.1]]), "2 sequences, for 1 penalties"),
        (lambda: oem.oem(X, Y, lambda_=np.ones((2, 2))), "must be a sequence"),
        (lambda: oem.oem(X, Y, lambda_=[1, np.inf]), "must be finite"),
        (lambda: oem.oem(X, Y, lambda_=["much"]), "must be numeric"),
        (lambda: oem.oem(X, Y, lambda_=[-1]), "must not be negative"),
        (lambda: oem.oem(X, Y, penalty_factor=[1, 1]), "3 values; got 2"),
        (lambda: oem.oem(X, Y).coef(which_model=1), "which_model must be"),
        (lambda: oem.oem(X, Y).predict(X, type="class"), "class"),
        (lambda: oem.oem_xtx(*GRAM, family="binomial"), "only a Gaussian fit"),
        (lambda: oem.oem_xtx(*GRAM, scale_factor=[1, 0, 1]), "must be positive"),
        (lambda: oem.oem_xtx(*GRAM).loss, "neither n nor y'y"),
        (lambda: oem.oem_xtx(*GRAM).plot("dev"), "neither n nor y'y"),
        (lambda: oem.cv_oem(X, Y, type_measure="auc"), "needs family='binomial'"),
        (lambda: OEMClassifier().fit(X, Y > 0, sample_weight=Y > 0), "only one class"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_folds_of_one_class_have_no_auc():
    options = {"family": "binomial", "type_measure": "auc", "nlambda": 3}
    with pytest.warns(UserWarning, match="1 folds hold only one class"):
        fit = oem.cv_oem(X, Y > 0, foldid=np.where(Y > 3, 3, FOLDS), **options)
    assert 0.8 < fit.cvm[0].max() <= 1
    with pytest.raises(ValueError, match="every fold holds only one class"):
        oem.cv_oem(X, Y > 0, foldid=FOLDS + 3 * (Y > 0), **options)


def test_a_formula_fit_predicts_from_a_table_or_its_columns():
    fit = oem.cv_oemfit("y ~ a + b + c", TABLE, foldid=FOLDS, nlambda=10)
    beta = fit.fit.beta[:, [fit.cvm.argmin()]]
    assert_allclose(fit.coef(), beta)
    for newx in (TABLE, X, np.column_stack([np.ones(90), X])):
        assert_allclose(fit.predict(newx), beta[0] + X @ beta[1:])
    assert_allclose(fit.predict(TABLE, fit.lambda_min), fit.predict(TABLE))
    assert_array_equal(fit.predict(type="nonzero")[0], np.flatnonzero(beta))


def test_each_axis_of_a_path_is_what_its_name_says():
    fit = oem.xval_oem(X, Y, foldid=FOLDS, nlambda=6)
    residual = np.mean((fit.oem_fit.predict(X) - Y[:, None]) ** 2, axis=0)
    for xvar, expected in {
        "norm": np.abs(fit.beta[0][1:]).sum(axis=0),
        "lambda": fit.lambda_[0],
        "loglambda": np.log(fit.lambda_[0]),
        "dev": 1 - residual / Y.var(),
    }.items():
        lines = fit.plot(type="coefficients", xvar=xvar).lines
        drawn = max((line.get_xdata() for line in lines), key=len)
        assert_allclose(drawn, expected, atol=1e-8, err_msg=xvar)
