"""The result of compare_groups."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvb._base.input.labels import Outcomes
from mvb._base.options.arguments import whole
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Axes, Floats, Frame, Ints
from mvb._model.inference.uncertainty import tails


@dataclass(kw_only=True, eq=False, repr=False)
class GroupComparison(Plottable):
    """A test that groups share their edges. Plot: "edges".

    Attributes
    ----------
    p_value : float
        For the hypothesis that no edge differs.
    strength, strength_p_value
        Each group's global strength: the sum of the absolute weights of the edges that the groups
        share or that clearly differ. And the p-value for the hypothesis that the sums are equal.
    groups, sizes
        The label of each group, and its number of rows or their weight.
    every_pair : bool
        Whether all pairs were tested. In very large data, only the shared network's edges are.
    """

    p_value: float
    groups: tuple[object, ...]
    sizes: Floats
    outcomes: Outcomes
    pairs: Ints
    estimates: Floats
    statistic: Floats
    p: Floats
    p_adjusted: Floats
    every_pair: bool
    replicates: int
    sampling: Sampling | None = None
    strength: Floats | None = None  # none in a test that was stored without it
    strength_p_value: float = np.nan
    difference_se: Floats | None = None  # pairs by later groups; likewise

    def _differences(self, level: float) -> dict[str, Floats]:
        from scipy.special import ndtri, stdtrit

        upper, columns = tails(level)[1], dict[str, Floats]()
        reach = stdtrit(self.sampling.test_freedom, upper) if self.sampling else ndtri(upper)
        for g, se in enumerate(() if self.difference_se is None else self.difference_se.T, 1):
            own = self.estimates[:, g] - self.estimates[:, 0]
            found = {"difference": own, "lower": own - reach * se, "upper": own + reach * se}
            suffix = f"_{self.groups[g]}" if len(self.groups) > 2 else ""
            columns |= {name + suffix: column for name, column in found.items()}
        return columns

    def edges(self, *, level: float = 0.95) -> Frame:
        """The pairs that were tested, the clearest difference first.

        `weight_<group>` is the pair's log odds ratio in a group, with the other edges shared.
        `statistic` is chi-square on one degree of freedom fewer than there are groups (under
        strata or replicates, that many times an F). `p_adjusted` controls the chance of calling
        any pair different wrongly. `p` is a short name for `p_value`, which is not adjusted.

        `difference` is the second group's weight less the first's, and `lower` and `upper` are its
        interval, which is not adjusted. With more groups each later one has its own, as in
        `difference_<group>`.
        """
        import pandas as pd

        names = np.array(self.outcomes.names, dtype=object)[self.pairs]
        weights = zip(self.groups, self.estimates.T, strict=True)
        table = pd.DataFrame(
            {
                "source": names[:, 0],
                "target": names[:, 1],
                **{f"weight_{label}": column for label, column in weights},
                "statistic": self.statistic,
                "p": self.p,
                "p_adjusted": self.p_adjusted,
                "p_value": self.p,
                **self._differences(level),
            }
        )
        return table.sort_values("statistic", ascending=False, kind="stable", ignore_index=True)

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_differences

        return {"edges": plot_differences}

    def _strength_note(self) -> str | None:
        if self.strength is None or np.isnan(self.strength_p_value):
            return None
        each = (f"{s:.3g} in {g}" for g, s in zip(self.groups, self.strength, strict=True))
        return f"Global strength: {', '.join(each)}; p = {self.strength_p_value:.3g}."

    def summary(self, top: int = 8) -> Summary:
        """The overall test, and the `top` pairs that differ most."""
        table, pairs = (
            self.edges().loc[:, :"p_adjusted"].head(whole(top, "top")),
            zip(self.groups, self.sizes, strict=True),
        )
        header = [
            "edge",
            "",
            *(f"log OR in {g}" for g in self.groups),
            "chi-square",
            "p",
            "adjusted",
        ]
        tested = "pairs" if self.every_pair else "edges of the shared network"
        return Summary.of(
            "Comparison of edges between groups, each with its own node terms",
            "Groups: " + ", ".join(f"{label} (n = {count_text(size)})" for label, size in pairs),
            f"Overall p = {self.p_value:.3g}, from {self.replicates:,} sign flips. Of "
            f"{len(self.pairs):,} {tested}, {np.count_nonzero(self.p_adjusted <= 0.05)} differ at "
            "an adjusted p of 0.05.",
            Table(header, list(table.itertuples(index=False))),
            "Log odds ratios are of adjacent levels." if self.outcomes.most_levels > 2 else None,
            self._strength_note(),
            f"The tests allow for {self.sampling.design}." if self.sampling else None,
        )
