import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import is_classifier
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import mvb
from mvb.estimators import MVBClassifier
from oem.estimators import OEMClassifier, OEMRegressor
from problems import jobs

X, Y = jobs.random_model(400, 4, 3, 2, size=1)


def expected_failures(estimator):
    checks = [f"check_sample_weight_equivalence_on_{k}_data" for k in ("dense", "sparse")]
    if getattr(estimator, "nfolds", None) and estimator.lambda_ is None:
        return dict.fromkeys(checks, "folds are dealt by row, and so part the copies of a row")
    if sklearn.__version__.startswith("1.6") and is_classifier(estimator):
        return dict.fromkeys(checks, "this release labels the check's two data sets differently")
    return {}


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
@parametrize_with_checks(
    [
        MVBClassifier(),
        OEMRegressor(),
        OEMClassifier(),
        OEMRegressor(lambda_=0.01),
        OEMClassifier(lambda_=0.01),
    ],
    expected_failed_checks=expected_failures,
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("model", "y"), [(MVBClassifier(), Y), (OEMClassifier(), Y[:, 0]), (OEMRegressor(), X[:, 0])]
)
def test_grid_search_over_a_pipeline(model, y):
    name = f"{type(model).__name__.lower()}__lambda_"
    search = GridSearchCV(make_pipeline(StandardScaler(), model), {name: [10, 0.01]}, cv=3)
    assert search.fit(X, y).best_params_ == {name: 0.01}


def test_probabilities_agree():
    model = MVBClassifier().fit(X, Y)
    assert_allclose(
        model.predict_joint_proba(X) @ jobs.cell_indicators(3, 1), model.predict_proba(X)
    )
    assert_allclose(
        model.joint_log_loss(X, Y), mvb.loglike(X, Y, model.fit_.optbeta, "mvbernoulli")
    )


def test_names_reach_the_underlying_fit():
    x, y = pd.DataFrame(X, columns=list("abcd")), pd.DataFrame(Y, columns=list("pqr"))
    model = MVBClassifier().fit(x, y)
    assert model.fit_.coef().loc["b", "p:q"] == model.coef_[3, 1]
    assert_allclose(model.predict_proba(x), MVBClassifier().fit(X, Y).predict_proba(X))


def test_the_regressor_is_scikit_learns_lasso():
    y = X @ [1, 0, -2, 0] + np.sin(np.arange(400))
    ours, theirs = (
        OEMRegressor(lambda_=0.1, standardize=False).fit(X, y),
        Lasso(0.1, tol=1e-12).fit(X, y),
    )
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)
