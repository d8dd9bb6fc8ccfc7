"""mvbnet with missing outcomes, against the exact observed-data likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from problems.networks import Truth

KEEP = {"missing": "marginalize"}


def problem(seed, rows, *shape):
    rng = np.random.default_rng(seed)
    truth = Truth.random(rng, *shape)
    return truth, *truth.draw(rng, rows, 15), rng


def test_with_nothing_missing_the_option_changes_nothing():
    _, x, y, _ = problem(0, 500, 5, 1, 4, 1)
    assert_array_equal(mvb.mvbnet(x, y, **KEEP).se, mvb.mvbnet(x, y).se)


def test_estimates_and_errors_match_the_likelihood_where_complete_rows_are_biased():
    truth, _, y, rng = problem(1, 6000, 3, 0, 3)
    lost = rng.random(y.shape) < np.where(y[:, :1], 0.6, 0.05) * [0, 1, 1]
    gaps = np.where(lost, np.nan, y)
    fit, exact = mvb.mvbnet(None, gaps, **KEEP), mvb.mvbfit(None, gaps, **KEEP)
    assert fit.converged and "stochastic EM" in fit.summary()
    assert_allclose((fit.beta - exact.beta) / exact.se, 0, atol=0.35)
    assert_allclose(fit.se, exact.se, 0.08)
    complete = mvb.mvbnet(None, y[~lost.any(axis=1)])
    assert complete.beta[0, 0] < truth.node[0, 0] - 10 * complete.se[0, 0]
    assert_array_equal(mvb.mvbnet(None, gaps, **KEEP).beta, fit.beta)
    assert (mvb.mvbnet(None, gaps, rng=1, **KEEP).beta != fit.beta).all()


def test_a_network_is_found_with_hardly_a_complete_row():
    truth, x, y, rng = problem(2, 2000, 22, 1, 25, 2)
    gaps = np.where(rng.random(y.shape) < 0.2, np.nan, y)
    assert truth.errors(mvb.mvbnet(x, gaps, imputations=6, **KEEP))[:4].sum() <= 3


def test_a_pair_never_seen_together_is_named_and_gets_no_edge():
    _, _, y, _ = problem(3, 1500, 3, 0, 3)
    gaps = y * 1.0
    gaps[::2, 0] = gaps[1::2, 1] = np.nan
    with pytest.warns(UserWarning, match="y0 and y1"):
        fit = mvb.mvbnet(None, gaps, imputations=6, **KEEP)
    assert fit.terms[3:] == ((0, 2), (1, 2)) and fit.se.max() < 0.3


def test_gaps_combine_with_folds_clusters_and_weights():
    truth, _, y, rng = problem(4, 2400, 4, 0, 2)
    gaps = np.where((rng.random(y.shape) < 0.2) & [False, True, True, True], np.nan, y)
    options = {"imputations": 8, **KEEP}
    plain = mvb.mvbnet(None, gaps, **options)
    twice = np.repeat(np.arange(2400), 2)
    design = {"cluster": twice, "weights": np.full(4800, 50), "weight_type": "sampling"}
    assert_allclose(mvb.mvbnet(None, gaps[twice], **design, **options).se, plain.se, 0.05)

    fit = mvb.mvbnet(None, gaps, tuning="cv", nfolds=2, **options)
    assert truth.errors(fit)[1] == 0
    losses = []
    for k in range(4):
        seen = gaps[~np.isnan(gaps[:, k])]
        p = plain.predict(len(seen), given=np.where(np.arange(4) == k, np.nan, seen))[:, k]
        losses.append(-np.log(np.where(seen[:, k], p, 1 - p)).sum())
    assert_allclose(fit.validation.loss.min(), sum(losses) / gaps.size, 0.01)
