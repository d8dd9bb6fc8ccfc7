"""Fits to data larger than the workers' memory."""

import time
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import mvb
import oem
from mvb._base.rows.chunked import ChunkedRows
from mvb._base.types import Floats
from problems import jobs

from .harness import main


def _outcomes(x: Floats, block_id: Any = (0, 0)) -> Floats:
    return jobs.draw(x[:, :3], 2, 2, np.random.default_rng(block_id[0])).astype(np.int8)


def cluster() -> None:
    """Chunks are generated afresh in every pass, which stands in for reading them."""
    x = da.random.default_rng(0).standard_normal((10**7, 40), chunks=(10**5, 40))
    y = x.map_blocks(_outcomes, chunks=(10**5, 2), dtype=np.int8)
    one_pass, passes = ChunkedRows.map, []

    def counted(rows: ChunkedRows, *args: Any) -> Any:
        passes.append(rows.pieces[0] is not None)
        return one_pass(rows, *args)

    ChunkedRows.map = counted
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "500MB"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers, Client(workers):
        for name, job in {
            "one bare pass": lambda: x.sum().compute(),
            "big_oem, 10 folds": lambda: oem.big_oem(x, y[:, 0], nfolds=10, grouped=True),
            "mvbfit": lambda: mvb.mvbfit(x, y, intercept=True),
        }.items():
            start = time.perf_counter()
            job()
            seconds = time.perf_counter() - start
            print(f"{name}, {x.nbytes / 1e9} GB: {seconds:.0f} s, {sum(passes)} passes", flush=True)
            passes.clear()


if __name__ == "__main__":
    main(cluster)
