import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import is_classifier
from sklearn.feature_selection import SelectFromModel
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


@pytest.mark.parametrize("model", [MVBClassifier(), OEMClassifier(), OEMRegressor()])
def test_groups_keep_near_copies_out_of_each_others_folds(model):
    rng, groups = np.random.default_rng(0), np.arange(240) // 6
    x = rng.standard_normal((40, 30))[groups] + 0.01 * rng.standard_normal((240, 30))
    y = (rng.random(40) < 0.5)[groups].astype(int)  # noise, which only a leak can predict
    leaked = np.abs(model.fit(x, y).coef_).sum()
    assert np.abs(model.fit(x, y, groups=[f"g{g}" for g in groups]).coef_).sum() < 0.2 * leaked
    for wrong, message in [(groups[1:], "240 rows"), (0 * groups, "two groups")]:
        with pytest.raises(ValueError, match=message):
            model.fit(x, y, groups=wrong)


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_select_from_model_keeps_the_features_that_are_not_zero(penalty):
    y = X @ [5, 0, -0.3, 0]
    chosen = SelectFromModel(OEMRegressor(penalty, lambda_=0.05)).fit(X, y)
    assert chosen.get_support().tolist() == [True, False, True, False]
    assert chosen.estimator_.penalty == penalty == chosen.estimator_.get_params()["penalty"]
