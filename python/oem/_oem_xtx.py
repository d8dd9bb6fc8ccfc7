"""Penalized least squares from X'X and X'y."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import warn
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import column_names
from mvb._base.input.labels import Outcomes
from mvb._base.input.matrix import default_names
from mvb._base.input.symmetric import least_eigenvalue, symmetric_matrix
from mvb._base.options.arguments import finite, r_spellings
from mvb._base.rows.block import Gaussian
from mvb._base.rows.scaling import Scaling, reciprocal
from mvb._base.types import Floats

from ._conventions import CENTRED
from ._fit import OEMFit, all_converged
from ._paths import Path, fit_paths
from ._regression import ScaledRegression
from ._settings import Settings, given


def _problem(
    xtx: Floats, xty: Floats, size: Floats | float, settings: Settings
) -> ScaledRegression:
    """`size` is the unit in which each coefficient is penalized."""
    squares = xtx.diagonal()
    scale = reciprocal(np.sqrt(squares))
    products, unit = xty * scale, size * scale
    y = Gaussian(0.0, 1 / (max(map(abs, products.tolist())) or 1.0))
    # The rows are unknown; any number above the columns gives R's default grid.
    loss = _core.QuadraticLoss((xtx * (scale * scale[:, None])).T, products * y.scale, 0.0, 1e15)
    return ScaledRegression(
        loss,
        Scaling(np.zeros(scale.size), scale, False, None),
        y,
        unit=unit,
        excluded=squares == 0,
        ridge=unit * unit / y.scale,
        conventions=CENTRED.unless_overridden(settings),
        largest_product=0.0 if settings.lambda_ else float(np.abs(xty / size).max()),
    )


def _sizes(scale_factor: Any, covariates: Covariates) -> Floats | float:
    if given(scale_factor) is None:
        return 1.0
    size = finite(
        covariates.each(scale_factor, "scale_factor"), "scale_factor", len(covariates.names)
    )
    if size.min() <= 0:
        raise ValueError(f"scale_factor must be positive; got {size.min():g}")
    return size


def _bounded(
    paths: list[Path], xtx: Floats, settings: Settings, fit: Callable[..., list[Path]]
) -> list[Path]:
    """Under a negative eigenvalue, small penalties have no optimum. Those get a larger diagonal."""
    if all(all(path.converged) for path in paths) or (least := least_eigenvalue(xtx)) > -1e-6:
        return paths
    failed = max(path.knots[~path.converged].max(initial=0) for path in paths)
    warn(
        f"from lambda = {failed:.3g} down, this xtx gives no optimum, so those fits have its "
        f"diagonal raised by {-200 * least:.2g}%"
    )
    on_grids = replace(settings, lambda_=[path.lambda_ for path in paths])
    others = fit(xtx - 2 * least * np.diag(xtx.diagonal()), on_grids)

    def spliced(path: Path, other: Path) -> Path:
        kept = np.logical_and.accumulate(path.converged)
        fields = ("beta", "steps", "converged")
        values: Any = {key: np.where(kept, vars(path)[key], vars(other)[key]) for key in fields}
        return replace(path, **values)

    return list(map(spliced, paths, others))


@r_spellings
def oem_xtx(
    xtx: Any,
    xty: Any,
    family: str = "gaussian",
    penalty: Any = "elastic.net",
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    alpha: float = 1.0,
    gamma: float = 3.0,
    tau: float = 0.5,
    groups: Any = None,
    scale_factor: Any = None,
    penalty_factor: Any = None,
    group_weights: Any = None,
    maxit: int = 500,
    tol: float = 1e-7,
    irls_maxit: int = 100,
    irls_tol: float = 1e-3,
    *,
    lambda_max: str = "r",
    conventions: str = "2.0",
    output: int = 0,
) -> OEMFit:
    """`oem` from ``xtx = X'X / n`` and ``xty = X'y / n``, with no intercept.

    The penalty applies to the coefficients times `scale_factor`, such as the columns' standard
    deviations. Results are in the original units. `xtx` may be a rounded matrix of correlations.

    Examples
    --------
    >>> import oem
    >>> fit = oem.oem_xtx([[1, 0], [0, 1]], [3, 0.5], penalty="lasso", lambda_=[1])
    >>> fit.beta[0].round(6).tolist()
    [[2.0], [0.0]]
    """
    raw = Settings.among(locals())
    names = column_names(xtx, "xtx")
    xtx = symmetric_matrix(xtx, "xtx")
    covariates = Covariates(names or default_names("x", len(xtx)), bool(names), False)
    settings = raw.checked(len(xtx), covariates)
    settings.intercept = False
    if settings.family != "gaussian":
        raise ValueError("xtx and xty determine only a Gaussian fit; use oem or big_oem")
    settings.warn_of_unread(raw)
    xty, size = (
        finite(covariates.each(xty, "xty"), "xty", len(xtx)),
        _sizes(scale_factor, covariates),
    )

    def fit(products: Floats, settings: Settings) -> list[Path]:
        problem = _problem(products, xty, size, settings)
        return fit_paths(lambda _: problem, settings)

    paths = _bounded(fit(xtx, settings), xtx, settings, fit)
    return OEMFit(
        paths=paths,
        penalty=settings.penalty,
        family=settings.family,
        covariates=covariates,
        outcomes=Outcomes((), ()),
        nobs=None,
        converged=all_converged(paths),
    )
