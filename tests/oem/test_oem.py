import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import nnls
from scipy.special import expit

import oem
from oem._settings import PENALTIES
from tests.brute_force import lasso_violation, with_constant

# One set of options serves every penalty.
pytestmark = pytest.mark.filterwarnings("ignore:.* no effect with penalty=")

RNG = np.random.default_rng(0)
X = RNG.standard_normal((300, 6)) + 0.5 * RNG.standard_normal((300, 1))
Y = X @ [1, -0.5, 0, 0, 0.2, 0] + RNG.standard_normal(300)
Y = Y / Y.std()
GROUPS = np.array([1, 1, 2, 2, 2, 3])


def slope_of(name, size, level, gamma=3):
    if "mcp" in name:
        return max(level - size / gamma, 0)
    return np.clip((gamma * level - size) / (gamma - 1), 0, level) if "scad" in name else level


def concave_violation(fit, name, x, y):
    beta = fit.beta[0][1:]
    slopes = np.vectorize(slope_of, otypes=[float])(name, np.abs(beta), fit.lambda_[0])
    return lasso_violation(beta, x.T @ (fit.predict(x) - y[:, None]) / len(y), slopes)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", PENALTIES)
def test_every_fit_is_stationary(name, family):
    x, y = (X - X.mean(axis=0)) / X.std(axis=0), Y if family == "gaussian" else Y > 0
    fit = oem.oem(x, y, family, name, nlambda=15, alpha=0.6, groups=GROUPS, standardize="sd")
    mixing, tau = 0.6 if name.endswith("net") else 1, 0.5 * name.startswith("sparse")
    groups = GROUPS if "grp" in name else np.arange(6)
    for beta, level in zip(fit.beta[0].T, fit.lambda_[0] * (name != "ols"), strict=False):
        link = with_constant(x) @ beta
        residual = (link if family == "gaussian" else expit(link)) - y
        assert abs(residual.mean()) < 2e-6
        gradient = x.T @ residual / 300 + (1 - mixing) * level * beta[1:]
        for group in np.unique(groups):
            b, g = beta[1:][groups == group], gradient[groups == group]
            size = np.linalg.norm(b)
            slope = slope_of(name, size, mixing * (1 - tau) * level * np.sqrt(b.size))
            if size:
                assert lasso_violation(b, g + slope * b / size, tau * level) < 2e-6
            else:
                assert np.linalg.norm(np.maximum(np.abs(g) - tau * level, 0)) < slope + 2e-6


@pytest.mark.parametrize("name", ["mcp", "scad"])
def test_many_concave_coefficients_are_stationary_after_few_steps(name):
    rng = np.random.default_rng(2)
    x, y = rng.standard_normal((2000, 60)), rng.standard_normal(2000)
    fit = oem.oem(x, y, penalty=name, standardize=False, tol=1e-12)
    assert concave_violation(fit, name, x, y) < 1e-11
    assert fit.niter[0].mean() < 2.5  # only exact Newton steps finish so soon


@pytest.mark.parametrize("name", ["mcp", "scad", "grp.lasso", "grp.scad", "sparse.grp.lasso"])
@pytest.mark.parametrize(
    ("rows", "columns", "rho"), [(200, 180, 0), (200, 180, 0.999), (15, 30, 0.999)]
)
def test_ill_conditioned_paths_converge_by_default(name, rows, columns, rho):
    rng = np.random.default_rng(3)
    x = np.sqrt(1 - rho) * rng.standard_normal((rows, columns))
    x += np.sqrt(rho) * rng.standard_normal((rows, 1))
    y, groups = rng.standard_normal(rows), np.arange(columns) // 3 + 1
    fit = oem.oem(x, y, penalty=name, groups=groups, standardize=False)
    assert fit.converged
    if "grp" not in name:
        assert concave_violation(fit, name, x, y) < 1e-6


@pytest.mark.parametrize("name", ["lasso", "scad"])
def test_aliased_columns_get_equal_shares(name):
    x = np.column_stack([X[:, :2], -X[:, :2]])
    beta = oem.oem(x, Y, penalty=name).beta[0][1:]
    assert_allclose(beta[:2], -beta[2:], atol=1e-12)
    assert_allclose(2 * beta[:2, -1], np.linalg.lstsq(with_constant(x[:, :2]), Y)[0][1:], atol=1e-3)


@pytest.mark.parametrize("shape", [(300, 8), (20, 100)])
def test_ols_is_the_moore_penrose_solution(shape):
    x = np.random.default_rng(1).standard_normal(shape)
    x, y = np.column_stack([x, x.mean(axis=1)]), Y[: len(x)]
    fit = oem.oem(x, y, penalty="ols", standardize=False, intercept=False)
    assert_allclose(fit.beta[0][1:, 0], np.linalg.pinv(x, rcond=1e-10) @ y, atol=1e-9)


def test_a_wide_lasso_is_optimal():
    x = np.random.default_rng(1).standard_normal((60, 700))
    fit = oem.oem(x, Y[:60], penalty="lasso", standardize=False)
    gradient = x.T @ (fit.predict(x) - Y[:60, None]) / 60
    assert lasso_violation(fit.beta[0][1:], gradient, fit.lambda_[0]) < 1e-6


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_far_off_centre_sparse_and_constant_columns(family):
    def slopes(x):
        return oem.oem(x, Y > 0, family, "lasso", nlambda=10, standardize="sd").beta[0][1:]

    assert_allclose(slopes(X + 1e8), slopes(X), atol=1e-5)
    assert_allclose(slopes(sparse.csr_array(X * (X > 0))), slopes(X * (X > 0)), atol=1e-5)
    assert_allclose(slopes(with_constant(X)), np.pad(slopes(X), ((1, 0), (0, 0))), atol=1e-5)


def test_a_single_column_is_soft_thresholding():
    x = X[:, 0] - X[:, 0].mean()
    fit = oem.oem(x, Y, penalty="lasso", lambda_=[0.1], standardize=False)
    assert_allclose(fit.beta[0][1], (np.mean(x * Y) - 0.1) / np.mean(x * x))


def test_the_entry_grid_starts_where_a_penalized_coefficient_enters():
    options = {"penalty": "lasso", "penalty_factor": [0, 3, 1, 1, 0.2, 1]}
    top = oem.oem(X, Y, lambda_max="entry", **options).lambda_[0][0]
    assert oem.oem(X, Y, lambda_=[top * 1.001, top * 0.999], **options).nzero[0].tolist() == [1, 2]


def test_xval_equals_separate_fits():
    fold, options = np.arange(300) % 4, {"penalty": "lasso", "standardize": "sd"}
    fit, errors = oem.xval_oem(X, Y, foldid=fold, **options), 0
    for k in range(4):
        part = oem.oem(X[fold != k], Y[fold != k], lambda_=fit.lambda_[0], **options)
        errors += ((part.predict(X[fold == k]) - Y[fold == k, None]) ** 2).sum(axis=0) / 300
    assert_allclose(fit.cvm[0], errors, atol=1e-6)
    assert_allclose(
        oem.xval_oem(X, Y, foldid=fold, grouped=True, **options).cvm[0], errors, atol=1e-6
    )


def test_a_fold_that_holds_a_whole_class_is_named():
    with pytest.raises(ValueError, match="holds every row of one class"):
        oem.cv_oem(X, Y > 1, family="binomial", foldid=np.where(Y > 1, 9, np.arange(300) % 3))


@pytest.mark.parametrize("name", ["grp.lasso", "grp.mcp"])
@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_separable_grouped_cross_validation_ends(name):
    x = np.random.default_rng(2).standard_normal((100, 60))
    y, groups = x[:, :5].sum(axis=1) > 0, np.arange(60) // 5 + 1
    fit = oem.cv_oem(x, y, name, family="binomial", groups=groups, nfolds=5)
    assert np.isfinite(fit.cvm[0]).all()
    assert np.mean(fit.oem_fit.predict(x, type="class")[:, -1] == y) > 0.9


def test_oemfit_garrote_and_elastic_net():
    gram, product = X.T @ X / 300, X.T @ Y / 300
    ols = np.linalg.solve(gram, product)
    root = np.linalg.cholesky(gram * np.outer(ols, ols))
    factors = nnls(root.T, np.linalg.solve(root, ols * product - 0.01))[0]
    assert_allclose(
        oem.oemfit(X, Y, [0.01], penalty="ngarrote").beta[:, 0], factors * ols, atol=1e-6
    )
    beta = oem.oemfit(X, Y, [0.1], penalty="elastic.net").beta[:, 0]
    assert lasso_violation(beta, gram @ beta - product + 0.05 * beta, 0.05) < 1e-7
