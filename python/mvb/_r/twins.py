"""Entry points for R, where Python's own is a class."""

from typing import Any

from mvb._model.distribution.bernoulli import MultivariateBernoulli


def distribution(f: Any = None, K: int | None = None, probabilities: Any = None) -> Any:
    if (f is None) == (probabilities is None):
        raise ValueError("give either f or probabilities")
    if f is None:
        return MultivariateBernoulli.from_probabilities(probabilities)
    return MultivariateBernoulli(f, K)
