"""Correlated random effects, the integral's error, and the warnings about both."""

import functools
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logsumexp, softmax

import mvb
from mvb._methods.mixed import quadrature
from mvb._model.effects.population import Population
from problems import jobs
from problems.repeated import people

THREE = people(0, 3, 150, 4, edge=0.8)


def fitted(table, right="1", bar="1", **options):
    """The fit, and its warnings as one text."""
    formula = f"{'+'.join(table.columns[:-3])} ~ {right} + ({bar} | id)"
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        fit = mvb.mvbme(formula, table, **options)
    return fit, " ".join(str(each.message) for each in seen)


@functools.cache
def three():
    return fitted(THREE, "x", correlated=True, moderators=[])[0]


def prior_grid(fit):
    """A fine fixed grid of the natural parameters' shifts, which knows nothing of modes."""
    nodes = np.stack(np.meshgrid(*[np.linspace(-5.5, 5.5, 27)] * 3), axis=-1).reshape(-1, 3)
    covariance = fit.random_correlation.to_numpy() * np.outer(fit.sigma[:3], fit.sigma[:3])
    shifts = np.pad(nodes @ np.linalg.cholesky(covariance).T, ((0, 0), (0, 3)))
    return shifts, softmax(-(nodes**2).sum(axis=1) / 2)


def test_likelihood_and_predictions_equal_brute_force_integration():
    fit, cells = three(), jobs.cell_indicators(3, 2)
    (shifts, weights), total = prior_grid(fit), 0
    factors, links = np.exp(shifts @ cells.T), fit.predict(THREE, "link") @ cells.T
    observed = (THREE[["a", "b", "c"]] @ [1, 2, 4]).to_numpy(int)
    for own, cell in zip(np.split(np.exp(links), 150), np.split(observed, 150), strict=True):
        logs = np.log(factors[:, cell] * own[np.arange(4), cell] / (factors @ own.T))
        total += logsumexp(logs.sum(axis=1), b=weights)
    assert fit.loglik == pytest.approx(total, abs=0.03)
    joint = weights @ softmax(links[0] + shifts @ cells.T, axis=1)
    assert_allclose(fit.predict(THREE[:1], "joint")[0], joint, atol=2e-4)
    drawn = fit.simulate(THREE.iloc[[0] * 30_000], 0) @ [1, 2, 4]
    assert_allclose(np.bincount(drawn.astype(int)) / 30_000, joint, atol=0.01)


def test_importance_sampling_equals_dense_quadrature(monkeypatch):
    table = THREE[:320]
    dense = fitted(table, correlated=True, quadrature=9)[0]
    monkeypatch.setattr(quadrature, "_MOST_ON_A_GRID", 0)
    sampled = fitted(table, correlated=True)[0]
    assert "importance sampling" in str(sampled.summary())
    assert_allclose(sampled.beta / dense.se, dense.beta / dense.se, atol=0.1)
    assert_allclose(sampled.sigma, dense.sigma, rtol=0.02)
    assert_allclose(sampled.se, dense.se, rtol=0.02)
    assert_allclose(sampled.random_correlation, dense.random_correlation, atol=0.02)


def test_a_sampled_integral_ignores_labels_and_row_order():
    table = people(1, 4, 80, 4)
    other = table.assign(id=-table.id * 37 % 83).sample(frac=1, random_state=0)
    first, second = (fitted(each, correlated=True)[0] for each in (table, other))
    assert_allclose(second.beta, first.beta, atol=1e-5)


def test_the_test_of_independence_is_the_likelihood_ratio():
    fit, options = three(), {"moderators": [], "random_terms": "nodes", "quadrature": "auto"}
    test, direct = fit.independence_test(), fit.lrt(fitted(THREE, "x", **options)[0])
    assert (test.df, direct.df, direct.note) == (3, 3, "")
    assert test.statistic == pytest.approx(direct.statistic, abs=0.05)
    assert "Against independent effects" in str(pickle.loads(pickle.dumps(fit)).summary())


def slopes_in_the_factor(fit, quantity):
    steps = 1e-5 * np.eye(fit.random_factor.size).reshape(-1, *fit.random_factor.shape)
    moved = [[replace(fit, random_factor=fit.random_factor + s) for s in (h, -h)] for h in steps]
    return np.array([(quantity(up) - quantity(down)) / 2e-5 for up, down in moved]).T


@pytest.mark.parametrize("partial", [False, True])
def test_errors_of_correlations_follow_the_delta_method(partial):
    fit = three()
    edges = fit.between_edges(partial=partial)
    matrix = fit.random_correlation
    if partial:
        inverse = np.linalg.inv(matrix)
        matrix = 0 * matrix - inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    assert_allclose(edges.weight, [matrix.loc[e.source, e.target] for e in edges.itertuples()])
    slopes = slopes_in_the_factor(fit, lambda f: f.between_edges(partial=partial).weight.to_numpy())
    variances = (slopes @ fit.joint_covariance[-9:, -9:] @ slopes.T).diagonal()
    assert_allclose(edges.se, np.sqrt(variances), rtol=1e-5)
    assert ((edges.lower > -1) & (edges.lower < edges.weight) & (edges.upper < 1)).all()


def test_margins_have_the_slopes_of_correlated_random_slopes():
    table = people(2, 2, 60, 12)
    table["a"] = 1 * (
        expit(3 * table.a - 1.5 + table.x * np.sin(table.id)) > np.arange(720) * 0.61 % 1
    )
    fit = fitted(table, "x", "1 + x", correlated=True, quadrature=1, moderators=[])[0]
    assert list(fit.random_correlation)[:2] == ["a, (Intercept)", "a, x"]
    rows = table[:2]
    risks = Population.of(fit, rows, None, ["a & b"])
    found = risks.risks(risks.observed).jacobian[:, -16:]
    expected = slopes_in_the_factor(fit, lambda f: f.predict(rows, "joint")[:, 3:].mean(axis=0))
    assert_allclose(found, expected, atol=1e-3)


def test_a_fit_of_random_slopes_ignores_their_units():
    table, options = people(3, 2, 60, 10), {"correlated": True, "quadrature": 1, "moderators": []}
    fits = [fitted(t, "x", "1 + x", **options)[0] for t in (table, table.assign(x=50 * table.x))]
    columns = ["weight", "se"]
    assert_allclose(*(fit.between_edges()[columns] for fit in fits), atol=1e-4)


def test_correlated_effects_are_not_taken_for_an_edge():
    table = people(0, 2, 500, 4)
    apart, said = fitted(table)
    assert "correlated (a with b" in said
    assert apart.coef_table().p_value.iloc[-1] < 1e-3
    fit, said = fitted(table, correlated=True)
    assert not said
    assert fit.coef_table().p_value.iloc[-1] > 0.05
    assert fit.between_edges().eval("lower < 0.7 < upper").all()
    assert [t.get_text() for t in fit.plot("between").texts if "correlation" in t.get_text()]
    with pytest.raises(ValueError, match="correlated=True"):
        apart.between_edges()
    with pytest.raises(ValueError, match="correlated=True"):
        apart.independence_test()


def test_a_true_edge_is_not_taken_for_correlation():
    assert "correlated" not in fitted(people(0, 3, 600, 4, correlation=0, edge=1.5))[1]
    assert not fitted(people(0, 3, 40, 40, sd=1, correlation=0, edge=1.5))[1]


def test_the_integrals_error_is_measured():
    table, options = people(0, 2, 600, 2, sd=2, correlation=0), {"random_terms": "nodes"}
    laplace, said = fitted(table, **options)
    better, silent = fitted(table, quadrature="auto", **options)
    assert "quadrature='auto'" in said
    assert (silent, better.integration_error < 0.1) == ("", True)
    errors = np.sqrt(better.joint_covariance.diagonal()[-2:]) / (2 * better.sigma[:2])
    moved = (np.abs(better.sigma - laplace.sigma)[:2] / errors).max()
    assert 0.5 < laplace.integration_error / moved < 2


def test_a_variance_that_the_data_cannot_tell_is_named():
    assert "every group has one row" in fitted(people(0, 2, 300, 1), random_terms="nodes")[1]
    table = people(0, 2, 40, 5).assign(b=lambda t: t.id % 2)
    assert (
        "variance of b between groups, since no group's" in fitted(table, random_terms="nodes")[1]
    )
    assert "can hardly tell" in fitted(people(0, 3, 12, 2))[1]


def test_effects_that_are_one_have_no_interval_and_no_partial_correlation():
    table = people(1, 2, 100, 4, correlation=1)
    fit = fitted(table, correlated=True, max_order=1)[0]
    assert fit.converged
    assert fit.between_edges().eval("weight > 0.999999 and se != se").all()
    assert "a " in str(fit.summary())
    with pytest.raises(ValueError, match="exact combinations"):
        fit.between_edges(partial=True)
