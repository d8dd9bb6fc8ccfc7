"""oem against the better of glmnet and adelie, over shape, correlation, family and penalty.

Each solver runs at its default tolerance. With a path as argument, the picture is saved there.
"""

import itertools
import sys
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import mvb

from .peers import Problem, race, report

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


def time_ratio(problem: Problem) -> float:
    solvers = {"oem": problem.ours(), "glmnet": problem.glmnet(), "adelie": problem.adelie()}
    timings = race(problem, solvers, budget=0.08)
    report(problem, timings)
    ours = timings.pop("oem")
    return ours.seconds / min((peer.seconds for peer in timings.values()), default=np.nan)


def draw(ratios: np.ndarray, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(9.5, 4.2), sharey=True, layout="constrained")
    columns = [f"{name}\nρ = {rho:g}" for name in PENALTIES.values() for rho in CORRELATIONS]
    rows = [f"{n:,} × {p:,}" + (f", {d:.0%} non-zero" if d < 1 else "") for n, p, d in SHAPES]
    for ax, family, panel in zip(axes, FAMILIES, ratios, strict=True):
        ax.imshow(np.log2(panel), cmap="RdBu_r", vmin=-5, vmax=5, aspect="auto")
        for (i, j), ratio in np.ndenumerate(panel):
            colour = "white" if abs(np.log2(ratio)) > 3 else "black"
            ax.text(j, i, f"{ratio:.2f}", ha="center", va="center", color=colour)
        ax.set_xticks(range(len(columns)), columns)
        ax.set_yticks(range(len(rows)), rows)
        ax.tick_params(length=0)
        ax.set_title(family.capitalize())
    figure.suptitle("Time of oem over that of the faster of glmnet and adelie: blue is faster")
    figure.savefig(path, dpi=110)


def main() -> None:
    mvb.set_num_threads(1)
    threadpool_limits(1)
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    cells = itertools.product(FAMILIES, SHAPES, PENALTIES, CORRELATIONS)
    # Nearly square data end at 0.01 of the largest penalty, as wide data do by default.
    ratios = [
        time_ratio(Problem(n, p, density, rho, family, penalty, 0.01 if n < 2 * p else 1e-4))
        for family, (n, p, density), penalty, rho in cells
    ]
    print(f"time ratios: median {np.median(ratios):.2f}, worst {np.max(ratios):.2f}")
    if len(sys.argv) > 1:
        draw(np.reshape(ratios, (len(FAMILIES), len(SHAPES), -1)), sys.argv[1])


if __name__ == "__main__":
    main()
