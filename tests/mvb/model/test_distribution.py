import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import mvb
from mvb import MultivariateBernoulli
from problems.jobs import cell_indicators

F = np.random.default_rng(0).standard_normal(15)
BITS, P = cell_indicators(4, 1), softmax(cell_indicators(4, 4) @ F)
LAW = MultivariateBernoulli(F)


def test_probabilities_and_moments():
    assert_allclose(LAW.pmf(BITS), P)
    assert_allclose(MultivariateBernoulli.from_probabilities(P).f, F)
    assert_allclose(LAW.mean(), P @ BITS)
    assert_allclose(LAW.cov(), np.cov(BITS.T, aweights=P, bias=True))
    assert_allclose(LAW.entropy(), -P @ np.log(P))
    assert_allclose(LAW.mgf(F[:4]), P @ np.exp(BITS @ F[:4]))
    assert_allclose(LAW.rvs(100_000, rng=0).mean(axis=0), LAW.mean(), atol=0.006)


def test_marginal_and_conditional():
    assert_allclose(
        LAW.marginal([3, 0]).probabilities, np.bincount((BITS @ [2, 0, 0, 1]).astype(int), P)
    )
    kept = P[BITS[:, 1] == 1]
    assert_allclose(LAW.conditional({1: 1}).probabilities, kept / kept.sum())


def test_ising_form():
    law = MultivariateBernoulli(F[:10], K=4)
    (h, J), spins = law.to_ising(), 2 * BITS - 1
    assert_allclose(law.probabilities, softmax(spins @ h + (spins @ J * spins).sum(axis=1) / 2))
    assert_allclose(MultivariateBernoulli.from_ising(h, J).f, law.f, atol=1e-12)
    with pytest.raises(ValueError, match="three or more"):
        LAW.to_ising()


def test_independence():
    chain = MultivariateBernoulli({(0, 1): 1, (1, 2): 1, (3,): 1})
    assert chain.is_independent([0, 1, 2], 3)
    assert chain.is_independent(0, 2, conditional=True)
    assert not chain.is_independent(0, 2)
    parity = MultivariateBernoulli.from_probabilities(np.array([3, 1, 1, 3, 1, 3, 3, 1]) / 16)
    assert parity.is_independent(0, 1)
    assert not parity.is_independent()


@pytest.mark.parametrize("f", [np.zeros(15), F])
def test_simulation_has_every_cell(f):
    y = mvb.mvb_simu(f[None], np.ones((100_000, 1)), K=4, rng=1).response
    shares = np.bincount(y @ [1, 2, 4, 8], minlength=16) / len(y)
    assert_allclose(shares, softmax(cell_indicators(4, 4) @ f), atol=0.006)


def test_loglike_infers_the_order_and_takes_both_family_names():
    assert_allclose(mvb.loglike(np.ones((16, 1)), BITS, F, "mvbernoulli"), -np.log(P).mean())
    for family in ("binomial", "bernoulli"):
        assert_allclose(mvb.loglike([[1], [1]], [1, 1], [2], family), np.log1p(np.exp(-2)))
