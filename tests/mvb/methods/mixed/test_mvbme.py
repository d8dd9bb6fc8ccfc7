import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

import mvb
from mvb import _core
from mvb._methods.mixed.covariance import RandomCovariance
from mvb._methods.mixed.quadrature import Integral
from problems import jobs
from tests.core.test_kernels import core_loss

CELLS = jobs.cell_indicators(2, 2)


def grouped(groups, size, sigma, seed=0):
    rng = np.random.default_rng(seed)
    x, z = (
        rng.standard_normal((groups * size, 1)),
        rng.permutation(np.arange(groups * size) % groups),
    )
    link = x * [1, -1, 0.5] + (rng.standard_normal((groups, 3)) * sigma)[z]
    return x, jobs.draw(link, 2, 2, rng), z


def prior_rule(sigma):
    """A fine fixed grid, which knows nothing of modes."""
    nodes = np.stack(np.meshgrid(*[np.linspace(-6, 6, 37)] * 3), axis=-1).reshape(-1, 3)
    return nodes * sigma, softmax(-(nodes**2).sum(axis=1) / 2)


@pytest.mark.parametrize(("points", "tolerance"), [(1, 0.2), (13, 1e-5)])
def test_likelihood_equals_brute_force_integration(points, tolerance):
    x, y, z = grouped(8, 25, [1, 1, 1])
    fit = mvb.mvbme(x, y, z, intercept=True, quadrature=points)
    assert np.count_nonzero(fit.sigma) >= 2
    (effects, weights), total = prior_rule(fit.sigma), 0
    for group in range(8):
        logits = (fit.beta[0] + x[z == group] * fit.beta[1] + effects[:, None]) @ CELLS.T
        observed = logits[:, np.arange(25), (y[z == group] @ [1, 2]).astype(int)]
        total += logsumexp((observed - np.log(np.exp(logits) @ np.ones(4))).sum(axis=1), b=weights)
    assert_allclose(fit.loglik, total, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    ("terms", "width", "points", "correlated"),
    [
        ((0, 1, 2), 2, 1, False),
        ((0, 2), 1, 3, False),
        ((1,), 2, 4, False),
        ((0, 2), 2, 1, True),
        ((0, 1), 2, 256, True),
    ],
)
def test_gradient_equals_finite_differences(terms, width, points, correlated):
    rng, (x, y, _) = np.random.default_rng(1), grouped(4, 50, [1, 1, 1])
    fixed, size = core_loss(x, y, 2, rng.uniform(0.5, 2, 200)), len(terms) * width
    nodes, weights = zip(*Integral(size, points).rules(2), strict=True)
    entries = RandomCovariance(terms, width, correlated, np.eye(size)).entries.tolist()
    random = rng.standard_normal((200, width)), terms, [0, 1, 20, 45, 200], entries
    loss = _core.MixedLoss(fixed, *random, nodes, weights, [0, len(nodes) - 1] * 2)
    beta, steps = 0.7 * rng.standard_normal(loss.size), 1e-5 * np.eye(loss.size)
    slopes = [(loss.evaluate(beta + h)[0] - loss.evaluate(beta - h)[0]) / 2e-5 for h in steps]
    assert_allclose(loss.evaluate(beta, list(range(loss.size)))[1], slopes, atol=1e-7)


def test_variances_are_recovered():
    fit = mvb.mvbme(*grouped(200, 100, [1, 0.5, 0]), intercept=True)
    assert fit.converged
    assert_allclose(fit.sigma, [1, 0.5, 0], atol=0.15)
    assert fit.b.shape == fit.b_se.shape == (200, 3)
    assert fit.lrt().pvalue < 1e-10
    assert "conservative" in fit.lrt().note


def test_identical_groups_have_variance_zero():
    x, y, _ = grouped(1, 100, [0, 0, 0])
    fit = mvb.mvbme(np.tile(x, (3, 1)), np.tile(y, (3, 1)), np.repeat(["c", "a", "b"], 100))
    assert fit.converged
    assert fit.groups == ("a", "b", "c")
    assert not fit.sigma.any()
    assert "estimated at zero" in fit.summary()
    assert_allclose(fit.beta, mvb.mvbfit(x, y).beta, atol=1e-5)


def test_prediction_within_known_groups_and_over_new_ones():
    x, y, z = grouped(20, 40, [1, 1, 1])
    fit, link = mvb.mvbme(x, y, z, random_terms="nodes"), x[:2]
    link, (effects, weights) = link @ fit.beta, prior_rule(fit.sigma)
    assert fit.sigma[2] == 0
    expected = [
        softmax(CELLS @ (link[0] + fit.b[3])),
        weights @ softmax((link[1] + effects) @ CELLS.T, axis=1),
    ]
    assert_allclose(fit.predict(x[:2], "joint", groups=[3, 99]), expected, atol=1e-6)


def test_counties_converge(shared):
    fit = mvb.mvbme(*jobs.counties(), intercept=True)
    assert fit.converged
    assert (fit.beta.size, fit.df) == (114, 120)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z": np.zeros(60)}, "only one group"),
        ({"z": ["a", None] * 30}, "missing value, first at row 1"),
        ({"z": [0, 1] * 30, "random_design": "x0", "quadrature": 3}, "at most three"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        mvb.mvbme(*grouped(3, 20, [1, 1, 1])[:2], **options)


@pytest.mark.parametrize("gap", [1e-1, 1e-7])
def test_a_separated_fit_has_not_converged_however_narrow_the_gap(gap):
    x = np.append(np.linspace(-1, -gap, 20), np.linspace(gap, 1, 20)) + 3
    with pytest.warns(mvb.SeparationWarning, match="without bound"):
        fit = mvb.mvbme(x, x > 3, np.arange(40) % 4, intercept=True)
    assert not fit.converged
