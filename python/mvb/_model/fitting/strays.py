"""Maximum likelihood where a few rows lie millions of deviations from the others."""

from collections.abc import Callable
from typing import Any

from mvb import _core
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import Rows
from mvb._base.rows.tails import Tails
from mvb._model.inference.estimate import Solution, solve_likelihood

_STRAY_SLOPE = 1e4  # per deviation, which strays have then inflated


def solve_in_units(
    rows: Rows, scaling: Scaling, loss_of: Callable[[Rows, Scaling], _core.Loss], **options: Any
) -> tuple[Solution, Scaling]:
    """The solution, and the units that it is in.

    A stray value takes over its column's units, and its row's exponential tail looks like
    separation. Rows can only bound a likelihood further, so if the others have a finite maximum,
    all do; the search then starts from that, in their units.
    """
    solution = solve_likelihood(loss_of(rows, scaling), **options)
    # Along such a tail rounding decides whether the search converges, so its size must tell.
    is_usual = solution.fit.converged and abs(solution.beta).max(initial=0) < _STRAY_SLOPE
    if is_usual or (bulk := Tails.of(rows).trimmed(rows)) is None:
        return solution, scaling
    centre = Scaling.centred if scaling.absorbs_shifts else Scaling.uncentred
    units = centre(bulk.moments, scaling.intercept)
    start = solve_likelihood(loss_of(bulk, units), **options)
    options["start"] = start.beta
    again = solve_likelihood(loss_of(rows, units), **options)
    return (again, units) if start.fit.converged and again.fit.converged else (solution, scaling)
