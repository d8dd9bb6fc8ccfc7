"""Parts of one lazy table stay paired, though its rows come in a new order each time."""

import tracemalloc

import dask
import dask.array as da
import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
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


def wrapped():
    return nw.from_native(unique())


def part(table, names):
    return table.select(*names) if hasattr(table, "collect") else table[[*names]]


def one(table, name):
    return table.select(name) if hasattr(table, "collect") else table[name]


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


@pytest.mark.parametrize("lazy", [restless, merged, unique, wrapped])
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


def computed(table):
    return table.collect() if hasattr(table, "collect") else table.compute()


def reshuffled():
    return pl.from_pandas(TABLE).lazy().sort(pl.int_range(pl.len()).shuffle())


APART = {
    "chunks": lambda t: mvb.mvbfit(part(t, "pqr"), computed(part(t, "ab"))),
    "y": lambda t: mvb.mvbfit(computed(part(t, "pqr")), part(t, "ab")),
    "weights": lambda t: mvb.mvbfit("a + b ~ p", t, weights=TABLE.w),
    "chunk weights": lambda t: mvb.mvbfit(part(t, "pqr"), part(t, "ab"), weights=TABLE.w),
    "variable": lambda t, z=TABLE.q: mvb.mvbfit("a + b ~ p + z", t),
    "log_loss": lambda t: FIT.log_loss(part(t, "pqr"), TABLE[[*"ab"]]),
}


@pytest.mark.parametrize("lazy", [restless, merged, reshuffled])
@pytest.mark.parametrize("job", APART)
def test_what_was_computed_apart_from_a_shuffle_is_refused(job, lazy):
    with pytest.raises(ValueError, match="cannot be paired"):
        APART[job](lazy())


@pytest.mark.parametrize("lazy", [dd.from_pandas(TABLE, 3), pl.from_pandas(TABLE).lazy()])
@pytest.mark.parametrize("job", APART)
@pytest.mark.filterwarnings("error")
def test_a_steady_table_pairs_with_what_is_in_memory(job, lazy):
    found, expected = APART[job](lazy), APART[job](pl.from_pandas(TABLE).lazy())
    assert_allclose(*(getattr(fit, "beta", fit) for fit in (found, expected)), 1e-6)


def test_parts_of_a_random_query_are_refused():
    train = pl.from_pandas(TABLE).lazy().filter(pl.int_range(pl.len()).shuffle() < 200)
    try:
        found = mvb.mvbfit(part(train, "pqrw"), part(train, "w"), intercept=True)
    except ValueError as error:
        assert "cannot be paired" in str(error)
    else:  # a Polars that runs the shuffle once, so that w predicts itself
        assert found.beta[-1, 0] > 10
    assert mvb.mvbfit("a + b ~ p", train).nobs == 200
    again = reshuffled()
    assert_allclose(FIT.log_loss(again, again), FIT.log_loss(TABLE, TABLE))


@pytest.mark.parametrize("job", [mvb.mvbfit, FIT.log_loss])
def test_arrays_and_frames_of_different_shuffles_are_refused(job):
    for x, y in [
        (part(merged(), "pqr").values, part(merged(), "ab").values),
        (part(restless(), "pqr").values, part(restless(), "ab").values),
        (part(merged(), "pqr"), part(dd.from_pandas(TABLE, 4), "ab")),
    ]:
        with pytest.raises(ValueError, match="cannot be paired"):
            job(x, y)


def test_rows_that_single_precision_merges_stay_paired():
    table = TABLE.assign(p=1.7e9 + 30 * TABLE.p)
    fits = [mvb.mvbfit(t[["p"]], t[[*"ab"]], intercept=True) for t in (restless(table), table)]
    assert_allclose(fits[0].beta[1], fits[1].beta[1], 1e-5)


def test_rounding_that_differs_between_passes_is_allowed():
    def jittered(part):
        return part.assign(p=part.p * (1 + 1e-15 * np.random.default_rng().normal(size=len(part))))

    table = restless().map_partitions(jittered)
    assert_allclose(JOBS["dict"](table), JOBS["dict"](TABLE), 1e-6)


def test_the_response_does_not_keep_x_in_memory():
    def block(i):
        return pd.DataFrame(np.random.default_rng(i).random((1000, 101))).add_prefix("c")

    table, size = dd.from_map(block, range(20), meta=block(0)[:0]), 20 * 1000 * 101 * 8
    tracemalloc.start()
    with dask.config.set(scheduler="sync"):
        oem.big_oem(table.drop(columns="c0"), table["c0"], penalty="lasso")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2


# The event comes first, and fills the first partitions.
EVENTS = TABLE.sort_values("a", ascending=False, ignore_index=True)[[*"pab"]]
LABELS = EVENTS.assign(a=np.where(EVENTS.a, "up", "down"))
REVERSED = LABELS.astype({"a": pd.CategoricalDtype(["up", "down"])})


def both_ways(table):
    x, y = (
        (table.select if isinstance(table, pa.Table) else table.__getitem__)(k)
        for k in (["p"], [*"ab"])
    )
    fits = mvb.mvbfit(x, y, intercept=True), mvb.mvbfit("b + a ~ p", table)
    return [dict(zip(fit.outcomes.names, fit.outcomes.levels, strict=True))["a"] for fit in fits]


@pytest.mark.parametrize("partitions", [1, 3, 8])
def test_partitions_do_not_choose_the_event(partitions):
    table = dd.from_pandas(LABELS, partitions)
    for coded in (table.astype({"a": "category"}), table.categorize(["a"])):
        assert both_ways(coded) == [("down", "up")] * 2


def test_the_first_row_of_a_dictionary_does_not_choose_the_event():
    table = pa.table(dict(LABELS.items()) | {"a": pa.array(LABELS.a).dictionary_encode()})
    assert both_ways(table) == [("down", "up")] * 2
    assert both_ways(table.to_pandas(types_mapper=pd.ArrowDtype)) == [("down", "up")] * 2


def test_a_declared_order_is_kept(tmp_path):
    dd.from_pandas(REVERSED, 3).to_parquet(tmp_path)
    for table in (dd.read_parquet(tmp_path), pa.Table.from_pandas(REVERSED)):
        assert both_ways(table) == [("up", "down")] * 2
