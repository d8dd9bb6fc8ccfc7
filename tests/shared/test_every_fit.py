"""What holds for every fitting function: its inputs and its result."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import oem
from tests.shared.fits import FITS, FOLDS

pytestmark = pytest.mark.parametrize("fit", FITS.values(), ids=list(FITS))
NAMES = ["<b>age", "cost $ in $", "c"]


def columns(a):
    return a.reshape(len(a), -1)


def test_sparse_input_gives_the_dense_fit(fit):
    # As in R, oem would take its scales and its grid from a sparse x without centring it.
    options = {"standardize": False, "lambda_": [0.3, 0.03]} if fit.function is oem.oem else {}
    x = fit.x * (np.arange(240) % 11 == np.arange(3)[:, None]).T
    for dense in fit.x, x:
        found, expected = (
            fit.numbers(fit.call(form, fit.y, FOLDS, None, **options))
            for form in (sparse.csr_array(dense), dense)
        )
        assert_allclose(found, expected, rtol=1e-5, atol=1e-6, equal_nan=False)


def test_any_two_labels_are_an_outcome(fit):
    if fit.response in ("several", "binary"):
        codes = columns(fit.y).astype(int)
        ordered = pd.DataFrame(codes).apply(pd.Categorical.from_codes, categories=["z", "a"])
        for y in (codes > 0, 2 * codes - 1, codes + 1, np.array(["no", "yes"])[codes], ordered):
            assert_array_equal(fit(y=y), fit())
        with pytest.raises(ValueError, match="only one value"):
            fit(y=0 * codes)
        with pytest.raises(ValueError, match="more than two values"):
            fit(y=codes + (np.arange(240) == 0)[:, None] * 5)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_missing_values_are_located(fit, value):
    x, y = fit.x.copy(), fit.y.copy()
    x[[17, 90], 2] = y[5] = value
    with pytest.raises(ValueError, match=r"column 2.*row 17"):
        fit(x)
    with pytest.raises(ValueError, match=r"column 'c'.*row 17"):
        fit(pd.DataFrame(x, columns=NAMES))
    if fit.response != "none":
        with pytest.raises(ValueError, match=r"y .*row 5"):
            fit(y=y)


def test_bad_shapes_and_weights_are_named(fit):
    for weights, message in [
        (-np.ones(240), "negative"),
        (np.zeros(240), "zero"),
        ([1], "240 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(weights=weights)
    with pytest.raises(ValueError, match="no rows"):
        fit(rows=slice(0))
    if fit.response != "none":
        with pytest.raises(ValueError, match="240 rows but y has 239"):
            fit(y=fit.y[1:])


def test_result_prints_draws_and_predicts_by_name(fit):
    frame = pd.DataFrame(fit.x, columns=NAMES)
    result = fit.run(frame)
    assert result.converged
    assert repr(result) == result.summary()
    assert "<b>" not in result._repr_html_()
    for kind in result._plots() if hasattr(result, "plot") else ():
        result.plot(kind).figure.canvas.draw()
    restored = pickle.loads(stored := pickle.dumps(result))
    assert b"mvb._core" not in stored
    expected, shuffled = result.predict(frame), restored.predict(frame[NAMES[::-1]].assign(more=1))
    assert_allclose(
        getattr(shuffled, "fit", shuffled), getattr(expected, "fit", expected), atol=1e-12
    )
    with pytest.raises(ValueError, match="lacks the columns 'c'"):
        result.predict(frame[NAMES[:2]])
