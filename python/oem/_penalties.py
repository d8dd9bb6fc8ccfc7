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


def _shape(name: str) -> _core.Shape:
    return _core.Shape["mcp" if "mcp" in name else "scad" if "scad" in name else "lasso"]


def _twins(
    problem: ScaledRegression, group: Ints, level: Floats, factors: Floats
) -> tuple[Ints, Floats]:
    """`ScaledRegression.aliases` among free columns, and among groups that repeat another whole.

    Other aliases need no help. Within a group the solvers move them together, and in groups that
    differ their penalties differ too.
    """
    first, sign = problem.aliases(factors)
    source, repeated = np.arange(first.size), np.bincount(first)[first] > 1
    block = np.where(level[group] > 0, group, level.size + source)
    candidates = np.flatnonzero(~problem.excluded)
    candidates = candidates[~np.isin(block[candidates], block[candidates[~repeated[candidates]]])]
    order = candidates[np.lexsort((first[candidates], block[candidates]))]
    seen: dict[tuple[float, ...], Ints] = {}
    for members in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if order.size else ():
        source[members] = seen.setdefault((level[group[members[0]]], *first[members]), members)
    return source, sign * sign[source]


def _barred(problem: ScaledRegression, settings: Settings, name: str) -> Bools:
    """The coefficients of which an infinite factor or group weight multiplies the penalty."""
    on_ridge = problem.conventions.glmnet_ridge and settings.mixing(name) < 1
    barred = np.isinf(settings.penalty_factor) & (on_ridge or not name.startswith("grp"))
    if "grp" in name:
        barred |= np.isinf(settings.group_weights)[settings.groups]
    return problem.padded(barred) > 0


def unit_penalty(
    problem: ScaledRegression, settings: Settings, name: str
) -> tuple[_core.Penalty, Shares | None]:
    """The penalty at lambda = 1."""
    size, mixing, shape = problem.loss.size, settings.mixing(name), _shape(name)
    factors, barred = problem.padded(settings.penalty_factor), _barred(problem, settings, name)
    if barred.any():
        problem = replace(problem, excluded=problem.excluded | barred)
    factors = np.where(np.isinf(factors), 1.0, factors)
    ridge = (1 - mixing) * problem.ridge
    on_ridge = problem.conventions.glmnet_ridge and mixing < 1
    if on_ridge:
        factors = factors * problem.padded(settings.levels(name) > 0)
        ridge = ridge * factors
    if "grp" in name:
        tau = settings.tau if name == "sparse.grp.lasso" else 0.0
        group, lasso = problem.padded(settings.groups + 1).astype(int), tau * factors
        level = np.append(0, mixing * (1 - tau) * np.nan_to_num(settings.group_weights, posinf=1))
        source, sign = _twins(problem, group, level, factors if on_ridge else lasso)
    else:
        group, lasso, level = np.arange(size), np.zeros(size), mixing * factors
        source, sign = problem.aliases(factors if on_ridge else level)

    copies = np.bincount(source, minlength=size)[source]
    solved = ~problem.excluded & (source == np.arange(size))
    unit = np.where(problem.unit > 0, problem.unit, 1.0)
    ridge = ridge / copies
    shares = None if copies.max() == 1 else (source, sign / copies)
    if "grp" not in name and shape is _core.Shape.lasso:
        return _core.EntrywisePenalty(np.where(solved, level * unit, np.inf), ridge), shares
    weight = np.ones_like(level)
    weight[group[solved]] = copies[solved]
    lasso = np.where(solved, lasso * unit, np.inf)
    terms = group.tolist(), unit / copies, lasso, ridge, level, weight
    # At gamma = 1 the slope of SCAD drops to zero at once, which a very steep fall stands for.
    gamma = max(settings.gamma, 1 + 1e-9) if shape is _core.Shape.scad else settings.gamma
    return _core.GroupPenalty(shape, gamma, *terms), shares
