"""What the fits of one outcome share: the family, and prediction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import choice
from mvb._base.output.links import from_link
from mvb._base.types import Floats


def family_name(family: str, *others: str) -> str:
    """R's manual says "bernoulli" where its fits say "binomial"."""
    name = choice(family, "family", ("gaussian", "binomial", "bernoulli", *others))
    return "binomial" if name == "bernoulli" else name


def predict_one(link: Floats, type: str, outcomes: Outcomes) -> NDArray[Any]:
    return from_link(link, choice(type, "type", ("response", "link", "class")), outcomes)


def labelled(coefficients: Floats, names: tuple[str, ...]) -> Any:
    import pandas as pd

    return pd.Series(np.ravel(coefficients).copy(), list(names), name="estimate")
