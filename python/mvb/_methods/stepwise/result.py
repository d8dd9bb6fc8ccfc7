"""The result of stepfit."""

from dataclasses import dataclass

from mvb._base.output.summary import Summary
from mvb._base.types import Floats
from mvb._model.results.unpenalized import MVBFit


@dataclass(kw_only=True, eq=False, repr=False)
class StepFit(MVBFit):
    """An unpenalized fit of the coefficients that a stepwise search kept.

    Attributes
    ----------
    steps : list of (design column, term)
        The indices of what each step added or dropped: for a variable, of its first column.
    scores : array
        The score at the start and after each step; `score` is the last.
    """

    direction: str
    tuning: str
    steps: list[tuple[int, int]]
    scores: Floats

    @property
    def score(self) -> float:
        return float(self.scores[-1])

    def summary(self) -> Summary:
        """The coefficients kept."""
        return self._report(
            f"Multivariate Bernoulli model of order {self.max_order}, "
            f"by {self.direction} selection",
            f"{len(self.steps)} steps took {self.tuning} from {self.scores[0]:.6g} "
            f"to {self.score:.6g}",
        )
