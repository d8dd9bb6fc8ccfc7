"""The search for clusters of binary risk factors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._common.arguments import descending, fit_generator, r_spellings, whole, within
from ._common.covariates import Covariates
from ._common.data import read_data
from ._common.grids import warn_unless_converged
from ._common.matrix import check_finite
from ._common.result import Plottable
from ._common.runtime import reporter, require_memory
from ._common.summary import Summary, Table, convergence_note, count_text
from ._common.types import Axes, Floats, Frame, Ints, Seed
from ._lasso import SELECTION_CAVEAT
from ._pattern_steps import (
    Deletion,
    Pattern,
    PatternLasso,
    RiskTable,
    Search,
    evidence,
    pattern_columns,
)
from ._terms import term_count
from ._unifit import UniFit

_MOST_PATTERNS = 50_000_000


def _risk_factors(x: Any, covariates: Covariates, name: str) -> Any:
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
    patterns, run, pvalues
        Each false pattern, the permutation in which it was found, and its p-value there.
    observed, observed_pvalues
        The patterns of the real fit.
    """

    runs: int
    patterns: list[Pattern]
    run: Ints
    pvalues: Floats
    observed: dict[str, Pattern]
    observed_pvalues: Floats

    def false_rate(self, pvalue: float = 1.0) -> float:
        """The share of permutations that gave a pattern with at most this p-value."""
        return np.unique(self.run[self.pvalues <= pvalue]).size / self.runs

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
        from ._plots.patterns import plot_scramble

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
    def predict(self, newx: Any, type: str = "response") -> NDArray[Any]:
        """The probability ("response"), log odds ("link") or label ("class") at new rows."""
        x = _risk_factors(self.covariates.read(newx), self.covariates, "newx")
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
        table = self.model.coef_table().droplevel("term").drop(columns="statistic")
        flipped = ", ".join(self.covariates.names[j] for j in self.flipped())
        return Summary.of(
            f"Pattern search up to order {self._search.max_order}",
            f"n = {count_text(self.model.nobs)}. Of {self.step1.searched:,} distinct patterns, "
            f"the lasso kept {len(self.step1.patterns)} and BGACV {len(self.patterns)}.",
            f"Event: {self.model.outcomes.describe()}",
            Table.of(table.rename_axis("pattern")),
            flipped
            and f"The coding of {flipped} may be flipped: with 1 - x in its place, the model may "
            "need fewer patterns, all of them positive.",
            SELECTION_CAVEAT,
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from ._plots.patterns import plot_deletion, plot_lasso_score, plot_patterns

        return {"patterns": plot_patterns, "score": plot_lasso_score, "deletion": plot_deletion}


def _feasible_order(variables: int, max_order: Any) -> int:
    order = variables if max_order is None else min(whole(max_order, "max_order"), variables)
    count = term_count(variables, min(order, 30))
    if count > _MOST_PATTERNS:
        fitting = max(m for m in range(30) if term_count(variables, m) <= _MOST_PATTERNS)
        raise ValueError(
            f"{variables} variables up to order {order} have {'over ' * (order > 30)}"
            f"{count:.3g} patterns, above the limit of {_MOST_PATTERNS:,}; set max_order to at "
            f"most {fitting}, or use fewer variables"
        )
    require_memory(25.0 * count, f"A search of {count:,} patterns", "Lower max_order.")
    return order


@r_spellings
def patternsearch(
    x: Any,
    y: Any = None,
    max_order: int | None = None,
    *,
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float = 1e-3,
    weights: Any = None,
    data: Any = None,
    output: int = 0,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> PatternFit:
    """Find the products of binary risk factors that predict a binary outcome.

    Step 1 fits the lasso over all products and tunes it by GACV. Step 2 refits the survivors,
    deletes them in the order of their p-values, and keeps the model with the least BGACV.

    Parameters
    ----------
    x : (n, p) matrix of 0 and 1, dense or sparse, or a formula
    y : (n,) binary outcome
    max_order : int, optional
        The most factors in one pattern. Default: all.
    lambda_, nlambda, lambda_min_ratio
        The penalties of step 1. The default path is left once GACV has clearly turned.
    weights, data, output, tol, max_iter
        As for `mvblps`.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.patternsearch("progression ~ catct + pky + vtm", data=mvb.datasets.myopia())
    >>> fit.patterns
    [(0,), (1, 2)]
    """
    checked = read_data(
        x, y, response="binomial", intercept=True, data=data, weights=weights, sparse=True
    )
    rows, covariates = checked.block, checked.covariates
    if not covariates.intercept or not covariates.names:
        raise ValueError("a pattern search needs an intercept and at least one risk factor")
    search = Search(
        _feasible_order(len(covariates.names), max_order),
        None if lambda_ is None else descending(lambda_),
        whole(nlambda, "nlambda"),
        within(lambda_min_ratio, "lambda_min_ratio", 0, 1),
        within(tol, "tol"),
        whole(max_iter, "max_iter"),
    )
    table = RiskTable.of(_risk_factors(rows.x, covariates, "x"), rows.y, rows.row_weights())
    step1, step2, patterns, estimate = search.run(table, reporter(output, 10, "penalty", "GACV"))
    names = tuple(" × ".join(covariates.names[j] for j in pattern) for pattern in patterns)
    model = UniFit(
        estimate=estimate,
        covariates=Covariates(names, False, True),
        nobs=checked.rows.observations,
        caveat=SELECTION_CAVEAT,
        family="binomial",
        outcomes=checked.outcomes,
        dispersion=1.0,
        response_sums=checked.counts,
    )
    each = model.covariates.design_names
    estimate.warn(each[:1], each)
    return PatternFit(
        patterns=patterns,
        step1=step1,
        step2=step2,
        model=model,
        covariates=covariates,
        converged=warn_unless_converged(step1.converged) and estimate.converged,
        _table=table,
        _search=search,
    )
