"""The scores of the second step."""

import numpy as np
import pytest

import mvb


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_a_separated_model_pays_for_its_patterns():
    # Everyone with the risk factor has the event, and a third of the others.
    x, y, counts = [[0], [0], [1]], [0, 1, 1], [200, 100, 100]
    fit = mvb.patternsearch(x, y, weights=counts)
    limit = -(200 * np.log(2 / 3) + 100 * np.log(1 / 3)) / 400
    assert fit.patterns == [(0,)]
    assert fit.step2.score[0] - limit == pytest.approx(np.log(400) / 2 * 2 / 400, rel=0.2)
