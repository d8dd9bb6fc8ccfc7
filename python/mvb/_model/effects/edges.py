"""The edges' log odds ratios at one row of covariates, and along one covariate."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.input.matrix import position_of
from mvb._base.types import Floats, Frame

from .covariate_ranges import NO_MEANS

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit


def adjacency(fit: "MultivariateFit", at: Any) -> Floats:
    pairs = [t for t, term in enumerate(fit.terms) if len(term) == 2]
    weights, matrix = fit._link_at(at)[pairs], np.zeros((len(fit.outcomes),) * 2)
    if np.isnan(weights).any():
        raise ValueError(NO_MEANS)
    a, b = np.array([fit.terms[t] for t in pairs], dtype=int).reshape(-1, 2).T
    matrix[a, b] = matrix[b, a] = weights
    return matrix


def edge_table(fit: "MultivariateFit", at: Any) -> Frame:
    import pandas as pd

    matrix, slopes, names = fit.adjacency(at), fit._acting(), fit.outcomes.names
    pairs = sorted((term for term in slopes if len(term) == 2), key=lambda e: -abs(matrix[e]))
    weights, uncertainty = np.array([matrix[pair] for pair in pairs]), fit._uncertainty
    position = {term: t for t, term in enumerate(fit.terms)}
    moved = uncertainty.slopes(fit._design_at(at), [position[pair] for pair in pairs])
    return pd.DataFrame(
        {
            "source": [names[a] for a, _ in pairs],
            "target": [names[b] for _, b in pairs],
            "weight": weights,
            **uncertainty.intervals(weights, moved, None),
            "moderators": [tuple(slopes[pair]) for pair in pairs],
        }
    )


def moderation(fit: "MultivariateFit") -> tuple[list[int], tuple[str, ...], Floats]:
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


def edge_position(fit: "MultivariateFit", edge: Any) -> int:
    t = fit._term_position(edge)
    if len(fit.terms[t]) != 2:
        raise ValueError(f"an edge joins two outcomes, such as ('a', 'b'); got {edge!r}")
    return t


def edge_curve(
    fit: "MultivariateFit", edge: Any, covariate: Any, values: Any, at: Any, level: float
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
    design, unshrunk = fit._design_at(at, (name, values)), fit._unshrunk()
    estimate, uncertainty = design @ unshrunk._coefficients[:, t], unshrunk._uncertainty
    band = uncertainty.intervals(estimate, uncertainty.slopes(design, [t]), level)
    band.pop("p_value", None)
    frame = pd.DataFrame({"estimate": estimate} | band, pd.Index(values, name=name))
    frame[uncertainty.unidentified(design, t)] = np.nan
    return frame.rename(columns={"se": uncertainty.spread})
