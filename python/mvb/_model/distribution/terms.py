"""Terms: the sets of outcomes that have a natural parameter."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from mvb._base.alerts import AliasWarning, SeparationWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import Outcomes
from mvb._base.input.matrix import position_of
from mvb._base.options.arguments import whole
from mvb._base.rows.block import Block
from mvb._base.rows.spans import aliased_among
from mvb._base.types import Bools, Floats, Ints

Term: TypeAlias = tuple[int, ...]


def term_count(outcomes: int, max_order: int) -> int:
    return sum(math.comb(outcomes, size) for size in range(1, min(max_order, outcomes) + 1))


def terms_up_to(outcomes: int, max_order: Any) -> tuple[Term, ...]:
    """By size, and then lexicographically."""
    return _terms_up_to(outcomes, min(whole(max_order, "max_order"), outcomes))


@functools.lru_cache(4)
def _terms_up_to(outcomes: int, order: int) -> tuple[Term, ...]:
    sizes = range(1, order + 1)
    return tuple(term for size in sizes for term in itertools.combinations(range(outcomes), size))


def mask_of(term: Iterable[int]) -> int:
    return sum(1 << k for k in term)


def term_name(term: Term, outcomes: Outcomes) -> str:
    return ":".join(outcomes.names[k] for k in term)


def find_term(key: Any, terms: Sequence[Term], outcomes: Outcomes) -> int:
    """The position of a term given by position, by name ("a:b"), or as a tuple of outcomes."""
    names = [term_name(term, outcomes) for term in terms]
    if isinstance(key, int | np.integer) and 0 <= key < len(terms):
        return position_of(key, names, "term")
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, str | tuple | list):
        members = key.split(":") if isinstance(key, str) else key
        term = tuple(sorted(outcomes.index(member) for member in members))
        if term in terms:
            return terms.index(term)
    raise ValueError(f"unknown term {key!r}; the model has {listing(names, 12)}")


def choose_terms(keys: Any, terms: Sequence[Term], outcomes: Outcomes) -> list[int]:
    """The positions of one term or a list of them, or of all "nodes" or all "interactions"."""
    classes = {"nodes": range(len(outcomes)), "interactions": range(len(outcomes), len(terms))}
    keys = [keys] if isinstance(keys, str | int) else list(keys)
    if len(keys) == 1 and isinstance(keys[0], str) and keys[0] in classes.keys() - outcomes.names:
        return list(classes[keys[0]])
    return sorted({find_term(key, terms, outcomes) for key in keys})


def moderator_columns(moderators: Any, covariates: Covariates) -> Bools:
    """Which design columns may act on interactions: the intercept, and the covariates named."""
    allowed = np.full(len(covariates.names), moderators is None)
    if moderators is not None:
        allowed[covariates.columns_of(moderators, "moderator")] = True
    return np.concatenate([np.ones(int(covariates.intercept), dtype=bool), allowed])


def adjusted_columns(adjust: Any, covariates: Covariates) -> Bools:
    """Which design columns stay on every node, unpenalized."""
    kept = np.zeros(len(covariates.names), dtype=bool)
    if adjust is not None:
        kept[covariates.columns_of(adjust, "adjusted covariate", whole=True)] = True
    return np.concatenate([np.zeros(int(covariates.intercept), dtype=bool), kept])


def adjusted_coefficients(adjust: Any, data: Data, terms: Sequence[Term]) -> Bools:
    """The same term by term. Beside an intercept, a constant column is none."""
    columns = adjusted_columns(adjust, data.covariates)
    if data.covariates.intercept:
        columns[1:] &= ~data.rows.moments.constant
    return np.concatenate([columns & (len(term) == 1) for term in terms])


def allowed_coefficients(moderators: Any, data: Data, terms: Sequence[Term]) -> Bools:
    """Which coefficients the model has, term by term. A constant column of x acts on every term."""
    if moderators is None:
        return np.full(len(terms) * len(data.covariates.design_names), True)
    columns = moderator_columns(moderators, data.covariates)
    if not data.covariates.intercept:
        columns |= data.rows.moments.constant
    return np.concatenate([columns | (len(term) == 1) for term in terms])


def with_confounders(adjust: Any, data: Data) -> Data:
    """If the adjusted columns are aliased, this warns, and the covariates will doubt new rows."""
    kept, covariates = adjusted_columns(adjust, data.covariates), data.covariates
    if (
        not kept.any()
        or not (aliased := aliased_among(data.rows, covariates.intercept, kept)).any()
    ):
        return data
    names = listing(repr(covariates.design_names[j]) for j in np.flatnonzero(aliased))
    warn(
        f"in adjust, the columns {names} are aliased: each is a linear combination of earlier "
        "ones, so the data cannot tell their coefficients apart",
        AliasWarning,
    )
    return data.with_relations()


def kept_coefficients(adjust: Any, data: Data, terms: Sequence[Term]) -> Bools:
    """The adjusted coefficients, and with them the nodes' constants, on which they depend."""
    kept = adjusted_coefficients(adjust, data, terms).reshape(len(terms), -1)
    if kept.any():
        constant = [0] if data.covariates.intercept else data.rows.moments.constant
        kept[: len(data.outcomes), constant] = True
    return kept.ravel()


def lattice_sums(table: Any, *, supersets: bool = False, sign: int = 1) -> Floats:
    """Sum the last axis, of cells, over subsets or supersets; with sign -1, undo that."""
    result = np.array(table, dtype=float, order="C")
    for k in range(result.shape[-1].bit_length() - 1):
        halves = result.reshape(-1, 2, 2**k)
        halves[:, int(not supersets)] += sign * halves[:, int(supersets)]
    return result


def _responses(block: Block, counted: bool) -> tuple[Ints, Floats]:
    keys = block.y if block.unknown is None else block.unknown.astype(np.int64) << 32 | block.y
    distinct, position = np.unique(keys, return_inverse=True)
    weights = block.weights if counted else np.sign(block.row_weights())
    return distinct.astype(np.int64), np.bincount(position, weights).astype(float)


def rarest_cells(data: Data, terms: Sequence[Term]) -> Floats:
    """For each term, the least weight of any combination of its outcomes, where all are known.

    Under sampling weights it is the least number of rows.
    """
    if data.incomplete or not data.has_counts:
        parts = data.rows.without_x().map(_responses, data.has_counts)
        keys, weights = map(np.concatenate, zip(*parts, strict=True))
    else:
        keys = np.flatnonzero(data.counts)
        weights = data.counts[keys]
    events, rarest = keys >> np.arange(len(data.outcomes))[:, None] & 1, []
    for term in terms:
        cell = (1 << np.arange(len(term))) @ events[list(term)]
        known = keys >> 32 & mask_of(term) == 0
        rarest.append(np.bincount(cell, weights * known, 2 ** len(term)).min())
    return np.array(rarest)


def warn_of_empty_cells(data: Data, terms: Iterable[Term]) -> bool:
    """Warn of the smallest terms for which some combination of outcomes never occurs."""
    # An incomplete row might fill any cell.
    if data.incomplete or np.count_nonzero(data.counts) == data.counts.size:
        return False
    present = lattice_sums(data.counts > 0, supersets=True)
    empty: dict[int, str] = {}
    for term in terms:
        mask = mask_of(term)
        if any(mask & smaller == smaller for smaller in empty) or len(empty) > 100:
            continue
        subsets = np.zeros(1, dtype=int)
        for k in term:
            subsets = np.concatenate([subsets, subsets | 1 << k])
        margin = lattice_sums(present[subsets], supersets=True, sign=-1)
        if not margin.all():
            labels = data.outcomes.labels(subsets[[margin.argmin()]])[0, list(term)]
            empty[mask] = f"{term_name(term, data.outcomes)} is never ({listing(labels, 20)})"
    if empty:
        warn(
            f"empty cells: {listing(empty.values(), 5)}. Such a term's intercept has no finite "
            "maximum-likelihood estimate",
            SeparationWarning,
        )
    return bool(empty)
