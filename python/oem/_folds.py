"""Fitting to all rows and to those outside each fold."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.alerts import ScaleWarning, SeparationWarning, ignoring
from mvb._base.input.labels import refuse_constant
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import CrossValidation, mean_over_folds
from mvb._base.rows.block import Block
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.source import Rows
from mvb._base.runtime import require_memory
from mvb._base.types import Floats

from ._fit import all_converged
from ._measures import held_out_error
from ._paths import Path
from ._regression import uses_gram
from ._settings import Settings

Fitter = Callable[[Rows | CrossProducts, Settings], list[Path]]


@dataclass(frozen=True)
class Curves:
    """For each penalty, the error along its grid."""

    paths: list[Path]  # of all rows
    grids: list[Floats]
    mean: list[Floats]
    error: list[Floats]
    betas: list[Floats]  # for each fold, intercept first, over all the grids in turn
    converged: bool

    def split(self, values: Floats) -> list[Floats]:
        return _split(values, self.grids)


def _split(values: Floats, grids: Sequence[Floats]) -> list[Floats]:
    return np.split(values, np.cumsum([grid.size for grid in grids])[:-1], axis=-1)


def _training_rows(folds: Folds, fold: int, family: str) -> Rows:
    training = folds.training(fold)
    if family == "binomial" and not training.without_x().sum(Block.cell_counts, 1).all():
        refuse_constant(
            f"fold {folds.labels[fold]!r} holds every row of one class, which leaves only "
            "one class to fit without it; give a foldid that spreads each class over at least two "
            "folds"
        )
    return training


def _shared_grid(path: Path, fold_paths: Sequence[Path], name: str) -> Floats:
    """The penalties of the full fit that no fold's path stops above."""
    if name == "ols":
        return np.zeros(1)
    reach = max(fold.lambda_[-1] for fold in fold_paths)
    return path.lambda_[: max(1, np.count_nonzero(path.lambda_ >= reach * (1 - 1e-12)))]


def cross_validate(
    folds: Folds,
    settings: Settings,
    fit: Fitter,
    *,
    measure: str,
    grouped: bool,
    own_grids: bool,
) -> Curves:
    """With `own_grids`, each fold chooses its penalties, and is interpolated to the full fit's."""
    rows, parts = folds.rows, []
    settings.require_memory(2 * len(folds))
    if uses_gram(rows, settings):
        doubles = 4.0 * len(folds) * (rows.shape[1] + 2) ** 2
        require_memory(doubles, f"A Gram matrix for each of {len(folds)} folds", "Use fewer folds.")
        parts = CrossProducts.by_fold(rows, len(folds))

    def training(fold: int) -> Rows | CrossProducts:
        if not parts:
            return _training_rows(folds, fold, settings.family)
        return functools.reduce(operator.add, parts[:fold] + parts[fold + 1 :])

    paths = fit(functools.reduce(operator.add, parts) if parts else rows, settings)
    if not own_grids:
        settings = replace(settings, lambda_=[path.lambda_ for path in paths])
    # Separation within a fold shows in that fold's error, and the full fit has warned of scales.
    with ignoring(SeparationWarning), ignoring(ScaleWarning):
        quiet = replace(settings, output=0)
        fits = CrossValidation(folds, lambda fold: fit(training(fold), quiet), settings.output).fits
    by_fold = [fits.get(fold, paths) for fold in range(len(folds))]
    by_penalty = zip(paths, zip(*by_fold, strict=True), settings.penalty, strict=True)
    grids = [_shared_grid(*each) for each in by_penalty]
    betas = [
        np.hstack([p.at(grid) for p, grid in zip(fold, grids, strict=True)]) for fold in by_fold
    ]
    betas = [np.pad(beta, ((rows.shape[1] + 1 - len(beta), 0), (0, 0))) for beta in betas]

    if parts and grouped and measure == "mse":
        errors = [part.mean_square(beta) for part, beta in zip(parts, betas, strict=True)]
        mean, error = mean_over_folds(np.array(errors), folds.weights)
    else:
        mean, error = held_out_error(folds, betas, measure, settings.family, grouped)
    converged = all_converged(path for fold in by_fold for path in fold)
    return Curves(paths, grids, _split(mean, grids), _split(error, grids), betas, converged)
