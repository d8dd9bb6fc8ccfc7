"""What the fits of one outcome share: the family, and prediction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._common.arguments import choice
from ._common.labels import Outcomes
from ._common.links import from_link
from ._common.types import Floats


def family_name(family: str, *others: str) -> str:
    """R's manual says "bernoulli" where its fits say "binomial"."""
    name = choice(family, "family", ("gaussian", "binomial", "bernoulli", *others))
    return "binomial" if name == "bernoulli" else name


def predict_one(link: Floats, type: str, outcomes: Outcomes) -> NDArray[Any]:
    return from_link(link, choice(type, "type", ("response", "link", "class")), outcomes)


def labelled(coefficients: Floats, names: tuple[str, ...]) -> Any:
    import pandas as pd

    return pd.Series(np.ravel(coefficients).copy(), list(names), name="estimate")
