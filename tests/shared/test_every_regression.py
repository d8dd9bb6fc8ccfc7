"""What holds for every fitting function that has outcomes and covariates."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.shared.fits import FITS, FOLDS

REGRESSIONS = [name for name, fit in FITS.items() if fit.response != "none"]
MULTIVARIATE = [name for name, fit in FITS.items() if fit.response == "several"]


@pytest.mark.parametrize("name", REGRESSIONS)
def test_a_dropped_row_takes_its_weight_and_its_labels_with_it(name):
    fit, weights = FITS[name], 1 + np.arange(240) % 3
    outcomes = dict(zip("ab", fit.y.reshape(240, -1).T, strict=False))
    table = pd.DataFrame(fit.x, columns=list("uvw")).assign(**outcomes)
    formula, kept = f"{' + '.join(outcomes)} ~ u + v + w", np.arange(240) % 37 != 1
    with pytest.warns(UserWarning, match="dropped 7 of 240"):
        holed = fit.call(formula, table.assign(v=table.v.where(kept)), FOLDS, weights)
    complete = fit.call(formula, table[kept], FOLDS[kept], weights[kept])
    assert_allclose(fit.numbers(holed), fit.numbers(complete), atol=1e-10)


@pytest.mark.parametrize("name", MULTIVARIATE)
def test_a_given_value_is_a_label_before_it_is_an_event(name):
    fit = FITS[name]
    plain, shifted = fit.run(), fit.run(y=fit.y + 1)
    assert_allclose(
        shifted.predict(fit.x[:5], given={0: 1}), plain.predict(fit.x[:5], given={0: 0})
    )


@pytest.mark.parametrize("name", REGRESSIONS)
def test_a_result_notes_its_call(name):
    assert re.match(rf"{name}\((x|X|formula), (y|data), ", FITS[name].run().call)
