"""mvblps on a sparse x, against the same on its dense copy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvb
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import terms_up_to
from problems import jobs

pytestmark = pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
X, Y = jobs.corpus(500, 60, 3, 5)
X.data *= np.random.default_rng(0).uniform(0.5, 2, X.nnz)
WEIGHTS = 1.0 + np.arange(500) % 3


def test_the_sparse_loss_has_the_dense_ones_derivatives():
    rng, family = np.random.default_rng(1), family_of(terms_up_to(3, 3))
    scaling = Scaling(rng.normal(size=60), rng.uniform(0.5, 2, 60), True)
    cells = (Y @ [1, 2, 4]).astype(np.int32)
    losses = [Block(x, cells, WEIGHTS).loss(scaling, family, 999) for x in (X.tocsc(), X.toarray())]
    beta = 0.2 * rng.normal(size=427) * (rng.random(427) < 0.2) * (np.arange(427) < 300)
    some = np.sort(rng.choice(427, 90, replace=False)).tolist()
    for request in (
        lambda loss: loss.evaluate(beta, some, some[::2], True),
        lambda loss: loss.evaluate(beta, response_terms=[0, 2, 5])[::3],
        lambda loss: loss.border(beta, some[::9], some),
        lambda loss: [loss.gram(some, some[:7])],
    ):
        for found, expected in zip(*map(request, losses), strict=True):
            assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize(
    "options",
    [
        {"tuning": "bgacv"},
        {"tuning": "bic", "standardize": True, "weights": WEIGHTS, "adjust": [0]},
        {"tuning": "cv", "nfolds": 3, "alpha": 0.5, "moderators": []},
        {"tuning": "ebic", "cluster": np.arange(500) // 5},
        {"tuning": "bic", "search": "nm"},
    ],
    ids=str,
)
def test_a_sparse_path_is_the_dense_one(options):
    options = {
        "search": "path",
        "nlambda": 6,
        "lambda_min_ratio": 0.2,
        "standardize": False,
    } | options
    sparse, dense = (mvb.mvblps(x, Y, **options) for x in (X, X.toarray()))
    assert_allclose(sparse.path.score, dense.path.score, atol=1e-5)
    assert_allclose(sparse.optbeta, dense.optbeta, atol=1e-4)
    assert_allclose(sparse.left_out()["z"][:5].abs(), dense.left_out()["z"][:5].abs(), atol=1e-3)


@pytest.mark.parametrize("alpha", [1, 0.5, 0])
def test_a_support_too_large_for_a_hessian_reaches_the_same_optimum(alpha):
    x, y = jobs.corpus(1200, 700, 3, 15)
    options = {"lambda_": [2e-3, 4e-4], "alpha": alpha, "moderators": [], "standardize": False}
    options |= {"tuning": "cv", "nfolds": 2, "refit": False}
    sparse, dense = (mvb.mvblps(each, y, **options) for each in (x, x.toarray()))
    assert sparse.converged and np.count_nonzero(sparse.beta[:, 1]) > 700
    assert_allclose(sparse.path.mean_loss, dense.path.mean_loss, atol=1e-5)
    assert_allclose(sparse.beta, dense.beta, atol=2e-3)
