"""The result of stability."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.options.arguments import within
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table
from mvb._base.types import Axes, Bools, Floats, Frame, Ints
from mvb._model.distribution.terms import Term, term_name
from mvb._model.results.multivariate import MultivariateFit

_MOST_ROWS = 30


def checked_threshold(threshold: Any) -> float:
    if not within(threshold, "threshold", 0, 1, closed=True) > 0.5:
        raise ValueError(f"threshold must be above 0.5, or nothing bounds errors; got {threshold}")
    return float(threshold)


@dataclass(kw_only=True, eq=False, repr=False)
class Stability(Plottable):
    """Selection frequencies over halves of the data. Plots: "edges", "coefficients".

    Attributes
    ----------
    frequency : (design columns, q) array
        The share of halves in which each column's variable is selected, for the q `terms`. For
        `mvbnet` these are the nodes and every edge that was ever selected.
    edge_frequency : (K, K) array
        The share in which some term that holds both outcomes is not zero.
    bound, edge_bound : float
        On the expected number of false selections among the stable coefficients, and edges.
    fit
        The method's fit to all the data.
    """

    frequency: Floats
    edge_frequency: Floats
    terms: tuple[Term, ...]
    fit: MultivariateFit
    method: str
    replicates: int
    threshold: float
    sampled: str
    candidates: int
    edge_candidates: int
    separated: int  # the halves in which some coefficient had no finite estimate
    converged: bool
    adjusted: Bools | None = None  # the design columns that every node keeps
    groups: Ints | None = None  # for each design column, the first of its variable

    def _threshold(self, threshold: float | None) -> float:
        return self.threshold if threshold is None else checked_threshold(threshold)

    def _contested(self) -> Floats:
        """The frequencies without those of the nodes' own terms that every model has."""
        constant = self.fit._constant_names()
        frequency = self.frequency.copy()
        rows = [name in constant for name in self.fit.covariates.design_names]
        rows = rows if self.adjusted is None else (self.adjusted | rows).tolist()
        frequency[rows, : len(self.fit.outcomes)] = 0
        return frequency

    def _by_variable(self) -> Floats:
        """The contested frequencies, with one row for a factor or a spline."""
        return self._contested()[slice(None) if self.groups is None else np.unique(self.groups)]

    def coefficients(self) -> Frame:
        """Each coefficient ever selected, the most often first, with its `estimate` in `fit`."""
        import pandas as pd

        frequency, beta = self._contested().T, self.fit._coefficients
        position = {term: t for t, term in enumerate(self.fit.terms)}
        rows = [
            (
                term_name(self.terms[t], self.fit.outcomes),
                self.fit.covariates.design_names[j],
                frequency[t, j],
                beta[j, position[self.terms[t]]] if self.terms[t] in position else 0.0,
            )
            for t, j in np.argwhere(frequency)
        ]
        table = pd.DataFrame(rows, columns=["term", "covariate", "frequency", "estimate"])
        return table.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)

    def edges(self) -> Frame:
        """Each edge ever selected, the most often first, with its `weight` in `fit`."""
        import pandas as pd

        a, b = np.nonzero(np.triu(self.edge_frequency))
        frequency, weight = self.edge_frequency[a, b], self.fit.adjacency()[a, b]
        names = np.array(self.fit.outcomes.names, dtype=object)
        table = {"source": names[a], "target": names[b], "frequency": frequency, "weight": weight}
        order = np.lexsort((-np.abs(weight), -frequency))
        return pd.DataFrame({key: column[order] for key, column in table.items()})

    def stable(self, threshold: float | None = None) -> Frame:
        """The `coefficients` selected in at least this share of the halves."""
        table = self.coefficients()
        return table[table["frequency"] >= self._threshold(threshold)]

    def stable_edges(self, threshold: float | None = None) -> Frame:
        """The `edges` selected in at least this share of the halves."""
        table = self.edges()
        return table[table["frequency"] >= self._threshold(threshold)]

    def bounds(self, threshold: float | None = None) -> dict[str, float]:
        """Meinshausen and Bühlmann's bound on the expected false selections in each stable set.

        If a half selects s of c candidates on average, it is ``s**2 / ((2 * threshold - 1) * c)``.
        It assumes that false candidates are equally likely to be selected, and no more likely than
        true ones.
        """
        margin = 2 * self._threshold(threshold) - 1
        sizes = {
            "coefficients": (self._by_variable().sum(), self.candidates),
            "edges": (self.edge_frequency.sum() / 2, self.edge_candidates),
        }
        return {key: float(s**2 / (margin * max(c, 1))) for key, (s, c) in sizes.items()}

    @property
    def bound(self) -> float:
        return self.bounds()["coefficients"]

    @property
    def edge_bound(self) -> float:
        return self.bounds()["edges"]

    def _section(self, what: str, count: int, among: int, shown: Frame) -> list[str | Table | None]:
        bound, hidden = self.bounds()[what], len(shown) - _MOST_ROWS
        line = f"{count} of {among:,} {what} are stable"
        if bound < count:
            line += f"; at most {bound:.3g} of them are expected to be false"
        elif count:
            line += f". The bound on false ones, {bound:.3g}, says nothing: halves select too many"
        rows = list(shown[:_MOST_ROWS].itertuples(index=False))
        return [
            f"{line}.",
            Table(list(shown.columns), rows) if rows else None,
            f"The {hidden} least frequent of these are not shown." if hidden > 0 else None,
        ]

    def summary(self) -> Summary:
        """The stable edges and coefficients, with the bounds on false selections."""
        parts = []
        if self.edge_candidates:
            edges = self.stable_edges()
            parts += self._section("edges", len(edges), self.edge_candidates, edges)
        if self.candidates != self.edge_candidates or not parts:
            stable = self.stable()
            slopes = stable[~stable["covariate"].isin(self.fit._constant_names())]
            count = int(np.sum(self._by_variable() >= self.threshold))
            parts += self._section("coefficients", count, self.candidates, slopes)
            if count < len(stable):
                parts.append("The columns of a factor or a spline count as one.")
            if len(slopes) < len(stable):
                parts.append("The interactions' intercepts are not shown; stable() has them.")
        return Summary.of(
            f"Stability of {self.method} over {self.replicates} halves of {self.sampled}",
            f"Stable means selected in at least {100 * self.threshold:g}% of them.",
            *parts,
            f"{self.separated} halves had separation or empty cells." if self.separated else None,
            None if self.converged else "Some of the fits did not converge.",
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_coefficients, plot_edges

        edges = {"edges": plot_edges} if self.edge_candidates else {}
        return edges | {"coefficients": plot_coefficients}
