"""The choices that R's oem makes for its penalties: their units, the ridge, and the grid."""

from dataclasses import dataclass, replace

from ._settings import Settings


@dataclass(frozen=True)
class Conventions:
    """The defaults are those of dense Gaussian fits in oem 2.0."""

    # Columns are scaled by their standard deviation. If not, by sqrt(sum(x^2) / (n - 1)); the grid
    # then starts from the uncentred products with y, and a ridge reaches the intercept.
    centred: bool = True
    # The intercept's ridge is divided by the mean square of the scaled columns.
    scales_constant: bool = False
    # The constant column's product with y counts towards the start of the grid.
    constant_starts_grid: bool = False
    # As in glmnet, the ridge is multiplied by the penalty factors and spares what is unpenalized.
    # Without an intercept it is divided by the root mean square of y.
    glmnet_ridge: bool = False
    # The grid starts where the first penalized coefficient enters.
    starts_at_entry: bool = False

    def unless_overridden(self, settings: Settings) -> "Conventions":
        """These, or those that the user asked for."""
        if settings.conventions == "2.1":
            return GLMNET
        chosen = CENTRED if settings.standardize == "sd" else self
        return replace(chosen, starts_at_entry=True) if settings.lambda_max == "entry" else chosen


CENTRED = Conventions()
UNCENTRED = Conventions(centred=False)
SPARSE = Conventions(centred=False, scales_constant=True)
BIG = Conventions(centred=False, constant_starts_grid=True)
GLMNET = Conventions(glmnet_ridge=True, starts_at_entry=True)
