"""Three outcomes whose nodes and edges are smooth in four covariates."""

import numpy as np
from scipy.special import softmax

from mvb._base.types import Floats

from . import jobs


def smooth_model(rows: int, seed: int = 0, shift: float = 0) -> tuple[Floats, Floats, Floats]:
    """x, y and the true joint probabilities. A negative `shift` makes the last outcome rare."""
    rng = np.random.default_rng(seed)
    x = rng.random((rows, 4))
    a, b, c, d = x.T
    link = np.column_stack(
        [
            1.5 * np.sin(2 * np.pi * a) + 6 * (a - 0.5) * (b - 0.5),
            8 * (b - 0.5) ** 2 + c - 1.5,
            np.cos(2 * np.pi * d) + shift,
            np.sin(2 * np.pi * c),
            np.full(rows, 0.5),
            d - 1,
        ]
    )
    return x, jobs.draw(link, 3, 2, rng), softmax(link @ jobs.cell_indicators(3, 2).T, axis=1)
