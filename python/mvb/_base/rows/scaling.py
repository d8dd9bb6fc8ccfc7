"""The change of units between the user's columns and those that the solvers see."""

from dataclasses import dataclass

import numpy as np

from mvb import _core
from mvb._base.types import ROUNDING, Bools, Floats

TINY = 1e-150  # a column of this size has squares that underflow, and is taken for zero
_ONE = np.ones(1)


@dataclass(frozen=True)
class Moments:
    """Weighted means and variances (divisor n). A constant column's variance is exactly zero."""

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, sums: Floats, origin: Floats, observations: float) -> "Moments":
        """From the sums (first column) and sums of squares (second) about an origin."""
        return cls(*_core.central_moments(sums, origin, observations, ROUNDING, TINY))

    @property
    def constant(self) -> Bools:
        return self.variance == 0

    def redundant(self, intercept: bool) -> Bools:
        """The columns that add nothing: zero ones, and beside an intercept any constant one."""
        return self.constant if intercept else self.constant & (self.mean == 0)

    @property
    def root_mean_square(self) -> Floats:
        return np.hypot(self.mean, np.sqrt(self.variance))


def bessel(observations: float) -> float:
    """n / (n - 1), joined to 1 without a jump where weights sum to less than 2."""
    return max(observations, 1.0) / max(observations - 1, 1.0)


def reciprocal(values: Floats) -> Floats:
    """1/values, and 1 for a zero."""
    return 1.0 / (values + np.logical_not(values))


@dataclass(frozen=True)
class Scaling:
    """Solvers see (x - shift) * scale, after a constant column if `intercept`.

    The shift is absorbed by design column `anchor`, which is constant; without one it is zero.
    """

    shift: Floats
    scale: Floats
    intercept: bool
    anchor: int | None = 0
    blank: Bools | None = None  # centred constant columns, whose round-off the solvers must not see

    @classmethod
    def uncentred(cls, moments: Moments, intercept: bool) -> "Scaling":
        scale = reciprocal(moments.root_mean_square)
        return cls(np.zeros(scale.size), scale, intercept, None)

    @classmethod
    def centred(cls, moments: Moments, intercept: bool) -> "Scaling":
        """Columns of unit size, centred if the design has a constant column to take the shift."""
        constant = moments.constant
        if not (intercept or np.count_nonzero(moments.mean[constant])):
            return cls.uncentred(moments, False)
        shift, scale = moments.mean.copy(), reciprocal(np.sqrt(moments.variance))
        if intercept:
            return cls(shift, scale, True, 0, constant)
        anchor = int(np.argmax(constant & (moments.mean != 0)))
        shift[anchor], scale[anchor] = 0, 1 / moments.mean[anchor]
        return cls(shift, scale, False, anchor, constant & (np.arange(shift.size) != anchor))

    @property
    def units(self) -> tuple[Floats, Floats, bool]:
        """What a design of the core takes after its matrix."""
        scale = self.scale if self.blank is None else np.where(self.blank, 0.0, self.scale)
        return self.shift, scale, self.intercept

    @property
    def absorbs_shifts(self) -> bool:
        return self.anchor is not None

    @property
    def design_scale(self) -> Floats:
        return np.concatenate([_ONE, self.scale]) if self.intercept else self.scale

    def original(self, beta: Floats, y_shift: float = 0.0) -> Floats:
        """Coefficients in the user's units. The first axis runs over design columns."""
        scale = self.design_scale
        result = (beta.T * scale).T
        if self.anchor is not None:
            absorbed = np.einsum("j,j...->...", self.shift, result[self.intercept :])
            result[self.anchor] += (y_shift - absorbed) * scale[self.anchor]
        return result
