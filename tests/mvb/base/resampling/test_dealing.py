"""Folds of clustered rows."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mvb._base.data.reading import read_data
from mvb._base.resampling.dealing import Folds

CLUSTER = np.random.default_rng(0).permutation(np.repeat(np.arange(40), np.arange(40) % 8 + 1))
X = np.arange(CLUSTER.size)[:, None] * 1.0


def folds(x=X, count=5, foldid=None, rng=0):
    options = {"response": "gaussian", "intercept": True, "out_of_core": True}
    rows = Folds.deal(read_data(x, X, cluster=CLUSTER, **options).rows, count, foldid, rng).rows
    return np.concatenate(rows.map(lambda block: block.folds))


def test_clusters_stay_whole_in_folds_of_like_size():
    found = folds()
    assert len(set(zip(CLUSTER, found, strict=True))) == 40
    assert_array_equal(np.bincount(found), [36] * 5)
    assert_array_equal(folds(da.from_array(X, 50)), found)
    assert (folds(rng=1) != found).any()
    assert_array_equal(folds(foldid=CLUSTER % 3), CLUSTER % 3)


def test_folds_that_cannot_keep_clusters_whole_are_refused():
    with pytest.raises(ValueError, match="nfolds is 41, but there are only 40 clusters"):
        folds(count=41)
    with pytest.raises(ValueError, match="foldid splits 1 of the clusters"):
        folds(foldid=np.arange(CLUSTER.size) == np.argmax(CLUSTER == 7))
