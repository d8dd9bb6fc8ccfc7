"""MVBClassifier beside tuned logistic models, on the usual splits of four data sets."""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import f1_score
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler

import mvb
from mvb._base.types import Floats
from mvb.estimators import MVBClassifier
from problems import jobs

from .harness import main, peak_growth

# The file, its features and its training rows.
SPLITS = {
    "emotions": ("emotions.csv", 72, 391),
    "scene": ("scene.csv.gz", 294, 1211),
    "yeast": ("yeast.csv.gz", 103, 1500),
}


def _ours(x: Floats, y: Floats, new: Floats) -> tuple[Floats, float]:
    start = time.perf_counter()
    model = MVBClassifier().fit(x, y)
    seconds = time.perf_counter() - start
    return np.log(model.predict_joint_proba(new)), seconds


def _logistic(x: Floats, y: Floats, new: Floats, label_size: float) -> tuple[Floats, float]:
    """One ridge per label, tuned by five folds, and given the earlier labels times a size."""
    cells = jobs.cell_indicators(y.shape[1], 1)
    log_joint, seconds = np.zeros((len(new), len(cells))), 0.0
    scale = StandardScaler().fit(x).transform
    for k in range(y.shape[1]):
        given, start = slice(k), time.perf_counter()
        model = LogisticRegressionCV(
            Cs=np.geomspace(1e-3, 0.3, 8),
            l1_ratios=[0],
            cv=StratifiedKFold(5, shuffle=True, random_state=0),  # scene is sorted by label
            scoring="neg_log_loss",
            max_iter=300,
        ).fit(np.hstack([scale(x), label_size * y[:, given]]), y[:, k])
        seconds += time.perf_counter() - start
        slopes, edges = np.split(model.coef_[0], [x.shape[1]])
        odds = (scale(new) @ slopes + model.intercept_)[:, None] + label_size * cells[
            :, given
        ] @ edges
        log_joint -= np.logaddexp(0, (1 - 2 * cells[:, k]) * odds)
    return log_joint, seconds


def prediction() -> None:
    warnings.simplefilter("ignore")
    models = {
        "`MVBClassifier()`": _ours,
        "chain of ridge-logistic models": partial(_logistic, label_size=1),
        # As in ours, the penalty that the features need then spares the labels.
        "the same, labels scaled by 10": partial(_logistic, label_size=10),
    }
    print("| data | model | joint log-loss | subset accuracy | seconds |")
    for name, (file, features, rows) in SPLITS.items():
        x, y = np.hsplit(pd.read_csv(jobs.SHARED / file).to_numpy(float), [features])
        cells = (y[rows:] @ 2 ** np.arange(y.shape[1])).astype(int)
        for title, model in models.items():
            log_joint, seconds = model(x[:rows], y[:rows], x[rows:])
            loss = -log_joint[np.arange(cells.size), cells].mean()
            right = np.mean(log_joint.argmax(axis=1) == cells)
            print(f"| {name} | {title} | {loss:.3f} | {right:.3f} | {seconds:.1f} |", flush=True)


def _one_against_rest(x, y, new):
    """A ridge for each label, tuned by five folds. One with under two events gets its share."""
    model = LogisticRegressionCV(l1_ratios=[0], scoring="neg_log_loss", max_iter=1000)
    shares = np.tile((y.sum(axis=0) + 0.5) / (len(y) + 1), (new.shape[0], 1))
    for k in np.flatnonzero(y.sum(axis=0) > 1):
        shares[:, k] = model.fit(x, y[:, k]).predict_proba(new)[:, 1]
    return shares, shares > 0.5


def _jointly(x, y, new):
    model = MVBClassifier().fit(x, y)
    return model.predict_proba(new), model.predict(new)


def text() -> None:
    """Medical reports, with their commonest labels. The time includes the predictions."""
    warnings.simplefilter("ignore")
    table = pd.read_csv(jobs.SHARED / "medical.csv.gz")
    x, y = (
        csr_array(table.filter(regex="^w_").to_numpy(float)),
        table.filter(regex="^y_").to_numpy(),
    )
    y, old = y[:, np.argsort(-y.sum(axis=0), kind="stable")], (table["split"] == "train").to_numpy()
    print("| labels | model | micro-F1 | log-loss of a label | seconds |")
    for count in (10, 20, 45):
        for title, model in {"ours": _jointly, "one against the rest": _one_against_rest}.items():
            start, true = time.perf_counter(), y[~old, :count]
            shares, labels = model(x[old], y[old, :count], x[~old])
            seconds, loss = time.perf_counter() - start, -np.log(np.abs(1 - true - shares)).mean()
            f1 = f1_score(true, labels, average="micro")
            print(f"| {count} | {title} | {f1:.3f} | {loss:.4f} | {seconds:.1f} |", flush=True)


def corpus() -> None:
    """50,000 rows of 50 words out of 50,000, with ten labels."""
    warnings.simplefilter("ignore")
    x, y = jobs.corpus(50000, 50000, 10)
    path = {"search": "path", "nlambda": 20, "lambda_min_ratio": 0.05, "tuning": "cv", "nfolds": 3}
    for title, job in {
        "MVBClassifier()": lambda: MVBClassifier().fit(x, y),
        "a lasso path": lambda: mvb.mvblps(x, y, **path, moderators=[], refit=False),
    }.items():
        start = time.perf_counter()
        memory = peak_growth(job)
        print(f"{title}: {time.perf_counter() - start:.0f} s, {memory / 2**20:.0f} MiB", flush=True)


if __name__ == "__main__":
    main(prediction, text, corpus)
