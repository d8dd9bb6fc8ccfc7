"""The fits along a path of penalties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.rows.block import AS_GIVEN, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints
from mvb._storage import Stored


@dataclass(frozen=True)
class LassoPath(Stored):
    """Fits at m penalty vectors."""

    lambda_: Floats  # (q, m)
    beta: Floats  # (design columns * q, m), term by term
    score: Floats
    mean_loss: Floats
    iters: Ints
    converged: Bools
    null_loss: float  # with every penalized coefficient at zero

    @classmethod
    def of(
        cls,
        fits: Sequence[_core.PathFit],
        null_loss: float,
        scaling: Scaling,
        y: Gaussian = AS_GIVEN,
    ) -> "LassoPath":
        lambda_ = np.column_stack([fit.lambda_ for fit in fits])
        beta = np.zeros((len(fits), len(lambda_) * scaling.design_scale.size))
        for row, fit in zip(beta, fits, strict=True):
            own = np.zeros((len(lambda_), scaling.design_scale.size))
            own.flat[fit.nonzero] = fit.coefficients
            flat = scaling.original(own.T / y.scale, y.shift).T.ravel()
            row[flat != 0] = flat[flat != 0]  # pages of zeros are never touched, and take no memory
        return cls(
            lambda_ / y.scale,
            beta.T,
            np.array([fit.score for fit in fits]),
            np.array([fit.value for fit in fits]) / y.scale**2,
            np.array([fit.iterations for fit in fits]),
            np.array([fit.converged for fit in fits]),
            null_loss / y.scale**2,
        )


class OnePenalty:
    """The fields of a result whose path has one penalty at each point."""

    path: LassoPath

    @property
    def beta(self) -> Floats:
        return self.path.beta

    @property
    def lambda_(self) -> Floats:
        return self.path.lambda_[0]

    @property
    def score(self) -> Floats:
        return self.path.score
