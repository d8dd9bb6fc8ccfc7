"""A network on covariates that have stray values.

From a slope of zero a stray holds all of its column's information, and hides what the other rows
tell. So the search starts from the network of those rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mvb._base.rows.tails import Tails

from .model import Costs, Model
from .problem import Problem


@dataclass(frozen=True)
class Strays:
    tails: Tails
    bulk: Model  # selected without their rows

    @classmethod
    def of(cls, problem: Problem, costs: Costs) -> "Strays | None":
        if problem.limits.size == 1:
            return None
        if (rows := (tails := Tails.of(problem.rows)).trimmed(problem.rows)) is None:
            return None
        return cls(tails, problem.on(rows).select(problem.start, costs))

    def warn_of_lost_slopes(self, model: Model, names: Sequence[str]) -> None:
        """A stray that goes against a slope costs more than all the other rows gain by it."""
        kept, bulk = dict(zip(model.keys, model.beta, strict=True)), self.bulk
        slopes = zip(bulk.keys, bulk.beta, strict=True)
        lost = {key[2] - 1 for key, beta in slopes if kept.get(key, 0) * beta < beta**2 / 2}
        self.tails.warn_of(sorted(lost & self.tails.strays.keys()), names)
