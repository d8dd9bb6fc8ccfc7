"""The default search of mvblps, which chooses the terms and frees their constants."""

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from mvb._base.data.reading import read_data
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.terms import terms_up_to
from mvb._model.fitting.likelihood import likelihood
from problems import jobs
from tests.brute_force import Model, PartialModel, lasso_violation, with_constant

X, Y, _, _ = jobs.simulation(2, 0)
quiet = pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")


def assert_solves_its_problem(fit, model):
    allowed = np.isfinite(fit.penalty_factor)
    level = fit.optlambda * np.where(allowed, fit.penalty_factor, 0)
    assert np.isfinite(fit.optlambda).all() and not fit.optbeta[~allowed].any()
    assert lasso_violation(fit.optbeta, model.gradient(fit.optbeta) * allowed, level) < 1e-6
    assert (fit.penalty_factor[0, fit.optbeta[1:].any(axis=0)] == 0).all()


@pytest.mark.parametrize("tuning", ["aic", "bic", "ebic", "gacv", "bgacv"])
@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("number", [2, 4])
def test_the_fit_is_optimal_and_scored_by_its_refit(number, gaps, tuning):
    x, y, _, order = jobs.simulation(number, 3)
    y[:, 1:][np.random.default_rng(0).random(y[:, 1:].shape) < gaps] = np.nan
    x, weights = x * [1, 2, 1, 0.5, 1] + 3, 1.0 + np.arange(500) % 2
    options = {"tuning": tuning, "weights": weights, "missing": "marginalize"}
    options |= {"gamma": 0} if tuning == "ebic" else {}
    fit, model = (
        mvb.mvblps(x, y, order, **options),
        PartialModel(with_constant(x), y, order, weights),
    )
    assert fit.search == "hierarchical" and fit.beta.shape[1] == 1
    assert_solves_its_problem(fit, model)
    # With gaps the likelihood is not concave, and Newton's method needs a start.
    score = model.score(fit.optbeta != 0, tuning.replace("e", ""), start=fit.optbeta)
    assert_allclose(fit.optscore, score, atol=1e-7)
    assert fit.optscore <= mvb.mvblps(x, y, order, moderators=[], **options).optscore + 1e-9
    steps = [model.loss(beta.reshape(model.shape, order="F")) for beta in fit.path.beta.T]
    assert_allclose(fit.path.mean_loss, steps)
    assert (np.diff(fit.path.score) < 0).all()


@pytest.mark.parametrize(("number", "most"), [(1, 0.1), (2, 0.1), (3, 0.1), (4, 0.3), (5, 0.5)])
@quiet
def test_bgacv_finds_the_truth(number, most):
    errors = []
    for seed in range(100 if number < 4 else 20):
        x, y, beta, order = jobs.simulation(number, seed)
        errors.append(jobs.selection_errors(mvb.mvblps(x, y, order, tuning="bgacv").optbeta, beta))
    assert np.sum(errors) / len(errors) <= most


@pytest.mark.parametrize("standardize", [False, True])
def test_the_origin_of_a_covariate_changes_nothing(standardize):
    moved = X + np.array([100, -3, 0, 7, 2000])
    fits = [mvb.mvblps(x, Y, 3, standardize=standardize) for x in (X, moved)]
    assert_allclose(fits[0].predict(X, "link"), fits[1].predict(moved, "link"), atol=1e-5)


def test_counts_are_searched_as_their_rows():
    x, counts = X.round(), 1 + np.arange(500) % 5
    table = mvb.mvblps(x, Y, weights=counts, tuning="bgacv")
    rows = mvb.mvblps(x.repeat(counts, 0), Y.repeat(counts, 0), tuning="bgacv")
    assert_allclose(table.optbeta, rows.optbeta, atol=1e-6)


@pytest.mark.parametrize("absent", [(1, 1), (1, 0)])
def test_an_empty_cell_gets_half_a_count_and_no_slope(absent):
    kept = (Y[:, :2] != absent).any(axis=1)
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.mvblps(X[kept], Y[kept, :2], tuning="bgacv")
    assert_solves_its_problem(fit, Model(with_constant(X[kept]), Y[kept, :2], 2))
    assert not fit.optbeta[1:, 2].any()
    assert_allclose(fit.predict(X[kept], "joint")[:, np.dot(absent, [1, 2])].sum(), 0.5, rtol=1e-3)


@quiet
def test_constants_that_diverge_only_together_stay_finite():
    y = (np.arange(1, 7)[:, None] >> np.arange(3) & 1).repeat(40, axis=0)
    fit = mvb.mvblps(None, y, tuning="bic")
    assert len(fit.edges()) == 3
    assert 0.5 < 240 * fit.predict(None, "joint")[0, [0, 7]].sum() < 5


@quiet
def test_tall_data_take_few_passes_and_agree_with_memory():
    x, y, beta, order = jobs.simulation(2, 1, 60_000)
    reads = []
    chunks = da.from_array(x, (30_000, 5)).map_blocks(lambda b: reads.append(1) or b, meta=x[:0])
    with dask.config.set(scheduler="synchronous"):
        fit = mvb.mvblps(chunks, y, order, tuning="bgacv")
    assert len(reads) <= 2 * 30
    assert not any(jobs.selection_errors(fit.optbeta, beta))
    assert_solves_its_problem(fit, Model(with_constant(x), y, order))
    assert_allclose(fit.optbeta, mvb.mvblps(x, y, order, tuning="bgacv").optbeta, atol=1e-3)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("outcomes", [5, 13])
def test_the_border_is_part_of_the_hessian(outcomes, gaps):
    rng, terms = np.random.default_rng(0), terms_up_to(outcomes, 2)
    y = np.where(rng.random((40, outcomes)) < gaps, np.nan, rng.integers(2, size=(40, outcomes)))
    data = read_data(X[:40, :2], y, response="mvbernoulli", intercept=True, missing="marginalize")
    loss = likelihood(data, Scaling.centred(data.rows.moments, True), terms)
    chain = [t for t, term in enumerate(terms) if term[-1] - term[0] < 2]
    inside, every = sorted([3 * t for t in chain] + [1, 5]), list(range(loss.size))
    beta = np.zeros(loss.size)
    beta[inside] = rng.standard_normal(len(inside)) / 2
    gradient, diagonal, hessian = loss.border(beta, inside, every)
    model = PartialModel(with_constant((X[:40, :2] - X[:40, :2].mean(0)) / X[:40, :2].std(0)), y, 2)
    shaped = beta.reshape(model.shape, order="F")
    assert_allclose(gradient, model.gradient(shaped).T.ravel(), atol=1e-12)
    assert_allclose(hessian, model.hessian(shaped)[inside], atol=1e-7)
    assert_allclose(diagonal, np.diag(model.hessian(shaped)), atol=1e-7)


@pytest.mark.parametrize("name", ["fungi", "parasites", "eucalypts", "adhd", "nhanes"])
@quiet
def test_real_data_have_no_slope_without_its_edge(shared, name):
    x, y = getattr(jobs, name)()
    x = (x - x.mean()) / x.std()
    fit, constant = (mvb.mvblps(x, y, tuning="bgacv", moderators=m) for m in (None, []))
    assert fit.optscore <= constant.optscore + 1e-9
    assert (fit.penalty_factor[0, fit.optbeta[1:].any(axis=0)] == 0).all()
    assert np.abs(fit.adjacency()).max() < 6
    assert name != "nhanes" or fit.left_out()["z"].abs().max() < 5


def test_the_plots_draw_the_steps():
    fit = mvb.mvblps(X, Y, tuning="bic")
    assert_array_equal(fit.plot("score").lines[0].get_ydata(), fit.path.score)
    assert fit.plot("path").get_xlabel() == "step of the search"


def test_other_arguments_keep_the_objective_of_r():
    table = {"a": Y[:, 0], "b": Y[:, 1], "u": X[:, 0]}
    assert mvb.mvblps("a + b ~ u - 1", table).search == "nm"
    with pytest.warns(UserWarning, match="no constants to free"):
        assert mvb.mvblps("a + b ~ u - 1", table, search="hierarchical").search == "nm"
    assert mvb.mvblps(X, Y, alpha=0.5).search == "nm"
    fit = mvb.mvblps(X, Y, lambda_=[0.1])
    assert_array_equal(fit.penalty_factor[0], [0, 0, 0, 1, 1, 1])
    for options in ({"lambda_": [0.1]}, {"tuning": "cv"}, {"alpha": 0}):
        with pytest.raises(ValueError, match="chooses its own penalties"):
            mvb.mvblps(X, Y, search="hierarchical", **options)
