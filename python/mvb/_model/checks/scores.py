"""Score tests of further regressors, summed over the outcomes' regressions that they enter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mvb._base.data.checked import Data
from mvb._base.resampling.middle import Middle
from mvb._base.types import Floats, Ints
from mvb._model.distribution.terms import Term

from .nodes import Node

_SLAB = 2**21  # scores held at a time
_NO_INFORMATION = 1e-7  # for each row, along a regressor whose mean square is one


@dataclass(frozen=True)
class Candidates:
    """Tests of one kind, each of which would add as many regressors to its term's outcomes."""

    kind: str
    covariate: str
    terms: Sequence[Term]  # of one size
    width: int
    # For an outcome, and the others of each term that holds it: terms by width by rows.
    columns: Callable[[int, Ints], Floats]
    repeats: int  # how many outcomes' scores tell the same thing


def _products(columns: Floats) -> Floats:
    return columns @ columns.transpose(0, 2, 1)


def _sums(
    candidates: Candidates, terms: Ints, nodes: Mapping[int, Node], data: Data
) -> Iterable[Floats]:
    """The total scores and their covariance under the design. Then the outcomes' own covariances,
    summed: as the model expects them, and as the residuals show them."""
    weights, shape = data.block.row_weights(), (len(terms), candidates.width)
    root = np.sqrt(weights) if data.has_cases else weights
    scores = np.zeros((*shape, weights.size))
    expected, shown = np.zeros((2, *shape, candidates.width))
    for k in np.unique(terms).tolist():
        own, node = np.flatnonzero((terms == k).any(axis=1)), nodes[k]
        others = terms[own][terms[own] != k].reshape(own.size, -1)
        columns, products = node.scores(candidates.columns(k, others), root)
        expected[own] += products
        shown[own] += _products(columns if data.block.weights is None else columns * root)
        for t, part in zip(own, columns, strict=True):
            scores[t] += part
    total = scores @ weights
    if data.has_clusters:  # or a large total would count as variance among few of them
        scores -= total[..., None] / weights.sum()
    flat = scores.reshape(-1, weights.size)
    middle = Middle(
        data.sampling,
        lambda _, at: flat.take(at, axis=1),
        len(flat),
        lambda sums: _products(sums.reshape(*shape, -1)),
    )
    return total, middle.over(data.rows), expected, shown


def score_tests(
    candidates: Candidates, nodes: Mapping[int, Node], data: Data, inflation: float = 1.0
) -> dict[str, Floats]:
    """Each test's `df`, `p_value`, and the `sign` of its first score.

    The variance that the residuals show is too small where events are missing, and the model's is
    too small where a rare one occurs. One part of the first to two of the second cancels the
    skewness. The design then enters by Rao and Scott's second-order correction.
    """
    from scipy.special import fdtrc

    weights, terms = data.block.row_weights(), np.array(candidates.terms)
    step = max(1, _SLAB // (candidates.width * weights.size))
    parts = (
        _sums(candidates, terms[t : t + step], nodes, data) for t in range(0, len(terms), step)
    )
    total, middle, expected, shown = map(np.concatenate, zip(*parts, strict=True))

    values, axes = np.linalg.eigh((2 * expected + shown) / 3)
    kept = values > _NO_INFORMATION * (weights.sum() if data.has_cases else weights @ weights)
    axes *= np.where(kept, values, np.inf)[:, None] ** -0.5
    # Along these axes the mixed variance is one, and the residuals show some share of it.
    shares, turn = np.linalg.eigh(axes.mT @ shown @ axes + 2 * ~kept[:, None] * np.eye(len(kept.T)))
    axes = axes @ turn
    unseen = candidates.repeats * np.maximum(1 - shares, 0)[:, None] * np.eye(len(kept.T))
    unit = np.maximum(shares, 1) ** -0.5
    effects = (axes.mT @ middle @ axes + unseen) * unit[:, None] * unit[:, :, None]
    mean = np.maximum(np.trace(effects, axis1=1, axis2=2), 1e-100)
    shape = np.maximum(mean**2 / np.maximum(np.square(effects).sum(axis=(1, 2)), 1e-200), 1)
    statistic = np.square(total[:, None] @ axes).sum(axis=(1, 2)) / mean / inflation
    freedom = data.sampling.test_freedom if data.sampling else max(weights.sum() - 1, 1)
    p_value = fdtrc(shape, shape * freedom, statistic)
    return {"df": kept.sum(axis=1), "sign": np.sign(total[:, 0]).astype(int), "p_value": p_value}
