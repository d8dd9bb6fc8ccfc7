"""How the rows were sampled: in strata, in clusters, or with unequal probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvb._base.alerts import listing, warn
from mvb._base.options.arguments import choice
from mvb._storage import Stored

# Below this many effective units, a test at 5% rejects a true hypothesis about 15% of the time.
FEW_UNITS = 5


@dataclass(frozen=True)
class Sampling(Stored):
    """A design under which the likelihood is not that of the sample, and errors are sandwiches."""

    units: int  # those sampled independently that have weight: clusters, or else rows
    clustered: bool
    weighted: bool  # by sampling weights
    strata: int = 0  # those that have weight, if any were given
    one_cluster_columns: tuple[int, ...] = ()  # only in fits stored in format 3
    stages: int = 1  # those that add to the variance
    finite: bool = False  # whether a finite-population correction applies
    replicates: int = 0  # sets of replicate weights; `units` is then one more than their freedom
    dominated: float | None = (
        None  # the effective number of units, if a few hold most of the weight
    )

    @property
    def freedom(self) -> int:
        return self.units - max(self.strata, 1)

    @property
    def test_freedom(self) -> float:
        """That of the t distribution of tests and intervals."""
        if self.dominated is None:
            return self.freedom
        return min(max(round(self.dominated - 1, 1), 1), self.freedom)

    @property
    def widening(self) -> float:
        """The square of what dominant units do to the width of a 95% interval."""
        from scipy.special import stdtrit

        return float(stdtrit(self.test_freedom, 0.975) / stdtrit(self.freedom, 0.975)) ** 2

    @property
    def has_counts(self) -> bool:
        """Whether the weights, if any, are counts and not sampling weights."""
        return not self.weighted

    @property
    def counts_cases(self) -> bool:
        """Whether a row's weight counts cases that were sampled independently."""
        return not (self.clustered or self.weighted)

    @property
    def design(self) -> str:
        nested = [f"{self.units:,} clusters"] * self.clustered
        nested += [f"{self.strata:,} strata"] * (self.strata > 0)
        parts = [" in ".join(nested), f"{self.stages} stages" * (self.stages > 1)]
        parts += ["a finite population" * self.finite, "sampling weights" * self.weighted]
        *others, last = filter(
            None, [*parts, f"{self.replicates} replicates" * bool(self.replicates)]
        )
        return " and ".join(filter(None, [", ".join(others), last]))

    @property
    def note(self) -> str:
        return (
            f"Standard errors allow for {self.design}; tests and intervals use t on "
            f"{self.test_freedom:,} degrees of freedom."
        )

    @property
    def unit(self) -> str:
        return "cluster" if self.clustered or self.replicates else "row"

    def warn_of_few(self, columns: Sequence[str]) -> None:
        if columns:
            warn(
                f"the coefficients of {listing(map(repr, columns))} rest mostly on fewer than "
                f"{FEW_UNITS} {self.unit}s, which are large, heavily weighted or unlike the rest. "
                "Their errors under the design are probably too small"
            )


def counts_cases(weight_type: str) -> bool:
    """Whether the weights are frequencies."""
    return choice(weight_type, "weight_type", ("frequency", "sampling")) == "frequency"
