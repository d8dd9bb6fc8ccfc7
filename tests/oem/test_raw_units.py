import numpy as np
from numpy.testing import assert_allclose

import oem


def test_a_group_of_unlike_scales_is_penalized_as_given():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((100, 4)) * [5, 0.5, 3, 1]
    y = x @ [0.3, 2, -0.4, 1] + rng.standard_normal(100)
    options = {"groups": [1, 1, 2, 2], "group_weights": [1, 1], "standardize": False}
    beta = oem.oem(x, y, penalty="grp.lasso", lambda_=[0.2], **options).beta[0][:, 0]
    pull = x.T @ (y - beta[0] - x @ beta[1:]) / 100
    groups = beta[1:].reshape(2, 2)
    directions = groups / np.linalg.norm(groups, axis=1, keepdims=True)
    assert_allclose(pull, 0.2 * directions.ravel(), atol=1e-5)
