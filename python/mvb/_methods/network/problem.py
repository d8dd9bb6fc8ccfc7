"""The rows of a network's fit, and what the core does with them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.data.recoding import recoded_rows
from mvb._base.input.variables import group_sizes
from mvb._base.resampling.sampling import Sampling
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.rows.tails import TAIL, bulk_scaling, deviations
from mvb._base.runtime import interruptibly
from mvb._base.types import Bools, Floats, Ints

from .covariance import Bread, Covariance
from .model import Conditional, Costs, Layout, Model, slabs
from .scales import Scales, bend, lone_thresholds

Progress = Callable[[int, float], None] | None

# The data do not bound log odds whose error exceeds this once the prior is taken away.
_UNBOUNDED = 20.0
_MOST_SLACK = 100.0


def _signature(block: Block, top: Ints) -> Floats:
    """Sums that tell outcomes apart, whatever their order and the direction of a rating."""
    sums, weights = np.zeros((4, block.y.shape[1])), block.row_weights()
    places = np.arange(block.first, block.first + weights.size) * 40503 % 65521
    for rows in slabs(*block.y.shape):
        y = block.y[rows]
        if top.max() > 1:
            y = np.where(top > 1, np.abs(2 * y - top), y)
            y = y if block.unknown is None else y * ~block.unknown[rows]
        total = y.sum(axis=1, dtype=float)
        sums += weights[rows] * [places[rows], total**2, total, total**0] @ y
    return sums


def _independence(counts: Floats, scales: Scales) -> Model:
    values: dict[tuple[int, ...], float] = {}
    for k, (own, levels) in enumerate(zip(counts, scales.levels, strict=True)):
        alone = lone_thresholds(own[:levels]) if levels > 2 else [np.log(own[1] / own[0])]
        values |= {(k, k, bend(c)): value for c, value in enumerate(alone)}
        values[k, k, 0] /= scales.unit[k]
    return Model.of(values)


def _remotely(block: Block, layout: Layout, method: str, request: Any) -> Any:
    return getattr(layout.bind(block), method)(*request)


@dataclass(frozen=True)
class Problem:
    rows: Rows
    layout: Layout
    start: Model  # no slope and no edge
    limits: Floats
    max_iter: int
    groups: Ints  # for each design column, the first of those that are selected with it
    recoding: Floats | None  # turns coefficients on recoded factors into the user's

    @classmethod
    def of(cls, data: Data, max_iter: int, *marked: Bools) -> "Problem":
        """A variable is whole, unless one of the `marked` masks holds only a part of it."""
        rows, recoding = recoded_rows(data, *marked)
        scaling, varying = bulk_scaling(rows, np.arange(rows.shape[1]))
        # The values that tell a column's slope lie this far away.
        reach = deviations(rows, Scaling.centred(rows.moments, True)).max(axis=0)
        reach = np.where(varying, np.minimum(reach, TAIL), reach)
        # With the outcomes in an order of their own, not even ties depend on the user's.
        top = np.array([len(levels) - 1 for levels in data.outcomes.levels])
        order = np.lexsort(rows.without_x().sum(_signature, top).astype(np.float32))
        order = order[~data.constant[order]]
        scales = Scales.of(data, order)
        return cls(
            rows,
            Layout(scaling, order, scales),
            _independence(data.margins[order], scales),
            _UNBOUNDED / np.r_[1, np.maximum(reach / 3, 1)],
            max_iter,
            data.covariates.variables.groups(*marked),
            recoding,
        )

    @property
    def size(self) -> int:
        return self.layout.order.size

    @property
    def block(self) -> Block:
        """All rows, for a step that needs them in memory."""
        assert isinstance(self.rows, MemoryRows)
        return self.rows.block

    @cached_property
    def core(self) -> _core.NetworkRows:
        rows, layout = self.rows, self.layout
        if isinstance(rows, MemoryRows):
            return layout.bind(rows.block)

        def remote(method: str) -> Callable[..., Floats]:
            return lambda *request: rows.sum(_remotely, layout, method, request)

        return _core.RemoteNetworkRows(
            self.size, self.limits.size, remote("sums"), remote("screen")
        )

    @cached_property
    def _slack(self) -> Floats:
        """For each column, one over the least eigenvalue of its group's correlations.

        A group's joint statistic is at most this multiple of the sum of its columns' own.
        """
        slack = np.ones(self.groups.size)
        for first in np.unique(self.groups[group_sizes(self.groups) > 1]):
            own, weights = self.groups == first, self.block.row_weights()
            x = self.block.x[:, own[1:]]
            if (x := x[:, np.ptp(x[weights > 0], axis=0) > 0]).shape[1] > 1:
                covariance = np.cov(x.T, aweights=weights, ddof=0)
                sd = np.sqrt(np.diag(covariance))
                least = interruptibly(np.linalg.eigvalsh, covariance / np.outer(sd, sd))[0]
                slack[own] = 1 / max(least, 1 / _MOST_SLACK)
        return slack

    def select(self, start: Model, costs: Costs, progress: Progress = None) -> Model:
        """The best support near `start`, with rough coefficients."""
        prices = costs.node, costs.edge, costs.pairs, costs.own
        whole = self.groups.tolist(), self._slack, costs.contained
        support, beta = _core.select_network(
            self.core, start.support.tolist(), start.beta, *prices, *whole, progress
        )
        return Model(np.array(support, dtype=int).reshape(-1, 3), beta)

    def observed(self, model: Model) -> Model:
        """Without the coefficients of which the rows tell nothing."""
        return model

    def completed(self, model: Model) -> "Problem":
        """With any missing outcomes drawn from this network."""
        return self

    @cached_property
    def row_means(self) -> Any:
        """The sparse matrix, of completed rows by rows, that averages each row's completions."""
        from scipy.sparse import eye_array

        return eye_array(self.rows.shape[0], format="csc")

    def observed_shares(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """The share of some pairs' information that was observed, and the variance that the
        completions add to their scores, as a share of the same.
        """
        return np.ones(a.size), np.zeros(a.size)

    def to_user_columns(self) -> Any:
        """The sparse matrix that turns a term's coefficients into the user's."""
        from scipy.sparse import csc_array

        scale, shift = self.layout.scaling.design_scale, np.r_[0, self.layout.scaling.shift]
        each = np.arange(scale.size)
        places = np.r_[each, 0 * each], np.r_[each, each]
        units, recoding = csc_array((np.r_[scale, -shift * scale], places)), self.recoding
        return units if recoding is None else csc_array(csc_array(recoding) @ units)

    def fit(self, start: Model) -> Model:
        support = start.support.tolist()
        found = _core.fit_network(self.core, support, start.beta, self.limits, self.max_iter)
        return Model(start.support, *found)

    def losses(self, model: Model) -> Floats:
        """Each node's negative conditional log-likelihood."""
        return np.array([value for value, _ in self.sums(model.conditionals()[0])])

    def sums(self, regressions: list[Conditional]) -> list[tuple[float, Floats]]:
        """The loss and the Hessian of each."""
        flat, first, parts = self.core.sums(regressions), 0, []
        for size in (beta.size for *_, beta in regressions):
            parts.append((flat[first], flat[first + 1 : first + 1 + size**2].reshape(size, size)))
            first += 1 + size * (size + 2)
        return parts

    def hessian(self, model: Model) -> Any:
        """A sparse matrix, with the priors that the fit kept."""
        from scipy.sparse import csr_array

        (regressions, positions), each = model.conditionals(), np.arange(model.beta.size)
        values = np.concatenate([model.precision, *(h.ravel() for _, h in self.sums(regressions))])
        rows = np.concatenate([each, *(np.repeat(own, len(own)) for own in positions)])
        columns = np.concatenate([each, *(own * len(own) for own in positions)])
        return csr_array((values, (rows, columns)))

    def covariance(self, model: Model, sampling: Sampling | None) -> Covariance:
        scores = functools.partial(_scores, self.layout, model)
        return Covariance(self.rows, model, scores, Bread(self.hessian(model), model), sampling)

    def on(self, rows: Rows) -> "Problem":
        """The same problem for other rows, or other weights."""
        return replace(self, rows=rows)


def _scores(layout: Layout, model: Model, block: Block, rows: Ints) -> Floats:
    return model.scores(layout.bind(Block(block.x[rows], block.y[rows])))
