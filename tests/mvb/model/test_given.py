"""Predictions conditioned on known outcomes."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from problems import jobs

RANDOM = np.random.RandomState(1)
X = RANDOM.normal(size=(600, 2))
Y = jobs.draw(X @ RANDOM.normal(0, 0.3, (2, 10)), 4, 2, RANDOM)
NAMES = list("abcd")
GAPS = np.where(RANDOM.random(Y.shape) < 0.5, np.nan, Y)
BITS = np.arange(16)[:, None] >> np.arange(4) & 1
FIT = mvb.mvbfit(X, pd.DataFrame(Y, columns=NAMES), intercept=True)


def conditioned(joint, given):
    joint = joint * (np.isnan(given)[:, None] | (given[:, None] == BITS)).all(axis=2)
    return joint / joint.sum(axis=1, keepdims=True)


def test_each_row_has_its_own_condition():
    joint = conditioned(FIT.predict(X, "joint"), GAPS)
    assert_allclose(FIT.predict(X, "joint", given=GAPS), joint, atol=1e-14)
    assert_array_equal(FIT.predict(X, "class", given=GAPS), BITS[joint.argmax(axis=1)])
    filled = FIT.predict(X, given=GAPS)
    assert_allclose(filled, joint @ BITS, atol=1e-14)
    assert_array_equal(filled[~np.isnan(GAPS)], Y[~np.isnan(GAPS)])


def test_a_mixed_fit_conditions_after_averaging_over_groups():
    fit = mvb.mvbme(X, Y, np.arange(600) % 6, 1, intercept=True)
    joint = conditioned(fit.predict(X[:9], "joint"), GAPS[:9])
    assert_allclose(fit.predict(X[:9], given=GAPS[:9]), joint @ BITS, atol=1e-10)


def test_every_form_of_table_means_the_same():
    frame, expected = pd.DataFrame(GAPS, columns=NAMES), FIT.predict(X, given=GAPS)
    for given in (
        GAPS.tolist(),
        np.ma.masked_invalid(GAPS),
        frame[NAMES[::-1]].assign(more="text"),
        frame.astype("Int64"),
        frame.astype("boolean"),
        pd.DataFrame(GAPS),
        pl.DataFrame({name: frame[name].to_numpy() for name in "dcba"}).fill_nan(None),
        dict(frame.items()),
    ):
        assert_array_equal(FIT.predict(X, given=given), expected)
    for given in (frame[["c"]], frame["c"]):
        assert_array_equal(FIT.predict(X, given=given), FIT.predict(X, given={2: GAPS[:, 2]}))
    for given in ([np.nan, 1, None, 0], pd.Series({"d": 0, "b": 1})):
        assert_array_equal(FIT.predict(X, given=given), FIT.predict(X, given={"b": 1, 3: 0}))


@pytest.mark.parametrize("labels", [("no", "yes"), (1, 2), (-1, 1)])
def test_a_table_holds_the_labels_of_y(labels):
    labelled = np.array(labels, dtype=object)[Y.astype(int)]
    fit = mvb.mvbfit(X, labelled, intercept=True)
    given = np.where(np.isnan(GAPS), np.nan, labelled)
    for table in (given.tolist(), pd.DataFrame(given, columns=list("wxyz"))):
        assert_allclose(fit.predict(X, given=table), FIT.predict(X, given=GAPS), atol=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (GAPS[:, :3], "a column for each of the 4 outcomes"),
        (GAPS[:7], "one per row of newx, which has 600"),
        (GAPS + 1, "takes the values 0 and 1"),
        (np.full(4, np.inf), "takes the values 0 and 1"),
        (pd.DataFrame(GAPS, columns=list("abcD")), "lacks the outcomes 'd'.*columns 'D'"),
        ({0: 1, "a": 1}, "names the outcome 'a' twice"),
    ],
)
def test_bad_conditions_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        FIT.predict(X, given=given)


def test_a_link_takes_no_condition():
    with pytest.raises(ValueError, match="not to type='link'"):
        FIT.predict(X, "link", given=GAPS)


def test_a_series_of_numbered_items_is_matched_by_its_index():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(300, 2)), columns=[2, 1])
    y = pd.DataFrame(1 * (rng.logistic(size=(300, 3)) < x[[1]].to_numpy()), columns=[1, 2, 3])
    fit = mvb.mvbfit(x, y, intercept=True)
    right = fit.predict(x[:1], given={"3": 1, "1": 0})
    for row in (pd.Series({3: 1, 2: np.nan, 1: 0}, name=1), pd.Series({3: 1, 1: 0})):
        assert_allclose(fit.predict(x[:1], given=row), right)
    assert_allclose(fit.predict(x[:1], given=pd.Series([0, np.nan, 1])), right)
    assert_allclose(fit.adjacency(pd.Series({1: 5.0, 2: 0.0})), fit.adjacency([0, 5]))


def test_outcomes_that_a_formula_cut_are_cut_in_new_rows():
    rated = pd.DataFrame(np.random.default_rng(0).integers(5, size=(200, 3)), columns=[*"abx"])
    fit = mvb.mvbfit("I(a > 2) + I(b >= 1) ~ x", rated)
    cut = np.c_[rated.a > 2, rated.b >= 1]
    assert fit.log_loss(rated, rated) == pytest.approx(fit.log_loss(rated, cut))
    assert_allclose(
        fit.predict(rated, given=rated[["a"]]), fit.predict(rated, given={0: cut[:, 0]})
    )
    with pytest.warns(UserWarning, match="computed anew"):
        mvb.mvbfit("I(a > mean(a)) ~ x", rated).log_loss(rated[:50], rated[:50])
