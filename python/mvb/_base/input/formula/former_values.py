"""The expressions of a fit of format 1.

They keep Python's meaning, under which their coefficients were estimated.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from .foreign import as_values
from .scope import surroundings
from .values import Values

FUNCTIONS = {**TRANSFORMS, "factor": TRANSFORMS["C"], "sqrt": np.sqrt}


def evaluate(
    source: str, columns: Mapping[str, Values], state: dict[str, Any], rows: int
) -> Values:
    if source[0] == "`" and source[1:-1] in columns:
        return columns[source[1:-1]]
    scope = {**surroundings(), **FUNCTIONS} | {k: v.series() for k, v in columns.items()}
    try:
        values = as_values(stateful_eval(source, scope, None, state, None), rows)
    except Exception as error:
        raise ValueError(f"cannot evaluate {source} on newx: {error}") from error
    if not isinstance(values, Values):
        raise ValueError(f"newx lacks the column {source}")
    return values
