"""What a survey design does to a posterior."""

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.resampling.effects import DesignEffects
from mvb._base.resampling.leverage import scarce_coefficients
from mvb._base.resampling.middle import Middle, Scores
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.source import Rows
from mvb._base.types import Bools, Floats


def t_widening(sampling: Sampling) -> float:
    """The factor on a variance that makes a normal interval as wide as that of t."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(sampling.freedom, 0.975) / ndtri(0.975)) ** 2


def design_effects(sampling: Sampling, scores: Scores, size: int, rows: Rows) -> Floats:
    """What each coefficient's log-likelihood is divided by."""
    effects = DesignEffects.about_means(Middle(sampling, scores, size), rows).whole
    return effects * t_widening(sampling)


def on_one_unit(data: Data, acting: Bools) -> list[int]:
    """The acting columns that rest on one unit of a design. Those on few are warned of."""
    if data.sampling is None:
        return []
    columns = np.r_[0, np.flatnonzero(acting)]
    one, few = scarce_coefficients(data.rows, data.sampling, True, columns)
    data.sampling.warn_of_few([data.covariates.design_names[j] for j in few])
    return one[one > 0].tolist()
