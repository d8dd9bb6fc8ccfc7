"""The results of a pattern search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.covariates import Covariates
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.input.matrix import check_finite
from mvb._base.options.arguments import fit_generator, r_spellings, whole
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Axes, Floats, Frame, Ints, Seed
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.results.regression import UniFit

from .steps import Deletion, Pattern, PatternLasso, RiskTable, Search, evidence, pattern_columns

_FAR_MORE = 2  # patterns per row, from which BGACV keeps false ones as a rule


def risk_factors(x: Any, covariates: Covariates, name: str) -> Any:
    """A sparse matrix that stores exactly the ones."""
    from scipy.sparse import csc_array

    matrix = csc_array(x)
    matrix.eliminate_zeros()
    if (other := np.flatnonzero(matrix.data != 1)).size:
        check_finite(x, covariates.names if covariates.named else None, name)
        j = int(np.searchsorted(matrix.indptr, other[0], side="right")) - 1
        raise ValueError(
            f"{name} column {covariates.names[j] if covariates.named else j!r} is not binary: it "
            f"has {matrix.data[other[0]]:g} at row {matrix.indices[other[0]]}. Code each risk "
            "factor as 0 or 1, with 1 for the risky side"
        )
    return matrix


def _p_values(table: RiskTable, patterns: list[Pattern], estimate: Any) -> Floats:
    from scipy.special import chdtrc

    return chdtrc(1, evidence(table.block(), patterns, estimate))


@dataclass(kw_only=True, eq=False, repr=False)
class Scramble(Plottable):
    """The patterns that the whole search finds in permuted outcomes. Plot: "pvalues".

    Attributes
    ----------
    patterns, run, p_value
        Each false pattern, the permutation in which it was found, and its p-value there.
    observed, observed_p_value
        The patterns of the real fit.
    """

    runs: int
    patterns: list[Pattern]
    run: Ints
    pvalues: Floats
    observed: dict[str, Pattern]
    observed_pvalues: Floats

    @property
    def p_value(self) -> Floats:
        return self.pvalues

    @property
    def observed_p_value(self) -> Floats:
        return self.observed_pvalues

    def false_rate(self, pvalue: float = 1.0, *, p_value: float | None = None) -> float:
        """The share of permutations that gave a pattern with at most this p-value."""
        most = pvalue if p_value is None else p_value
        return np.unique(self.run[self.pvalues <= most]).size / self.runs

    def summary(self) -> Summary:
        """How often noise gives a pattern as strong as each real one."""
        pairs = zip(self.observed, self.observed_pvalues, strict=True)
        rows = [[name, p, self.false_rate(p)] for name, p in pairs]
        return Summary.of(
            f"Pattern search on {self.runs} permutations of the outcome",
            f"{len(self.patterns)} false patterns, in {self.false_rate():.1%} of the permutations",
            Table(["pattern", "p", "share of permutations as strong"], rows) if rows else None,
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_scramble

        return {"pvalues": plot_scramble}


@dataclass(kw_only=True, eq=False, repr=False)
class PatternFit(Plottable):
    """The final model of a pattern search. Plots: "patterns", "score", "deletion".

    Attributes
    ----------
    patterns : list of tuples of column indices
    beta : array
        The log odds ratio of each pattern.
    intercept : float
    step1 : PatternLasso
        The lasso's `patterns`, `beta` and `intercept`, and its `lambda_` and `score`.
    step2 : Deletion
    model : UniFit
        The logistic regression on the final patterns, with its standard errors and tests.
    """

    patterns: list[Pattern]
    step1: PatternLasso
    step2: Deletion
    model: UniFit
    covariates: Covariates
    converged: bool
    _table: RiskTable
    _search: Search

    @property
    def tuning(self) -> str:
        """The score of step 2: "bgacv" or "ebic"."""
        return self._search.tuning

    @property
    def beta(self) -> Floats:
        return self.model.beta[1:, 0]

    @property
    def intercept(self) -> float:
        return float(self.model.beta[0, 0])

    def coef(self) -> Frame:
        """The intercept and the patterns' coefficients as a labelled series."""
        return self.model.coef()

    def conf_int(self, level: float = 0.95) -> Frame:
        """Wald intervals, which ignore the selection."""
        return self.model.conf_int(level).droplevel("term")

    @r_spellings
    @blank_without_lags
    def predict(self, newx: Any, type: str = "response") -> NDArray[Any]:
        """The probability ("response"), log odds ("link") or label ("class") at new rows."""
        x = risk_factors(self.covariates.read(newx), self.covariates, "newx")
        return self.model.predict(pattern_columns(x, self.patterns), type)

    def flipped(self) -> list[int]:
        """The columns whose 0 may be the risky side.

        Flipping x_j turns c B_j B_rest into c B_rest - c B_j B_rest, so the sign is a negative
        pattern beside the positive one that lacks x_j, or a negative x_j alone.
        """
        beta = dict(zip(self.patterns, self.beta, strict=True)) | {(): 1.0}
        return sorted(
            {
                j
                for pattern in self.patterns
                for j in pattern
                if beta[pattern] < 0 < beta.get(tuple(k for k in pattern if k != j), 0)
            }
        )

    def scramble(self, n: int = 100, rng: Seed = None) -> Scramble:
        """Repeat both steps on `n` permutations of the outcome, to see what noise alone gives."""
        generator, patterns, runs, pvalues = fit_generator(rng), [], [], []
        for run in range(whole(n, "n")):
            table = self._table.scrambled(generator)
            *_, found, estimate = self._search.run(table)
            patterns += found
            runs += [run] * len(found)
            pvalues += list(_p_values(table, found, estimate))
        return Scramble(
            runs=int(n),
            patterns=patterns,
            run=np.array(runs, dtype=int),
            pvalues=np.array(pvalues),
            observed=dict(zip(self.model.covariates.names, self.patterns, strict=True)),
            observed_pvalues=_p_values(self._table, self.patterns, self.model.estimate),
        )

    def summary(self) -> Summary:
        """Each pattern with its estimate and 95% interval."""
        table = self.model.coef_table().droplevel("term").drop(columns=["statistic", "p_value"])
        flipped = ", ".join(self.covariates.names[j] for j in self.flipped())
        crowded = self.step1.searched >= _FAR_MORE * self.model.nobs
        return Summary.of(
            f"Pattern search up to order {self._search.max_order}",
            f"n = {count_text(self.model.nobs)}. Of {self.step1.searched:,} distinct patterns, "
            f"the lasso kept {len(self.step1.patterns)} and {self.tuning.upper()} "
            f"{len(self.patterns)}.",
            f"Event: {self.model.outcomes.describe()}",
            Table.of(table.rename_axis("pattern")),
            "The patterns searched far outnumber the rows. BGACV does not allow for that, so some "
            'of these may be chance; tuning="ebic" does.'
            if crowded and self.patterns and self.tuning == "bgacv"
            else None,
            flipped
            and f"The coding of {flipped} may be flipped: with 1 - x in its place, the model may "
            "need fewer patterns, all of them positive.",
            SELECTION_CAVEAT,
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_deletion, plot_lasso_score, plot_patterns

        return {"patterns": plot_patterns, "score": plot_lasso_score, "deletion": plot_deletion}
