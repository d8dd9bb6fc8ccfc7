import numpy as np
from numpy.testing import assert_allclose

import mvb
from problems import jobs

X, Y = jobs.random_model(200, 2, 3, 2, size=0.8)


def test_weights_of_new_rows_are_repeats():
    fit, weights = mvb.mvbfit(X, Y, intercept=True), np.arange(20) % 4
    weighted = fit.marginal_effects(X[:20], weights=weights)
    assert_allclose(weighted, fit.marginal_effects(np.repeat(X[:20], weights, axis=0)))
    assert not np.allclose(weighted, fit.marginal_effects(X[:20]), rtol=1e-3)
