"""Signs that a mixed fit misleads: a coarse integral, correlated effects, or too little data."""

from typing import TYPE_CHECKING

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.rows.block import Block
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import Term, mask_of
from mvb._model.effects.lagged import lagged_outcomes

from .marginal import Marginal, Maximum

if TYPE_CHECKING:
    from .result import MixedFit

_MATTERS = 0.5  # standard errors
_LEVEL = 0.01  # of the test for correlation, over all pairs
_MANY_WAVES = 20
_VAGUE = 1.5  # a standard error of a deviation, on the logit scale


def node_pairs(random: list[int], terms: tuple[Term, ...], width: int) -> Ints:
    """The entries of the factor that would join the first effects of two nodes."""
    nodes = [k * width for k, t in enumerate(random) if len(terms[t]) == 1]
    return np.array([(i, j) for i in nodes for j in nodes if j < i], dtype=int).reshape(-1, 2)


def warn_of_integral(fit: "MixedFit") -> None:
    if fit.integration_error is None or fit.integration_error < _MATTERS:
        return
    advice = "Fit again with quadrature='auto'"
    if fit.refined:
        advice = "Use fewer random_terms, or trust only the signs"
    elif len(fit.random_terms) > max(8, len(fit.outcomes)):
        advice += ", and perhaps random_terms='nodes'"
    warn(
        f"{fit._integral} is too coarse for these groups: a finer integral would move an estimate "
        f"by about {fit.integration_error:.1f} standard errors. {advice}"
    )


def warn_of_correlation(fit: "MixedFit", tested: Ints, scores: Floats) -> None:
    from scipy.special import ndtr

    p_values = 2 * ndtr(-np.abs(scores)) * scores.size
    if pairs := [k for k in np.argsort(p_values) if p_values[k] < _LEVEL]:
        names = np.repeat([fit.term_names[t] for t in fit.random_terms], fit.modes.shape[2])
        found = listing((" with ".join(names[tested[k, ::-1]]) for k in pairs), 3)
        warn(
            f"the random effects are correlated ({found}; score test, p = {p_values.min():.1g}), "
            "but this model holds them independent. What goes together between groups then shows "
            "as an edge within them. Fit again with correlated=True"
        )


def _deviation_errors(marginal: Marginal, found: Maximum) -> Floats:
    """For each random term, the largest standard error of a deviation. A flat direction counts."""
    factor, (rows, columns) = marginal.covariance(found.beta).factor, marginal.start.entries.T
    sd = np.linalg.norm(factor, axis=1, keepdims=True)
    outward = np.where(sd > 0, factor / np.where(sd > 0, sd, 1), np.eye(sd.size))
    slopes = (np.arange(sd.size)[:, None] == rows) * outward[rows, columns]
    values, vectors = np.linalg.eigh(found.hessian * marginal.fixed.observations)
    loadings = slopes @ vectors[marginal.plain.free.size :]
    errors = np.sqrt(loadings**2 @ (1 / np.maximum(np.abs(values), 1e-4)))
    return errors.reshape(-1, marginal.start.width).max(axis=1)


def warn_of_untold_variances(
    fit: "MixedFit", block: Block, marginal: Marginal, found: Maximum
) -> bool:
    """Whether some variance means nothing at all. The block is in order of group."""
    y, starts, errors = block.y, marginal.starts, _deviation_errors(marginal, found)
    alike, vague = [], []
    for t, error in zip(fit.random_terms, errors, strict=True):
        present = y & mask_of(fit.terms[t]) == mask_of(fit.terms[t])
        counts = np.add.reduceat(present, starts[:-1], dtype=int)
        if not (counts % np.diff(starts)).any() and fit.random_design.covariates.intercept:
            alike.append(fit.term_names[t])
        elif error > _VAGUE and fit.converged:
            vague.append(fit.term_names[t])
    if alike:
        cause = "every group has one row" if len(y) == len(fit.groups) else "no group's rows differ"
        warn(
            f"the data cannot tell the variance of {listing(alike)} between groups, since {cause}. "
            "Those estimates mean nothing, and they rescale the fixed effects; use mvbfit, or "
            "leave the terms out of random_terms"
        )
    if vague:
        warn(
            f"the data can hardly tell the variance of {listing(vague)} between groups: the "
            f"standard error of the deviation is above {_VAGUE} on the logit scale. It needs more "
            "groups or more rows in each; or leave the terms out of random_terms"
        )
    return bool(alike)


def warn_of_lagged_outcomes(fit: "MixedFit") -> None:
    """The first wave depends on a person's effect, which the model takes to be unrelated to it."""
    lagged = set(lagged_outcomes(fit.covariates, fit.outcomes).values())
    names = [fit.term_names[t] for t in fit.random_terms if t in lagged]
    waves = fit.nobs / len(fit.groups)
    if names and waves < _MANY_WAVES and fit.random_design.covariates.intercept:
        warn(
            f"the lags of {listing(names)} stand beside random intercepts, with {waves:.3g} waves "
            "a group. With so few, the lagged effects are biased upwards and the variances "
            "downwards. Add each group's first value of the outcome as a covariate, which removes "
            "most of that; or use cluster= in mvbfit, whose lagged effects include what is stable"
        )
