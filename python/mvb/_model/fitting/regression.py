"""The unpenalized regression of one outcome."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.rows.block import Binomial, Block, Family, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Floats, Ints
from mvb._model.inference.estimate import Estimate
from mvb._model.inference.sandwich import Sandwich
from mvb._model.inference.wald import inference_fields
from mvb._model.results.regression import UniFit

from .strays import solve_in_units


def _estimate(data: Data, scaling: Scaling, family: Family, **options: Any) -> Estimate:
    solution, scaling = solve_in_units(
        data.rows, scaling, lambda rows, units: rows.loss(units, family), **options
    )
    return Sandwich(data, scaling, family).estimate(solution)


def _least_squares(data: Data, scaling: Scaling, **options: Any) -> tuple[Estimate, float]:
    """The estimate on the scale of the Gaussian likelihood, and the residual variance."""
    n = data.rows.observations
    y = Gaussian.standard(data.rows.response_moments, scaling.absorbs_shifts)
    fit = _estimate(data, scaling, y, **options)
    if n <= fit.freedom:
        raise ValueError(
            f"{n:g} rows leave no residual degrees of freedom for {fit.freedom} coefficients; "
            "use unilps, or oem's penalty 'ols'"
        )
    mean_square = max(2 * fit.mean_loss / y.scale**2, 1e-300)
    dispersion = mean_square * n / (n - fit.freedom)
    return replace(
        fit,
        beta=fit.beta / y.scale + scaling.original(np.zeros_like(fit.beta), y.shift),
        covariance=fit.covariance * (y.scale**-2 if data.sampling else dispersion),
        freedom=fit.freedom + 1,
        design_freedom=fit.design_freedom and fit.design_freedom / (mean_square * y.scale**2) + 1,
        mean_loss=float(np.log(2 * np.pi * mean_square) + 1) / 2,
    ), dispersion


def _raised(block: Block, offset: Floats) -> Block:
    return replace(block, y=block.y + offset)


def regression_fit(data: Data, family: str, support: Ints | None = None, **options: Any) -> UniFit:
    """The fit of the design columns in `support` (default: all), with no warnings raised yet."""
    rows = data.rows
    scaling = Scaling.centred(rows.moments, data.covariates.intercept)
    if support is not None and scaling.anchor not in support:
        scaling = Scaling.uncentred(rows.moments, data.covariates.intercept)
    if family == "gaussian":
        estimate, dispersion = _least_squares(data, scaling, support=support, **options)
        # Fits with different offsets have the same response, and can be compared.
        y = (rows if data.offset is None else rows.updated(_raised, data.offset)).response_moments
        sums = np.concatenate([[rows.observations], y.root_mean_square, y.variance])
    else:
        estimate = _estimate(data, scaling, Binomial(), support=support, **options)
        dispersion, sums = 1.0, data.counts
    return UniFit(
        **inference_fields(data, estimate),
        family=family,
        outcomes=data.outcomes,
        dispersion=dispersion,
        response_sums=sums,
    )
