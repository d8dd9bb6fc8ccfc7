"""Prediction on the emotions data, and fits to data larger than the workers' memory."""

import time
import warnings
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import KFold
from sklearn.preprocessing import StandardScaler

import mvb
import oem
from mvb._base.rows.chunked import ChunkedRows
from mvb._base.types import Floats
from mvb.estimators import MVBClassifier

from . import jobs
from .harness import main


def _logistic_joint(x: Floats, y: Floats, new: Floats, chained: bool) -> Floats:
    """The joint table of one tuned lasso per label, each given the earlier ones if chained."""
    cells = jobs.cell_indicators(y.shape[1], 1)
    joint = np.ones((len(new), len(cells)))
    for k in range(y.shape[1]):
        given = slice(k if chained else 0)
        model = LogisticRegressionCV(
            Cs=np.geomspace(0.01, 3, 10), l1_ratios=[1], solver="liblinear", scoring="neg_log_loss"
        ).fit(np.hstack([x, y[:, given]]), y[:, k])
        for c, cell in enumerate(cells):
            rows = np.hstack([new, np.tile(cell[given], (len(new), 1))])
            joint[:, c] *= model.predict_proba(rows)[:, int(cell[k])]
    return joint


def emotions() -> None:
    warnings.simplefilter("ignore")
    x, y = (frame.to_numpy() for frame in jobs.emotions())
    models = {
        "MVBClassifier()": lambda x, y, new: MVBClassifier().fit(x, y).predict_joint_proba(new),
        "independent lasso-logistic models": lambda *data: _logistic_joint(*data, False),
        "classifier chain of those": lambda *data: _logistic_joint(*data, True),
    }
    cells = y @ 2 ** np.arange(6)
    for name, model in models.items():
        joint = np.empty((len(y), 64))
        for train, test in KFold(5, shuffle=True, random_state=0).split(x):
            scale = StandardScaler().fit(x[train]).transform
            joint[test] = model(scale(x[train]), y[train], scale(x[test]))
        loss, right = -np.log(joint[np.arange(len(y)), cells]), joint.argmax(axis=1) == cells
        print(f"| {name} | {loss.mean():.3f} | {right.mean():.3f} |", flush=True)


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
    main(emotions, cluster)
