"""Standard errors, intervals and tests for unpenalized fits."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import is_sparse
from mvb._base.input.matrix import position_of
from mvb._base.options.arguments import within
from mvb._base.output.result import Result
from mvb._base.output.summary import Summary, Table, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Floats, Frame

from .estimate import Estimate, as_columns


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
        row = [self.statistic, self.df, self.pvalue]
        return Summary.of(self.name, Table(["chi-square", "df", "p"], [row]), self.note)


def _by_design(test: ChiSquareTest, size: int, sampling: Sampling) -> ChiSquareTest:
    """Hotelling's reference, which allows for a covariance that rests on few units."""
    from scipy.special import fdtrc

    if size > sampling.freedom:
        raise ValueError(
            f"a joint test of {size} coefficients needs more than {size} independent units, and "
            f"there are {sampling.units}; test fewer at a time"
        )
    freedom = sampling.units - test.df
    ratio = test.statistic * freedom / (test.df * sampling.freedom)
    note = f"Allows for {sampling.design}: p is that of F({test.df}, {freedom}) = {ratio:.4g}."
    pvalue = float(fdtrc(test.df, freedom, ratio))
    return replace(test, pvalue=pvalue, note=f"{note} {test.note}".strip())


@dataclass(kw_only=True, eq=False, repr=False)
class Wald(Result):
    """The part of a result that rests on the covariance of its estimates, dense or sparse."""

    estimate: Estimate
    covariates: Covariates
    nobs: float
    caveat: str = ""
    sampling: Sampling | None = None  # under which the covariance is a sandwich

    @property
    @abstractmethod
    def term_names(self) -> tuple[str, ...]: ...

    @abstractmethod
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
    def cov(self) -> Floats:
        """The covariance of the coefficients, flattened term by term. NaN where aliased."""
        full = np.zeros((self.beta.size, self.beta.size))
        full[np.ix_(self.estimate.estimated, self.estimate.estimated)] = self._covariance_of(
            slice(None)
        )
        full[self.estimate.aliased, :] = full[:, self.estimate.aliased] = np.nan
        return full

    @property
    def se(self) -> Floats:
        """Standard errors, shaped like `beta`: 0 outside the model, and NaN where aliased."""
        flat = np.zeros(self.beta.size)
        flat[self.estimate.estimated] = np.sqrt(np.abs(self.estimate.covariance.diagonal()))
        flat[self.estimate.aliased] = np.nan
        return as_columns(flat, len(self.beta))

    def _warn(self) -> None:
        self.estimate.warn(self.covariates.design_names, self.term_names)

    def _covariance_of(self, positions: Any) -> Floats:
        """Among some of the estimated coefficients."""
        block: Any = self.estimate.covariance[positions][:, positions]
        return block.toarray() if is_sparse(block) else block

    def _term_covariance(self, t: int) -> Floats:
        """Of one term's coefficients; zero for those outside the model."""
        terms, columns = np.divmod(self.estimate.estimated, len(self.beta))
        own, block = np.flatnonzero(terms == t), np.zeros((len(self.beta),) * 2)
        block[np.ix_(columns[own], columns[own])] = self._covariance_of(own)
        return block

    def _reference(self) -> Any:
        """The distribution of an estimate divided by its standard error."""
        from scipy import stats

        return stats.t(self.sampling.freedom) if self.sampling else stats.norm

    def coef_table(self, level: float = 0.95) -> Frame:
        """Each estimated coefficient with its standard error, Wald test and interval.

        `p` is a short name for `p_value`.
        """
        import pandas as pd

        rows = self.estimate.estimated
        columns = self.covariates.design_names
        estimate, se = self.beta.T.ravel()[rows], self.se.T.ravel()[rows]
        reference = self._reference()
        margin = reference.isf((1 - within(level, "level", 0, 1)) / 2) * se
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = estimate / se
        p_value = 2 * reference.sf(np.abs(ratio))
        labels = [(self.term_names[i // len(columns)], columns[i % len(columns)]) for i in rows]
        return pd.DataFrame(
            {
                "estimate": estimate,
                "se": se,
                "statistic": ratio,
                "p": p_value,
                "lower": estimate - margin,
                "upper": estimate + margin,
                "p_value": p_value,
            },
            index=pd.MultiIndex.from_tuples(labels, names=["term", "covariate"]),
        )

    def conf_int(self, level: float = 0.95) -> Frame:
        """Wald intervals of the estimated coefficients, term by term."""
        return self.coef_table(level)[["lower", "upper"]]

    def wald_test(self, term: Any = None, covariate: Any = None) -> ChiSquareTest:
        """Test that coefficients are zero.

        Give a term to test all of it, a covariate (or a list) to test it in every term, or both
        to test single coefficients. Each may be a name or an index.
        """
        if term is None and covariate is None:
            raise ValueError("give a term, a covariate, or both")
        terms, columns = np.divmod(self.estimate.estimated, len(self.beta))
        chosen, subject = np.ones(terms.size, dtype=bool), []
        if covariate is not None:
            keys = covariate if isinstance(covariate, list | tuple) else [covariate]
            positions = [
                position_of(key, self.covariates.design_names, "covariate") for key in keys
            ]
            chosen &= np.isin(columns, positions)
            subject.append(listing(self.covariates.design_names[j] for j in positions))
        if term is not None:
            chosen &= terms == self._term_position(term)
            subject.append(f"the term {self.term_names[self._term_position(term)]}")
        if not chosen.any():
            raise ValueError(f"the fit estimates no coefficient for {' in '.join(subject)}")
        covariance = self._covariance_of(np.flatnonzero(chosen))
        se = np.sqrt(np.diag(covariance))
        ratios = self.beta.T.ravel()[self.estimate.estimated[chosen]] / se
        solution, _, rank, _ = np.linalg.lstsq(covariance / np.outer(se, se), ratios, rcond=1e-14)
        name = f"Wald test of {' in '.join(subject)}"
        test = ChiSquareTest.of(name, ratios @ solution, int(rank), self.caveat)
        return _by_design(test, se.size, self.sampling) if self.sampling else test

    def _tests_table(self) -> Table:
        table = self.coef_table().drop(columns=["lower", "upper", "p_value"])
        return Table.of(table.droplevel("term") if len(self.term_names) == 1 else table)


@dataclass(kw_only=True, eq=False, repr=False)
class Inference(Wald):
    """Wald inference for a fit that also has a likelihood."""

    @abstractmethod
    def _response_signature(self) -> Floats:
        """Sums of the response, by which to tell that two fits share it."""

    @property
    def loglik(self) -> float:
        """The log-likelihood, summed over rows."""
        return -self.nobs * self.estimate.mean_loss

    @property
    def aic(self) -> float:
        return 2 * self.df - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.nobs)) * self.df - 2 * self.loglik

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
        if sampling := self.sampling or other.sampling:
            invalid = f"likelihood-ratio test is not valid under {sampling.design}; use wald_test"
            warn(f"a {invalid}")
            note = f"A {invalid}. {note}".strip()
        return ChiSquareTest.of("Likelihood-ratio test", statistic, large.df - small.df, note)

    def _fit_line(self) -> str:
        size = f"n = {count_text(self.nobs)}, {self.df} parameters"
        if self.sampling:
            return f"{size}, pseudo-log-likelihood {self.loglik:.2f}. {self.sampling.note}"
        return f"{size}, log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
