"""The change of units between the user's columns and those that the solvers see."""

from dataclasses import dataclass

import numpy as np

from .types import Bools, Floats


@dataclass(frozen=True)
class Moments:
    """Weighted means and variances (divisor n). A constant column's variance is exactly zero."""

    mean: Floats
    variance: Floats

    @property
    def constant(self) -> Bools:
        return self.variance == 0

    @property
    def root_mean_square(self) -> Floats:
        return np.hypot(self.mean, np.sqrt(self.variance))


def reciprocal(values: Floats) -> Floats:
    """1/values, and 1 for a zero."""
    return 1 / np.where(values == 0, 1.0, values)


@dataclass(frozen=True)
class Scaling:
    """Solvers see (x - shift) * scale, after a constant column if `intercept`.

    The shift is absorbed by design column `anchor`, which is constant.
    """

    shift: Floats
    scale: Floats
    intercept: bool
    anchor: int = 0

    @classmethod
    def uncentred(cls, moments: Moments, intercept: bool) -> "Scaling":
        return cls(np.zeros_like(moments.mean), reciprocal(moments.root_mean_square), intercept)

    @classmethod
    def centred(cls, moments: Moments, intercept: bool) -> "Scaling":
        """Columns of unit size, centred if the design has a constant column to take the shift."""
        shift, scale = moments.mean.copy(), reciprocal(np.sqrt(moments.variance))
        if intercept:
            return cls(shift, scale, True)
        constants = np.flatnonzero(moments.constant & (moments.mean != 0))
        if constants.size == 0:
            return cls.uncentred(moments, False)
        anchor = int(constants[0])
        shift[anchor], scale[anchor] = 0, 1 / moments.mean[anchor]
        return cls(shift, scale, False, anchor)

    @property
    def design_scale(self) -> Floats:
        return np.concatenate([[1.0], self.scale]) if self.intercept else self.scale

    def original(self, beta: Floats) -> Floats:
        """Coefficients in the user's units. The first axis runs over design columns."""
        result = (beta.T * self.design_scale).T
        if self.shift.any():
            absorbed = np.einsum("j,j...->...", self.shift, result[self.intercept :])
            result[self.anchor] -= absorbed * self.design_scale[self.anchor]
        return result
