"""Each row's evidence that a pair's association differs between groups.

Under the null hypothesis the groups share their edges and nothing else. A pair's score is that of
"partner times group" in each of its two regressions, projected off all that they hold and off the
partner itself. It therefore does not move with the prevalences, nor with the pair's common edge.
"""

from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows
from mvb._base.runtime import interruptibly
from mvb._base.types import Bools, Floats, Ints

from .incomplete import IncompleteProblem
from .model import Conditional, Costs, Model, slabs
from .problem import Problem
from .scales import bend
from .selection import ebic_costs

# With this many rows per coefficient, no covariate need be left out.
_ROOMY = 20
_MOST_ITERATIONS = 100
# Edges left out of the shared network would show as differences between groups of unlike
# prevalence. So it is generous: AIC's threshold, unless chance would give a node more than these.
_CHANCE_EDGES = 4
# The value of a group's indicator, which makes the prior on its terms that much weaker.
INDICATOR = 2.0


def _difference_variances(hessian: Floats, groups: int) -> Floats:
    """Of a regression that ends with an edge in each group."""
    differences = np.zeros((len(hessian), groups - 1))
    differences[-groups], differences[1 - groups :] = -INDICATOR, INDICATOR * np.eye(groups - 1)
    solved = np.linalg.solve(hessian + _core.PRIOR_PRECISION * np.eye(len(hessian)), differences)
    return (differences * solved).sum(axis=0)


@dataclass(frozen=True)
class SharedNetwork:
    """The nodes' regressions under the null hypothesis.

    The design has the constant, the groups' indicators, x, and then x within each group.
    """

    problem: Problem
    regressions: list[Conditional]
    model: Model  # their support
    member: Bools  # groups by rows
    order: Ints  # the user's outcome behind each of the solver's
    # With missing outcomes the rows are completions, and these tell what they were made from:
    means: Any = None  # the sparse matrix that averages each row's completions
    shared: dict[tuple[int, ...], float] | None = None  # the network that completed them

    @classmethod
    def of(
        cls, data: Data, member: Bools, moderators: Bools, draws: int, seed: int
    ) -> "SharedNetwork":
        from scipy.special import chdtri

        plain = Problem.of(data, _MOST_ITERATIONS, moderators)
        base, varying = ebic_costs(plain, 0.5, moderators), ~plain.rows.moments.constant
        x, groups = plain.layout.design(plain.block.x)[1:], len(member)
        within = (member[:, None] * x).reshape(-1, member.shape[1])
        block = replace(data.block, x=np.vstack([INDICATOR * member, x, within]).T)
        width, first_slope = block.x.shape[1], 1 + groups + len(x)
        layout = replace(plain.layout, scaling=Scaling(np.zeros(width), np.ones(width), True))
        limits = np.r_[np.full(1 + groups, plain.limits[0]), np.tile(plain.limits[1:], 1 + groups)]
        copies = plain.groups[1:] + groups + len(x) * np.arange(1 + groups)[:, None]
        problem = replace(
            plain,
            rows=MemoryRows(block, None),
            layout=layout,
            limits=limits,
            groups=np.r_[np.arange(1 + groups), copies.ravel()],
        )
        if data.incomplete:
            problem = IncompleteProblem.around(problem, data, draws, seed)

        roomy = (member @ block.row_weights()).min() >= _ROOMY * (1 + varying.sum())
        slopes = np.where(varying & roomy, 0, base.node[1:])
        node = np.r_[np.zeros(1 + groups), np.full(len(x), np.inf), np.tile(slopes, groups)]
        edge = np.full(1 + width, np.inf)
        edge[0] = max(2, chdtri(1, min(_CHANCE_EDGES / plain.size, 1)))
        edge[1 + groups : first_slope] = base.edge[1:]
        always = [(k, k, j) for k in range(plain.size) for j in np.flatnonzero(node == 0).tolist()]
        always += layout.scales.bends(range(1, 1 + groups))
        model = problem.select(plain.start.including(always), Costs(node, edge))

        # A slope in one group becomes one in each, and with room every edge has every moderator.
        edges = model.support[model.on_edge & (model.support[:, 2] == 0), :2]
        columns = np.flatnonzero(edge < np.inf).tolist()
        roomy = plain.rows.observations >= _ROOMY * len(columns) * 2 * len(edges) / plain.size
        more = [(a, b, j) for a, b in edges.tolist() for j in columns if roomy]
        for k, _, j in model.support[model.column >= first_slope]:
            own = range(first_slope + (j - first_slope) % len(x), 1 + width, len(x))
            more += [(k, k, column) for column in own]
        model, completion = model.including(more), dict[str, Any]()
        if isinstance(problem, IncompleteProblem):
            model, means = problem.fit(problem.observed(model)), problem.row_means
            member = member.repeat(problem.copies, axis=1)
            problem = problem.completed(model)
            completion = {"means": means, "shared": dict(zip(model.keys, model.beta, strict=True))}
        regressions = _core.fit_conditionals(problem.core, model.conditionals()[0])
        return cls(problem, regressions, model, member, plain.layout.order, **completion)

    @property
    def edges(self) -> Ints:
        """The pairs that the regressions join."""
        return self.model.support[self.model.on_edge & (self.model.support[:, 2] == 0), :2]

    def pair_units(self, pairs: Ints) -> Floats:
        """What turns the solver's edges into log odds ratios of adjacent levels."""
        return self.problem.layout.scales.unit[pairs].prod(axis=1)

    def _bends(
        self,
        rows: Any,
        regression: Conditional,
        information: Floats,
        held: Floats,
        residual: Floats,
    ) -> tuple[Ints, Floats, Floats]:
        """A rating's bends: their positions, and the parts of their information and of their rows'
        scores that their regressors do not give.
        """
        bent = np.flatnonzero([column >= bend(1) for _, column in regression[1]])
        if not bent.size:
            return bent, np.empty((0, 0)), np.empty(0)
        curvature = (self._hessians([regression])[0] - information)[np.ix_(bent, bent)]
        return bent, curvature, rows.own_scores(regression).T[bent] - held[bent] * residual

    def _hessians(self, regressions: list[Conditional]) -> list[Floats]:
        return [hessian for _, hessian in self.problem.sums(regressions)]

    def scores(self, pairs: Ints, sampled: bool) -> tuple[Floats, Floats, Any]:
        """For each pair and each contrast of the groups: the score, its covariance under the
        model, and each row's part in it, scaled up by what the fit took from its residual.
        """
        from scipy.linalg import helmert

        layout, weights = self.problem.layout, self.problem.block.row_weights()
        y = layout.outcomes(self.problem.block.y)
        rows = layout.bind(replace(self.problem.block, weights=None))
        contrasts = helmert(len(self.member)) @ self.member
        shape = len(pairs), len(contrasts)
        total, covariance = np.zeros(shape), np.zeros((*shape, len(contrasts)))
        by_row = np.zeros(
            (*shape, weights.size if self.means is None else self.means.shape[1]), dtype=np.float32
        )
        for k, regression in enumerate(self.regressions):
            held = rows.regressors(regression).T
            _, residual, unit = (table[:, 0] for table in rows.by_row([regression]))
            variance = weights * unit
            information = (held * variance) @ held.T
            bent, curvature, remainder = self._bends(rows, regression, information, held, residual)
            information[np.ix_(bent, bent)] += curvature
            information += np.eye(len(held)) * (1e-9 * information.trace() + 1e-12)
            dual = (inverse := interruptibly(np.linalg.inv, information)) @ held
            leverage = (held * dual).sum(axis=0) * (variance if sampled else unit)
            restored = residual / np.sqrt(1 - np.minimum(leverage, 0.9))

            touching = np.flatnonzero((pairs == k).any(axis=1))
            for part in slabs(touching.size, weights.size * len(self.member)):
                own = touching[part]
                partner = y[pairs[own].sum(axis=1) - k, None]
                both = np.concatenate([partner, partner * contrasts], axis=1)
                flat = both.reshape(-1, weights.size)
                flat -= (products := flat @ (held * variance).T) @ dual
                bending = (products @ inverse[:, bent]).reshape(*both.shape[:2], bent.size)
                common, contrast = both[:, :1], both[:, 1:]
                gram = (both * variance) @ both.mT + bending @ curvature @ bending.mT
                slope = gram[:, 1:, :1] / (gram[:, :1, :1] + 1e-6)
                contrast -= slope * common
                total[own] += contrast @ (weights * residual)
                each = contrast * restored
                if bent.size:
                    taken = (bending[:, 1:] - slope * bending[:, :1]) @ remainder
                    total[own] -= taken @ weights
                    each -= taken
                # The two regressions' scores are nearly equal, so their sum has twice their sum
                # of variances.
                covariance[own] += 2 * (gram[:, 1:, 1:] - slope * gram[:, :1, 1:])
                each = each.reshape(-1, weights.size)
                by_row[own] += (each if self.means is None else each @ self.means).reshape(
                    own.size, shape[1], -1
                )
        return total, covariance, by_row

    def estimates(self, pairs: Ints, seen: Floats) -> tuple[Floats, Floats]:
        """Pairs by groups: each log odds ratio when it alone may differ, at the means of x. And
        under the model, the variances of the later groups' differences from the first.
        """
        groups = len(self.member)
        found, variances = [np.empty((0, groups))], [np.empty((0, groups - 1))]

        def freed(k: int, other: int) -> Conditional:
            _, regressors, beta = self.regressions[k]
            added = [(other, j) for j in range((other, 0) in regressors, 1 + groups)]
            return k, regressors + added, np.append(beta, [0.0] * len(added))

        for part in slabs(len(pairs), 500):
            ends = [end for a, b in pairs[part].tolist() for end in ((a, b), (b, a))]
            fits = _core.fit_conditionals(self.problem.core, [freed(*end) for end in ends])
            sides = [
                beta[regressors.index((other, 0))] + INDICATOR * beta[-groups:]
                for (_, other), (_, regressors, beta) in zip(ends, fits, strict=True)
            ]
            found.append(np.reshape(sides, (-1, 2, groups)).mean(axis=1))
            spreads = list(map(_difference_variances, self._hessians(fits), repeat(groups)))
            variances.append(np.reshape(spreads, (-1, 2, groups - 1)).mean(axis=1))
        observed = np.maximum(np.minimum(seen[:, 1:], seen[:, :1]), 1e-12)
        weights, units = self.unshrunk(pairs, np.vstack(found), seen), np.c_[self.pair_units(pairs)]
        return weights * units, np.vstack(variances) / observed * units**2

    def unshrunk(self, pairs: Ints, weights: Floats, seen: Floats) -> Floats:
        """Completed rows move from the shared value only by the share in which a pair is `seen`."""
        if self.shared is None:
            return weights
        shared = np.array([[self.shared.get((a, b, 0), 0.0)] for a, b in pairs.tolist()])
        return shared + (weights - shared) / np.maximum(seen, 1e-12)
