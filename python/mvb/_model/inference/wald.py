"""Standard errors, intervals and tests for unpenalized fits."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.input.covariates import Covariates
from mvb._base.options.arguments import finite
from mvb._base.output.result import Result
from mvb._base.output.summary import Summary, Table, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.runtime import interruptibly, require_memory
from mvb._base.types import Floats, Frame, Ints

from .estimate import Estimate, as_columns
from .hypotheses import hypothesis_matrix
from .nesting import Sketch
from .uncertainty import Covariance, Uncertainty


@dataclass(kw_only=True, eq=False, repr=False)
class ChiSquareTest(Result):
    """A test statistic with its degrees of freedom and p-value."""

    name: str
    statistic: float
    df: int
    pvalue: float
    note: str = ""

    @classmethod
    def of(cls, name: str, statistic: float, df: int, note: str = "") -> "ChiSquareTest":
        from scipy.special import chdtrc

        statistic = max(float(statistic), 0.0)
        return cls(
            name=name, statistic=statistic, df=df, pvalue=float(chdtrc(df, statistic)), note=note
        )

    @property
    def p_value(self) -> float:
        return self.pvalue

    def summary(self) -> Summary:
        """The statistic and its p-value."""
        row = [self.statistic, self.df, self.pvalue]
        return Summary.of(self.name, Table(["chi-square", "df", "p"], [row]), self.note)


def _by_design(test: ChiSquareTest, size: int, sampling: Sampling) -> ChiSquareTest:
    """Hotelling's reference, which allows for a covariance that rests on few units."""
    from scipy.special import fdtrc

    if size > sampling.freedom:
        raise ValueError(
            f"a joint test of {size} coefficients needs more than {size} independent units, and "
            f"the design has only {sampling.freedom} degrees of freedom; test fewer at a time"
        )
    freedom = sampling.freedom + 1 - test.df
    ratio = test.statistic * freedom / (test.df * sampling.freedom)
    below = min(freedom, sampling.test_freedom)
    note = f"Allows for {sampling.design}: p is that of F({test.df}, {below}) = {ratio:.4g}."
    # The mean of the statistic is then over twice its degrees of freedom, even under the null.
    if test.df > 1 and 2 * (freedom - 2) < sampling.freedom:
        few = (
            f"the design has too few degrees of freedom ({sampling.freedom}) for a joint test of "
            f"{test.df} coefficients. The statistic is far above a chi-square even if there is no "
            "effect, and the test has little power; test fewer at a time, such as one term"
        )
        warn(few)
        note = f"{note} {few[0].upper()}{few[1:]}."
    pvalue = float(fdtrc(test.df, below, ratio))
    return replace(test, pvalue=pvalue, note=f"{note} {test.note}".strip())


@dataclass(kw_only=True, eq=False, repr=False)
class Wald(Result):
    """The tables and tests of a result whose coefficients were estimated without a penalty."""

    estimate: Estimate
    covariates: Covariates
    nobs: float
    caveat: str = ""
    sampling: Sampling | None = None  # under which the covariance is a sandwich

    if TYPE_CHECKING:  # the result that extends this has them

        @property
        def term_names(self) -> tuple[str, ...]: ...

        def _term_position(self, term: Any) -> int: ...

    @property
    def beta(self) -> Floats:
        """The coefficients: one row per design column, one column per term."""
        return self.estimate.beta

    @property
    def iters(self) -> int:
        return self.estimate.iterations

    @property
    def df(self) -> int:
        """The number of parameters estimated."""
        return self.estimate.freedom

    @property
    def _freedom(self) -> float | None:
        """Of the t distribution of an estimate over its standard error; None for the normal."""
        return self.sampling.test_freedom if self.sampling else None

    @property
    def _uncertainty(self) -> Uncertainty:
        return Covariance(
            estimate=self.estimate,
            matrix=self.estimate.covariance,
            columns=self.covariates.design_names,
            terms=self.term_names,
            sampling=self.sampling,
            freedom=self._freedom,
            ignores_selection=bool(self.caveat),
        )

    @property
    def se(self) -> Floats:
        """Standard errors, shaped like `beta`: 0 outside the model, and NaN where not known."""
        flat, estimate = np.zeros(self.beta.size), self.estimate
        flat[estimate.estimated] = self._uncertainty.errors()
        flat[estimate.aliased] = np.nan
        if estimate.unobserved is not None:
            flat[estimate.unobserved] = np.nan
        return as_columns(flat, len(self.beta))

    @property
    def cov(self) -> Floats:
        """The covariance of the coefficients, flattened term by term. NaN as in `se`."""
        estimated, unknown = self.estimate.estimated, np.isnan(self.se.T.ravel())
        among = self._uncertainty.among(np.arange(estimated.size))
        require_memory(self.beta.size**2, "cov", "estimate.covariance has its non-zero part.")
        full = np.zeros((self.beta.size, self.beta.size))
        full[np.ix_(estimated, estimated)] = among
        full[unknown, :] = full[:, unknown] = np.nan
        return full

    def _warn(self) -> None:
        self.estimate.warn(self.covariates.design_names, self.term_names)
        self._uncertainty.warn()

    def coef_table(self, level: float = 0.95, *, odds_ratios: bool = False) -> Frame:
        """Each estimated coefficient with its standard error, Wald test and interval.

        `p` is a short name for `p_value`. With `odds_ratios`, the estimate and its interval are
        exponentiated, and `se` stays that of the logarithm.
        """
        import pandas as pd

        rows = self.estimate.estimated
        columns = self.covariates.design_names
        estimate, se = self.beta.T.ravel()[rows], self.se.T.ravel()[rows]
        with np.errstate(divide="ignore", invalid="ignore"):
            found = {"estimate": estimate, "se": se, "statistic": estimate / se}
        terms = self.term_names
        labels = [(terms[i // len(columns)], columns[i % len(columns)]) for i in rows]
        table = pd.DataFrame(
            found | self._uncertainty.around(estimate, se, level),
            pd.MultiIndex.from_tuples(labels, names=["term", "covariate"]),
        ).reindex(columns=[*found, "lower", "upper", "p_value"])
        table.insert(3, "p", table["p_value"])
        if odds_ratios:
            if not getattr(self, "outcomes", None):
                raise ValueError("a linear regression has no odds ratios")
            with np.errstate(over="ignore"):
                table[["estimate", "lower", "upper"]] = np.exp(
                    table[["estimate", "lower", "upper"]]
                )
            table.attrs["measure"] = "odds ratio"
        return table

    def conf_int(self, level: float = 0.95) -> Frame:
        """Wald intervals of the estimated coefficients, term by term."""
        return self.coef_table(level)[["lower", "upper"]]

    def _chosen(self, term: Any, covariate: Any) -> tuple[Ints, str]:
        """The positions of some of the estimated coefficients, and their name."""
        terms, columns = np.divmod(self.estimate.estimated, len(self.beta))
        chosen, subject = np.ones(terms.size, dtype=bool), []
        if covariate is not None:
            positions = self.covariates.columns_of(covariate, "covariate", design=True)
            chosen &= np.isin(columns, positions)
            subject.append(listing(self.covariates.design_names[j] for j in positions))
        if term is not None:
            chosen &= terms == (t := self._term_position(term))
            subject.append(f"the term {self.term_names[t]}")
        if not chosen.any():
            raise ValueError(f"the fit estimates no coefficient for {' in '.join(subject)}")
        return np.flatnonzero(chosen), " in ".join(subject)

    def wald_test(
        self, term: Any = None, covariate: Any = None, *, hypothesis: Any = None, value: Any = 0
    ) -> ChiSquareTest:
        """Test that coefficients, or linear combinations of them, equal `value`.

        Parameters
        ----------
        term, covariate : name or index
            Give a term to test all of it, a covariate (or a list) to test it in every term, or
            both. A factor's name stands for all its columns.
        hypothesis : dict, list of dicts, or matrix
            Instead, each combination as weights on (term, column), such as
            ``{("a", "age"): 1, ("b", "age"): -1}``; or as a row over the columns of `cov`.
        value : number, or one for each coefficient or combination
            What each equals under the hypothesis.
        """
        if (term is None and covariate is None) == (hypothesis is None):
            raise ValueError("give a term, a covariate, or both; or else a hypothesis")
        estimated, uncertainty = self.estimate.estimated, self._uncertainty
        if hypothesis is None:
            positions, subject = self._chosen(term, covariate)
            matrix = np.eye(positions.size)
        else:
            matrix, subject = hypothesis_matrix(self, hypothesis), "a linear hypothesis"
            if np.delete(matrix, estimated, axis=1).any() or not matrix.any(axis=1).all():
                raise ValueError("a hypothesis may combine only coefficients that were estimated")
            positions = np.flatnonzero(matrix[:, estimated].any(axis=0))
            matrix = matrix[:, estimated[positions]]
        value = finite(value, "value", 1 if np.size(value) == 1 else len(matrix))
        covariance = matrix @ uncertainty.among(positions) @ matrix.T
        se = np.sqrt(np.diag(covariance))
        ratios = (matrix @ self.beta.T.ravel()[estimated[positions]] - value) / se
        solution, _, rank, _ = interruptibly(
            np.linalg.lstsq, covariance / np.outer(se, se), ratios, rcond=1e-14
        )
        test = ChiSquareTest.of(
            f"Wald test of {subject}", ratios @ solution, int(rank), self.caveat
        )
        if np.isnan(self.se.T.ravel()[estimated[positions]]).any():
            uncertainty.warn()
            return replace(test, statistic=np.nan, pvalue=np.nan, note="It rests on one cluster.")
        size = int(interruptibly(np.linalg.matrix_rank, matrix))
        return _by_design(test, size, self.sampling) if self.sampling else test

    def _tests_table(self) -> Table:
        table = self.coef_table().drop(columns=["lower", "upper", "p_value"])
        return Table.of(table.droplevel("term") if len(self.term_names) == 1 else table)


@dataclass(kw_only=True, eq=False, repr=False)
class Inference(Wald):
    """Wald inference for a fit that also has a likelihood."""

    sketch: Sketch | None = None

    @abstractmethod
    def _response_signature(self) -> Floats:
        """Sums of the response, by which to tell that two fits share it."""

    @property
    def loglik(self) -> float:
        """The log-likelihood, summed over rows."""
        return -self.nobs * self.estimate.mean_loss

    @property
    def _charged(self) -> float:
        """The parameters, or under a design the sum of their design effects."""
        if self.sampling and self.estimate.design_freedom is None and self.df:
            warn("this fit was stored without its design effects, so the score ignores its design")
        return self.estimate.design_freedom or self.df

    @property
    def aic(self) -> float:
        """Under a survey design, it counts the sum of the design effects as the parameters."""
        return 2 * self._charged - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.nobs)) * self._charged - 2 * self.loglik

    def lrt(self, other: "Inference") -> ChiSquareTest:
        """The likelihood-ratio test against a nested fit to the same rows, larger or smaller."""
        if not isinstance(other, Inference):
            raise ValueError("a likelihood-ratio test needs two unpenalized fits")
        mine, theirs = self._response_signature(), other._response_signature()
        if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-10):
            raise ValueError("the two fits are not to the same rows and outcomes")
        small, large = sorted((self, other), key=lambda fit: fit.df)
        statistic = 2 * (large.loglik - small.loglik)
        if small.df == large.df or statistic < -1e-6 * max(1, abs(large.loglik)) ** 0.5:
            raise ValueError(
                f"the fits are not nested: they have {small.df} and {large.df} parameters, and "
                f"log-likelihoods {small.loglik:.6g} and {large.loglik:.6g}"
            )
        note = self.caveat or other.caveat
        if doubt := small._why_not_within(large):
            warn(f"{doubt}, so the likelihood-ratio test is not valid")
            note = f"Not valid: {doubt}. {note}".strip()
        if sampling := self.sampling or other.sampling:
            invalid = f"likelihood-ratio test is not valid under {sampling.design}; use wald_test"
            warn(f"a {invalid}")
            note = f"A {invalid}. {note}".strip()
        return ChiSquareTest.of("Likelihood-ratio test", statistic, large.df - small.df, note)

    def _columns_by_term(self) -> dict[Any, Ints]:
        terms, columns = np.divmod(self.estimate.estimated, len(self.beta))
        return {getattr(self, "terms", [(0,)])[t]: columns[terms == t] for t in np.unique(terms)}

    def _why_not_within(self, large: "Inference") -> str | None:
        """By their columns where both have sketches of the same rows, and else by the names."""
        mine, theirs = self.sketch, large.sketch
        names, others = self.covariates.design_names, large.covariates.design_names
        around = large._columns_by_term()
        for term, columns in self._columns_by_term().items():
            wider = around.get(term, columns[:0])
            if mine and theirs and mine.rows == theirs.rows:
                nested = mine.lies_within(columns, theirs, wider)
            else:
                nested = {names[j] for j in columns} <= {others[j] for j in wider}
            if not nested:
                return (
                    "the fits do not appear to be nested: the smaller has coefficients that "
                    "the larger lacks, unless their rows are in different orders"
                )
        return None

    def _fit_line(self) -> str:
        size = f"n = {count_text(self.nobs)}, {self.df} parameters"
        if self.sampling:
            return f"{size}, pseudo-log-likelihood {self.loglik:.2f}. {self.sampling.note}"
        return f"{size}, log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"


def inference_fields(data: Data, estimate: Estimate) -> dict[str, Any]:
    """The fields of an Inference."""
    data = data.with_relations() if estimate.aliased.size else data
    return {
        "estimate": estimate,
        "covariates": data.covariates,
        "nobs": data.rows.observations,
        "sampling": data.sampling,
        "sketch": Sketch.of(data),
    }
