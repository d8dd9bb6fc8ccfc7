"""The penalized fit, its GACV and the search, against the definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvb
from mvb._methods.splines import ssanova as module
from problems.smooth_model import smooth_model
from tests.brute_force import Model, with_constant

ROWS = 300
X, Y, _ = smooth_model(ROWS, shift=-1.5)


def one_spline(averaging):
    """A fit, its model, and the ridge on its coefficients, term by term."""
    fit = mvb.ssanova(X[:, :1], Y, nbasis=5, lambda_=0.01, averaging=averaging)
    columns = fit.basis.at(X[:, :1])
    ridge = 0.01 * columns[:, 1:].var(axis=0).sum() * (np.arange(7) > 1)
    return fit, Model(with_constant(columns), Y, 2), np.tile(ridge, 6)


@pytest.mark.parametrize("averaging", ["block", "scalar"])
def test_the_fit_is_optimal_and_its_score_is_gacv(averaging):
    fit, model, ridge = one_spline(averaging)
    assert_allclose(model.gradient(fit.beta).T.ravel(), -ridge * fit.beta.T.ravel(), atol=1e-8)
    hessian = model.hessian(fit.beta)
    inverse = np.linalg.inv(hessian + np.diag(ridge))
    freedom = np.sum(inverse * hessian)
    influence = np.einsum("ij,sjtk,ik->st", model.design, inverse.reshape(6, 7, 6, 7), model.design)
    if averaging == "scalar":
        influence = np.trace(influence) / 6 * np.eye(6)
    products = -model.residual(fit.beta).T @ model.observed
    optimism = np.trace(influence @ products) / ROWS**2 / (ROWS - freedom / 6)
    assert_allclose(fit.score, model.loss(fit.beta) + optimism, rtol=1e-9)
    assert_allclose(fit.edf.sum() + 6, freedom, rtol=1e-8)
    assert fit.averaging == averaging


def test_block_averaging_is_the_nearer_to_leaving_one_out():
    fit, model, ridge = one_spline("block")
    left_out = 0
    for i in range(ROWS):
        others, beta = Model(model.design, Y, 2, np.arange(ROWS) != i), fit.beta.T.ravel().copy()
        inverse = np.linalg.inv(others.hessian(fit.beta) + np.diag(ridge))
        for _ in range(6):
            beta -= inverse @ (others.gradient(beta.reshape(6, 7).T).T.ravel() + ridge * beta)
        left_out += Model(model.design[[i]], Y[[i]], 2).loss(beta.reshape(6, 7).T) / ROWS
    observed = model.loss(fit.beta)
    block, scalar = (np.array([fit.score, one_spline("scalar")[0].score]) - observed) / (
        left_out - observed
    )
    assert 1 < block < 1.6 < 2 < scalar


def test_the_search_sees_nearly_the_exact_score_and_ends_at_a_minimum(monkeypatch):
    x, y, _ = smooth_model(600)
    seen, options = [], {"interactions": [(0, 1)], "nbasis": 15}
    monkeypatch.setattr(module, "reporter", lambda *_: lambda _, score: seen.append(score))
    fit = mvb.ssanova(x[:, :3], y[:, :2], **options)
    # One degree of freedom costs about 1 / n.
    assert abs(min(seen[10:]) - fit.score) < 0.1 / 600
    for change in np.exp(np.vstack([np.eye(3), -np.eye(3)])):
        other = mvb.ssanova(x[:, :3], y[:, :2], lambda_=fit.lambda_ * change, **options)
        assert other.score > fit.score - 0.1 / 600


def test_an_empty_cell_leaves_the_other_terms_their_smoothing():
    x, y, _ = smooth_model(1500)
    y[:, 2] *= 1 - y[:, 1]
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.ssanova(x[:, :1], y, nbasis=10)
    freedom = fit.edf.sum() + len(fit.terms)
    assert 0.5 * freedom < 1500 * fit.score + fit.loglik < 2 * freedom
    curve = fit.component("x0", "y0")["estimate"]
    assert np.corrcoef(curve, np.sin(2 * np.pi * curve.index))[0, 1] > 0.95


def test_an_unknown_averaging_is_refused():
    with pytest.raises(ValueError, match="averaging must be one of 'block', 'scalar'"):
        mvb.ssanova(X, Y, averaging="mean")
