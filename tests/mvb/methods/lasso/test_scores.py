"""The tuning scores, against their definitions and against true leave-one-out."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvb
from benchmarks.selection import optimisms
from problems import jobs
from tests.brute_force import Model, PartialModel, with_constant

X, Y, _, _ = jobs.simulation(2, 0)
MODEL = Model(with_constant(X), Y, 3)


def supports(fit):
    return np.abs(fit.beta.T.reshape(-1, *fit.optbeta.T.shape).transpose(0, 2, 1)) > 1e-6


@pytest.mark.parametrize("averaging", ["block", "scalar"])
def test_bgacv_is_its_definition(averaging):
    fit = mvb.mvblps(X, Y, 3, [0.1, 0.03, 0.01], tuning="bgacv", averaging=averaging)
    expected = [MODEL.score(support, "bgacv", averaging) for support in supports(fit)]
    assert_allclose(fit.score, expected, atol=1e-7)
    steps = mvb.stepfit(X, Y, start=fit, tuning="bgacv", averaging=averaging)
    assert_allclose(steps.score, MODEL.score(steps.beta != 0, "bgacv", averaging), atol=1e-7)


def test_blocks_are_nearer_true_leave_one_out_than_one_number_is():
    miners = mvb.datasets.coalminers()
    true, block, scalar = optimisms(
        miners[["age"]], miners[["breathless", "wheeze"]], miners["count"]
    )
    assert 0.9 < true < 1.1
    assert true < block < 2 * true < scalar / 2
    # Where no covariate is strong, blocks are right. One number is so only for one outcome.
    x, y = jobs.random_model(100, 1, 2, 2, size=0.1)
    true, block, scalar = optimisms(x, y, np.ones(100))
    assert_allclose(block, true, rtol=0.1)
    assert scalar > 2 * true
    true, block, scalar = optimisms(x, y[:, :1], np.ones(100))
    assert_allclose([block, scalar], true, rtol=0.1)


def test_ebic_charges_for_the_candidates():
    bic, ebic = (mvb.mvblps(X, Y, 3, [0.05, 0.01], tuning=t, gamma=0.7) for t in ("bic", "ebic"))
    sizes = supports(bic).sum(axis=(1, 2))
    assert_allclose(ebic.score - bic.score, 1.4 * np.log(42 - 3) * sizes / 500)


@pytest.mark.parametrize("alpha", [1, 0.3])
def test_cv_is_the_held_out_loss_of_each_fold_fitted_alone(alpha):
    folds, weights = np.arange(500) % 3, 1.0 + np.arange(500) % 4
    options = {"lambda_": [0.05, 0.01], "alpha": alpha}
    fit = mvb.mvblps(X, Y, 3, tuning="cv", foldid=folds, weights=weights, **options)
    expected = np.zeros(2)
    for held in (folds == k for k in range(3)):
        rest = mvb.mvblps(X[~held], Y[~held], 3, weights=weights[~held], **options)
        test = Model(with_constant(X[held]), Y[held], 3, weights[held])
        expected += [test.n * test.loss(b.reshape(7, 6).T) for b in rest.beta.T]
    assert_allclose(fit.score, expected / weights.sum(), atol=1e-5)


def test_cv_deals_the_cases_of_a_table_one_by_one():
    miners = mvb.datasets.coalminers()
    options = {"data": miners, "weights": "count"}
    fit = mvb.mvblps("breathless + wheeze ~ scale(age)", tuning="cv", **options)
    exact = mvb.mvbfit("breathless + wheeze ~ age", **options)
    # Holding out whole cells of the table would cost thousands.
    assert 0 < fit.optscore * fit.nobs + exact.loglik < 20


def test_a_ridge_is_charged_its_effective_freedom():
    fit = mvb.mvblps(X, Y, 3, [0.05], alpha=0)
    ridge = np.full(MODEL.shape, 0.05)
    ridge[0, :3] = 0
    hessian = MODEL.hessian(fit.optbeta)
    freedom = np.trace(np.linalg.solve(hessian + np.diag(ridge.T.ravel()), hessian))
    assert_allclose(fit.optscore, 2 * MODEL.loss(fit.optbeta) + 2 * freedom / 500, atol=1e-8)
    assert "ridge" in mvb.mvblps(X, Y, alpha=0, tuning="gacv", nlambda=10).summary()


@pytest.mark.parametrize("tuning", ["bic", "bgacv"])
def test_an_empty_cell_is_scored_by_its_limit(tuning):
    counts = np.array([50.0, 30, 20])
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.mvblps(
            None, [[0, 0], [1, 0], [0, 1]], lambda_=[1e-3], weights=counts, tuning=tuning
        )
    limit, weight = -counts @ np.log(counts / 100) / 100, np.log(100) / 2
    # Two directions are those of a multinomial, whose shares are one; the third diverges.
    expected = 2 * limit + 6 * weight / 100 if tuning == "bic" else limit + weight * (2 + 2) / 99
    assert_allclose(fit.optscore, expected, atol=1e-7)


def test_a_perfect_fit_has_no_loss_left():
    x = np.linspace(-1, 1, 40)[:, None] ** [1, 2, 3]
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.mvblps(x, x[:, :1] > 0, search="path", tuning="gacv")
    sizes = supports(fit).sum(axis=(1, 2))
    assert_allclose(fit.score[1:], 2 * sizes[1:] / (40 - sizes[1:]), atol=1e-6)


def test_separation_puts_no_cliff_in_the_eucalypts(shared):
    with warnings.catch_warnings(action="ignore", category=mvb.SeparationWarning):
        options = {"nlambda": 24, "lambda_min_ratio": 0.04, "standardize": True}
        fit = mvb.mvblps(*jobs.eucalypts(), search="path", tuning="bgacv", **options)
    with pytest.warns(mvb.SeparationWarning):
        mvb.mvblps(*jobs.eucalypts(), lambda_=fit.lambda_[:, -1:], standardize=True).refit()
    # No rise beyond what the new coefficients and one nearly diverging direction are charged.
    added = np.maximum(np.diff(np.count_nonzero(fit.beta, axis=0)), 0)
    assert (np.diff(fit.score) < (3 * added + 30) * np.log(458) / 2 / 458).all()


@pytest.mark.parametrize("tuning", ["bic", "bgacv"])
def test_scores_follow_the_likelihood_of_the_known_outcomes(tuning):
    y = np.where(np.random.default_rng(0).random(Y.shape) < [0, 0.2, 0.3], np.nan, Y)
    fit = mvb.mvblps(X, y, 3, [0.1, 0.02], tuning=tuning, missing="marginalize")
    model = PartialModel(with_constant(X), y, 3)
    assert_allclose(fit.score, [model.score(s, tuning) for s in supports(fit)], atol=1e-7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 1.5}, "alpha must be a number from 0 to 1"),
        ({"gamma": "a"}, "gamma must be"),
        ({"averaging": "rows"}, "'block', 'scalar'"),
        ({"foldid": np.arange(500) % 2}, "foldid goes with tuning='cv'"),
        ({"tuning": "cv", "nfolds": 1}, "nfolds"),
        ({"moderators": ["age"]}, "unknown moderator 'age'"),
        ({"moderators": [True, False]}, "not True and False"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        mvb.mvblps(X, Y, **options)
