import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import mvb
import oem
from mvb._base.rows.chunked import ChunkedRows
from problems import jobs

X, Y = jobs.random_model(3000, 3, 2, 2)
X = X.astype(np.float32)
CHUNKS = ((1700, 1, 1299), (2, 1))
WEIGHTS = np.arange(3000) % 3
FITS = {
    "mvbfit": lambda x, y: mvb.mvbfit(x, y, intercept=True, weights=WEIGHTS).se,
    "mvblps": lambda x, y: mvb.mvblps(x, y, nlambda=3, search="path", tuning="bgacv").optbeta,
    "gaussian": lambda x, y: oem.big_oem(x, y[:, 0], nfolds=3, gigs=1e-5).cvsd[0],
    "binomial": lambda x, y: oem.big_oem(x, y[:, 0], "binomial", nlambda=3, nfolds=2).cvm[0],
}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def lazy():
    return da.from_array(X, CHUNKS), da.from_array(Y, 1000)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", FITS)
def test_memory_map(name, dtype, tmp_path):
    np.save(tmp_path / "x.npy", X.astype(dtype))
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    assert_allclose(FITS[name](mapped, Y), FITS[name](X, Y), atol=1e-6)


@pytest.mark.parametrize("name", FITS)
def test_cluster(name, client):
    assert_allclose(FITS[name](*lazy()), FITS[name](X, Y), atol=1e-6)


def test_a_worker_is_restarted_during_the_fit(client, monkeypatch):
    one_pass, passes, before = ChunkedRows.map, [], set(client.nthreads())

    def interrupted(*args):
        passes.append(1)
        if len(passes) == 6:
            holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
            client.restart_workers([holder])
        return one_pass(*args)

    monkeypatch.setattr(ChunkedRows, "map", interrupted)
    assert_allclose(mvb.mvbfit(*lazy()).beta, mvb.mvbfit(X, Y).beta, atol=1e-6)
    assert len(passes) > 6
    assert set(client.nthreads()) != before


def test_a_missing_value_is_located_across_chunks(client):
    x = X.copy()
    x[2500, 1] = np.nan
    with pytest.raises(ValueError, match="column 1, first at row 2500"):
        mvb.mvbfit(da.from_array(x, CHUNKS), Y)


@pytest.mark.parametrize(("rounded", "most"), [(False, 6), (True, 1)])
def test_mvbfit_reads_the_chunks_only_a_few_times(rounded, most):
    x, y = jobs.random_model(20_000, 3, 3, 3)
    x, reads = np.sign(x) if rounded else x + 100, []

    def read(chunk):
        reads.append(len(chunk))
        return chunk

    chunks = da.from_array(x, (5000, 3)).map_blocks(read, meta=x[:0])
    fit, whole = (mvb.mvbfit(rows, y, 3, intercept=True) for rows in (chunks, x))
    assert sum(reads) <= most * len(x)
    assert_allclose(fit.beta, whole.beta, rtol=1e-7, atol=1e-7)
    assert_allclose(fit.se, whole.se, rtol=1e-7)
