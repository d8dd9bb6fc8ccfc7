"""oem against the better of glmnet and adelie, over shape, correlation, family and penalty.

The peers run at their default tolerances. With a path as argument, the picture is saved there.
"""

import itertools
import sys
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import mvb
from mvb._base.types import Floats

from .peers import Problem, matched_race, report

# Rows, columns, density.
SHAPES = [
    (200, 20, 1.0),
    (10_000, 50, 1.0),
    (1500, 200, 1.0),
    (400, 300, 1.0),
    (150, 2000, 1.0),
    (10_000, 200, 0.05),
    (4000, 1000, 0.01),
    (500, 4000, 0.02),
]
CORRELATIONS = [0.0, 0.8]
FAMILIES = ["gaussian", "binomial"]
PENALTIES = {"lasso": "lasso", "elastic.net": "net", "grp.lasso": "group"}
TOLERANCES = ["at equal accuracy", "at our default tolerance"]


def time_ratios(problem: Problem) -> list[float]:
    peers = {"glmnet": problem.glmnet(), "adelie": problem.adelie()}
    timings = matched_race(problem, peers, budget=0.2)
    report(problem, timings)
    ours = [timings.pop(name).seconds for name in ("matched", "oem")]
    return [t / min((peer.seconds for peer in timings.values()), default=np.nan) for t in ours]


def draw(ratios: Floats, path: str) -> None:
    """The axes of `ratios` are tolerance, family, shape, and penalty with correlation."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(9.5, 6.6), sharex=True, sharey=True)
    columns = [f"{name}\n{rho:g}" for name in PENALTIES.values() for rho in CORRELATIONS]
    rows = [f"{n:,} × {p:,}" + (f", {d:.0%} non-zero" if d < 1 else "") for n, p, d in SHAPES]
    for (row, column), ax in np.ndenumerate(axes):
        panel = ratios[row, column]
        ax.imshow(np.log2(panel), cmap="RdBu_r", vmin=-5, vmax=5, aspect="auto")
        for (i, j), ratio in np.ndenumerate(panel):
            colour = "white" if abs(np.log2(ratio)) > 3 else "black"
            ax.text(j, i, f"{ratio:.2f}", ha="center", va="center", color=colour)
        ax.set_xticks(range(len(columns)), columns)
        ax.set_yticks(range(len(rows)), rows)
        ax.tick_params(length=0)
        ax.set_title(f"{FAMILIES[column].capitalize()}, {TOLERANCES[row]}", fontsize=11)
    figure.suptitle("Time of oem over that of the faster of glmnet and adelie: blue is faster")
    figure.supxlabel("Penalty, and the correlation of neighbouring columns", fontsize=10)
    figure.tight_layout()
    figure.savefig(path, dpi=100)


def main() -> None:
    mvb.set_num_threads(1)
    threadpool_limits(1)
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    cells = itertools.product(FAMILIES, SHAPES, PENALTIES, CORRELATIONS)
    # Nearly square data end at 0.01 of the largest penalty, as wide data do by default.
    ratios = [
        time_ratios(Problem(n, p, density, rho, family, penalty, 0.01 if n < 2 * p else 1e-4))
        for family, (n, p, density), penalty, rho in cells
    ]
    table = np.transpose(ratios).reshape(len(TOLERANCES), len(FAMILIES), len(SHAPES), -1)
    for name, part in zip(TOLERANCES, table, strict=True):
        print(f"time ratios {name}: median {np.median(part):.2f}, worst {np.max(part):.2f}")
    if len(sys.argv) > 1:
        draw(table, sys.argv[1])


if __name__ == "__main__":
    main()
