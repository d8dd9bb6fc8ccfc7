"""How uncertain a fit's parameters are: not known, a covariance, or draws.

A table states each of its quantities as an estimate and its slopes in the `parameters`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.frames import is_sparse
from mvb._base.options.arguments import within
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Bools, Floats, Ints

from .estimate import Estimate


def tails(level: float) -> list[float]:
    tail = (1 - within(level, "level", 0, 1)) / 2
    return [tail, 1 - tail]


def _variances(slopes: Any, covariance: Any) -> Floats:
    return np.abs((slopes * (slopes @ covariance)).sum(axis=1))


class Uncertainty:
    """That of a fit which has none, such as a penalized one. Its tables have only estimates."""

    parameters: Ints = np.empty(0, dtype=int)  # the uncertain coefficients, flat and ascending
    ignores_selection = is_separated = False
    spread: ClassVar[str] = "se"  # what a table of coefficients calls their error

    def intervals(self, estimate: Floats, slopes: Any, level: float | None) -> dict[str, Floats]:
        """Those of "se", "lower", "upper" and "p_value" that are known; with no level, "se"."""
        return {}

    def errors(self) -> Floats | float:
        """Of the parameters themselves."""
        return np.nan

    def around(self, estimate: Floats, se: Floats, level: float) -> dict[str, Floats]:
        """The intervals and tests that follow from standard errors alone."""
        return {}

    def among(self, positions: Ints) -> Floats:
        """The covariance of some of the parameters."""
        raise ValueError("this fit has no standard errors")

    def for_risks(self) -> "Uncertainty":
        """A risk depends on all terms together."""
        return self

    def unidentified(self, design: Floats, t: int) -> Bools:
        """The rows at which the data tell nothing of a term."""
        return np.zeros(len(design), dtype=bool)

    def warn(self) -> None:
        """Of errors that cannot be known."""

    def slopes(self, design: Floats, terms: Sequence[int]) -> Any:
        """Of some natural parameters at some rows, term by term, as a sparse matrix."""
        from scipy.sparse import csr_array

        owners, columns = np.divmod(self.parameters, design.shape[1])
        own, order = np.flatnonzero(np.isin(owners, terms)), np.argsort(terms)
        first = len(design) * order[np.searchsorted(terms, owners[own], sorter=order)]
        places = (first + np.arange(len(design))[:, None]).ravel(), np.tile(own, len(design))
        shape = len(terms) * len(design), self.parameters.size
        return csr_array((design[:, columns[own]].ravel(), places), shape)


@dataclass(kw_only=True)
class Covariance(Uncertainty):
    """Estimates that are normal about the truth, or t on some degrees of `freedom`."""

    estimate: Estimate
    matrix: Any  # of the parameters and then any others; if sparse, only within each term
    columns: Sequence[str]
    terms: Sequence[str]
    sampling: Sampling | None
    freedom: float | None
    ignores_selection: bool

    def __post_init__(self) -> None:
        self.parameters = self.estimate.estimated
        self.is_separated = self.estimate.diverging.size > 0

    @property
    def _one_cluster(self) -> Ints:
        """The positions of the parameters that rest on a single cluster."""
        if self.estimate.on_one_unit is not None:
            return np.searchsorted(self.parameters, self.estimate.on_one_unit)
        columns = self.sampling.one_cluster_columns if self.sampling else ()
        return np.flatnonzero(np.isin(self.parameters % len(self.columns), columns))

    @property
    def _unobserved(self) -> Ints:
        lost = self.estimate.unobserved
        return self.parameters[:0] if lost is None else lost

    def errors(self) -> Floats:
        errors = np.sqrt(np.abs(self.matrix.diagonal()))
        errors[self._one_cluster] = np.nan
        return errors

    def intervals(self, estimate: Floats, slopes: Any, level: float | None) -> dict[str, Floats]:
        """NaN where a tenth of the variance is that of parameters that rest on a single cluster."""
        variances, at = _variances(slopes, self.matrix), self._one_cluster
        if (unknown := _variances(slopes[:, at], self.matrix[at][:, at]) > 0.1 * variances).any():
            self.warn()
        se = np.sqrt(np.where(unknown, np.nan, variances))
        return {"se": se} | ({} if level is None else self.around(estimate, se, level))

    def around(self, estimate: Floats, se: Floats, level: float) -> dict[str, Floats]:
        from scipy.special import ndtr, ndtri, stdtr, stdtrit

        tail, freedom = tails(level)[0], self.freedom
        margin = -(ndtri(tail) if freedom is None else stdtrit(freedom, tail)) * se
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = -np.abs(estimate / se)
        p_value = 2 * (ndtr(ratio) if freedom is None else stdtr(freedom, ratio))
        return {"lower": estimate - margin, "upper": estimate + margin, "p_value": p_value}

    def among(self, positions: Ints) -> Floats:
        block = self.matrix[positions][:, positions]
        if not is_sparse(block):
            return block
        if np.unique(self.parameters[positions] // len(self.columns)).size > 1:
            raise ValueError(
                "this needs the covariances between terms, which so large a network does not "
                "keep; use se, or test one term at a time"
            )
        return block.toarray()

    def for_risks(self) -> Uncertainty:
        if is_sparse(self.matrix):
            return Uncertainty()
        self._warn_of_unobserved()
        return self

    def unidentified(self, design: Floats, t: int) -> Bools:
        terms, columns = np.divmod(self._unobserved, design.shape[1])
        unknown = (design[:, columns[terms == t]] == 1).any(axis=1)  # a constant or a level
        if unknown.any():
            self._warn_of_unobserved()
        return unknown

    def _names(self, flat: Ints) -> list[str]:
        return [self.columns[j] for j in np.unique(flat % len(self.columns))]

    def warn(self) -> None:
        if self.sampling is None:
            return
        unit = self.sampling.unit
        if names := self._names(self.parameters[self._one_cluster]):
            warn(
                f"the coefficients of {listing(map(repr, names))} rest on a single {unit}, which "
                f"cannot show how much they vary between {unit}s. Their standard errors are NaN"
            )
        if self.estimate.on_few_units is not None:
            self.sampling.warn_of_few(self._names(self.estimate.on_few_units))

    def _warn_of_unobserved(self) -> None:
        if terms := np.unique(self._unobserved // len(self.columns)).tolist():
            warn(
                f"the data do not identify all of {listing(self.terms[t] for t in terms)}, "
                "whose outcomes were never observed in some rows. This result takes the missing "
                "part to be zero, and its errors ignore that"
            )


@dataclass
class Draws(Uncertainty):
    """A sample of the posterior of every coefficient.

    A quantity's draws are its estimate, moved along its slopes by each draw's distance from `mean`.
    """

    values: Any  # dense or sparse: draws by flat coefficients
    mean: Floats
    # What the draws leave out of the first coefficients, if known: the covariance of a normal.
    remainder: Floats | None

    spread: ClassVar[str] = "sd"

    def __post_init__(self) -> None:
        self.parameters = np.arange(self.mean.size)

    def for_risks(self) -> Uncertainty:
        return Uncertainty() if self.remainder is None else self

    def intervals(self, estimate: Floats, slopes: Any, level: float | None) -> dict[str, Floats]:
        from scipy.special import ndtri

        moved = self.values @ slopes.T
        draws = estimate - slopes @ self.mean + (moved.toarray() if is_sparse(moved) else moved)
        if self.remainder is not None:
            scores = ndtri((np.random.default_rng(0).permutation(len(draws)) + 0.5) / len(draws))
            sd = np.sqrt(_variances(slopes[:, : len(self.remainder)], self.remainder))
            draws += np.outer(scores, sd)
        if level is None:
            return {"se": draws.std(axis=0)}
        lower, upper = np.quantile(draws, tails(level), axis=0)
        return {"se": draws.std(axis=0), "lower": lower, "upper": upper}
