"""What a network needs of its data."""

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.types import Floats
from mvb._model.fitting.unobserved import observed_coefficients

from .scales import lone_thresholds


def check_network_data(data: Data, *, needs_pair: bool = False) -> None:
    if not data.covariates.intercept:
        raise ValueError("a network always has intercepts; take the -1 or 0 out of the formula")
    if data.constant.all():
        raise ValueError("every outcome has only one value, so there is no network to fit")
    if needs_pair and np.count_nonzero(~data.constant) < 2:
        raise ValueError("an edge needs two outcomes that vary, and y has one")
    if data.constant.any():
        names = [data.outcomes.names[k] for k in np.flatnonzero(data.constant)]
        warn(
            f"{len(names)} of the {len(data.outcomes)} outcomes never vary, and are left as "
            f"isolated nodes: {listing(names)}"
        )


def warn_of_gaps(data: Data) -> None:
    nodes = [(k,) for k in np.flatnonzero(~data.constant).tolist()]
    observed_coefficients(np.ones(len(nodes) * (1 + data.rows.shape[1]), dtype=bool), data, nodes)


def lone_nodes(data: Data) -> Floats:
    """Design columns and then bends, by outcomes: the coefficients of those that never vary."""
    width = len(data.covariates.design_names)
    table = np.zeros((width + data.outcomes.most_levels - 2, len(data.outcomes)))
    for k in np.flatnonzero(data.constant):
        intercept, *bends = lone_thresholds(data.margins[k, : len(data.outcomes.levels[k])])
        table[0, k], table[width : width + len(bends), k] = intercept, bends
    return table
