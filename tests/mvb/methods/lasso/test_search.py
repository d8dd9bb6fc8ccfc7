"""The search on R's objective, the options of mvblps, and what it says of what it left out."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from problems import jobs
from tests.brute_force import Model, PartialModel, lasso_violation, with_constant

X, Y, _, _ = jobs.simulation(2, 0)
MINERS = mvb.datasets.coalminers()
AGE, SYMPTOMS = MINERS[["age"]], MINERS[["breathless", "wheeze"]]


def violation(fit, model, allowed=True):
    allowed = allowed & np.isfinite(fit.penalty_factor)
    strength = fit.optlambda * np.where(allowed, fit.penalty_factor, 0)
    gradient = model.gradient(fit.optbeta) + (1 - fit.alpha) * strength * fit.optbeta
    return lasso_violation(fit.optbeta, gradient * allowed, fit.alpha * strength)


@pytest.mark.parametrize("tuning", ["aic", "ebic", "gacv", "bgacv", "cv"])
@pytest.mark.parametrize("number", [1, 3, 4])
def test_the_search_is_optimal_and_never_worse_than_the_whole_path(number, tuning):
    x, y, _, _ = jobs.simulation(number, 7)
    options = {"tuning": tuning, "nfolds": 3, "alpha": 0.6 if number == 3 else 1}
    fit, path = (mvb.mvblps(x, y, search=search, **options) for search in ("nm", "path"))
    assert fit.optscore <= path.optscore + 1e-6
    assert fit.path.score.size < path.score.size == 100
    assert violation(fit, Model(with_constant(x), y, 2)) < 1e-6


def test_no_evaluations_leave_the_best_point_of_the_path():
    fit = mvb.mvblps(X, Y, search="nm", max_evaluations=0, tuning="gacv")
    assert np.ptp(fit.optlambda) == 0
    assert_allclose(fit.optscore, fit.path.score.min())


@pytest.mark.parametrize("standardize", [False, True])
def test_the_miners_keep_all_six(standardize):
    fit = mvb.mvblps(
        AGE, SYMPTOMS, weights=MINERS["count"], tuning="bgacv", standardize=standardize
    )
    assert np.count_nonzero(fit.optbeta) == 6
    assert fit.left_out().empty


@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.stepfit, mvb.mvblps])
def test_only_moderators_act_on_interactions(method):
    frame = pd.DataFrame(X, columns=list("abcde"))
    added = {} if method is mvb.mvblps else {"intercept": True}
    fit = method(frame, Y, moderators=["d"], **added)
    assert (fit.coef().iloc[1:, 3:] != 0).any(axis=1).tolist() == [False] * 3 + [True, False]
    assert_array_equal(method(X, Y, moderators=3, **added).coef(), fit.coef())
    assert not method(X, Y, moderators=[], **added).coef().iloc[1:, 3:].any(axis=None)


def test_moderators_give_the_optimum_of_the_smaller_model():
    model, allowed = Model(with_constant(X), Y, 2), np.ones((6, 6), dtype=bool)
    allowed[1:, 3:] = False
    assert_allclose(mvb.mvbfit(model.design, Y, moderators=[]).beta, model.fit(allowed), atol=1e-7)
    assert violation(mvb.mvblps(X, Y, moderators=[]), model, allowed) < 1e-6


def test_a_factor_moderates_with_all_its_columns():
    table = {"a": Y[:, 0], "b": Y[:, 1], "u": X[:, 0], "g": list("pqrs") * 125}
    fit = mvb.mvbfit("a + b ~ u + g", table, moderators="g")
    assert (fit.beta[:, 2] != 0).tolist() == [True, False, True, True, True]


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_left_out_holds_the_score_statistics(gaps):
    y = np.where(np.random.default_rng(0).random(Y.shape) < [0, gaps, gaps], np.nan, Y)
    fit = mvb.mvblps(X, y, tuning="bic", missing="marginalize")
    model, kept = PartialModel(with_constant(X), y, 2), fit.optbeta != 0
    beta, table = model.fit(kept), fit.left_out()
    assert len(table) == np.sum(~kept)
    assert table["z"].abs().is_monotonic_decreasing
    for term, covariate, z in table.itertuples(index=False):
        at = fit.covariates.design_names.index(covariate), fit.term_names.index(term)
        larger = kept.copy()
        larger[at] = True
        step = model.newton_step(beta, larger)[at]
        expected = np.sign(step) * np.sqrt(-step * model.gradient(beta)[at] * 500)
        assert_allclose(z, expected, atol=1e-5)


def test_a_copy_of_a_selected_column_is_not_reported_as_left_out():
    table = mvb.mvblps(np.column_stack([X, X[:, 0], np.ones(500)]), Y, tuning="bic").left_out()
    assert table["z"].abs().max() < 4


def test_the_summary_lists_what_is_plainly_left_out_and_why_a_model_is_empty():
    def words(fit):
        return " ".join(fit.summary().split())

    held = words(mvb.mvblps(X, Y, lambda_=[5.0], tuning="bgacv"))
    assert "Left out although |z| > 5: y" in held
    assert "the default search" in held
    assert "empty because the penalties fitted hold every coefficient at zero" in held
    noise = mvb.mvblps(X[::-1, :1], Y[:, :1], tuning="ebic", standardize=True)
    assert "empty because no coefficient that was tried lowers the EBIC score" in words(noise)
    assert "no covariates or interactions" in words(mvb.mvblps(None, Y, 1))
    assert "Left out" not in words(mvb.mvblps(X, Y, tuning="bgacv"))


def test_a_fit_without_its_refit_says_so():
    fit = mvb.mvblps(X, Y, refit=False)
    assert fit.summary()
    for method in (fit.refit, fit.left_out):
        with pytest.raises(ValueError, match="refit=False"):
            method()


def test_raw_units_warn_once_unless_chosen():
    x = pd.DataFrame({"year": 2000 + 10 * X[:, 0], "share": X[:, 1] / 50, "fine": X[:, 2]})
    with pytest.warns(mvb.ScaleWarning, match="'year'.*'share'.*standardize=True") as caught:
        mvb.mvblps(x, Y, nlambda=5, search="nm")
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        mvb.mvblps(x, Y, nlambda=5, search="nm", standardize=False)
        mvb.mvblps(X, Y, nlambda=5, search="nm")
        mvb.mvblps(x, Y)
        mvb.mvblps(X + 9, Y, nlambda=5, search="nm", moderators=[])


@pytest.mark.parametrize(
    "options",
    [{"tuning": "bgacv", "moderators": [0]}, {"tuning": "cv", "nfolds": 2, "alpha": 0.5}],
)
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_options_work_on_dask(options, gaps):
    y = np.where(np.random.default_rng(0).random(Y.shape) < [0, 0, gaps], np.nan, Y)
    options = options | {"lambda_": [0.03], "missing": "marginalize", "weights": 1 + Y[:, 0] / 2}
    chunked, whole = (mvb.mvblps(x, y, **options) for x in (da.from_array(X, (250, 5)), X))
    assert_allclose(chunked.optbeta, whole.optbeta, atol=1e-5)
    assert_allclose(chunked.optscore, whole.optscore, atol=1e-5)
    assert_allclose(chunked.left_out()["z"], whole.left_out()["z"], atol=1e-5)


def test_ability_is_a_dense_network(shared):
    y = jobs.ability().dropna()
    fit = mvb.mvblps(None, y, tuning="bgacv")
    assert len(fit.edges()) > 40
    assert fit.left_out()["z"].abs().max() < 3.5


def test_a_slope_that_stands_in_for_a_constant_is_pointed_out():
    x, y, _, _ = jobs.simulation(5, 1)
    fit = mvb.mvblps(x, y, tuning="bgacv", search="nm")
    assert (fit.coef()["y2:y3"] != 0).tolist()[0] is False  # the true edge is a constant
    assert "y2:y3" in " ".join(fit.summary().split()).partition("The terms")[2]
    assert "no constant" not in mvb.mvblps(x, y, tuning="bgacv").summary()


def test_coefficients_in_huge_units_still_count():
    small, huge = (mvb.mvblps(X * c, Y, 1, tuning="bic", standardize=False) for c in (1, 1e8))
    assert_array_equal(huge.optbeta != 0, small.optbeta != 0)
    assert_allclose(huge.optscore, small.optscore)


def test_a_grid_that_ends_too_soon_is_named():
    options = {"tuning": "cv", "nfolds": 3, "search": "path", "nlambda": 8}
    with pytest.warns(UserWarning, match="still falling"):
        mvb.mvblps(X, Y, lambda_min_ratio=0.3, **options)
    with warnings.catch_warnings(action="error"):
        mvb.mvblps(X, Y, **options)
