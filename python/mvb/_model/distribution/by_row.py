"""The distribution of the outcomes in each row, from its natural parameters."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb import _core
from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import choice
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Frame

from .given import UNKNOWN, cell_masks, read_given, read_observed
from .log_loss import mean_log_loss, observed_probabilities
from .moments import MOST_IN_A_TABLE, Moments
from .terms import Term, mask_of, term_name

TYPES = ("marginal", "joint", "link", "class")


def _tables(link: Floats, terms: Sequence[Term], known: Any) -> _core.Prediction:
    """`known` is a table from `read_given`, or None."""
    masks = () if known is None else (cell_masks(known != UNKNOWN), cell_masks(known == 1))
    count = sum(len(term) == 1 for term in terms)
    return _core.Prediction(link, count, list(map(mask_of, terms)), *masks)


def _by_component(link: Floats, terms: Sequence[Term], known: Any, mode: bool) -> Floats:
    """Each outcome's probability, or with `mode` its value in the likeliest cell.

    Outcomes that no term joins are independent, so each set of joined ones has a table of its own.
    """
    sets = np.arange(sum(len(term) == 1 for term in terms))
    for t in np.flatnonzero(link.any(axis=0)).tolist():
        sets[np.isin(sets, sets[list(terms[t])])] = sets[terms[t][0]]
    found = np.empty((len(link), sets.size))
    for members in (np.flatnonzero(sets == each) for each in np.unique(sets)):
        place = {outcome: k for k, outcome in enumerate(members.tolist())}
        own = [t for t, term in enumerate(terms) if all(k in place for k in term)]
        given = None if known is None else known[:, members]
        by_moments = (
            members.size > MOST_IN_A_TABLE
            and not mode
            and (given is None or (given == given[0]).all())
        )
        own = [t for t in own if len(terms[t]) == 1 or link[:, t].any()] if by_moments else own
        own_terms = [tuple(place[k] for k in terms[t]) for t in own]
        own_link = link if len(own) == len(terms) else link[:, own]
        if by_moments:
            values = enumerate(() if given is None else given[0].tolist())
            means = Moments(own_terms, own_link).of_terms({k: v for k, v in values if v != UNKNOWN})
            found[:, members] = means[:, : members.size]
            continue
        part = _tables(own_link, own_terms, given)
        bits = [1 << k for k in range(members.size)]
        found[:, members] = part.most_probable()[:, None] & bits > 0 if mode else part.moments(bits)
    return found


def conditional_odds(terms: Sequence[Term], link: Floats, y: Floats) -> Floats:
    """What some terms add to each outcome's log odds, given the others in its row.

    `link` is terms by rows. `y` and the result are outcomes by rows.
    """
    odds = np.zeros(y.shape)
    for t in np.flatnonzero(link.any(axis=1)).tolist():
        for k in (term := terms[t]):
            odds[k] += link[t] * y[[j for j in term if j != k]].prod(axis=0)
    return odds


@dataclass(frozen=True, eq=False)
class Distributions:
    """Those of some rows. The methods are those of a fit."""

    terms: tuple[Term, ...]
    outcomes: Outcomes
    link: Floats  # rows by terms

    def predict(self, type: str, given: Any = None) -> NDArray[Any]:
        type, link = choice(type, "type", TYPES), self.link
        known = read_given(given, self.outcomes, len(link))
        if type == "link":
            if known is not None:
                raise ValueError("given applies to probabilities and classes, not to type='link'")
            return link
        if type != "joint":
            found = _by_component(link, self.terms, known, type == "class")
            return self.outcomes.labelled(found.astype(np.uint8)) if type == "class" else found
        require_memory(
            len(link) * 2.0 ** len(self.outcomes),
            f"A joint table of {len(link):,} rows by 2^{len(self.outcomes)} cells",
            "Predict fewer rows at a time, or use type='marginal'.",
        )
        return _tables(link, self.terms, known).joint()

    def _slabs(self) -> Iterator[slice]:
        step = max(1, 2**22 >> len(self.outcomes))
        return (slice(start, start + step) for start in range(0, len(self.link), step))

    def _joint(self, rows: slice) -> Floats:
        return _tables(self.link[rows], self.terms, None).joint()

    def chances_of(self, observed: Any, conditional: bool) -> Floats:
        """As `observed_probabilities` gives them."""
        each = ((self._joint(rows), observed[rows]) for rows in self._slabs())
        return np.vstack([observed_probabilities(*part, conditional) for part in each])

    def log_loss(self, newy: Any, weights: Any, conditional: bool) -> float:
        observed = read_observed(newy, self.outcomes, len(self.link), complete=conditional)
        return mean_log_loss(self.chances_of(observed, conditional), weights)

    def simulate(self, rng: np.random.Generator) -> NDArray[Any]:
        cells = _tables(self.link, self.terms, None).sample(rng.random(len(self.link)))
        return self.outcomes.labels(cells)

    def odds_ratios(self) -> Frame:
        import pandas as pd

        odds = []  # for each outcome, those of all the others without it and with it
        for name, levels in zip(self.outcomes.names, self.outcomes.levels, strict=True):
            p = np.array([self.predict("marginal", {name: label}) for label in levels])
            odds.append(np.maximum(p, 1e-300) / np.maximum(1 - p, 1e-16))
        pairs = itertools.combinations(range(len(self.outcomes)), 2)
        return pd.DataFrame(
            {
                term_name((a, b), self.outcomes): odds[b][1, :, a] / odds[b][0, :, a]
                for a, b in pairs
            }
        )
