import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import mvb
import oem
from mvb import _core
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import terms_up_to
from mvb.libra._regression import categorical_loss
from problems import jobs
from tests.brute_force import Model, with_constant


@pytest.fixture(params=["portable", "avx2", "avx512", "neon"])
def kernels(request):
    if request.param not in _core.instruction_sets():
        pytest.skip(f"this processor lacks {request.param}")
    before = mvb.instruction_set()
    _core.select_instruction_set(request.param)
    assert mvb.instruction_set() == request.param
    yield
    _core.select_instruction_set(before)


def core_loss(x, y, order, weights):
    cells = (y @ 2 ** np.arange(y.shape[1])).astype(np.int32)
    scaling = Scaling(np.zeros(x.shape[1]), np.ones(x.shape[1]), True)
    family = family_of(terms_up_to(y.shape[1], order))
    return Block(x, cells, weights).loss(scaling, family, weights.sum())


@pytest.mark.parametrize(
    ("outcomes", "order", "rows", "columns"),
    [
        (1, 1, 1, 1),
        (1, 1, 700, 60),
        (2, 2, 37, 3),
        (3, 3, 1031, 9),
        (5, 5, 19, 1),
        (6, 3, 90, 2),
        (8, 4, 9, 1),
        (10, 2, 21, 2),
    ],
)
@pytest.mark.parametrize(
    ("size", "density"), [(0.5, 1), (0.5, 0.15), (8, 1), (150, 1), (150, 0.15)]
)
def test_value_gradient_and_hessian(kernels, outcomes, order, rows, columns, size, density):
    rng = np.random.default_rng(outcomes)
    x, y = rng.standard_normal((rows, columns)), rng.integers(2, size=(rows, outcomes))
    weights = rng.uniform(0.1, 3, rows)
    model, loss = Model(with_constant(x), y, order, weights), core_loss(x, y, order, weights)
    beta = size * rng.standard_normal(model.shape) * (rng.random(model.shape[1]) < density)
    for share in (1, 0.4):
        chosen = np.flatnonzero(rng.random(beta.size) < share).tolist()
        value, gradient, hessian, _ = loss.evaluate(beta.T.ravel(), chosen, chosen)
        assert_allclose(value, model.loss(beta), rtol=1e-12, atol=1e-13)
        assert_allclose(gradient, model.gradient(beta).T.ravel()[chosen], atol=1e-11)
        assert_allclose(hessian, model.hessian(beta)[np.ix_(chosen, chosen)], atol=1e-11)


def test_twenty_outcomes_in_a_chain_match_the_transfer_matrix(kernels):
    rng, terms = np.random.default_rng(0), terms_up_to(20, 2)
    nodes, edges, y = (
        rng.standard_normal(20),
        rng.standard_normal(19),
        rng.integers(2, size=(2, 20)),
    )
    beta = np.zeros((1, len(terms)))
    beta[0, :20], beta[0, [terms.index((k, k + 1)) for k in range(19)]] = nodes, edges
    partial = np.exp([0, nodes[0]])
    for node, edge in zip(nodes[1:], edges, strict=True):
        partial = partial @ np.exp([[0, node], [0, node + edge]])
    expected = np.log(partial.sum()) - np.mean(y @ nodes + (y[:, 1:] * y[:, :-1]) @ edges)
    assert_allclose(mvb.loglike(np.ones((2, 1)), y, beta, "mvbernoulli"), expected, rtol=1e-12)


@pytest.mark.parametrize("values", [(-1, 1), (0, 1), (-1, 0, 1), (1, 2)])
@pytest.mark.parametrize(("rows", "nodes"), [(3, 24), (1001, 35), (30, 1100)])
def test_many_binary_responses_on_few_values(kernels, values, rows, nodes):
    rng = np.random.default_rng(0)
    x, y = rng.choice(1.0 * np.array(values), (rows, 29)), rng.integers(2, size=(nodes, rows))
    x[: rows // 2] = np.where(x[: rows // 2] > 0, 1, values[0])  # a third value shows only late
    weights, beta = rng.uniform(0.1, 3, rows), rng.standard_normal((nodes, 30)) / 100
    design = _core.DenseDesign(x, np.zeros(29), np.ones(29), True, True)
    loss, link = categorical_loss(design, y, [1] * nodes, weights), beta @ with_constant(x).T
    share = weights / weights.sum()
    expected = ((expit(link) - y) * share @ with_constant(x)).ravel()
    for chosen in (np.arange(beta.size), np.flatnonzero(np.arange(beta.size) % 30 != 7)):
        value, gradient, *_ = loss.evaluate(beta.ravel(), chosen.tolist())
        assert_allclose(value, np.sum((np.logaddexp(0, link) - y * link) @ share), rtol=1e-13)
        assert_allclose(gradient, expected[chosen], atol=1e-14)


@pytest.mark.parametrize("order", "CF")
def test_cross_products_give_least_squares(kernels, order):
    rng = np.random.default_rng(0)
    x, y = np.asarray(rng.standard_normal((1003, 53)), order=order), rng.standard_normal(1003)
    expected = np.linalg.lstsq(with_constant(x), y)[0]
    assert_allclose(oem.oem(x, y, penalty="ols").beta[0][:, 0], expected, atol=1e-12)


def test_results_do_not_depend_on_the_threads():
    x, y = jobs.random_model(30_000, 5, 3, 2)
    results = []
    for threads in (1, 2, 5):
        with mvb.num_threads(threads):
            assert mvb.get_num_threads() == threads
            lasso = mvb.mvblps(x, y, nlambda=10, tuning="bgacv", max_evaluations=10)
            mixed = mvb.mvbme(x[:, :1], y[:, 0], np.arange(len(x)) % 500)
            results.append([lasso.optbeta, mixed.beta, oem.oem(x, y[:, 0]).beta[0]])
    for result in results[1:]:
        for ours, first in zip(result, results[0], strict=True):
            assert_array_equal(ours, first)
