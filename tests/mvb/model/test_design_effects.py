"""Design effects, and what is charged or withheld because of a design."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import mvb
from mvb._base.data.reading import read_data
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from mvb._model.fitting.design_effects import design_effects
from mvb._model.fitting.likelihood import likelihood
from mvb._model.inference import sandwich
from problems import jobs
from tests.brute_force import Model

pytestmark = pytest.mark.filterwarnings("error")

RNG, SITE, TERMS = np.random.default_rng(0), np.arange(1600) % 40, ((0,), (1,), (0, 1))
D = pd.DataFrame({"site": SITE, "w": RNG.lognormal(0, 0.4, 1600), "x": RNG.normal(size=1600)})
D["g"] = np.where(
    RNG.random(1600) < 0.7, np.array(list("pqrs"))[SITE % 4], RNG.choice(list("pqrs"), 1600)
)
D[["a", "b"]] = jobs.draw(RNG.normal(0, 0.7, (40, 3))[SITE] + np.outer(D.x, [1, 0, 0]), 2, 2, RNG)
SAMPLED = {"weights": "w", "weight_type": "sampling"}


def effects(support, x, y=None, **options):
    data = read_data(x, y, response="mvbernoulli", intercept=True, **options)
    scaling = Scaling.centred(data.rows.moments, True)
    loss, own = likelihood(data, scaling, TERMS), sandwich.Sandwich(data, scaling, family_of(TERMS))
    return design_effects(own, loss, np.array(support), np.ones(loss.size, bool)).reshape(3, -1)


def test_a_variable_s_effect_is_the_mean_eigenvalue_of_its_block():
    found = effects([0, 1, 5, 6], "a + b ~ x + g", D, cluster="site", **SAMPLED)
    fit = mvb.mvbfit("a + b ~ x", D, 1, cluster="site", **SAMPLED)
    design, weights = (
        np.c_[np.ones(1600), D.x, pd.get_dummies(D.g).iloc[:, 1:]] * 1.0,
        D.w / D.w.mean(),
    )
    model, beta = Model(design, D[["a", "b"]].to_numpy(), 2, weights.to_numpy()), np.zeros((5, 3))
    beta[:2, :2], free, block = fit.beta, [0, 1, 5, 6], [2, 3, 4]
    scores = (model.residual(beta)[:, :, None] * design[:, None]).reshape(1600, -1)
    hessian = model.hessian(beta) * 1600
    explained = np.linalg.solve(hessian[np.ix_(free, free)], hessian[np.ix_(free, block)])
    left = scores[:, block] - scores[:, free] @ explained
    sums = np.eye(40)[SITE].T @ (
        (left - np.average(left, 0, weights)) * weights.to_numpy()[:, None]
    )
    information = hessian[np.ix_(block, block)] - hessian[np.ix_(block, free)] @ explained
    expected = np.linalg.eigvals(np.linalg.solve(information, sums.T @ sums * 40 / 39)).mean()
    assert expected.real > 2
    assert_allclose(found[0, 2:], expected.real, 1e-3)


@pytest.mark.parametrize("support", [[0, 5], [0, 2, 3, 4, 5, 10]])
def test_the_reference_level_changes_no_effect(support, monkeypatch):
    options = {"cluster": "site", **SAMPLED}
    first = effects(support, "a + b ~ x + g", D, **options)
    monkeypatch.setattr(sandwich, "_BATCH", 2)
    other = D.assign(g=pd.Categorical(D.g, list("rspq")))
    assert_allclose(effects(support, "a + b ~ x + g", other, **options), first, 1e-6)


@pytest.mark.parametrize(
    "design",
    [
        {"weights": D.w},
        {"cluster": SITE},
        {"weights": D.w, "strata": SITE // 2, "cluster": SITE},
        {
            "weights": D.w,
            "replicate_weights": RNG.poisson(1, (1600, 30)) * D[["w"]].to_numpy(),
            "scale": 1 / 29,
        },
    ],
)
def test_sparse_columns_have_the_effects_of_dense_ones(design):
    x = sparse.random_array((1600, 12), density=0.05, rng=0, format="csc")
    y, design = D[["a", "b"]].to_numpy(), mvb.SurveyDesign(**design)
    found = effects([0, 3, 13], x, y, design=design, sparse=True)
    assert_allclose(found, effects([0, 3, 13], x.toarray(), y, design=design), 1e-6)


def case_control():
    """A thousand cases of an outcome whose prevalence is under 1%, and as many controls."""
    rng = np.random.default_rng(0)
    x, b = rng.normal(size=200_000), rng.logistic(size=200_000) < -1
    a = rng.logistic(size=x.size) < -5.4 + 0.6 * x + b
    everyone = pd.DataFrame({"a": a, "b": b, "x": x, "noise": rng.normal(size=x.size)})
    parts = [g.sample(1000, random_state=0).assign(w=len(g)) for _, g in everyone.groupby("a")]
    return "a + b ~ x + noise", pd.concat(parts), [[1, 1, 1], [1, 0, 0], [0, 0, 0]]


def minority():
    """Half of the sample is a group that is 1% of the population."""
    rng, x = np.random.default_rng(0), np.arange(2000) % 2
    a, b = rng.logistic(size=2000) < x - 1, rng.logistic(size=2000) < 0.5
    table = pd.DataFrame({"a": a, "b": b, "x": x, "noise": rng.normal(size=2000), "w": 99 - 98 * x})
    return "a + b ~ x + noise", table, [[1, 1, 0], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize("sample", [case_control, minority])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (mvb.mvbnet, {}),
        (mvb.mvblps, {"tuning": "bgacv"}),
        (mvb.stepfit, {"tuning": "bic", "direction": "forward"}),
        (mvb.stepfit, {"tuning": "bgacv"}),
    ],
)
def test_oversampling_loses_no_strong_effect(sample, method, options):
    formula, table, truth = sample()
    found = method(formula, table, **SAMPLED, **options).coef()
    assert (found.reindex(columns=["a", "b", "a:b"], fill_value=0) != 0).values.tolist() == truth


def test_evidence_under_oversampling_has_the_design_s_error():
    _, table, _ = case_control()
    found = mvb.evidence("a + b ~ 1", table, **SAMPLED).edges().iloc[0]
    exact = mvb.mvbfit("a + b ~ 1", table, **SAMPLED).edges().iloc[0]
    assert_allclose([found.weight, found.sd], [exact.weight, exact.se], 0.1)


def test_a_large_cluster_does_not_hold_evidence_at_zero():
    y = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (2,): 0, (0, 1): 1.2}).rvs(4000, rng=0)
    fit = mvb.evidence(None, y, cluster=np.maximum(np.arange(4000) - 1400, 0) % 49)
    assert fit.adjacency()[0, 1] == pytest.approx(1.2, abs=0.15)


def test_aic_counts_the_design_effects():
    fit, plain = (mvb.mvbfit("a + b ~ x + g", D, cluster=own) for own in ("site", None))
    charged = np.trace(np.linalg.solve(plain.cov, fit.cov))
    assert charged > 2 * fit.df
    assert_allclose([fit.aic, fit.bic], np.array([2, np.log(1600)]) * charged - 2 * fit.loglik)
    linear, plain = (mvb.unifit("a ~ x + g", D, cluster=own) for own in ("site", None))
    charged = np.trace(np.linalg.solve(plain.cov * 1595 / 1600, linear.cov)) + 1
    assert linear.aic == pytest.approx(2 * charged - 2 * linear.loglik)


def test_a_wald_test_says_when_the_design_has_few_degrees_of_freedom():
    fit = mvb.mvbfit("a + b ~ x + g", D, cluster="site", strata=SITE // 2)
    assert "too few" not in fit.wald_test("a", "g").note
    with pytest.warns(
        UserWarning, match=r"too few degrees of freedom \(20\) for a joint test of 12"
    ):
        assert "too few" in fit.wald_test(covariate=["x", "g"]).summary()


def test_only_the_fitted_coefficients_can_rest_on_one_cluster():
    with pytest.warns(UserWarning, match="rest on a single cluster"):
        fit = mvb.unifit("x ~ a + C(site)", D, cluster="site")
    assert np.isnan(fit.se[:, 0]).tolist() == [True, False] + [True] * 39
    with pytest.warns(UserWarning, match="rest on a single cluster"):
        fit = mvb.mvbfit("a + b ~ x + I(site == 3)", D, cluster="site", moderators="x")
    assert np.isnan(fit.se).tolist() == [[False] * 3, [False] * 3, [True, True, False]]


def test_a_level_of_one_row_has_no_error_under_weights():
    with pytest.warns(UserWarning, match="rest on a single row"):
        fit = mvb.unifit("x ~ other", D.assign(other=D.index == 2), **SAMPLED)
    assert np.isnan(fit.se[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ({"cluster": np.where(D.index < 1000, -1, SITE)}, "cluster"),
        (SAMPLED | {"weights": np.where(D.index == 7, 3000, D.w)}, "row"),
    ],
)
def test_a_unit_that_dominates_costs_degrees_of_freedom(options, unit):
    for method in (mvb.mvbfit, mvb.mvbnet):
        with pytest.warns(UserWarning, match=f"one {unit} holds 6.% of the weight"):
            fit = method("a + b ~ x", D, **options)
        row, freedom = fit.coef_table().iloc[0], fit.sampling.test_freedom
        assert 1 < freedom < 2
        assert row.upper - row.estimate == pytest.approx(stats.t(freedom).isf(0.025) * row.se)
        assert fit.wald_test("a", "(Intercept)").p_value == pytest.approx(row.p_value)


def test_a_coefficient_that_rests_on_few_clusters_is_warned_of():
    with pytest.warns(UserWarning, match="of 'treated' rest mostly on fewer than 5 clusters"):
        mvb.mvbfit("a + b ~ treated", D.assign(treated=1 * (SITE < 3)), cluster="site")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda row, x: 1.0 * (row == 2), "single row"),
        (lambda row, x: np.where(row == 2, 999, x), "fewer than 5 rows"),
    ],
)
def test_one_row_among_many_is_not_overlooked(column, words):
    row, (x, y) = np.arange(30_000), np.random.default_rng(0).normal(size=(2, 30_000))
    assert np.isfinite(mvb.unifit("y ~ x", {"x": x, "y": y}, weight_type="sampling").se).all()
    with pytest.warns(UserWarning, match=words):
        mvb.unifit(np.c_[row * 0 + 1, column(row, x)], y, weight_type="sampling")


def test_a_far_row_that_is_fitted_with_certainty_holds_no_information():
    at = D.index[D.a == 1][0]
    far, without = D.assign(x=D.x.mask(D.index == at, 1e5)), D.drop(at)
    found, expected = (mvb.unifit("a ~ x", d, "binomial", cluster="site") for d in (far, without))
    assert_allclose(found.se, expected.se, 1e-5)


def peak_mebibytes(job):
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_the_cost_of_clusters_does_not_grow_with_the_square_of_the_candidates():
    x = np.random.default_rng(0).normal(size=(200, 1000))
    y = x[:, :3] + np.random.default_rng(1).logistic(size=(200, 3)) / 2 > 0
    mvb.mvbnet(x[:, :3], y, cluster=SITE[:200])
    fit, peak = peak_mebibytes(lambda: mvb.mvbnet(x, y, cluster=SITE[:200]))
    assert peak < 20 and fit.coef_table().se.notna().all() and fit.df >= 6


def test_the_cost_of_strata_does_not_grow_with_the_rows_times_their_number():
    x, pairs = np.random.default_rng(0).normal(size=(20_000, 60)), np.arange(20_000) // 2
    peaks = [
        peak_mebibytes(lambda own=own: mvb.unifit(x[:, 1:], x[:, 0], **own))[1]
        for own in ({"cluster": pairs}, {"strata": pairs})
    ]
    assert peaks[1] < 1.5 * peaks[0]
