"""People seen several times."""

import numpy as np
import pandas as pd

from . import jobs


def people(
    seed: int,
    outcomes: int,
    count: int,
    waves: int,
    sd: float = 1.5,
    correlation: float = 0.7,
    edge: float = 0.0,
) -> pd.DataFrame:
    """Outcomes a, b, ... with normal effects by `id`. The `edge` is a:b, and `x` acts on a."""
    rng, rows = np.random.default_rng(seed), count * waves
    shared, own = rng.standard_normal((count, 1)), rng.standard_normal((count, outcomes))
    effects = sd * (np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own)
    x, link = rng.standard_normal(rows), np.zeros((rows, outcomes * (outcomes + 1) // 2))
    link[:, :outcomes] = effects.repeat(waves, axis=0) - 0.5
    link[:, 0] += 0.5 * x
    link[:, outcomes] = edge
    y = pd.DataFrame(jobs.draw(link, outcomes, 2, rng), columns=list("abcdefgh"[:outcomes]))
    return y.assign(x=x, id=np.arange(rows) // waves, wave=np.arange(rows) % waves + 1)
