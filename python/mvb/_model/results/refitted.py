"""The unpenalized fit that a selection keeps beside its own coefficients."""

from typing import Generic, TypeVar

from mvb._model.inference.wald import Wald

Fit = TypeVar("Fit", bound=Wald)

# The covariance of more coefficients would cost more time and memory than their selection did.
MOST_REFITTED = 1000


def wants_refit(refit: bool | None, coefficients: int) -> bool:
    return coefficients <= MOST_REFITTED if refit is None else bool(refit)


class Refitted(Generic[Fit]):
    _refit: Fit | None

    def refit(self) -> Fit:
        """The unpenalized fit of the selected coefficients. Its intervals ignore the selection."""
        if self._refit is None:
            raise ValueError(
                "this fit holds no refit: it was made with refit=False, or stored by an earlier "
                f"release, or it selected more than {MOST_REFITTED:,} coefficients, or as many as "
                "it has rows. Fit it again with refit=True"
            )
        self._refit._warn()
        return self._refit
