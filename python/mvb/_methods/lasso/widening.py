"""A fit to some columns of x, as one of them all."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.types import Floats, Ints
from mvb._model.effects.covariate_ranges import CovariateRanges
from mvb._model.inference.estimate import Estimate
from mvb._model.inference.omissions import Omissions

from .result import MVBLasso

_INDICES = ("estimated", "aliased", "diverging", "unobserved", "on_one_unit", "on_few_units")


@dataclass(frozen=True)
class _Places:
    columns: Ints  # in the whole design, of those fitted
    width: int

    def flat(self, indices: Any) -> Any:
        if indices is None:
            return None
        terms, columns = np.divmod(indices, self.columns.size)
        return terms * self.width + self.columns[columns]

    def by_column(self, values: Floats, others: float = 0) -> Floats:
        shape = self.width, values.shape[1]
        whole = np.full(shape, others) if others else np.zeros(shape)
        used = (values != others).any(axis=1)
        whole[self.columns[used]] = values[used]
        return whole

    def along_path(self, beta: Floats) -> Floats:
        """Pages of zeros are never touched, and take no memory."""
        whole = np.zeros((beta.shape[1], len(beta) // self.columns.size * self.width)).T
        used = np.flatnonzero(beta.any(axis=1))
        whole[self.flat(used)] = beta[used]
        return whole

    def estimate(self, own: Estimate) -> Estimate:
        indices = {name: self.flat(getattr(own, name)) for name in _INDICES}
        return replace(own, beta=self.by_column(own.beta), **indices)


def _profile(fit: MVBLasso, pool: Ints, data: Data) -> CovariateRanges:
    whole = CovariateRanges.of_moments(data.rows.moments)
    for name in ("low", "high", "two_valued"):
        getattr(whole, name)[pool] = getattr(fit.profile, name)
    return whole


def widened(fit: MVBLasso, pool: Ints, data: Data, divisors: Floats) -> MVBLasso:
    """The squares of the score statistics are divided by their terms' `divisors`."""
    places = _Places(np.r_[0, 1 + pool], 1 + data.rows.shape[1])
    shared: dict[str, Any] = {
        "covariates": data.covariates,
        "profile": _profile(fit, pool, data),
        "column_sd": np.sqrt(data.rows.moments.variance),
    }
    if (refit := fit._refit) and fit._omissions and (swaps := fit._alternatives):
        terms, columns = np.divmod(fit._omissions.coefficients, places.columns.size)
        z = fit._omissions.z / np.sqrt(np.where(columns, divisors[terms], 1))
        order = np.argsort(-np.abs(z), kind="stable")
        fit = replace(
            fit,
            _refit=replace(refit, **shared, estimate=places.estimate(refit.estimate), sketch=None),
            _omissions=Omissions(places.flat(fit._omissions.coefficients)[order], z[order]),
            _alternatives=replace(
                swaps, kept=places.flat(swaps.kept), others=places.flat(swaps.others)
            ),
        )
    assert fit.penalty_factor is not None
    path = places.along_path(fit.path.beta)
    return replace(
        fit,
        **shared,
        optbeta=places.by_column(fit.optbeta),
        penalty_factor=places.by_column(fit.penalty_factor, np.inf),
        beta=path[:, -1:],
        path=replace(fit.path, beta=path),
        _adjusted=tuple(places.columns[list(fit._adjusted)].tolist()),
    )
