"""Parts of one lazy table stay paired, though its rows come in a new order each time."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import mvb
import oem
from tests.shared.fits import FOLDS, X, Y

TABLE = pd.DataFrame(np.c_[X, Y, 1 + FOLDS % 2, FOLDS, np.arange(240) % 40], columns=[*"pqrabwfc"])
TABLE["p"] += np.linspace(0, 0.5, 240)


def restless(table=TABLE):
    return dd.from_pandas(table, 3).map_partitions(lambda part: part.sample(frac=1))


def merged():
    left, right = TABLE[[*"pqr"]].reset_index(), TABLE[[*"abwfc"]].reset_index()[::-1]
    return dd.from_pandas(left, 3).merge(dd.from_pandas(right, 4))


def unique():
    return pl.from_pandas(TABLE).lazy().unique()


def part(table, names):
    return table.select(*names) if isinstance(table, pl.LazyFrame) else table[[*names]]


def one(table, name):
    return table.select(name) if isinstance(table, pl.LazyFrame) else table[name]


FIT = mvb.mvbfit(TABLE[[*"pqr"]], TABLE[[*"ab"]], intercept=True)
JOBS = {
    "clusters": lambda t: mvb.mvbfit(part(t, "pqr"), part(t, "ab"), cluster=one(t, "c")).se,
    "named": lambda t: mvb.mvbfit(part(t, "pqrwc"), part(t, "ab"), weights="w", cluster="c").se,
    "dict": lambda t: mvb.mvbfit(part(t, "pqr"), {k: one(t, k) for k in "ab"}).beta,
    "no x": lambda t: mvb.mvbfit(None, part(t, "ab"), weights=one(t, "w")).beta,
    "formula": lambda t: mvb.mvbfit("a + b ~ p", t, weights=one(t, "w")).beta,
    "folds": lambda t: oem.cv_oem(part(t, "pqr"), one(t, "a"), foldid=one(t, "f")).cvm[0],
    "log_loss": lambda t: FIT.log_loss(part(t, "pqr"), part(t, "ab"), weights=one(t, "w")),
    "given": lambda t: np.sort(FIT.predict(part(t, "pqr"), given=part(t, "a"))[:, 1]),
    "effects": lambda t: FIT.marginal_effects(part(t, "pqr"), weights=one(t, "w")),
}


@pytest.mark.parametrize("lazy", [restless, merged, unique])
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.filterwarnings("error")
def test_frames_stay_paired(job, lazy):
    assert_allclose(JOBS[job](lazy()), JOBS[job](TABLE), 1e-6, 1e-8)


def test_slices_of_one_array_stay_paired():
    whole = da.from_array(TABLE.to_numpy(), (80, -1))
    whole = whole.map_blocks(lambda rows: np.random.default_rng().permutation(rows), dtype=float)
    found = mvb.mvbfit(whole[:, :3], whole[:, 3:5], cluster=whole[:, 7])
    assert_allclose(found.se, JOBS["clusters"](TABLE), 1e-6)


def test_rows_that_change_between_passes_are_refused():
    table = dd.from_pandas(TABLE, 3).map_partitions(lambda part: part.sample(frac=0.5))
    with pytest.raises(ValueError, match="other rows each time"):
        mvb.mvbfit(table[[*"pqr"]], table[[*"ab"]])


@pytest.mark.filterwarnings("ignore:.*index")
def test_what_was_computed_apart_from_a_shuffle_warns():
    table = merged()
    # On threads the rows do move between passes, and the fit then fails in some runs.
    with dask.config.set(scheduler="sync"), pytest.warns(UserWarning, match="paired wrongly"):
        mvb.mvbfit(table[[*"pqr"]], table[[*"ab"]].compute())
