"""What the selection methods share: solver settings and scores."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.grids import ebic_charge
from mvb._base.options.arguments import choice, fit_generator, share, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.runtime import interruptibly
from mvb._base.types import Floats, Seed

CRITERIA = ("aic", "bic", "gacv", "bgacv")
AVERAGING = ("block", "scalar")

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


@dataclass(frozen=True)
class Scoring:
    """How fits are scored. See `mvblps` for the meaning of each option."""

    tuning: str
    averaging: str = "block"
    gamma: float = 0.5
    replicates: int | None = None  # unless the trace is exact
    rng: Seed = None
    clipped: bool = False  # whether each direction's share of GACV is bounded

    @classmethod
    def of(
        cls, function: Callable[..., Any], tuning: str, averaging: str, gamma: float
    ) -> "Scoring":
        """For a search among supports. The thesis's scalar form clips nothing."""
        averaging = choice(averaging, "averaging", AVERAGING)
        if not tuning.endswith("gacv"):
            warn_of_unread(function, f"{tuning=}", averaging=averaging)
        if tuning != "ebic":
            warn_of_unread(function, f"{tuning=}", gamma=gamma)
        return cls(tuning, averaging, share(gamma, "gamma"), clipped=averaging == "block")

    @property
    def entry_margin(self) -> float:
        return _ENTRY_MARGIN if self.tuning == "bgacv" else 0.0

    def search_charge(self, candidates: int) -> float:
        return ebic_charge(candidates, self.gamma) if self.tuning == "ebic" else 0.0

    def criteria(
        self,
        loss: _core.Loss,
        candidates: int = 1,
        effects: Floats | None = None,
        *,
        counted: bool = False,
    ) -> _core.Criteria:
        """EBIC allows for so many `candidates`. `effects` are the coefficients' design effects.

        With `counted`, GACV gives each coefficient a share of one, and so serves any loss.
        """
        nearest = {"ebic": "bic"} | ({"gacv": "aic", "bgacv": "bic"} if counted else {})
        options = partial(
            _core.ScoreOptions,
            _core.Criterion[nearest.get(self.tuning, self.tuning)],
            search_charge=self.search_charge(candidates),
            entry_margin=self.entry_margin,
            design_effects=np.empty(0) if effects is None else effects,
        )
        if self.replicates is None or counted:
            blocks = self.averaging == "block"
            return _core.Criteria(loss, options(blocks=blocks, clipped=self.clipped))
        # A perturbation e of the responses reaches the fit only through D'e, of covariance D'D.
        columns = list(range(loss.columns))
        values, vectors = interruptibly(np.linalg.eigh, loss.gram(columns, columns))
        noise = fit_generator(self.rng).standard_normal((loss.terms, loss.columns, self.replicates))
        probes = (vectors * np.sqrt(np.maximum(values, 0))) @ noise
        return _core.Criteria(loss, options(probes=probes.reshape(loss.size, self.replicates)))
