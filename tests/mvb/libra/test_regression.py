import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

import mvb
from mvb import libra
from tests.brute_force import with_constant

RNG = np.random.default_rng(0)
X = RNG.standard_normal((200, 6))
Y = X @ [2, -1, 0, 0, 0, 0] + RNG.standard_normal(200)
LABELS = np.array(["low", "mid", "high"])[np.digitize(Y, [-1, 1])]


def test_multinomial_path_is_the_plain_iteration():
    options = {"family": "multinomial", "intercept": False, "normalize": False}
    entry = libra.lb(X, LABELS, 5, 0.1, nt=1, **options).t[0]
    fit = libra.lb(X, LABELS, 5, 0.1, tlist=[entry + 0.1 * 50], **options)
    assert fit.classes == tuple(dict.fromkeys(LABELS))
    observed = LABELS[:, None] == fit.classes
    z, beta = entry * X.T @ (observed - 1 / 3) / 200, np.zeros((6, 3))
    for _ in range(51):
        z -= 0.1 * X.T @ (softmax(X @ beta, axis=1) - observed) / 200
        beta = 5 * np.sign(z) * np.maximum(np.abs(z) - 1, 0)
    assert_allclose(fit.path[..., 0], beta.T, atol=1e-9)
    assert_allclose(fit.predict(X).fit[..., 0], softmax(X @ beta, axis=1), atol=1e-9)
    assert_array_equal(libra.lb(X, observed, 5, 0.1, tlist=fit.t, **options).path, fit.path)


def test_given_times_are_times_of_the_same_path():
    whole = libra.lb(X, Y, 5)
    assert_allclose(libra.lb(X, Y, 5, tlist=whole.t[40:]).path, whole.path[:, 40:], atol=1e-12)


@pytest.mark.parametrize("rows", [200, 5])
def test_iss_is_least_squares_on_its_support(rows):
    fit = libra.iss(X[:rows], Y[:rows])
    for a0, beta in zip(fit.a0, fit.path.T, strict=True):
        expected = np.linalg.lstsq(with_constant(X[:rows, beta != 0]), Y[:rows])[0]
        assert_allclose([a0, *beta[beta != 0]], expected, atol=1e-9)
    assert fit.sizes[-1] == min(rows - 1, 6)


def test_ebic_and_cross_validation_choose_well():
    fit = libra.iss(X, Y)
    squares = ((fit.predict(X).fit - Y[:, None]) ** 2).mean(axis=0)
    expected = 200 * np.log(squares) + fit.sizes * np.log(200 * 6)
    assert_allclose(fit.ebic(), expected)
    assert_allclose(fit.coef()[1:], fit.path[:, expected.argmin()])
    assert_allclose(libra.cv_iss(X, Y, plot_it=False).cv_error.min(), 1, atol=0.25)
    cv = libra.cv_lb(X, LABELS, 5, family="multinomial", group=True, trate=20, plot_it=False)
    assert cv.cv_error.min() < 0.4 < cv.cv_error[0]
    assert np.mean(cv.predict(X, type="class").fit[:, 0] == LABELS) > 0.65


def test_the_companions_of_sunwukong_enter_first(shared):
    scenes = 2 * pd.read_csv(shared / "west10.csv") - 1
    fit = libra.lb("Sunwukong ~ .", scenes, 1, family="binomial", normalize=False)
    assert set(fit.entry_order()[:3]) == {"Tangseng", "Zhubajie", "Shaseng"}


def test_a_large_step_is_named():
    with pytest.raises(ValueError, match="diverged: the step size alpha = 1 is too large"):
        libra.lb(X, Y, 10, 1)
    with pytest.raises(ValueError, match="kappa must be"):
        libra.lb(X, Y)


@pytest.mark.filterwarnings("error")  # which also stops the long run
@pytest.mark.parametrize(("last", "kind"), [(1e4, UserWarning), (1e6, ValueError)])
def test_a_long_run_is_announced_and_an_endless_one_refused(last, kind):
    with pytest.raises(kind, match="iterations; lower kappa or the last time"):
        libra.lb(X, Y, 10, 1e-4, tlist=[last])


@pytest.mark.parametrize("fit", [libra.iss, lambda x, y: libra.lb(x, y, 5)])
def test_a_constant_column_is_named_and_stays_out(fit):
    with pytest.warns(UserWarning, match="'x0' are constant"):
        path = fit(with_constant(X), Y).path
    assert_allclose(path, np.pad(fit(X, Y).path, ((1, 0), (0, 0))), atol=1e-9)


def test_a_long_binomial_path_ends_at_maximum_likelihood():
    fit = libra.lb(X, Y > 0, 5, family="binomial", tlist=[2e4])
    assert_allclose(
        fit.coef(2e4), mvb.unifit(with_constant(X), Y > 0, "binomial").coef(), atol=1e-6
    )


@pytest.mark.parametrize("shape", [(500, 450), (420, 600)])
def test_a_large_design_gets_the_step_of_its_largest_eigenvalue(shape):
    x = np.random.default_rng(0).normal(size=shape)
    fit = libra.lb(x, x[:, 0], 10, nt=2, trate=1.1, intercept=False, normalize=False)
    assert fit.alpha == pytest.approx(len(x) / np.linalg.norm(x, 2) ** 2 / 10, rel=1e-12)
