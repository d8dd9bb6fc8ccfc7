"""Outcomes drawn from given coefficients."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.responses import check_outcome_count
from mvb._base.input.frames import column_names, native
from mvb._base.input.matrix import as_matrix, check_finite, finite_matrix, row_count
from mvb._base.input.names import rows_by_name
from mvb._base.options.arguments import finite, r_spellings, whole
from mvb._base.output.result import Result
from mvb._base.output.summary import Summary
from mvb._base.types import Floats, Ints, Seed
from mvb._model.distribution.terms import mask_of, terms_up_to

_FORBIDDEN = -1e100  # for minus infinity, of which sums stay finite


@dataclass(kw_only=True, eq=False, repr=False)
class Simulation(Result):
    """The (n, K) `response` of zeros and ones, and the (p, 2**K - 1) `beta` that drew it."""

    response: Ints
    beta: Floats

    def summary(self) -> Summary:
        """What was drawn."""
        means = ", ".join(f"{mean:.3f}" for mean in self.response.mean(axis=0))
        return Summary.of(f"{len(self.response):,} simulated rows", f"Outcome means: {means}")


@r_spellings
def mvb_simu(
    coefficients: Any, x: Any, K: int = 2, offset: Any = 0.0, *, rng: Seed = None
) -> Simulation:
    """Draw K binary outcomes for each row of x.

    Parameters
    ----------
    coefficients : (p, q) array
        The first q terms; later ones are zero. Minus infinity forbids a term's outcomes together.
    x : (n, p) matrix
        The design, used as given.
    K : int
        The number of outcomes.
    offset : float or sequence
        The intercepts of the first terms. As in R, a single number is the first term's alone.
    rng : seed or numpy.random.Generator, optional
        The source of randomness.

    Examples
    --------
    >>> import mvb
    >>> mvb.mvb_simu([[50, -50]], [[1], [-1]], K=2, rng=0).response.tolist()
    [[1, 0], [0, 1]]
    """
    x = native(x)
    uniforms = np.random.default_rng(rng).random(row_count(x, "x"))
    return simulate(coefficients, x, K, offset, uniforms)


def simulate(coefficients: Any, x: Any, K: int, offset: Any, uniforms: Any) -> Simulation:
    """`mvb_simu` from one uniform number a row, which R draws from its own generator."""
    K = whole(K, "K")
    check_outcome_count(K)
    if names := column_names(x, "x"):
        coefficients = rows_by_name(coefficients, names, "coefficients")
    x, given = finite_matrix(x), as_matrix(coefficients, "coefficients")
    offset = as_matrix(np.ravel(offset), "offset").ravel()
    check_finite(np.where(given == -np.inf, 0, given), None, "coefficients")
    finite(np.where(offset == -np.inf, 0, offset), "offset")
    if len(given) != x.shape[1]:
        raise ValueError(f"x has {x.shape[1]} columns but coefficients has {len(given)} rows")
    used = max(given.shape[1], offset.size)
    if used >= 2**K:
        raise ValueError(
            f"K = {K} outcomes have {2**K - 1} terms, but coefficients and offset give {used}"
        )
    beta = np.zeros((len(given), 2**K - 1))
    beta[:, : given.shape[1]] = given
    forbidding = np.isinf(beta[:, :used])
    if ((x < 0) @ forbidding).any():
        raise ValueError("a coefficient of -inf needs a column of x that is never negative")
    link = x @ np.where(forbidding, 0, beta[:, :used])
    link[:, : offset.size] += offset
    link[((x > 0) @ forbidding) | np.isinf(link)] = _FORBIDDEN
    masks = [mask_of(term) for term in terms_up_to(K, K)[:used]]
    cells = _core.Prediction(link, K, masks).sample(finite(uniforms, "uniforms", len(x)))
    return Simulation(response=cells[:, None] >> np.arange(K) & 1, beta=beta)
