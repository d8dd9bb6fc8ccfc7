"""The named penalties, in the solver's terms.

OEM gives fully aliased columns equal shares. Solving for their sum keeps that exactly, whatever
the algorithm.
"""

from dataclasses import replace

import numpy as np

from mvb import _core
from mvb._base.types import Bools, Floats, Ints

from ._regression import ScaledRegression
from ._settings import Settings

# For each coefficient: the one that is solved for in its place, and its share of that.
Shares = tuple[Ints, Floats]


_LASSO, _MCP, _SCAD = _core.Shape.lasso, _core.Shape.mcp, _core.Shape.scad


def _twins(problem: ScaledRegression, group: Ints, level: Floats, factors: Floats) -> Shares | None:
    """`ScaledRegression.aliases` among free columns, and among groups that repeat another whole.

    Other aliases need no help. Within a group the solvers move them together, and in groups that
    differ their penalties differ too.
    """
    if (aliases := problem.aliases(factors)) is None:
        return None
    first, sign = aliases
    source, repeated = np.arange(first.size), np.bincount(first)[first] > 1
    block = np.where(level[group] > 0, group, level.size + source)
    candidates = np.flatnonzero(~problem.excluded)
    candidates = candidates[~np.isin(block[candidates], block[candidates[~repeated[candidates]]])]
    order = candidates[np.lexsort((first[candidates], block[candidates]))]
    seen: dict[tuple[float, ...], Ints] = {}
    for members in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if order.size else ():
        source[members] = seen.setdefault((level[group[members[0]]], *first[members]), members)
    return source, sign * sign[source]


def _barred(settings: Settings, name: str, on_ridge: bool) -> Bools:
    """The columns of which an infinite factor or group weight multiplies the penalty."""
    barred = np.isinf(settings.penalty_factor)
    if "grp" not in name:
        return barred
    return barred & (on_ridge or name.startswith("sparse")) | np.isinf(settings.levels(name))


def unit_penalty(
    problem: ScaledRegression, settings: Settings, name: str
) -> tuple[_core.Penalty, Shares | None]:
    """The penalty at lambda = 1."""
    size, mixing, factors = problem.unit.size, settings.mixing(name), settings.penalty_factor
    shape = _MCP if "mcp" in name else _SCAD if "scad" in name else _LASSO
    on_ridge = problem.conventions.glmnet_ridge and mixing < 1
    if np.count_nonzero(barred := _barred(settings, name, on_ridge)):
        problem = replace(problem, excluded=problem.excluded | (problem.padded(barred) > 0))
    if "grp" in name or np.count_nonzero(barred):
        factors = np.where(np.isinf(factors), 1.0, factors)
    factors, ridge = problem.padded(factors), (1 - mixing) * problem.ridge
    if on_ridge:
        factors = factors * problem.padded(settings.levels(name) > 0)
        ridge = ridge * factors
    if "grp" in name:
        tau = settings.tau if name == "sparse.grp.lasso" else 0.0
        group, lasso = problem.padded(settings.groups + 1).astype(int), tau * factors
        level = np.append(0, mixing * (1 - tau) * np.nan_to_num(settings.group_weights, posinf=1))
        aliases = _twins(problem, group, level, factors if on_ridge else lasso)
    else:
        level = mixing * factors
        aliases = problem.aliases(factors if on_ridge else level)

    held, shares = problem.excluded, None
    copies: Ints | int = 1
    if aliases is not None:
        source, sign = aliases
        copies, held = (
            np.bincount(source, minlength=size)[source],
            held | (source != np.arange(size)),
        )
        ridge, shares = ridge / copies, (source, sign / copies)
    unit = problem.unit + (problem.unit == 0)
    if "grp" not in name:
        if shape is _LASSO:
            level *= unit
            level[held] = np.inf
            return _core.EntrywisePenalty(level, ridge), shares
        group, lasso = np.arange(size), np.zeros(size)
    weight = np.ones_like(level)
    weight[group[~held]] = np.broadcast_to(copies, size)[~held]
    terms = (
        group.tolist(),
        unit / copies,
        np.where(held, np.inf, lasso * unit),
        ridge,
        level,
        weight,
    )
    # At gamma = 1 the slope of SCAD drops to zero at once, which a very steep fall stands for.
    gamma = max(settings.gamma, 1 + 1e-9) if shape is _SCAD else settings.gamma
    return _core.GroupPenalty(shape, gamma, *terms), shares
