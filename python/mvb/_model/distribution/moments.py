"""The means of the terms given some outcomes, and the probabilities that follow from those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import Floats

from .events import Setting
from .terms import Term, mask_of

# Up to so many outcomes, one table of all cells costs less than the passes that spare it.
MOST_IN_A_TABLE = 10


@dataclass(frozen=True, eq=False)
class Moments:
    """Exact, by the likelihood's own kernel, which sums a sparse graph along its junction tree."""

    terms: Sequence[Term]  # every node, and then any others
    link: Floats

    def of_terms(self, known: Setting) -> Floats:
        """Given some outcomes, the others follow a model of their own, with the terms merged."""
        masks = np.array(list(map(mask_of, self.terms)))
        ones, zeros = (mask_of(k for k in known if known[k] == value) for value in (1, 0))
        alive = masks & zeros == 0
        left, place = np.unique(np.r_[0, masks[alive] & ~ones], return_inverse=True)
        found = np.ones((len(self.link), left.size))
        if left.size > 1:
            link = self.link[:, alive] @ (place[1:, None] == np.arange(1, left.size))
            count = sum(len(term) == 1 for term in self.terms)
            family = _core.BernoulliFamily(np.zeros(len(link), np.int32), count, left[1:].tolist())
            found[:, 1:] = _core.residuals(family, list(range(left.size - 1)), link, found[:, 0])
        means = np.zeros(self.link.shape)
        means[:, alive] = found[:, place[1:]]
        return means.clip(0, 1)

    def of_outcome(self, k: int, known: Setting) -> Floats:
        return self.of_terms(known)[:, k]

    def of_events(
        self, events: Sequence[tuple[bool, list[Setting]]], share: Floats, columns: Floats
    ) -> tuple[Floats, Floats]:
        """As `CellSums`, for events in the form of `Events.as_settings`."""
        plain, weighted = self.of_terms({}), columns.T * share
        means, slopes = (
            np.zeros(len(events)),
            np.zeros((len(events), len(self.terms), len(weighted))),
        )
        for e, (direct, settings) in enumerate(events):
            for setting in settings:
                chance, known = np.ones(len(share)), Setting()
                for k, value in setting.items():
                    event = self.of_outcome(k, known) if known else plain[:, k]
                    chance, known[k] = chance * (event if value else 1 - event), value
                means[e] += share @ chance
                if len(weighted):
                    slopes[e] += (weighted * chance @ (self.of_terms(known) - plain)).T
            if not direct:
                means[e], slopes[e] = share.sum() - means[e], -slopes[e]
        return means, slopes
