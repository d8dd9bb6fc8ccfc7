"""Runs adelie for `peers.py` in a process of its own, since it needs NumPy 1.

Each line of input names a saved problem. The fit is saved beside it, and its time is printed.
"""

import sys
import time

import adelie
import numpy as np
from scipy import sparse

for line in sys.stdin:
    path = line.strip()
    with np.load(path) as saved:
        job = dict(saved)
    if "x" in job:
        x = np.asfortranarray(job["x"])
    else:
        parts = job["data"], job["indices"], job["indptr"]
        x = adelie.matrix.sparse(sparse.csc_matrix(parts, shape=tuple(job["shape"])))
    start = time.perf_counter()
    fit = adelie.grpnet(
        x,
        getattr(adelie.glm, str(job["family"]))(job["y"]),
        groups=job["groups"],
        alpha=float(job["alpha"]),
        lmda_path=job["grid"],
        early_exit=False,
        progress_bar=False,
    )
    elapsed = time.perf_counter() - start
    np.save(path + ".npy", np.vstack([fit.intercepts, fit.betas.toarray().T]))
    print("seconds", elapsed, flush=True)
