"""What the selection methods share: solver settings, scores and the fitted path."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mvb import _core
from mvb._base.options.arguments import choice, fit_generator, whole, within
from mvb._base.rows.block import AS_GIVEN, Gaussian
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints, Seed
from mvb._storage import Stored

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
        fits: Sequence[_core.LassoFit],
        null_loss: float,
        scaling: Scaling,
        y: Gaussian = AS_GIVEN,
    ) -> "LassoPath":
        lambda_ = np.column_stack([fit.lambda_ for fit in fits])
        beta = np.zeros((len(fits), len(lambda_), scaling.design_scale.size))
        for row, fit in zip(beta, fits, strict=True):
            row.flat[fit.nonzero] = fit.coefficients
        return cls(
            lambda_ / y.scale,
            scaling.original(beta.T / y.scale, y.shift).transpose(1, 0, 2).reshape(-1, len(fits)),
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


def solver_options(tol: float, max_iter: int, column_size: Floats) -> _core.SolverOptions:
    """Settings under which the KKT residual is below `tol` in the user's units as well."""
    inner = within(tol, "tol") / max(1.0, column_size.max(initial=1.0))
    return _core.SolverOptions(max(inner, 2e-14), whole(max_iter, "max_iter"))


def share(value: float, name: str) -> float:
    """A number from 0 to 1, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}")
    return float(value)


def score_options(
    tuning: str,
    loss: _core.Loss,
    replicates: int | None = None,
    rng: Seed = None,
    *,
    averaging: str = "block",
    candidates: int = 1,
    gamma: float = 0.5,
) -> _core.ScoreOptions:
    """The settings of a score. EBIC allows for a search among so many `candidates`."""
    blocks = choice(averaging, "averaging", ("block", "scalar")) == "block"
    charge = 2 * share(gamma, "gamma") * np.log(max(candidates, 1))
    if tuning == "ebic":
        return _core.ScoreOptions(_core.Criterion.bic, search_charge=charge)
    criterion = _core.Criterion[choice(tuning, "tuning", CRITERIA)]
    margin = _ENTRY_MARGIN if tuning == "bgacv" else 0.0
    if replicates is None:
        return _core.ScoreOptions(criterion, blocks=blocks, entry_margin=margin)
    # A perturbation e of the responses reaches the fit only through D'e, whose covariance is D'D.
    columns = list(range(loss.columns))
    values, vectors = np.linalg.eigh(loss.gram(columns, columns))
    noise = fit_generator(rng).standard_normal((loss.terms, loss.columns, replicates))
    probes = (vectors * np.sqrt(np.maximum(values, 0))) @ noise
    return _core.ScoreOptions(
        criterion, probes=probes.reshape(loss.size, replicates), entry_margin=margin
    )
