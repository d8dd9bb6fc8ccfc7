"""The coefficients of a multivariate fit as a grid of colours."""

from typing import Any

import numpy as np

from mvb._base.output.drawing import axes, literal
from mvb._base.types import Axes
from mvb._model.effects.by_variable import column_labels


def plot_heatmap(fit: Any, ax: Axes = None, standardized: bool = True) -> Axes:
    """Slopes, per standard deviation of the covariate if `standardized`. Zeros are blank."""
    values = fit._coefficients * (fit._design_sd()[:, None] if standardized else 1)
    rows = np.flatnonzero(values.any(axis=1))
    slopes = rows[rows >= fit.covariates.intercept]
    rows = slopes if slopes.size else np.arange(1)
    terms = np.flatnonzero(values[rows].any(axis=0) | (len(fit.terms) <= 15) | (not slopes.size))
    values = values[np.ix_(rows, terms)]
    labels = column_labels(fit.covariates)
    row_names = [literal(labels[j]) for j in rows]
    term_names = [literal(fit.term_names[t]) for t in terms]

    width = 2 + 0.08 * max(map(len, row_names)) + 0.55 * terms.size
    height = 1.2 + 0.05 * max(map(len, term_names)) + 0.27 * rows.size
    ax = axes(ax, (min(width, 30), min(height, 30)))
    limit = np.abs(values).max() or 1.0
    shown = np.ma.masked_equal(values, 0)
    image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    ax.set_xticks(range(terms.size), term_names, rotation=35, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(rows.size), row_names)
    for i, j in np.argwhere(values) if values.size <= 2000 else ():
        colour = "white" if abs(values[i, j]) > 0.6 * limit else "black"
        ax.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", fontsize=8, color=colour)
    label = "effect per standard deviation" if standardized else "coefficient"
    ax.figure.colorbar(image, ax=ax, label=label)
    return ax
