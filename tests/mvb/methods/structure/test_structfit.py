import itertools

import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvb
from problems import jobs
from tests.brute_force import Model, with_constant

X, Y = jobs.random_model(150, 2, 3, 3, size=0.8)
MODEL, TERMS = Model(with_constant(X), Y, 3), jobs.terms_of(3, 3)
ABOVE = [[t for t, term in enumerate(TERMS) if set(v) <= set(term)] for v in TERMS]


@pytest.mark.parametrize("weights", [None, np.linspace(0.2, 1, 7)])
@pytest.mark.parametrize("level", [0.2, 0.03, 0.005])
def test_objective_equals_a_convex_solver(level, weights):
    fit = mvb.structfit(X, Y, lambda_=[level], penalty_weights=weights)
    weights = [1 / len(above) for above in ABOVE] if weights is None else weights
    beta = cvxpy.Variable(MODEL.shape)
    link = MODEL.design @ beta
    loss = cvxpy.sum(cvxpy.log_sum_exp(link @ MODEL.indicators.T, axis=1))
    loss -= cvxpy.sum(cvxpy.multiply(link, MODEL.observed))
    penalty = sum(w * cvxpy.norm(beta[:, t], "fro") for w, t in zip(weights, ABOVE, strict=True))
    objective = loss / 150 + level * penalty
    best = cvxpy.Problem(cvxpy.Minimize(objective)).solve("CLARABEL", canon_backend="SCIPY")
    beta.value = fit.optbeta
    assert_allclose(objective.value, best, atol=1e-7, rtol=0)


@pytest.mark.parametrize("seed", range(3))
def test_no_term_is_present_without_its_subsets(seed):
    fit = mvb.structfit(*jobs.random_model(400, 2, 4, 4, seed), patience=None)
    sizes = []
    for beta in fit.beta.T.reshape(60, 15, 3):
        present = {(), *itertools.compress(fit.terms, beta.any(axis=1))}
        sizes.append(len(present) - 1)
        for term in present - {()}:
            assert present >= set(itertools.combinations(term, len(term) - 1))
    assert (sizes[0], sizes[-1]) == (0, 15)


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_the_graph_of_model_one_is_found():
    fit = mvb.structfit(*jobs.graph_model(1, 0)[:2], tuning="gacv")
    assert fit.cliques == [(2, 3), (0, 1, 2)]
    assert set(fit.edge_order()["term"][:4]) == {(0, 1), (0, 2), (1, 2), (2, 3)}
    assert sorted(order for *_, order in fit.graph().edges(data="order")) == [1, 2, 3, 4]


def test_cross_validation_equals_separate_fits():
    fold, errors = np.arange(150) % 3, []
    for k in range(3):
        beta = mvb.structfit(X[fold != k], Y[fold != k], lambda_=[0.05]).optbeta
        errors.append(Model(MODEL.design[fold == k], Y[fold == k], 3).loss(beta))
    fit = mvb.structfit(X, Y, lambda_=[0.05], tuning="cv", foldid=fold)
    assert_allclose(fit.score, np.mean(errors), atol=1e-6)


def test_gacv_equals_its_definition_by_rows():
    fit = mvb.structfit(X, Y, lambda_=[0.002], tuning="gacv")
    beta, flat, curvature = fit.optbeta, fit.optbeta.T.ravel(), np.zeros((21, 21))
    assert beta.all()
    for above in ABOVE:
        inside = np.isin(np.arange(21) // 3, above)
        part, norm = flat * inside, np.linalg.norm(flat[inside])
        curvature += (np.diag(inside) - np.outer(part, part) / norm**2) / norm / len(above)
    inverse = np.linalg.inv(150 * (MODEL.hessian(beta) + 0.002 * curvature))
    rows = np.array([np.kron(np.eye(7), x) for x in MODEL.design])
    influence = rows @ inverse @ rows.transpose(0, 2, 1)

    def averaged(matrices):
        mean, diagonal = matrices.mean(axis=0), np.eye(7, dtype=bool)
        return np.where(diagonal, mean[diagonal].mean(), mean[~diagonal].mean())

    shrinkage = averaged(np.eye(7) - influence @ MODEL.covariances(beta))
    middle = np.linalg.solve(shrinkage, averaged(influence))
    optimism = -np.mean(np.sum(MODEL.observed @ middle * MODEL.residual(beta), axis=1))
    assert_allclose(fit.optscore, MODEL.loss(beta) + optimism)


def test_bgacv_charges_half_log_n_times_what_gacv_does():
    plain, strict = (mvb.structfit(X, Y, lambda_=[0.02], tuning=t) for t in ("gacv", "bgacv"))
    loss = MODEL.loss(plain.optbeta)
    assert plain.optscore > loss
    assert_allclose(strict.optscore - loss, np.log(150) / 2 * (plain.optscore - loss))


@pytest.mark.filterwarnings("error")
def test_raw_units_are_warned_of_unless_they_are_chosen():
    with pytest.warns(mvb.ScaleWarning, match="'x1' lie far from zero"):
        mvb.structfit(X + np.array([0, 40]), Y, lambda_=[0.05])
    for standardize in (True, False):
        mvb.structfit(X + np.array([0, 40]), Y, lambda_=[0.05], standardize=standardize)


def test_a_penalty_weight_may_be_given_by_term():
    weights = [1 / len(above) for above in ABOVE]
    weights[TERMS.index((0, 2))] = 50
    by_term, whole = (
        mvb.structfit(X, Y, lambda_=[0.01], penalty_weights=w) for w in ({"y0:y2": 50}, weights)
    )
    assert_allclose(by_term.optbeta, whole.optbeta)
    assert by_term.cliques == [(0, 1), (1, 2)]


def test_too_many_terms_are_refused():
    with pytest.raises(ValueError, match=r"32,767 terms.*lower max_order"):
        mvb.structfit(X, np.tile(Y, 5))
