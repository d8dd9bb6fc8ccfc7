"""An edge's log odds ratio as a function of the covariates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.options.arguments import within
from mvb._base.types import Floats, Frame
from mvb._model.distribution.terms import find_term

from .covariate_ranges import NO_MEANS

if TYPE_CHECKING:
    from mvb._model.results.multivariate import LinearFit


def moderation(fit: "LinearFit") -> tuple[list[int], tuple[str, ...], Floats]:
    """The positions of the edges, the covariates, and how far each of these moves each edge."""
    if fit.profile is None:
        raise ValueError("this fit was stored without the ranges of its covariates; fit again")
    pairs = [t for t, term in enumerate(fit.terms) if len(term) == 2]
    sd = np.append(np.zeros(int(fit.covariates.intercept)), fit.column_sd)
    effects = fit._coefficients[:, pairs] * sd[:, None]
    own = {n: fit.profile.columns_of(fit.covariates, n) for n in fit.profile.names(fit.covariates)}
    names = tuple(
        name
        for name, columns in own.items()
        if sd[columns].any() and fit.profile.values_of(fit.covariates, name).size
    )
    sizes = [np.linalg.norm(effects[own[name]], axis=0) for name in names]
    return pairs, names, np.reshape(sizes, (len(names), len(pairs))).T


def edge_position(fit: "LinearFit", edge: Any) -> int:
    t = find_term(edge, fit.terms, fit.outcomes)
    if len(fit.terms[t]) != 2:
        raise ValueError(f"an edge joins two outcomes, such as ('a', 'b'); got {edge!r}")
    return t


def edge_curve(
    fit: "LinearFit", edge: Any, covariate: Any, values: Any, at: Any, level: float
) -> Frame:
    import pandas as pd

    t, profile, covariates = edge_position(fit, edge), fit._profile, fit.covariates
    names = profile.names(covariates)
    name = names[position_of(covariate, names, "covariate")]
    values = profile.values_of(covariates, name) if values is None else np.atleast_1d(values)
    if fit.profile is None and (at is None or pd.isna(values).any()):
        raise ValueError(f"{NO_MEANS}; the covariate's values= are needed too")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(
            f"the edge can be shown only along a sequence of single values of {name!r}"
        )
    design = fit._with_constant(profile.rows(covariates, at, (name, values)))
    unshrunk = fit._unshrunk()
    table = {"estimate": design @ (fit._coefficients if unshrunk is None else unshrunk.beta)[:, t]}
    if unshrunk is not None:
        table["se"] = unshrunk._term_errors(design, t)
        margin = unshrunk._reference().isf((1 - within(level, "level", 0, 1)) / 2) * table["se"]
        table |= {"lower": table["estimate"] - margin, "upper": table["estimate"] + margin}
    else:
        table |= fit._band(design, t, level)
    frame = pd.DataFrame(table, pd.Index(values, name=name))
    if unshrunk is not None and (lost := unshrunk.estimate.unobserved) is not None:
        lost = lost[lost // design.shape[1] == t] % design.shape[1]
        if (unknown := np.isin(design[:, lost], 1).any(axis=1)).any():  # a constant or a level
            unshrunk._warn_of_unobserved()
            frame[unknown] = np.nan
    return frame
