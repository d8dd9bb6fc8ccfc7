"""The error of each fold's models on that fold's rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvb import _core
from mvb._base.alerts import warn
from mvb._base.input.frames import is_sparse
from mvb._base.input.wide import source_of
from mvb._base.options.arguments import choice
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import mean_over_folds
from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Floats

NAMES = {
    "mse": "Mean-Squared Error",
    "deviance": "Binomial Deviance",
    "class": "Misclassification Error",
    "auc": "AUC",
    "mae": "Mean Absolute Error",
}
_GAUSSIAN = {"mse": "squared", "mae": "absolute"}
_BINOMIAL = {
    "mse": "brier",
    "mae": "binary_absolute",
    "deviance": "deviance",
    "class": "misclassified",
}


def measure_name(type_measure: str | None, family: str) -> str:
    name = choice("deviance" if type_measure is None else type_measure, "type_measure", list(NAMES))
    if family == "binomial":
        return name
    if name in ("class", "auc"):
        raise ValueError(f"type_measure={name!r} needs family='binomial'; use 'mse' or 'mae'")
    return "mse" if name == "deviance" else name


def _links(block: Block, beta: Floats, fold: int) -> Floats:
    return block.x[block.folds == fold] @ beta[1:] + beta[0]


def held_out_links(block: Block, betas: Sequence[Floats]) -> Floats:
    links = np.empty((len(block.y), betas[0].shape[1]))
    for fold, beta in enumerate(betas):
        links[block.folds == fold] = _links(block, beta, fold)
    return links


def _sums(block: Block, measure: str, betas: Sequence[Floats]) -> Floats:
    kind, y = _core.Measure[measure], block.y.astype(float, copy=False)
    if not is_sparse(block.x):
        ones = np.ones(block.x.shape[1])
        design = _core.DenseDesign(source_of(block.x), 0 * ones, ones, True, False)
        return np.array(_core.held_out_sums(kind, design, y, block.weights, block.folds, betas))
    sums = []
    for fold, beta in enumerate(betas):
        held, links = block.folds == fold, _links(block, beta, fold)
        sums.append(_core.measure_sums(kind, links, y[held], block.row_weights()[held]))
    return np.array(sums)


def _as_fold(block: Block, fold: int) -> Block:
    return replace(block, folds=np.where(block.row_weights() > 0, fold, fold + 1).astype(np.int32))


def _holding(folds: Folds, fold: int) -> Rows:
    """Rows of which those marked with a fold are all that it holds."""
    return folds.rows if folds.case_seed is None else folds.held_out(fold).updated(_as_fold, fold)


def _sums_by_fold(folds: Folds, measure: str, betas: Sequence[Floats]) -> Floats:
    if folds.case_seed is None:
        return folds.rows.sum(_sums, measure, betas)
    parts = (folds.held_out(fold).updated(_as_fold, 0) for fold in range(len(betas)))
    pairs = zip(parts, betas, strict=True)
    return np.array([part.sum(_sums, measure, [beta, beta])[0] for part, beta in pairs])


def _fold_table(block: Block, beta: Floats, fold: int) -> Floats:
    held = block.folds == fold
    return np.column_stack([block.y[held], block.row_weights()[held], _links(block, beta, fold)])


def _area_under_curve(link: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event outranks a non-event, with ties as half."""
    rank = np.unique(link, return_inverse=True)[1]
    above, below = np.bincount(rank, events), np.bincount(rank, others)
    return float(above @ (np.cumsum(below) - below / 2) / (above.sum() * below.sum()))


def _areas(folds: Folds, betas: Sequence[Floats]) -> tuple[Floats, Floats]:
    areas, weights = np.zeros((len(betas), betas[0].shape[1])), np.zeros(len(betas))
    for fold, beta in enumerate(betas):
        y, weight, *links = np.concatenate(_holding(folds, fold).map(_fold_table, beta, fold)).T
        events, others = weight * y, weight * (1 - y)
        if events.any() and others.any():
            areas[fold] = [_area_under_curve(link, events, others) for link in links]
            weights[fold] = weight.sum()
    if not weights.any():
        raise ValueError("every fold holds only one class, so none has an AUC; use fewer folds")
    if not weights.all():
        warn(f"{np.sum(weights == 0)} folds hold only one class and have no AUC; they are left out")
    return mean_over_folds(areas, weights)


def held_out_error(
    folds: Folds, betas: Sequence[Floats], measure: str, family: str, grouped: bool
) -> tuple[Floats, Floats]:
    """The mean error of each model, and its standard error: over folds, or else over rows."""
    rows = folds.rows
    if measure == "auc":
        return _areas(folds, betas)
    sums = _sums_by_fold(folds, (_BINOMIAL if family == "binomial" else _GAUSSIAN)[measure], betas)
    if grouped:
        weights = folds.weights
        return mean_over_folds(sums[:, :, 0] / np.maximum(weights, 1e-300)[:, None], weights)
    mean, square = sums.sum(axis=0).T / rows.observations
    return mean, np.sqrt(np.maximum(square - mean**2, 0) / max(rows.observations - 1, 1))
