"""What a value of lambda means."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvb
from problems import jobs
from tests.brute_force import Model, with_constant

X, Y = jobs.random_model(60, 3, 2, 2, size=0.8)
RAW = X * [30, 1, 0.02] + [5, 0, 0.1]


def test_the_path_starts_where_the_first_coefficient_enters():
    path = mvb.mvblps(RAW, Y, nlambda=3, lambda_min_ratio=0.99, search="path", standardize=False)
    model, free = Model(with_constant(RAW), Y, 2), np.zeros((4, 3), dtype=bool)
    free[0, :2] = True
    assert_allclose(path.lambda_[:, 0], np.abs(model.gradient(model.fit(free))).max(), rtol=1e-5)
    assert np.count_nonzero(path.beta, axis=0).tolist() == [2, 3, 3]


@pytest.mark.parametrize("function", [mvb.mvblps, mvb.structfit])
def test_standardizing_divides_by_the_sample_standard_deviation(function):
    scaled = (RAW - RAW.mean(axis=0)) / RAW.std(axis=0, ddof=1)
    ours = function(RAW, Y, lambda_=[0.03], standardize=True)
    by_hand = function(scaled, Y, lambda_=[0.03], standardize=False)
    assert by_hand.optbeta[1:].any()
    assert_allclose(ours.predict(RAW, "link"), by_hand.predict(scaled, "link"), atol=1e-5)
