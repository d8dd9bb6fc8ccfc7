"""One small frame for the tests of the input layer."""

import numpy as np
import pandas as pd

import mvb

rng = np.random.default_rng(0)
N = 200
D = pd.DataFrame({"x": rng.normal(size=N), "z": rng.uniform(1, 9, N)})
D["age"], D["g"] = rng.integers(18, 90, N), rng.integers(1, 4, N)
D["p"], D["q"] = rng.random(N) < 0.5, rng.random(N) < 0.5
D["s"] = np.array(["u", "v", "w"])[rng.integers(3, size=N)]
D["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(D.age * 5, "D")
D["v"] = D.x + 0.3 * D.z + D.g + rng.normal(size=N)
D["a"], D["b"] = (D.v > D.v.median()).astype(int), (D.x + rng.normal(size=N) > 0).astype(int)
X, Y = D[["x", "z"]], D[["a", "b"]]


def design(right, data=D, new=None):
    """The columns of a formula, without the constant one."""
    return mvb.unifit(f"v ~ {right}", data).covariates.read(data if new is None else new)
