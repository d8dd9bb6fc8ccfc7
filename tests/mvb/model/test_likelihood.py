"""The exact likelihood in each of its forms: grouped rows, junction trees and missing outcomes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvb._base.data.reading import read_data
from mvb._base.rows.grouping import equal_rows
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from problems.jobs import terms_of
from tests.brute_force import Model, PartialModel, with_constant


def loss_of(x, y, order, weights):
    options = {"intercept": True, "weights": weights, "missing": "marginalize"}
    rows = read_data(x, y, response="mvbernoulli", **options).rows
    as_given = Scaling(np.zeros(x.shape[1]), np.ones(x.shape[1]), True)
    family = family_of(terms_of(y.shape[1], order))
    return family.cheapest_loss(rows.block, as_given, rows.observations)


def assert_equals_brute_force(loss, model, beta):
    flat, everything = beta.T.ravel(), list(range(beta.size))
    value, gradient, hessian, trace = loss.evaluate(flat, everything, everything, True)
    products = loss.evaluate(flat, response_terms=list(range(loss.terms)))[3]
    assert_allclose(value, model.loss(beta), rtol=1e-12)
    assert_allclose(gradient, model.gradient(beta).T.ravel(), atol=1e-12)
    assert_allclose(hessian, model.hessian(beta), atol=1e-12)
    assert_allclose(products, model.response_products(beta), atol=1e-12)
    assert_allclose(trace, np.trace(products), atol=1e-12)


@pytest.mark.parametrize("gaps", [0, 0.15, 0.6])
@pytest.mark.parametrize("distinct", [1, 7, 700])
@pytest.mark.parametrize(("outcomes", "order"), [(2, 2), (4, 3), (7, 2)])
def test_value_and_derivatives_equal_brute_force(outcomes, order, distinct, gaps):
    rng = np.random.default_rng([outcomes, distinct])
    x = rng.standard_normal((distinct, 2))[np.arange(700) % distinct]
    y = 1.0 * (rng.random((700, outcomes)) < 0.4)
    hidden = rng.random(y.shape) < gaps
    y[hidden & ~hidden.all(axis=1, keepdims=True)] = np.nan
    weights = rng.integers(0, 4, 700).astype(float)
    model = PartialModel(with_constant(x), y, order, weights)
    beta = 0.5 * rng.standard_normal(model.shape) * (rng.random(model.shape[1]) < 0.8)
    assert_equals_brute_force(loss_of(x, y, order, weights), model, beta)


def test_the_reference_for_missing_outcomes_is_its_own_derivative():
    rng = np.random.default_rng(0)
    y = np.where(rng.random((30, 3)) < 0.3, np.nan, rng.random((30, 3)) < 0.5)
    model = PartialModel(with_constant(rng.standard_normal(30)), y, 3)
    beta, step = rng.standard_normal(model.shape), 1e-5 * rng.standard_normal(model.shape)
    rise = model.loss(beta + step) - model.loss(beta - step)
    assert_allclose(rise, 2 * np.sum(model.gradient(beta) * step), rtol=1e-6)
    turn = (model.gradient(beta + step) - model.gradient(beta - step)).T.ravel()
    assert_allclose(turn, 2 * model.hessian(beta) @ step.T.ravel(), atol=1e-12)


@pytest.mark.parametrize("size", [1, 60])
@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_connected_graph_equals_brute_force(seed, size):
    rng, outcomes, order = np.random.default_rng(seed), 14, 2 + seed % 2
    terms, ranks = terms_of(outcomes, order), rng.permutation(outcomes)
    edges = [(ranks[k], ranks[rng.integers(k)]) for k in range(1, outcomes)]
    joined = [*edges, *(rng.choice(outcomes, order, replace=False) for _ in range(2))]
    active = [*range(outcomes), *(terms.index(tuple(sorted(term))) for term in joined)]
    x, y = rng.standard_normal((21, 1)), rng.permuted(np.tile(np.arange(21) % 2, (14, 1)), axis=1).T
    model, loss = Model(with_constant(x), y, order), loss_of(x, y, order, None)
    beta = np.zeros(model.shape)
    beta[:, active] = size * rng.standard_normal((2, len(active)))
    value, gradient, _, _ = loss.evaluate(beta.T.ravel(), list(range(beta.size)))
    assert_allclose(value, model.loss(beta), rtol=1e-12)
    assert_allclose(gradient, model.gradient(beta).T.ravel(), atol=1e-11)

    # Few enough terms for the tree to pay, of which one is not in the model.
    paired = np.unique([*rng.choice(active, 12), outcomes])
    hessian = loss.evaluate(beta.T.ravel(), None, (2 * paired).tolist())[2]
    joint, indicators = model.joint(beta), model.indicators[:, paired]
    mean = joint @ indicators
    assert_allclose(
        hessian, indicators.T * joint.mean(0) @ indicators - mean.T @ mean / 21, atol=1e-11
    )


def test_rows_are_grouped_only_where_they_are_equal():
    x = np.tile([[1e20, 0.0], [1e20, 1.0]], (50, 1))
    assert equal_rows(x) is None  # their keys collide
    first, group = equal_rows(np.tile(np.eye(3), (4000, 1)))
    assert first.size == 3
    assert (first[group] == np.arange(12000) % 3).all()
    assert equal_rows(np.random.default_rng(0).random((12000, 2))) is None
