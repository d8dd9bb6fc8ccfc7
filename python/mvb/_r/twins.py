"""Entry points for R, where Python's own is a class, takes a frame or is a part of a formula."""

from typing import Any

import numpy as np

from mvb._base.input.genotypes import Genotypes
from mvb._base.input.plink import read_plink
from mvb._model.distribution.bernoulli import MultivariateBernoulli


def distribution(f: Any = None, K: int | None = None, probabilities: Any = None) -> Any:
    if (f is None) == (probabilities is None):
        raise ValueError("give either f or probabilities")
    if f is None:
        return MultivariateBernoulli.from_probabilities(probabilities)
    return MultivariateBernoulli(f, K)


def genotypes(
    path: str, samples: Any = None, covariates: Any = None, identifiers: Any = None
) -> Genotypes:
    """The `identifiers` are those of the rows of the `covariates`."""
    import pandas as pd

    if covariates is not None:
        covariates = pd.DataFrame(covariates, range(len(identifiers))).set_axis(identifiers)
    return read_plink(path, samples=samples, covariates=covariates)


def columns(x: Genotypes, at: list[int]) -> Any:
    return x[:, at]


def earlier_rows(people: Any, times: Any, k: int, step: float | None = None) -> dict[str, Any]:
    """For R's lag(). The rows count from 1, and 0 is none."""
    from mvb._base.formula import lags

    rows, step = lags.earlier_rows(np.ravel(people), np.ravel(times), int(k), step, first=1)
    return {"rows": rows + 1, "step": step}
