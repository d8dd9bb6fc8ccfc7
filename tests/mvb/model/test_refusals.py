"""Bad arguments to the distribution, the likelihood and the tests of a fit."""

import numpy as np
import pytest

import mvb
from problems import jobs

Law = mvb.MultivariateBernoulli
PAIR = Law([0.5, -1, 1])
X, Y = jobs.random_model(120, 2, 2, 2)
FIT, LINE = mvb.mvbfit(X, Y), mvb.unifit(X, X[:, 0] + Y[:, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Law([1, 2]), "give K"),
        (lambda: Law([1, 2, 3, 4], 3), r"needs one of \[3, 6, 7\]"),
        (lambda: Law([]), "f is empty"),
        (lambda: Law({(0, 0): 1}), "distinct outcome indices"),
        (lambda: Law.from_probabilities([[0.5, 0.5]]), "must be flat"),
        (lambda: Law.from_probabilities([0.5, 0.25, 0.25]), "3 cells"),
        (lambda: Law.from_probabilities([1, 0]), "cell 1 has probability 0"),
        (lambda: Law.from_probabilities([0.5, 0.6]), r"sum to 1\.1"),
        (lambda: Law.from_ising([0, 0], [[0, 1], [2, 0]]), "symmetric"),
        (lambda: Law(np.ones(7)).to_ising(), "three or more"),
        (lambda: PAIR.pmf([0, 1, 1]), "axis of 2 outcomes"),
        (lambda: PAIR.conditional({0: 1, 1: 0}), "leaves no outcome"),
        (lambda: PAIR.conditional({0: 2}), "0 or 1"),
        (lambda: PAIR.is_independent([0, 1], [1]), "share no outcome"),
        (lambda: mvb.mvb_simu(np.ones((3, 3)), X), "2 columns but coefficients has 3"),
        (lambda: mvb.mvb_simu(np.ones((2, 4)), X), "have 3 terms"),
        (lambda: mvb.loglike(X, Y, np.ones(6), "binomial"), "use family='mvbernoulli'"),
        (lambda: mvb.loglike(X, Y, np.ones(5), "mvbernoulli"), r"shape \(5,\)"),
        (lambda: mvb.loglike(X, Y, np.ones(6), "mvbernoulli"), "pass input as a matrix"),
        (lambda: FIT.wald_test(), "give a term"),
        (lambda: FIT.wald_test("y0:y7"), "y7"),
        (lambda: LINE.wald_test("x0"), "pass it as covariate="),
        (lambda: FIT.lrt(PAIR), "two unpenalized fits"),
        (lambda: FIT.lrt(FIT), "not nested"),
        (lambda: FIT.lrt(mvb.mvbfit(X[9:], Y[9:], 1)), "not to the same rows"),
        (lambda: FIT.predict(X[:, :1]), "1 columns but the fit has 2"),
        (lambda: FIT.predict(X, "link", given={0: 1}), "not to type='link'"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_unknown_field_is_named():
    with pytest.raises(KeyError, match="optbeta"):
        FIT["optbeta"]
    with pytest.raises(AttributeError, match="MVBFit has no field 'optbeta'"):
        FIT.optbeta  # noqa: B018
