"""Entry points for R, where Python's own is a class or takes what R cannot send."""

from typing import Any

import mvb


def distribution(f: Any = None, K: int | None = None, probabilities: Any = None) -> Any:
    if (f is None) == (probabilities is None):
        raise ValueError("give either f or probabilities")
    kind = mvb.MultivariateBernoulli
    return kind.from_probabilities(probabilities) if f is None else kind(f, K)
