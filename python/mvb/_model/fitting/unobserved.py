"""The coefficients of which rows with missing outcomes tell nothing."""

import itertools
from collections.abc import Sequence

import numpy as np

from mvb import _core
from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.responses import unknown_outcomes
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.rows.spans import weighted_slabs
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import Term, term_name


def _grams(block: Block, scaling: Scaling, terms: Sequence[Term]) -> Floats:
    """The Gram matrix of all rows, and then of those in which each term's outcomes are known."""
    width, outcomes = scaling.design_scale.size, np.arange(1 + max(map(max, terms)))
    unknown, grams = unknown_outcomes(block, outcomes), np.zeros((1 + len(terms), width, width))
    for rows, z in weighted_slabs(block, scaling):
        grams += z.T @ z
        for gram, term in zip(grams[1:], terms, strict=True):
            lost = z[unknown[rows][:, list(term)].any(axis=1)]
            gram -= lost.T @ lost
    return grams


def unobserved(rows: Rows, scaling: Scaling, terms: Sequence[Term], allowed: Bools) -> Bools:
    """Terms by columns: those `allowed` that are aliased only where the term is observed."""
    whole, *grams = rows.sum(_grams, scaling, terms)
    found = np.zeros_like(allowed)
    for lost, gram, own in zip(found, grams, allowed, strict=True):
        own = np.flatnonzero(own)
        own = np.delete(own, _core.Cholesky(whole[np.ix_(own, own)], 1e-9).dropped())
        # A column that is zero there is left with rounding error alone.
        empty = np.diag(gram)[own] < 1e-12 * np.diag(whole)[own]
        lost[own[empty]], own = True, own[~empty]
        lost[own[_core.Cholesky(gram[np.ix_(own, own)], 1e-9).dropped()]] = True
    return found


def warn_of_unobserved(data: Data, found: Sequence[tuple[Term, int]]) -> None:
    """Of some (term, design column), naming no term that a smaller one explains."""
    columns, known = data.covariates.design_names, set(found)
    if names := [
        f"{columns[j]} on {term_name(term, data.outcomes)}"
        for term, j in found
        if len(term) == 1 or not any(((k,), j) in known for k in term)
    ]:
        warn(
            f"some outcomes are never observed at some values of the covariates, so the effects of "
            f"{listing(names)} are not identified. They are left out of the model, as are those on "
            "the interactions of these outcomes"
        )


def observed_coefficients(allowed: Bools, data: Data, terms: Sequence[Term]) -> Bools:
    """Those of the `allowed` that the rows can tell of. A warning names the others."""
    if not data.incomplete:
        return allowed
    linked = [data.unlinked.isdisjoint(itertools.combinations(term, 2)) for term in terms]
    allowed = allowed.reshape(len(terms), -1) & np.array(linked)[:, None]
    scaling = Scaling.centred(data.rows.moments, data.covariates.intercept)
    lost = unobserved(data.rows, scaling, terms, allowed)
    warn_of_unobserved(data, [(terms[t], j) for t, j in np.argwhere(lost)])
    return (allowed & ~lost).ravel()
