import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

import mvb
from mvb import libra
from problems import jobs

LAW = mvb.MultivariateBernoulli({(0,): -1, (0, 1): 2, (1, 2): -1.5, (3,): 0.3})
Y = LAW.rvs(3000, rng=0)


def test_a_stretch_of_the_path_is_exactly_the_grid():
    spins, couplings = jobs.ising_grid(5000)
    fit = libra.ising(spins, 10, 0.1, trate=30)
    exact = ((fit.path != 0) == (couplings != 0)[..., None]).all(axis=(0, 1))
    assert exact.sum() >= 3
    assert len(fit.graph(edges=180).edges) == 180


def test_ising_in_the_zero_one_coding_gives_the_natural_parameters():
    fit = libra.ising(Y, 10)
    nodes, edges = (each[..., -1] for each in fit.zero_one())
    assert_allclose([*nodes, *edges[np.triu_indices(4, 1)]], LAW.f[:10], atol=0.25)
    assert_allclose(logit(fit.predict(Y, fit.t[-1])), Y @ edges + nodes, atol=1e-9)
    weights = {(a, b): np.sign(w) for a, b, w in fit.graph().edges(data="weight")}
    assert weights == {("X0", "X1"): 1, ("X1", "X2"): -1}


@pytest.mark.parametrize("group", [False, True])
def test_potts_on_two_levels_ends_where_ising_does(group):
    rows, counts = np.unique(Y, axis=0, return_counts=True)
    fit = libra.potts(rows, 5, group=group, tlist=[20, 5000], weights=counts)
    end = libra.ising(rows, 5, tlist=[5000], weights=counts)
    events = [2 * j + labels.index(1) for j, labels in enumerate(fit.levels)]
    assert_allclose(fit.predict(Y, 5000)[:, events], end.predict(Y), atol=1e-6)
    assert set(fit.graph(20).edges) == {("X0", "X1"), ("X1", "X2")}


def test_ggm_finds_a_chain_and_ends_at_the_inverse():
    precision = np.diag([1, 2, 1.5, 3]) + 0.6 * (np.eye(4, k=1) + np.eye(4, k=-1))
    x = np.random.default_rng(0).multivariate_normal([5] * 4, np.linalg.inv(precision), 4000)
    fit, S = libra.ggm(x, 10, trate=1000), np.cov(x.T, bias=True)
    assert set(fit.graph().edges) == {("X0", "X1"), ("X1", "X2"), ("X2", "X3")}
    assert_allclose(fit.path[..., -1], np.linalg.inv(S), atol=1e-6)
    assert_allclose(libra.ggm(S=S, kappa=10, trate=1000).path, fit.path, atol=1e-8)
    slopes = np.linalg.lstsq(np.column_stack([np.ones(4000), x[:, 1:]]), x[:, 0])[0]
    assert_allclose(fit.predict(x, fit.t[-1])[:, 0], slopes[0] + x[:, 1:] @ slopes[1:], atol=1e-5)


@pytest.mark.parametrize("fit", [libra.ising, libra.potts, libra.ggm])
def test_a_constant_variable_and_a_large_step_are_named(fit):
    with pytest.raises(ValueError, match=r"'X4'.*(one value|one level|constant)"):
        fit(np.column_stack([Y, np.ones(3000)]), 10)
    with pytest.raises(ValueError, match="alpha = 50 is too large"):
        fit(Y, 10, 50)
