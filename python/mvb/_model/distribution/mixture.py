"""The distribution of the outcomes, averaged over draws of the coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.options.arguments import choice
from mvb._base.types import Floats, Ints

from .by_row import TYPES, Distributions
from .events import Events
from .given import agreeing_cells, read_given
from .model import LogLinearModel
from .risks import Risks


@dataclass(frozen=True, eq=False)
class Mixture(Distributions):
    """Its `link` is that of one model that is near the average."""

    inputs: Floats
    draws: Floats  # draws by inputs by terms

    def _parts(self, rows: slice) -> Iterator[Distributions]:
        x = self.inputs[rows]
        return (Distributions(self.terms, self.outcomes, x @ own) for own in self.draws)

    def _mean(self, type: str, rows: slice) -> Any:
        return sum(part.predict(type) for part in self._parts(rows)) / len(self.draws)

    def _joint(self, rows: slice) -> Floats:
        return self._mean("joint", rows)

    def predict(self, type: str, given: Any = None) -> NDArray[Any]:
        type = choice(type, "type", TYPES)
        if type == "link":
            mean = self.inputs @ self.draws.mean(axis=0)
            return Distributions(self.terms, self.outcomes, mean).predict(type, given)
        known, count = read_given(given, self.outcomes, len(self.link)), len(self.outcomes)
        if known is None and type != "class":
            return self._mean(type, slice(None))
        if known is not None and type == "joint":
            joint = self._joint(slice(None)) * agreeing_cells(known)
            return joint / joint.sum(axis=1, keepdims=True)
        events = np.arange(2**count)[:, None] >> np.arange(count) & 1
        found = np.empty((len(self.link), count))
        for rows in self._slabs():
            joint = self._joint(rows) * (known is None or agreeing_cells(known[rows]))
            if type == "class":
                found[rows] = events[joint.argmax(axis=1)]
            else:
                yes = joint @ events
                found[rows] = yes / (yes + joint @ (1 - events))
        return self.outcomes.labelled(found.astype(np.uint8)) if type == "class" else found

    def simulate(self, rng: np.random.Generator) -> NDArray[Any]:
        link, picks = np.empty(self.link.shape), rng.integers(len(self.draws), size=len(self.link))
        for pick, own in enumerate(self.draws):
            link[picks == pick] = self.inputs[picks == pick] @ own
        return Distributions(self.terms, self.outcomes, link).simulate(rng)


@dataclass(frozen=True, eq=False)
class MixtureModel(LogLinearModel):
    """Its `coefficients` are those of one model that is near the average, and give the slopes."""

    draws: Floats  # draws by inputs by terms

    def at(self, newx: Any) -> Mixture:
        x = self.inputs(newx)
        return Mixture(self.terms, self.outcomes, x @ self.coefficients, x, self.draws)

    def risks(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        near = LogLinearModel(self.terms, self.outcomes, self.covariates, self.coefficients)
        each = (replace(near, coefficients=own) for own in self.draws)
        means = [model.risks(inputs, share, events, parameters[:0]).mean for model in each]
        return Risks(np.mean(means, axis=0), near.risks(inputs, share, events, parameters).jacobian)
