"""A regression in the solver's units, under one of R's conventions for the penalty's."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.rows.block import AS_GIVEN, Binomial, Gaussian
from mvb._base.rows.cross_products import CrossProducts, is_tall, paths_prefer_gram
from mvb._base.rows.scaling import Moments, Scaling, bessel, reciprocal
from mvb._base.rows.source import Rows
from mvb._base.types import Bools, Floats, Ints

from ._conventions import Conventions
from ._settings import Settings

_MOST_MAGNIFIED = 10
_ZERO = np.zeros(1)


def _refined(labels: Ints, values: Floats, tolerance: float) -> Ints:
    """Labels from zero up, which also tell apart values that differ by more than the tolerance."""
    order = np.lexsort((values, labels))
    differs = (np.diff(labels[order]) != 0) | (np.diff(values[order]) > tolerance)
    result = np.zeros_like(labels)
    result[order[1:]] = np.cumsum(differs)
    return result


@functools.lru_cache(4)
def _random_point(size: int, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal(size) / np.sqrt(size)


@dataclass
class ScaledRegression:
    """Arrays run over the solver's coefficients, of which an intercept is the first."""

    loss: _core.Loss
    scaling: Scaling
    y: Gaussian
    unit: Floats  # turns a coefficient into the one that is penalized; 0 for a free intercept
    excluded: Bools
    ridge: Floats  # the weight of each squared coefficient in the ridge
    conventions: Conventions
    largest_product: float = 0.0  # where R's grid starts; unknown if the grid is given
    rows: Rows | None = None  # unless a Gram matrix stands in for them
    gradient_unit: float = 1.0  # by which the solver's tolerance is tightened
    response: Moments | None = None

    def _probe(self, seed: int) -> Floats:
        """A gradient in which aliased columns, and hardly any others, have equal sizes."""
        size = self.loss.size
        return self.loss.evaluate(_random_point(size, seed), list(range(size)))[1]

    @cached_property
    def _same_columns(self) -> tuple[Ints, Floats] | None:
        """A label that aliased columns share, and the sign of each; none if all differ."""
        probe = self._probe(0)
        size = np.abs(probe)
        ordered = size.copy()
        ordered.sort()
        if not np.count_nonzero(ordered[1:] - ordered[:-1] <= 1e-11 * ordered[-1]):
            return None
        usable = ~self.excluded & (self.unit > 0) & (size > 0)
        labels = _refined(np.where(usable, 0, 1 + np.arange(size.size)), size, 1e-11 * size.max())
        sign = np.where(probe < 0, -1.0, 1.0)
        if labels.max() + 1 == labels.size:
            return None
        labels = _refined(labels, sign * self._probe(1), 1e-11 * size.max())
        return _refined(labels, np.log(self.unit + 1e-300), 1e-9), sign

    def aliases(self, factors: Floats) -> tuple[Ints, Floats] | None:
        """For each coefficient, the first that has the same column and penalty, and the sign."""
        if self._same_columns is None:
            return None
        labels, sign = self._same_columns
        labels = _refined(labels, np.log(factors + 1e-300), 1e-9)
        first = np.unique(labels, return_index=True)[1][labels]
        return first, sign * sign[first]

    def padded(self, values: Any) -> Any:
        """Values for the columns of x, after a zero for any intercept that they lack."""
        return values if values.size == self.unit.size else np.concatenate([_ZERO, values])

    def original(self, beta: Floats) -> Floats:
        result = self.scaling.original(beta, self.y.shift * self.y.scale)
        result /= self.y.scale  # in place, since a path may be large
        return result


def uses_gram(rows: Rows, settings: Settings) -> bool:
    if settings.family != "gaussian":
        return False
    names = set(settings.penalty)
    if names == {"ols"}:
        return is_tall(rows)
    lasso = names <= {"lasso", "elastic.net", "ols"} and (
        settings.alpha == 1 or "elastic.net" not in names
    )
    return paths_prefer_gram(rows, lasso=lasso)


def summarized(rows: Rows, settings: Settings) -> Rows | CrossProducts:
    return CrossProducts.of(rows) if uses_gram(rows, settings) else rows


def problem_of(
    source: Rows | CrossProducts,
    settings: Settings,
    conventions: Conventions,
    *,
    ridged: bool = False,
) -> ScaledRegression:
    """`ridged` says whether the penalty has a ridge."""
    moments, response, n = source.moments, source.response_moments, source.observations
    intercept = bool(settings.intercept)
    centred = intercept and (conventions.centred or not ridged)
    scaling = Scaling.centred(moments, True) if centred else Scaling.uncentred(moments, intercept)
    if not settings.standardize:
        size = np.ones(moments.mean.size)
    elif conventions.centred:
        size = 1 / (scaling.scale if centred else reciprocal(np.sqrt(moments.variance)))
    else:
        size = np.sqrt(bessel(n)) / reciprocal(moments.root_mean_square)

    y, ridge_scale = AS_GIVEN, 1.0
    if settings.family == "binomial":
        assert isinstance(source, Rows)
        loss = source.loss(scaling, Binomial())
    else:
        y = Gaussian.standard(response, centred)
        loss = source.loss(scaling, y)
        if not conventions.glmnet_ridge:
            scales_y = conventions.centred and (intercept or settings.standardize)
            deviation = response.variance.item() ** 0.5 if scales_y else 1.0
            ridge_scale = 1 / ((deviation or 1.0) * y.scale)

    unit, excluded = size * scaling.scale, moments.redundant(intercept)
    gradient_unit = 1.0
    if not settings.standardize:
        # The problem is then stated in the units of x and y, which magnify a violation.
        magnified = 1 / (scaling.scale[~excluded] * y.scale) / _MOST_MAGNIFIED
        gradient_unit = float(magnified.max(initial=1.0))
    if intercept:
        unit, excluded = np.concatenate([_ZERO, unit]), np.concatenate([[False], excluded])
    ridge = unit * unit * ridge_scale
    if intercept and not centred:
        mean_square = np.mean((moments.root_mean_square / size) ** 2) or 1.0
        ridge[0] = ridge_scale / (mean_square if conventions.scales_constant else 1)

    largest_product = 0.0
    if not settings.lambda_:
        gradient = loss.evaluate(np.zeros(loss.size), list(range(intercept, loss.size)))[1]
        null_mean = 0.5 if settings.family == "binomial" else 0.0
        products = null_mean * (moments.mean - scaling.shift) - gradient / (scaling.scale * y.scale)
        if not conventions.centred:
            products += scaling.shift * response.mean
        constant = response.mean[0] if intercept and conventions.constant_starts_grid else 0.0
        largest_product = float(np.abs(np.append(products / size, constant)).max())
    rows = None if isinstance(source, CrossProducts) else source
    return ScaledRegression(
        loss,
        scaling,
        y,
        unit,
        excluded,
        ridge,
        conventions,
        largest_product,
        rows,
        gradient_unit,
        response,
    )
