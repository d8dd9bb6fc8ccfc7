"""The algorithms that the shape of a problem selects must all reach the same optimum."""

import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

import mvb
import oem
from tests.core.test_kernels import kernels  # noqa: F401
from tests.oem.test_oem import slope_of

# One set of options serves every penalty.
pytestmark = pytest.mark.filterwarnings("ignore:.* no effect with penalty=")

pytestmark = pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")


def sample(rows, columns, density=1.0, rho=0.0, family="gaussian", seed=0):
    rng = np.random.default_rng(seed)
    x = np.sqrt(1 - rho) * rng.standard_normal((rows, columns))
    x += np.sqrt(rho) * rng.standard_normal((rows, 1))
    x = (x + 0.5) * (rng.random(x.shape) < density) * rng.uniform(0.5, 2, columns)
    signal = x[:, :10] @ rng.uniform(-1, 1, 10)
    y = (signal - signal.mean()) / signal.std() + rng.logistic(size=rows) / 2
    return x if density == 1 else sparse.csc_array(
        x
    ), y / y.std() if family == "gaussian" else y > 0


def violation(fit, x, y, groups=None, alpha=1.0, weights=None, gamma=3):
    """Of stationarity, for a fit with standardize=False."""
    name, beta = fit.penalty[0], fit.beta[0][1:]
    weights = np.ones(len(y)) if weights is None else weights
    residual = (fit.predict(x, type="response") - y[:, None]) * (weights / weights.sum())[:, None]
    gradient = x.T @ residual + (1 - alpha) * fit.lambda_[0] * beta
    groups = groups if "grp" in name else np.arange(len(beta))
    tau = 0.5 * name.startswith("sparse")
    members = sparse.csr_array(np.unique(groups)[:, None] == groups).astype(float)

    def norms(values):
        return members.T @ np.sqrt(members @ values**2)

    size, lasso = norms(beta), tau * fit.lambda_[0]
    level = alpha * (1 - tau) * fit.lambda_[0] * norms(np.ones((len(beta), 1)))
    slope = np.vectorize(slope_of, otypes=[float])(name, size, level, gamma)
    excess = np.maximum(np.abs(gradient) - lasso, 0)
    moving = np.abs(gradient + lasso * np.sign(beta) + slope * beta / np.maximum(size, 1e-300))
    resting = np.where(size > 0, excess, norms(excess) - slope)
    return np.where(beta != 0, moving, resting).max()


SHAPES = {
    "sparse": (900, 240, 0.03),
    "sparse and wide": (200, 400, 0.05),
    "wide": (70, 300),
    "wide and correlated": (70, 300, 1.0, 0.95),
}


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", ["lasso", "elastic.net", "mcp", "grp.scad", "sparse.grp.lasso"])
@pytest.mark.parametrize("shape", SHAPES)
def test_fits_by_columns_are_stationary(shape, name, family):
    x, y = sample(*SHAPES[shape], family=family)
    groups = np.random.default_rng(1).integers(1, x.shape[1] // 4, x.shape[1])
    weights = np.arange(len(y)) % 3.0
    if family == "gaussian":
        y = y / np.sqrt(np.cov(y, aweights=weights, bias=True))  # its scale shows in the ridge
    options = {"nlambda": 8, "lambda_min_ratio": 0.02, "standardize": False, "alpha": 0.5}
    # A concave logistic fit to so few rows separates them, and then has no optimum to reach.
    tol = 1e-6 if family == "binomial" and name in ("mcp", "grp.scad") else 1e-9
    fit = oem.oem(x, y, family, name, weights, groups=groups, tol=tol, irls_tol=0, **options)
    assert fit.converged
    alpha = 0.5 if name == "elastic.net" else 1
    assert violation(fit, x, y, groups, alpha, weights) < 20 * tol  # in raw units


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", ["lasso", "elastic.net", "grp.lasso", "sparse.grp.lasso"])
@pytest.mark.parametrize("shape", ["sparse and wide", "wide"])
def test_neighbouring_penalties_are_solved_together(shape, name, family, kernels):  # noqa: F811
    x, y = sample(*SHAPES[shape], family=family)
    if shape != "wide":
        x = sparse.hstack([x, sample(200, 10, seed=1)[0][:, :2]], format="csc")  # two are dense
    groups = np.random.default_rng(1).integers(1, x.shape[1] // 4, x.shape[1])
    # Runs of every length between the jumps, and a repeat.
    steps = [1] * 7 + [9, 1, 1, 9, 1, 0, 1, 1, 1, 1, 9, 1]
    options = {"groups": groups, "standardize": False, "alpha": 0.5, "tol": 1e-10, "irls_tol": 0}
    fit = oem.oem(x, y, family, name, lambda_=0.2 * 0.92 ** np.cumsum(steps), **options)
    assert fit.converged and fit.nzero[0][-1] > 20
    assert violation(fit, x, y, groups, 0.5 if name == "elastic.net" else 1) < 2e-9
    for k in (3, 9, 14):
        alone = oem.oem(x, y, family, name, lambda_=fit.lambda_[0][[k]], **options)
        assert_allclose(fit.beta[0][:, k], alone.beta[0][:, 0], atol=1e-6)
        assert fit.loss[0][k] == pytest.approx(alone.loss[0][0], rel=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_penalties_solved_together_report_stopping_short(family):
    x, y = sample(*SHAPES["sparse and wide"], family=family)
    with pytest.warns(mvb.ConvergenceWarning):
        fit = oem.oem(x, y, family, "lasso", tol=1e-30, irls_tol=0, maxit=2, irls_maxit=2)
    assert not fit.converged and np.isfinite(fit.beta[0]).all()


@pytest.mark.parametrize("name", ["lasso", "grp.lasso"])
def test_rounded_columns_do_not_limit_the_accuracy(name):
    x, y = sample(2000, 200, 0.005)
    x = sparse.hstack([x, 1e4 + sample(2000, 10, seed=1)[0][:, :2]], format="csc")
    groups = np.arange(202) // 2 + 1
    options = {"groups": groups, "standardize": "sd", "nlambda": 6, "tol": 1e-12}
    by_sweeps = oem.oem(x, y, penalty=name, **options).beta[0]
    assert_allclose(
        by_sweeps[1:], oem.oem(x.toarray(), y, "gaussian", name, **options).beta[0][1:], atol=1e-8
    )


def test_screening_misses_no_column(kernels):  # noqa: F811
    # One huge entry makes the rest of its column round to almost nothing.
    x, y = sample(61, 400)
    x[0, ::2], weights = 1e5, np.minimum(np.arange(61.0), 1)
    fit = oem.oem(x, y, penalty="lasso", weights=weights, standardize=False, nlambda=12)
    assert violation(fit, x, y, weights=weights) < 1e-6


def test_a_small_penalty_needs_no_path_before_it():
    x, y = sample(150, 600, 0.05)
    fit = oem.oem(x, y, penalty="lasso", lambda_=[1e-4], standardize=False)
    assert fit.converged and violation(fit, x, y) < 1e-6


def test_a_large_sparse_fit_forms_no_hessian():
    rng = np.random.default_rng(0)
    x = sparse.random_array((30_000, 30_000), density=1e-4, format="csc", random_state=rng)
    y = rng.standard_normal(30_000)
    tracemalloc.start()
    fit = oem.oem(x, y, penalty="lasso", nlambda=4, lambda_min_ratio=0.1, standardize=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.converged and fit.nzero[0][-1] > 8000 and peak < 3e7
    gradient = x.T @ (fit.predict(x)[:, -1] - y) / 30_000
    assert np.abs(gradient).max() < fit.lambda_[0][-1] + 1e-8


@pytest.mark.parametrize("name", ["lasso", "scad", "grp.lasso", "grp.mcp.net", "sparse.grp.lasso"])
@pytest.mark.parametrize("shape", [(900, 240, 0.03), (70, 300), (300, 12)])
def test_aliased_columns_get_equal_shares_under_every_algorithm(shape, name):
    x, y = sample(*shape)
    x = sparse.csc_array(x)
    y = y + x[:, :5] @ np.full(5, 3)
    # A whole group again, reversed; a column again within its group; and a free column twice.
    groups = np.append(
        np.append([1, 1, 2, 2, 0], np.arange(shape[1] - 5) // 2 + 3), [999, 999, 2, 0]
    )
    x = sparse.hstack([x, -x[:, [1, 0, 2]], x[:, [4]]], format="csc")
    x = x if len(shape) == 3 else x.toarray()
    options = {"nlambda": 6, "lambda_min_ratio": 0.02, "standardize": False, "alpha": 0.7}
    fit = oem.oem(x, y, penalty=name, groups=groups, **options)
    beta = fit.beta[0][1:]
    assert np.all(beta[[0, 1, 2, 4], -1] != 0)
    assert_allclose(beta[-4:], beta[[1, 0, 2, 4]] * [[-1], [-1], [-1], [1]], atol=1e-7)
    if name == "lasso":
        assert violation(fit, x, y) < 1e-6


def test_repeated_groups_solve_the_problem_as_stated():
    x, y = sample(300, 10)
    x, groups = np.column_stack([x, x[:, :2], x[:, :2]]), np.arange(14) // 2 + 1
    for name in ("grp.scad", "sparse.grp.lasso", "grp.lasso"):
        fit = oem.oem(x, y, penalty=name, groups=groups, standardize=False, nlambda=10)
        assert violation(fit, x, y, groups) < 1e-6


def test_sparse_cross_validation_equals_dense():
    x, y = sample(1200, 200, 0.01)
    options = {"penalty": "lasso", "standardize": "sd", "nlambda": 8, "foldid": np.arange(1200) % 3}
    dense = oem.xval_oem(x.toarray(), y, **options)
    assert_allclose(oem.xval_oem(x, y, **options).cvm[0], dense.cvm[0], rtol=1e-4)


def logistic_refit(design, y):
    beta = np.zeros(design.shape[1])
    for _ in range(12):
        mean = expit(design @ beta)
        beta += np.linalg.solve(design.T * (mean * (1 - mean)) @ design, design.T @ (y - mean))
    return beta, np.mean(np.logaddexp(0, design @ beta) - y * (design @ beta))


@pytest.mark.parametrize("name", ["mcp", "scad", "grp.mcp", "grp.scad"])
@pytest.mark.parametrize(("seed", "rho"), [(0, 0), (1, 0.6)])
def test_a_concave_logistic_fit_is_no_worse_than_any_subset(name, seed, rho):
    x, y = sample(300, 10, rho=rho, family="binomial", seed=seed)
    width = 2 if "grp" in name else 1
    x = ((x - x.mean(axis=0)) / x.std(axis=0))[:, : 5 * width]
    groups = np.arange(5 * width) // width + 1
    fit = oem.oem(x, y, "binomial", name, groups=groups, standardize=False, lambda_min_ratio=0.01)
    level = fit.lambda_[0] * np.sqrt(width)

    def charge(slopes):
        size = np.minimum(np.linalg.norm(slopes.reshape(5, width, -1), axis=1), 3 * level)
        bend = size**2 / 6 if "mcp" in name else np.maximum(size - level, 0) ** 2 / 4
        return (level * size - bend).sum(axis=0)

    objective = fit.loss[0] / 300 + charge(fit.beta[0][1:])
    assert violation(fit, x, y, groups) < 2e-6
    for chosen in itertools.product([False, True], repeat=5):
        used, slopes = np.repeat(chosen, width), np.zeros(5 * width)
        beta, loss = logistic_refit(np.column_stack([np.ones(300), x[:, used]]), y)
        slopes[used] = beta[1:]
        assert np.all(objective <= loss + charge(slopes) + 1e-8)


def test_a_concave_logistic_search_survives_separation():
    # The Hessian vanishes there, and with it the model's sense of what a move would cost.
    x, y = sample(120, 500, family="binomial")
    fit = oem.oem(x, y, "binomial", "mcp", standardize=False, nlambda=20)
    assert fit.converged and fit.loss[0][-1] < 0.1
    assert violation(fit, x, y) < 1e-5


def test_the_entry_grid_of_a_concave_logistic_fit_starts_at_the_first_jump():
    x, y = sample(300, 10, family="binomial")
    top = oem.oem(x, y, "binomial", "mcp", lambda_max="entry", nlambda=2).lambda_[0][0]
    fit = oem.oem(x, y, "binomial", "mcp", lambda_=[top * 1.001, top * 0.999])
    assert fit.nzero[0][0] == 0 < fit.nzero[0][1]


@pytest.mark.parametrize(
    ("family", "tuning"),
    [("gaussian", "aic"), ("gaussian", "gacv"), ("binomial", "bic"), ("binomial", "gacv")],
)
def test_unilps_scores_large_supports_by_their_refits(family, tuning):
    x, y = sample(2500, 240, 0.015 if family == "gaussian" else 0.04, family=family)
    x = sparse.hstack([np.ones((2500, 1)), x], format="csc")
    grid = [1e-2, 1e-3, 7e-4, *np.geomspace(3e-4, 1e-4, 10), 1e-4 - 1e-12, 5e-5]
    fit, dense = mvb.unilps(x, y, family, grid, tuning=tuning), x.toarray()
    assert fit.converged and np.count_nonzero(fit.beta[:, -1]) > 200
    for beta, score in zip(fit.beta.T, fit.score, strict=True):
        design = dense[:, np.abs(beta) > 1e-6]
        size = design.shape[1]
        if family == "gaussian":
            square = np.linalg.lstsq(design, y)[1][0] / 2500
            expected = 2 * square + 2 * size / 2500
            if tuning == "gacv":
                expected = square / 2 + size * square / (2500 - size)
        else:
            refit, loss = logistic_refit(design, y)
            expected, mean = 2 * loss + size * np.log(2500) / 2500, expit(design @ refit)
            if tuning == "gacv":
                hessian = design.T * (mean * (1 - mean)) @ design
                trace = np.trace(np.linalg.solve(hessian, design.T @ design))
                expected = loss + trace * np.mean(y * (y - mean)) / (2500 - size)
        assert score == pytest.approx(expected, abs=1e-6 if tuning == "gacv" else 1e-8)


@pytest.mark.filterwarnings("error")
def test_unilps_names_separation_in_a_large_support():
    x, y = sample(2500, 240, 0.04, family="binomial")
    assert np.count_nonzero(mvb.unilps(x, y, "binomial", [1e-4]).optbeta) > 200
    x = sparse.hstack([x, (y & (np.arange(2500) < 40))[:, None] * 1.0], format="csc")
    with pytest.warns(mvb.SeparationWarning, match="separation"):
        mvb.unilps(x, y, "binomial", [1e-4])
