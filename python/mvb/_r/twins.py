"""Entry points for R, where Python's own is a class or takes a frame."""

from typing import Any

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
