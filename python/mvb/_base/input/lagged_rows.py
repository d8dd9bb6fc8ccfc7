"""New rows of a fit with lags, some of which have no earlier row."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from mvb._base.alerts import warn
from mvb._base.types import Bools

from .covariates import Covariates
from .frames import Table, native

F = TypeVar("F", bound=Callable[..., Any])


def _lags(covariates: Covariates, newx: Any) -> dict[str, Any]:
    spec = covariates.spec
    if not (getattr(spec, "lags", None) and Table.holds(newx)):
        return {}
    return spec.lagged(Table(newx, "newx"))


def _joined(newx: Any, lags: dict[str, Any]) -> Any:
    columns = {name: values.series().array for name, values in lags.items()}
    if isinstance(newx, Mapping):
        return {**newx, **{name: np.asarray(column) for name, column in columns.items()}}
    return Table(native(newx), "newx").frame().assign(**columns)


def with_lags(covariates: Covariates, newx: Any) -> Any:
    """With each lag as a column, so that rows can be dropped or set without changing it."""
    return _joined(newx, lags) if (lags := _lags(covariates, newx)) else newx


def filled(covariates: Covariates, newx: Any, fate: str) -> tuple[Any, Bools | None]:
    """The same with a stand-in for each missing lag; and the rows that have one, if any do."""
    lags = _lags(covariates, newx)
    lacking = np.asarray(np.any([values.missing for values in lags.values()], axis=0))
    if lacking.all() or not lacking.any():  # if all do, reading them explains it
        return newx, None
    warn(f"{lacking.sum():,} rows of newx have no earlier row to take a lag from, and {fate}")
    rows = np.where(lacking, lacking.argmin(), np.arange(lacking.size))
    return _joined(newx, {name: values.take(rows) for name, values in lags.items()}), lacking


def _blank(values: Any, rows: Bools) -> Any:
    values = values.astype(float if values.dtype.kind in "fiu" else object)
    values[rows] = np.nan
    return values


def blank_without_lags(predict: F) -> F:
    """For a method with a result for each row. A first wave cannot be cut from newx beforehand."""

    @functools.wraps(predict)
    def blanked(fit: Any, newx: Any, *args: Any, **options: Any) -> Any:
        newx, lacking = filled(fit.covariates, newx, "get NaN")
        result = predict(fit, newx, *args, **options)
        if lacking is None:
            return result
        if isinstance(result, tuple):
            return tuple(_blank(part, lacking) for part in result)
        return _blank(result, lacking)

    return cast(F, blanked)
