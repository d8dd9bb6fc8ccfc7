"""The conventions of oem 2.1, and the warnings where those of 2.0 do harm."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import oem
from mvb import ScaleWarning
from oem._settings import PENALTIES
from oem.estimators import OEMClassifier, OEMRegressor

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X = RNG.normal(2, 1, (200, 6)) * [1, 2, 0.5, 1, 3, 1]
LINK = X[:, 0] - X[:, 2] + 0.3 * X[:, 1] - 2
OUTCOMES = {"gaussian": 10 + LINK + RNG.normal(size=200), "binomial": RNG.logistic(size=200) < LINK}
Y = OUTCOMES["gaussian"]
FACTORS = np.array([0, 1, 2, 1.5, 0.5, 1])
GROUPS = np.array([0, 1, 1, 2, 2, 3])
NEW = {"conventions": "2.1"}


@pytest.mark.parametrize("family", OUTCOMES)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("intercept", [True, False])
def test_every_function_gives_one_fit(family, standardize, intercept):
    options = {"family": family, "standardize": standardize, "intercept": intercept} | NEW
    options |= {"alpha": 0.4, "penalty_factor": FACTORS, "nlambda": 4}
    y = OUTCOMES[family]
    expected = oem.oem(X, y, **options)
    for fit in (
        oem.oem(sparse.csr_array(X), y, **options),
        oem.big_oem(X, y, **options),
        oem.xval_oem(X, y, nfolds=3, **options).oem_fit,
        oem.cv_oem(X, y, nfolds=3, **options).oem_fit,
    ):
        np.testing.assert_allclose(fit.lambda_[0], expected.lambda_[0], 1e-5)
        np.testing.assert_allclose(fit.beta[0], expected.beta[0], atol=1e-4)


def test_the_estimators_and_oemfit_give_it_too():
    options = {"penalty": "elastic.net", "lambda_": 0.3} | NEW
    expected = oem.oem(X, Y, alpha=0.5, intercept=False, **options).coef()[1:, 0]
    model = OEMRegressor(alpha=0.5, fit_intercept=False, **options).fit(X, Y)
    np.testing.assert_allclose(model.coef_, expected, atol=1e-6)
    for standardized in (True, False):
        expected = oem.oem(X, Y, alpha=0.5, standardize=not standardized, **NEW)
        fit = oem.oemfit(X, Y, None, standardized=standardized, penalty="el", intercept=True, **NEW)
        np.testing.assert_allclose(fit.beta, expected.beta[0], atol=1e-5)
    garrote = oem.cv_oemfit(X, Y, penalty="ngarrote", intercept=True, **NEW).fit
    assert garrote.beta[0, 0] == pytest.approx(Y.mean()) and garrote.df[1] > 1


@pytest.mark.parametrize("name", [name for name in PENALTIES if name != "ols"])
def test_the_grid_starts_at_the_first_entry(name):
    options = {"groups": GROUPS, "group_weights": [1, 2, 0.5, 1]} if "grp" in name else {}
    options |= {"alpha": 0.5} if "net" in name else {}
    options |= {"penalty_factor": FACTORS} if "net" in name or name[:3] != "grp" else {}
    fit = oem.oem(X, Y, penalty=name, nlambda=2, lambda_min_ratio=0.999, **options, **NEW)
    first, second = fit.beta[0].T
    assert np.abs(first[2:]).max() < 1e-9 < np.abs(second[2:]).max()
    np.testing.assert_allclose(first[1::-1], np.polyfit(X[:, 0], Y, 1), 1e-6)


def test_a_pure_ridge_weighs_copies_of_a_column_by_their_factors():
    x, factors = X[:, [0, 1, 1, 2]], np.array([0, 1, 3, 2])
    xtx, xty = x.T @ x / 200, x.T @ Y / 200
    fit = oem.oem_xtx(xtx, xty, alpha=0, lambda_=0.5, penalty_factor=factors, tol=1e-11, **NEW)
    np.testing.assert_allclose(fit.coef()[:, 0], np.linalg.solve(xtx + np.diag(factors) / 2, xty))


def test_versions_may_be_spelled_in_full_and_no_others():
    fits = [oem.big_oem(X, Y, conventions=name).beta[0] for name in ("2.1.0", 2.1, "2.0.12")]
    assert (fits[0] == fits[1]).all() and (fits[2] == oem.big_oem(X, Y).beta[0]).all()
    with pytest.raises(ValueError, match="conventions must be one of"):
        oem.oem(X, Y, conventions="3")


@pytest.mark.parametrize(
    ("words", "x", "y", "options"),
    [
        ("most of its fits empty", X, Y + 1e4, {}),
        ("shrinks the intercept", X - 2, OUTCOMES["gaussian"], {"alpha": 0.1, "lambda_": 0.5}),
        ("'x1', far from zero", X + 2000 * np.eye(6)[1], LINK, {}),
    ],
)
def test_harm_names_the_option_once(words, x, y, options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        oem.cv_oem(sparse.csr_array(x), y, nfolds=3, **options)
    said = [str(each.message) for each in seen if each.category is ScaleWarning]
    assert len(said) == 1 and words in said[0] and "conventions='2.1'" in said[0]
    oem.cv_oem(sparse.csr_array(x), y, nfolds=3, **options, **NEW)


def test_the_warning_gives_the_mean_fitted_value():
    with pytest.warns(ScaleWarning) as seen:
        fit = oem.big_oem(X - 2, Y, alpha=0.1, lambda_=0.5)
    assert f"average {fit.predict(X - 2).mean():.4g}," in str(seen[0].message)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("lambda_", [0.1, None])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_no_estimator_shrinks_its_intercept(standardize, lambda_, form):
    options = {"penalty": "elastic.net", "alpha": 0.1, "standardize": standardize}
    rare = np.random.default_rng(1).logistic(size=200) < LINK - 3
    risks = OEMClassifier(lambda_=lambda_, **options).fit(form(X), rare).predict_proba(X)[:, 1]
    assert risks.mean() == pytest.approx(rare.mean(), abs=1e-5)
    fitted = OEMRegressor(lambda_=lambda_, **options).fit(form(X), Y).predict(X)
    assert fitted.mean() == pytest.approx(Y.mean())
