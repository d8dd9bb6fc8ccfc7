"""Arguments that do not go together, and tables of the wrong shape."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mvb
import oem
from problems import jobs

X, Y = jobs.random_model(80, 2, 2, 2)
TABLE = pd.DataFrame({"a": Y[:, 0], "u": X[:, 0], "risk": X[:, 1] > 0})
GAPS = {"intercept": True, "missing": "marginalize"}
HOLED = sparse.csc_array(np.where(np.arange(160).reshape(80, 2) == 35, np.nan, X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mvb.mvbfit("a ~ u", Y, data=TABLE), "give data, and no y"),
        (lambda: mvb.mvbfit(X, Y, data=TABLE), "data goes with a formula"),
        (lambda: mvb.mvbfit(X), "y is needed"),
        (lambda: mvb.mvbfit(X[:, :0], Y), "nothing to fit"),
        (lambda: mvb.mvbfit(X, Y[:, :0]), "y has no columns"),
        (lambda: mvb.mvbfit(X, Y, weights=Y[:, 0]), "only one value among the rows with weight"),
        (lambda: mvb.mvbfit(X, Y * np.nan, **GAPS), "missing in every row"),
        (lambda: mvb.mvbfit(X, Y * [1, np.nan], **GAPS), r"column 1\) is missing in every row"),
        (lambda: mvb.mvbfit(X, np.where(Y, np.inf, 0), **GAPS), "infinite"),
        (lambda: mvb.mvbfit([[1, 2], [3]], [0, 1]), "rows differ in length"),
        (lambda: mvb.mvbfit(None, 3), "y must"),
        (lambda: mvb.mvbfit(X, Y).predict(None), "newx"),
        (lambda: mvb.mvbme(X, Y, X), "a single 1 in each row"),
        (lambda: mvb.stepfit(X, Y, start=np.ones((3, 3))), "start has coefficients of shape"),
        (lambda: mvb.ssanova(X, Y, lambda_=0), "must be positive"),
        (lambda: mvb.ssanova("a ~ 0 + u", TABLE), "needs an intercept"),
        (lambda: mvb.patternsearch("a ~ 0 + risk", TABLE), "needs an intercept"),
        (lambda: mvb.unifit(X, X), "must have one column; got 2"),
        (lambda: mvb.libra.ising(Y, 3, nt=2).predict(Y[:, :1]), "1 columns but the fit has 2"),
        (lambda: mvb.libra.ising(Y, 3, nt=2).predict(Y + 1), "level 2.*which the fit lacks"),
        (lambda: oem.oem(HOLED, X[:, 0]), r"column 1.*row 17"),
        (lambda: oem.cv_oem(X, X[:, 0], foldid=Y), "one label per row; got 2 columns"),
        (lambda: oem.oem_xtx(np.ones((2, 3)), [1, 1]), "must be square"),
        (lambda: oem.oem_xtx([[1, 0.5], [0, 1]], [1, 1]), "must be symmetric"),
        (lambda: oem.oem_xtx([[1, 2], [2, 1]], [1, 1]), "positive semi-definite"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_labels_may_be_of_mixed_kinds_or_in_a_column():
    folds = np.arange(80) % 3
    expected = oem.xval_oem(X, Y[:, 0], foldid=folds, nlambda=4).cvm[0]
    for foldid in ([(1, "two", 3.5)[fold] for fold in folds], folds[:, None]):
        assert_allclose(oem.xval_oem(X, Y[:, 0], foldid=foldid, nlambda=4).cvm[0], expected)


def test_outcomes_may_be_lists_of_words():
    words = np.where(Y, "yes", "no").tolist()
    assert_allclose(mvb.mvbfit(X, words).beta, mvb.mvbfit(X, Y).beta)
