"""Simulated genotypes in PLINK's files, and outcomes that a few of them drive."""

from pathlib import Path

import numpy as np
import pandas as pd

from . import jobs

SLOPES = (0.9, -0.8, 0.7, -0.6, 0.9, 0.75)  # two on each of three outcomes


def _write_labels(prefix, rows, columns):
    Path(f"{prefix}.fam").write_text("".join(f"f{i} s{i} 0 0 0 -9\n" for i in range(rows)))
    lines = (f"{1 + 22 * j // columns}\trs{j}\t0\t{1 + 100 * j}\tA\tG\n" for j in range(columns))
    Path(f"{prefix}.bim").write_text("".join(lines))


def write_counts(prefix, counts):
    """Samples by variants, with NaN for a missing call."""
    codes = np.select([counts == 2, counts == 1, counts == 0], [0, 2, 3], 1).T
    codes = np.pad(codes, ((0, 0), (0, -len(counts) % 4))).reshape(len(codes), -1, 4)
    Path(f"{prefix}.bed").write_bytes(
        b"\x6c\x1b\x01" + (codes @ [1, 4, 16, 64]).astype("u1").tobytes()
    )
    _write_labels(prefix, *counts.shape)


def write_random(prefix, rows, columns, seed=0):
    """Independent variants, in runs whose frequencies go from 0.05 to 0.5. Rows come in fours."""
    rng, codes = np.random.default_rng(seed), np.arange(256)[:, None] >> [0, 2, 4, 6] & 3
    with open(f"{prefix}.bed", "wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        runs = np.array_split(np.arange(columns), 200)
        for run, f in zip(runs, np.linspace(0.05, 0.5, 200), strict=True):
            chances = np.array([f * f, 0, 2 * f * (1 - f), (1 - f) ** 2])[codes].prod(axis=1)
            table = chances.cumsum().searchsorted((np.arange(2**16) + 0.5) / 2**16).astype("u1")
            bed.write(table[rng.integers(0, 2**16, run.size * rows // 4, np.uint16)].tobytes())
    _write_labels(prefix, rows, columns)


def outcomes(x, seed):
    """Three linked outcomes, and the (term, column) of their six slopes, on commoner variants."""
    rng, count = np.random.default_rng(seed), x.shape[1]
    columns = count // 3 + rng.choice(count - count // 3, 6, replace=False)
    own = np.asarray(x[:, columns], dtype=float)
    effects = (own - own.mean(axis=0)) * SLOPES
    link = np.zeros((len(own), 6)) + np.array([-0.8, -0.8, -0.8, 0.8, 0, 0.6])
    link[:, :3] += effects[:, ::2] + effects[:, 1::2]
    y = pd.DataFrame(jobs.draw(link, 3, 2, rng), columns=list("abc")).astype(int)
    return y, {(k // 2, int(j)) for k, j in enumerate(columns)}


def slopes(fit):
    return {(int(t), int(j)) for j, t in np.argwhere(fit.optbeta[1:])}
