"""Penalized least squares from X'X and X'y."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import column_names
from mvb._base.input.labels import Outcomes
from mvb._base.input.matrix import default_names, symmetric_matrix
from mvb._base.options.arguments import finite, r_spellings
from mvb._base.rows.block import Gaussian
from mvb._base.rows.scaling import Scaling, reciprocal
from mvb._base.types import Floats

from ._fit import OEMFit, all_converged
from ._paths import fit_paths
from ._regression import ScaledRegression
from ._settings import Settings, given


def _problem(xtx: Floats, xty: Floats, scale_factor: Any) -> ScaledRegression:
    size = np.ones(xty.size)
    if given(scale_factor) is not None:
        size = finite(scale_factor, "scale_factor", xty.size)
    if size.min() <= 0:
        raise ValueError(f"scale_factor must be positive; got {size.min():g}")
    scale = reciprocal(np.sqrt(np.diag(xtx)))
    y = Gaussian(0.0, 1 / (np.abs(xty * scale).max() or 1.0))
    # The rows are unknown; any number above the columns gives R's default grid.
    loss = _core.QuadraticLoss(xtx * np.outer(scale, scale), xty * scale * y.scale, 0.0, 1e15)
    return ScaledRegression(
        loss,
        Scaling(np.zeros_like(scale), scale, False, None),
        y,
        unit=size * scale,
        excluded=np.diag(xtx) == 0,
        ridge=(size * scale) ** 2 / y.scale,
        largest_product=float(np.abs(xty / size).max()),
    )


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
    output: int = 0,
) -> OEMFit:
    """`oem` from ``xtx = X'X / n`` and ``xty = X'y / n``, with no intercept.

    The penalty applies to the coefficients times `scale_factor`, such as the columns' standard
    deviations. Results are in the original units.

    Examples
    --------
    >>> import oem
    >>> fit = oem.oem_xtx([[1, 0], [0, 1]], [3, 0.5], penalty="lasso", lambda_=[1])
    >>> fit.beta[0].round(6).tolist()
    [[2.0], [0.0]]
    """
    settings = Settings.among(locals())
    names = column_names(xtx, "xtx")
    xtx = symmetric_matrix(xtx, "xtx")
    covariates = Covariates(names or default_names("x", len(xtx)), bool(names), False)
    settings = settings.checked(len(xtx), covariates)
    xty, scale_factor = covariates.each(xty, "xty"), covariates.each(scale_factor, "scale_factor")
    if settings.family != "gaussian":
        raise ValueError("xtx and xty determine only a Gaussian fit; use oem or big_oem")
    problem = _problem(xtx, finite(xty, "xty", len(xtx)), scale_factor)
    paths = fit_paths(lambda _: problem, settings)
    return OEMFit(
        paths=paths,
        penalty=settings.penalty,
        family=settings.family,
        covariates=covariates,
        outcomes=Outcomes((), ()),
        nobs=None,
        converged=all_converged(paths),
    )
