"""Standard errors under clusters and sampling weights."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvb
from mvb._base.resampling import middle
from problems import jobs
from tests.brute_force import Model, with_constant

RANDOM = np.random.RandomState(5)
SITE = RANDOM.randint(40, size=700)
X = RANDOM.normal(size=(700, 2)) * [1, 5] + [0, 30]
Y = jobs.draw(RANDOM.normal(0, 0.5, (40, 6))[SITE] + X[:, :1] * [1, 0, -1, 0.5, 0, 0], 3, 2, RANDOM)
W = RANDOM.lognormal(size=700)
SAMPLED = {"weights": W, "weight_type": "sampling"}


def fitted(x=X, y=Y, **options):
    return mvb.mvbfit(x, y, intercept=True, **options)


def expected(beta, weights, units, y=Y, free=slice(None)):
    """From the definition, with each row's missing outcomes summed out."""
    model, design = Model(with_constant(X), Y, 2), with_constant(X)
    cells = model.indicators
    possible = (np.isnan(y)[:, None] | (y[:, None] == cells[:, :3])).all(axis=2)

    def moments(joint):
        joint = joint / joint.sum(axis=1, keepdims=True)
        mean = joint @ cells
        return mean, np.einsum("ic,cs,ct->ist", joint, cells, cells) - mean[..., None] * mean[
            :, None
        ]

    (mean, spread), (known, lost) = (
        moments(model.joint(beta)),
        moments(model.joint(beta) * possible),
    )
    scores = np.einsum("i,it,ij->itj", weights, known - mean, design).reshape(700, -1)[:, free]
    hessian = np.einsum("i,ist,ij,ik->sjtk", weights, spread - lost, design, design, optimize=True)
    sums = pd.DataFrame(scores).groupby(units).sum().to_numpy()
    influence = np.linalg.solve(hessian.reshape(18, 18)[free][:, free], sums.T)
    return influence @ influence.T * len(sums) / (len(sums) - 1)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("options", "weights", "units"),
    [
        ({"cluster": SITE}, W * 0 + 1, SITE),
        (SAMPLED, W, np.arange(700)),
        ({"cluster": SITE, **SAMPLED}, W, SITE),
    ],
)
def test_the_covariance_is_the_sandwich(options, weights, units, gaps, monkeypatch):
    monkeypatch.setattr(middle, "_SLAB", 1)  # so that some clusters straddle two slabs
    y = np.where(gaps & (np.arange(700)[:, None] % 7 == np.arange(3)), np.nan, Y)
    fit = fitted(y=y, missing="marginalize", **options)
    assert_allclose(fit.beta, fitted(y=y, missing="marginalize", weights=weights).beta, atol=1e-7)
    assert_allclose(fit.cov, expected(fit.beta, weights, units, y), rtol=1e-6, atol=1e-10)


def test_a_lasso_refit_has_the_sandwich_of_its_support():
    fit = mvb.mvblps(X, Y, lambda_=[0.02], standardize=False, cluster=SITE, **SAMPLED).refit()
    free = np.flatnonzero(fit.beta.T)
    assert 3 < free.size < 18
    assert_allclose(fit.cov[np.ix_(free, free)], expected(fit.beta, W, SITE, free=free), rtol=1e-6)
    assert "40 clusters and sampling weights" in " ".join(fit.summary().split())


def test_score_statistics_gain_nothing_from_copies_within_a_cluster():
    options, copies = {"lambda_": [0.1], "standardize": False}, np.repeat(np.arange(700), 4)
    once = mvb.mvblps(X, Y, cluster=np.arange(700), **options).left_out()["z"]
    assert_allclose(
        mvb.mvblps(X[copies], Y[copies], cluster=copies, **options).left_out()["z"], once, atol=1e-4
    )
    assert_allclose(once, mvb.mvblps(X, Y, **options).left_out()["z"], rtol=0.2, atol=0.2)


def test_cross_validation_holds_out_whole_clusters():
    # With each row copied within its cluster, split folds would reward fitting the noise.
    x, copies = np.random.default_rng(0).normal(size=(60, 12)), np.repeat(np.arange(60), 8)
    options = {"tuning": "cv", "search": "path", "nlambda": 8, "nfolds": 4, "max_order": 1}
    whole = mvb.mvblps(x[copies], Y[copies], cluster=copies, **options)
    split = mvb.mvblps(x[copies], Y[copies], **options)
    assert whole.optlambda[0] > 10 * split.optlambda[0]


def test_the_scale_of_sampling_weights_is_immaterial():
    for scale in (1e-9, 1e9):
        scaled = {"weights": W * scale, "weight_type": "sampling"}
        assert_allclose(fitted(**scaled).se, fitted(**SAMPLED).se, rtol=1e-7)
        options = {"tuning": "bic", "search": "path", "nlambda": 6, "standardize": True}
        lasso = mvb.mvblps(X, Y, **options, **scaled)
        assert_allclose(lasso.score, mvb.mvblps(X, Y, **options, **SAMPLED).score, rtol=1e-7)
    assert fitted(**scaled).nobs == pytest.approx(700)


def test_frequencies_are_repeats_within_their_cluster():
    counts = RANDOM.randint(3, size=700) * (SITE != 7)
    rows = np.repeat(np.arange(700), counts)
    table = fitted(weights=counts, cluster=SITE)
    assert table.sampling.units == 39
    assert_allclose(table.se, fitted(X[rows], Y[rows], cluster=SITE[rows]).se, rtol=1e-7)


@pytest.mark.parametrize("options", [{"cluster": SITE}, SAMPLED])
def test_chunks_give_the_same_errors(options):
    chunked = fitted(da.from_array(X, (300, 2)), da.from_array(Y, (300, 3)), **options)
    assert_allclose(chunked.se, fitted(**options).se, rtol=1e-7)


def test_a_formula_drops_a_row_with_its_label():
    table = pd.DataFrame(np.c_[X, Y], columns=[*"uvabc"]).assign(site=[f"s{k}" for k in SITE])
    table.loc[0, "u"] = table.loc[1, "site"] = None
    with pytest.warns(UserWarning, match="dropped 2 of 700"):
        fit = mvb.mvbfit("a + b + c ~ u + v", data=table, cluster="site")
    assert_allclose(fit.se, fitted(X[2:], Y[2:], cluster=SITE[2:]).se, rtol=1e-7)


def test_tests_refer_to_the_number_of_clusters():
    fit = fitted(cluster=SITE)
    row = fit.coef_table().loc["y0:y1", "x0"]
    assert row["upper"] - row["estimate"] == pytest.approx(stats.t(39).isf(0.025) * row["se"])
    assert fit.wald_test("y0:y1", "x0").pvalue == pytest.approx(row["p"])
    test, beta = fit.wald_test("y0:y1"), fit.beta[:, 3]
    assert test.statistic == pytest.approx(beta @ np.linalg.solve(fit.cov[9:12, 9:12], beta))
    assert test.pvalue == pytest.approx(stats.f(3, 37).sf(test.statistic * 37 / (3 * 39)))
    with pytest.warns(UserWarning, match="likelihood-ratio test is not valid under 40 clusters"):
        assert "not valid" in fitted(max_order=1).lrt(fit).summary()


def test_few_clusters_are_warned_of_or_refused():
    with pytest.warns(UserWarning, match="only 5 clusters"):
        fit = fitted(cluster=SITE % 5)
    with pytest.raises(ValueError, match="6 coefficients needs more than 6 independent units"):
        fit.wald_test(covariate=1)
    with pytest.raises(ValueError, match="only one cluster has weight"):
        fitted(cluster=SITE * 0)
    with pytest.raises(ValueError, match="weight_type must be one of 'frequency', 'sampling'"):
        fitted(weight_type="analytic")


def test_separation_does_not_look_precise():
    y = Y * np.c_[np.ones((700, 2)), 1 - Y[:, 0]]
    with pytest.warns(mvb.SeparationWarning):
        fit = fitted(None, y, cluster=SITE)
    assert_array_equal(fit.se[0] > 100, [False] * 4 + [True, False])
