"""Generated inputs. RandomState's stream is frozen, so recorded answers outlive NumPy releases."""

from typing import Any

import numpy as np

from problems.jobs import draw, terms_of


def regression() -> dict[str, Any]:
    """Off-centre columns of unlike scales, with a numeric and a binary response."""
    random, n = np.random.RandomState(1), 200
    x = random.standard_normal((n, 6)) * [1, 2, 0.5, 3, 1, 1] + [1, -2, 0, 3, 0.5, 0]
    y = 3 + x @ [1, 0.5, 0, 0.3, -1, 0] + 2 * random.standard_normal(n)
    return {
        "x": x,
        "y": y,
        "b": (y + 2 * random.standard_normal(n) > 2.5) * 1.0,
        "w": random.randint(1, 4, n) * 1.0,
        "level": random.randint(0, 3, n) * 1.0,
        "fold": np.where(np.arange(n) < 20, 0, np.arange(n) % 5) + 1.0,
    }


def outcomes(count: int, rows: int = 400) -> dict[str, Any]:
    random = np.random.RandomState(count)
    x = random.standard_normal((rows, 3)) * [1, 1.5, 0.7] + [0, 0.3, -0.2]
    shape = 4, len(terms_of(count, count))
    beta = random.choice([-1, 1], shape) * (random.uniform(size=shape) < 0.4)
    return {"x": x, "y": draw(beta[0] / 2 + x @ beta[1:], count, count, random), "beta": beta}
