"""The plots of a pattern search."""

from typing import Any

import numpy as np

from mvb._base.grids import first_minimum
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE, axes, draw_scores, literal
from mvb._base.types import Axes


def plot_patterns(fit: Any, ax: Axes = None) -> Axes:
    """The final patterns with their 95% intervals."""
    names, place = fit.model.covariates.names, -np.arange(len(fit.patterns))
    ax = axes(ax, (7, 1.3 + 0.35 * len(names)))
    ax.errorbar(fit.beta, place, xerr=1.96 * fit.model.se[1:, 0], fmt="o", color=NEGATIVE)
    ax.axvline(0, color=NEUTRAL, linewidth=0.8)
    ax.set_yticks(place, [literal(name) for name in names])
    ax.set(xlabel="log odds ratio", ylim=(0.3 - max(len(names), 1), 0.7))
    return ax


def plot_lasso_score(fit: Any, ax: Axes = None) -> Axes:
    step, best = fit.step1, first_minimum(fit.step1.score)
    with np.errstate(divide="ignore"):
        position = np.log(step.lambda_)
    marks = {"chosen": (position[best], step.score[best])}
    return draw_scores(ax, position, step.score, marks, xlab="log λ", ylab="GACV", sizes=step.sizes)


def plot_deletion(fit: Any, ax: Axes = None) -> Axes:
    score, size = fit.step2.score[::-1], len(fit.patterns)
    sizes, marks = np.arange(score.size, dtype=float), {"chosen": (size, score[size])}
    ax = draw_scores(ax, sizes, score, marks, xlab="patterns left", ylab=fit.tuning.upper())
    ax.locator_params(axis="x", integer=True)
    return ax


def plot_scramble(scramble: Any, ax: Axes = None) -> Axes:
    """The false patterns by size, left to right in order of run, beside the real ones."""
    ax = axes(ax)
    sizes = np.array([len(pattern) for pattern in scramble.patterns])
    position = sizes + 0.5 * (scramble.run / scramble.runs - 0.5)
    label = f"false, in {scramble.runs} permutations"
    ax.plot(position, np.log10(np.maximum(scramble.pvalues, 1e-300)), ".", c=NEUTRAL, label=label)
    real = [len(pattern) for pattern in scramble.observed.values()]
    heights = np.log10(np.maximum(scramble.observed_pvalues, 1e-300))
    ax.plot(real, heights, "D", color=POSITIVE, label="found in the data")
    for name, size, height in zip(scramble.observed, real, heights, strict=True):
        ax.annotate(literal(name), (size, height), (7, -3), textcoords="offset points", size=8)
    largest = max([1, *sizes, *real])
    ax.set(xlabel="size of the pattern", ylabel="log₁₀ p", xticks=range(1, largest + 1))
    ax.set_xlim(0.5, largest + 0.8)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
