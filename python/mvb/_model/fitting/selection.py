"""What the selection methods share: solver settings and scores."""

from functools import partial

import numpy as np

from mvb import _core
from mvb._base.grids import ebic_charge
from mvb._base.options.arguments import choice, fit_generator, share, whole, within
from mvb._base.types import Floats, Seed

CRITERIA = ("aic", "bic", "gacv", "bgacv")

# R counts a coefficient as selected above this size.
SELECTED = 1e-6

# BGACV is for finding the true terms, and a search that tries every coefficient meets chance gains.
# To be added, one must gain this much log-likelihood beyond its charge.
_ENTRY_MARGIN = 1.0

SELECTION_CAVEAT = (
    "The coefficients were selected on these same data. The standard errors, intervals and tests "
    "ignore that selection, so they overstate the evidence."
)


def solver_options(tol: float, max_iter: int, column_size: Floats) -> _core.SolverOptions:
    """Settings under which the KKT residual is below `tol` in the user's units as well."""
    inner = within(tol, "tol") / max(1.0, column_size.max(initial=1.0))
    return _core.SolverOptions(max(inner, 2e-14), whole(max_iter, "max_iter"))


def score_options(
    tuning: str,
    loss: _core.Loss,
    replicates: int | None = None,
    rng: Seed = None,
    *,
    averaging: str = "block",
    candidates: int = 1,
    gamma: float = 0.5,
    clipped: bool = False,
    effects: Floats | None = None,
) -> _core.ScoreOptions:
    """The settings of a score. EBIC allows for a search among so many `candidates`.

    `clipped` bounds each direction's share of GACV, except in the thesis's scalar form. `effects`
    are the coefficients' design effects.
    """
    blocks = choice(averaging, "averaging", ("block", "scalar")) == "block"
    charge = ebic_charge(candidates, share(gamma, "gamma"))
    options = partial(
        _core.ScoreOptions, design_effects=np.empty(0) if effects is None else effects
    )
    if tuning == "ebic":
        return options(_core.Criterion.bic, search_charge=charge)
    criterion = _core.Criterion[choice(tuning, "tuning", CRITERIA)]
    margin = _ENTRY_MARGIN if tuning == "bgacv" else 0.0
    if replicates is None:
        return options(criterion, blocks=blocks, entry_margin=margin, clipped=clipped and blocks)
    # A perturbation e of the responses reaches the fit only through D'e, whose covariance is D'D.
    columns = list(range(loss.columns))
    values, vectors = np.linalg.eigh(loss.gram(columns, columns))
    noise = fit_generator(rng).standard_normal((loss.terms, loss.columns, replicates))
    probes = (vectors * np.sqrt(np.maximum(values, 0))) @ noise
    return options(criterion, probes=probes.reshape(loss.size, replicates), entry_margin=margin)
