"""Losses that are quicker to search than the likelihood, or that no stray value misleads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mvb import _core
from mvb._base.rows.source import Rows
from mvb._base.rows.tails import Tails
from mvb._base.types import Floats
from mvb._model.distribution.family import PseudoLikelihood
from mvb._model.distribution.terms import mask_of
from mvb._model.fitting.likelihood import likelihood

from .plan import Plan

_SAMPLE_ROWS = 10_000
# An exact pass costs as much as the pseudo-likelihood's Hessian at about so many cells a row.
_COSTLY_CELLS = 2**11
# With less work than this in a pass, in cells or in pairs of terms, nothing is worth sparing.
LITTLE_WORK = 2**22


class Start(NamedTuple):
    loss: _core.Loss
    counts: Floats  # by coefficient, how many times the loss counts its gain
    is_sample: bool


def is_costly(plan: Plan, tails: Tails) -> bool:
    """Whether the normalizers of the exact likelihood may cost more than all else."""
    cells = tails.distinct_rows * 2 ** len(plan.data.outcomes)
    return len(plan.terms[-1]) > 1 and cells > max(_COSTLY_CELLS * plan.data.rows.size, LITTLE_WORK)


def _sampled(loss: _core.Loss, counts: Floats) -> Start:
    sample = loss.subsample(_SAMPLE_ROWS)
    if sample is None or sample.observations < _SAMPLE_ROWS:
        return Start(loss, counts, False)
    return Start(sample, counts, True)


def starts(plan: Plan, trimmed: Rows | None, by_pseudo: bool) -> Iterator[Start]:
    """Each one's search starts the next. The rows are those `trimmed` of strays, if any were."""
    if by_pseudo:
        family = PseudoLikelihood(len(plan.data.outcomes), tuple(map(mask_of, plan.terms)))
        # A term is in the regression of each of its outcomes.
        orders = np.repeat([float(len(term)) for term in plan.terms], plan.loss.columns)
        yield _sampled((trimmed or plan.data.rows).loss(plan.scaling, family), orders)
    loss = likelihood(plan.data, plan.scaling, plan.terms, trimmed) if trimmed else plan.loss
    exact = _sampled(loss, np.ones(loss.size))
    if exact.is_sample or (trimmed and not by_pseudo):
        yield exact
