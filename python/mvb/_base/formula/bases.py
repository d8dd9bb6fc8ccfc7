"""Transforms that learn from the rows of the fit: scaling, polynomials and splines.

Each learns from the finite values alone, and keeps what it learnt in `state`.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.formula.values import column_count
from mvb._base.types import ROUNDING, Floats

from .operators import numbers
from .values import NUMBER, Values

State = dict[str, Any]


def _vector(x: Values) -> Floats:
    if numbers(x).ndim != 1:
        raise ValueError("it takes one column, not a matrix")
    return x.array


def finite_values(x: Values) -> Floats:
    known = _vector(x)[np.isfinite(x.array)]
    if not known.size:
        raise ValueError("it has no finite value")
    return known


def _basis(x: Values, matrix: Floats, first: int = 1) -> Values:
    """A row whose value is missing or infinite shows it in every column."""
    matrix = np.where(np.isfinite(x.array)[:, None], matrix, x.array[:, None])
    return Values.matrix(matrix, range(first, first + matrix.shape[1]))


def scale(
    x: Values, center: Any = True, scale: Any = True, ddof: int = 1, *, state: State
) -> Values:
    if not state:
        known = np.ma.masked_invalid(numbers(x))
        is_flag = [isinstance(option, bool | np.bool_) for option in (center, scale)]
        shift = np.ma.filled(known.mean(axis=0) * center if is_flag[0] else center, np.nan)
        size = 1.0 if is_flag[1] else scale
        if is_flag[1] and scale:
            squares = np.ma.filled(((known - shift) ** 2).sum(axis=0), np.nan)
            size = np.sqrt(squares / np.maximum(known.count(axis=0) - ddof, 1))
            if np.any(size <= ROUNDING * np.abs(shift)):
                raise ValueError("a constant cannot be scaled")
        state.update(shift=np.asarray(shift, float).tolist(), size=np.asarray(size, float).tolist())
    array = (numbers(x) - state["shift"]) / state["size"]
    return Values(array, replace(NUMBER, columns=x.kind.columns))


def center(x: Values, *, state: State) -> Values:
    return scale(x, scale=False, state=state)


def standardize(
    x: Values, center: Any = True, rescale: Any = True, ddof: int = 0, *, state: State
) -> Values:
    return scale(x, center, rescale, ddof, state=state)


def _orthonormal(x: Values, degree: int, state: State) -> Floats:
    """Polynomials from degree 0, by their three-term recurrence."""
    fitting, known = not state, np.isfinite(_vector(x))
    if fitting:
        if np.unique(finite_values(x)).size <= degree:
            raise ValueError("the degree must be less than the number of distinct values")
        state.update(mean=float(x.array[known].mean()), centres=[], norms=[np.sqrt(known.sum())])
    u, norms = x.array - state["mean"], state["norms"]
    columns = [np.zeros_like(u), np.ones_like(u) / norms[0]]
    for k in range(degree):
        if fitting:
            state["centres"].append(float((u * columns[-1] ** 2)[known].sum()))
        column = (u - state["centres"][k]) * columns[-1] - norms[k] * columns[-2]
        if fitting:
            norms.append(float(np.linalg.norm(column[known])))
        columns.append(column / norms[k + 1])
    return np.column_stack([np.ones_like(u), *columns[2:]])


def poly(x: Values, *more: Any, degree: Any = 1, raw: bool = False, state: State) -> Values:
    variables = [x, *(other for other in more if isinstance(other, Values))]
    options = [other for other in more if not isinstance(other, Values)]
    degree, raw = column_count(options[0] if options else degree, "degree"), [*options[1:], raw][0]
    powers = [
        _vector(v)[:, None] ** np.arange(degree + 1)
        if raw
        else _orthonormal(v, degree, state.setdefault(str(j), {}))
        for j, v in enumerate(variables)
    ]
    if len(variables) == 1:
        return _basis(x, powers[0][:, 1:], 0 if raw else 1)
    every = itertools.product(range(degree + 1), repeat=len(variables))
    orders = [order[::-1] for order in every if 0 < sum(order) <= degree]
    columns = [np.prod([p[:, k] for p, k in zip(powers, o, strict=True)], axis=0) for o in orders]
    return Values.matrix(np.column_stack(columns), [".".join(map(str, o)) for o in orders])


def _knots(x: Values, count: Any, knots: Any, ends: Any, degree: int, state: State) -> Floats:
    """All the knots. `count` inner ones go at quantiles, unless `knots` are given."""
    if not state:
        known = finite_values(x)
        low, high = np.sort(numbers(ends)) if ends is not None else (known.min(), known.max())
        if not low < high:
            raise ValueError("a spline needs more than one value")
        if knots is None:
            shares = np.linspace(0, 1, column_count(count, "df less the polynomial part", 0) + 2)[
                1:-1
            ]
            knots = np.quantile(known[(known >= low) & (known <= high)], shares)
        inner = np.sort(np.ravel(numbers(knots)))
        if not np.all((low <= inner) & (inner <= high)):
            raise ValueError(f"the knots must lie between {low:g} and {high:g}")
        state["knots"] = np.r_[[low] * (degree + 1), inner, [high] * (degree + 1)].tolist()
    return np.array(state["knots"])


def _splines(knots: Floats, degree: int, at: Floats, derivative: int = 0) -> Floats:
    """Every B-spline, continued beyond the ends by the polynomials of the outer pieces."""
    from scipy.interpolate import BSpline

    # An inner knot on an end adds a spline that is zero everywhere.
    before, after = (np.count_nonzero(knots == end) - degree - 1 for end in knots[[0, -1]])
    count = knots.size - degree - 1
    spline = BSpline(
        knots[before : knots.size - after], np.eye(count)[before : count - after], degree
    )
    return spline(np.nan_to_num(at, posinf=0, neginf=0), derivative)


def bs(
    x: Values,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: bool = False,
    Boundary_knots: Any = None,
    *,
    state: State,
) -> Values:
    degree = column_count(degree, "degree", 0)
    count = 0 if df is None else df - degree - intercept
    knots = _knots(x, count, knots, Boundary_knots, degree, state)
    if beyond := np.count_nonzero((x.array < knots[0]) | (x.array > knots[-1])):
        warn(
            f"bs() extrapolates for {beyond} values beyond its boundary knots, {knots[0]:g} and "
            f"{knots[-1]:g}; ns() does so more safely"
        )
    first = int(not intercept)
    return _basis(x, _splines(knots, degree, x.array)[:, first:], first)


def ns(
    x: Values,
    df: Any = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = None,
    *,
    state: State,
) -> Values:
    """Cubic splines with no curvature at the ends, and straight beyond them."""
    knots = _knots(x, 0 if df is None else df - 1 - intercept, knots, Boundary_knots, 3, state)
    inside, first = np.clip(_vector(x), knots[0], knots[-1]), int(not intercept)
    basis = _splines(knots, 3, inside) + (x.array - inside)[:, None] * _splines(knots, 3, inside, 1)
    curvature = _splines(knots, 3, knots[[0, -1]], 2)[:, first:]
    return _basis(x, basis[:, first:] @ np.linalg.qr(curvature.T, "complete")[0][:, 2:])
