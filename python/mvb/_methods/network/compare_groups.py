"""A test of whether groups share the edges of their network."""

from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.arguments import fit_generator, r_spellings, whole
from mvb._base.data import Data, read_data
from mvb._base.rows.block import Block
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Seed
from mvb._model.sampling import Sampling, counts_cases, read_sampling
from mvb._model.terms import moderator_columns

from .comparison import GroupComparison
from .group_scores import SharedNetwork
from .model import slabs
from .mvbnet import check_network_data

# Every pair is tested while the rows' scores fit in this many numbers.
_MOST_SCORES = 2**26
# Added to a score's variance, so that a pair with next to no information cannot look extreme.
_LEAST_VARIANCE = 0.25
_FEW_ROWS = 30


def _groups(data: Data) -> tuple[list[Any], Bools, Floats]:
    """The groups that have weight: their labels, their rows and their sizes."""
    labels, codes = data.labels("group")
    sizes = np.bincount(codes, data.block.row_weights())
    present = np.flatnonzero(sizes)
    labels, sizes = [labels[g] for g in present], sizes[present]
    if len(labels) < 2:
        raise ValueError(f"group has only one value ({labels[0]!r}), so there is none to compare")
    if sizes.mean() < 5:
        raise ValueError(
            f"group has {len(labels)} values in {codes.size} rows; it must name a few groups, each "
            "of many rows"
        )
    if small := [repr(label) for label, n in zip(labels, sizes, strict=True) if n < _FEW_ROWS]:
        warn(f"the groups {listing(small)} have fewer than {_FEW_ROWS} rows, so p-values are rough")
    return labels, codes == present[:, None], sizes


def _by_unit(
    by_row: Floats, block: Block, sampling: Sampling | None, groups: int
) -> tuple[Floats, Bools]:
    """The scores of what was sampled independently, and which of them pool several rows."""
    from scipy.sparse import csr_array

    weights = block.row_weights().astype(np.float32)
    if sampling is None:
        by_row *= np.sqrt(weights)
        return by_row, weights > 1
    by_row *= weights
    if sampling.clustered:
        member = csr_array((np.ones_like(weights), (np.arange(weights.size), block.clusters)))
        summed = by_row.reshape(-1, weights.size) @ member
        factor = (sampling.units / max(sampling.units - groups, 1)) ** 0.5
        by_row = factor * summed.reshape(*by_row.shape[:2], member.shape[1])
    return by_row, np.zeros(by_row.shape[2], dtype=bool)


def _multipliers(rng: np.random.Generator, pooled: Bools, replicates: int) -> Floats:
    """Random signs. A row that counts many observations stands for the sum of theirs."""
    draws = 2 * rng.integers(2, size=(pooled.size, replicates), dtype=np.int8) - np.float32(1)
    draws[pooled] = rng.standard_normal((np.count_nonzero(pooled), replicates))
    return draws


def _tail_shares(values: Floats) -> Floats:
    """The share of the values that are at least as large as each."""
    return 1 - np.searchsorted(np.sort(values), values) / values.size


@r_spellings
def compare_groups(
    x: Any,
    y: Any = None,
    group: Any = None,
    *,
    moderators: Any = None,
    weights: Any = None,
    data: Any = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    replicates: int = 1999,
    rng: Seed = None,
) -> GroupComparison:
    """Test whether the edges between binary outcomes differ among two or more groups.

    Each group has its own intercepts and slopes, so groups that differ only in prevalence are not
    called different. Each pair gets a score statistic under a network that the groups share, and
    the statistics' joint distribution comes from flipping the signs of the rows' scores.

    Parameters
    ----------
    x, y, moderators, weights, data, cluster, weight_type
        As for `mvbnet`. A difference that the moderators explain does not count.
    group : labels, or the name of a column
    replicates : int
        The number of sign flips. No p-value from them is below ``1 / (replicates + 1)``.
    rng : seed or Generator, optional

    Examples
    --------
    >>> import mvb, numpy as np
    >>> apart = mvb.MultivariateBernoulli({(0,): -1, (1,): 1, (2,): 0})
    >>> joined = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (2,): 0, (0, 1): 2})
    >>> y = np.vstack([apart.rvs(400, rng=0), joined.rvs(300, rng=1)])
    >>> test = mvb.compare_groups(None, y, ["a"] * 400 + ["b"] * 300)
    >>> test.p_value < 0.01, test.edges().loc[0, ["source", "target"]].tolist()
    (True, ['y0', 'y1'])
    """
    from scipy.special import chdtrc

    replicates = whole(replicates, "replicates", 19)
    if group is None:
        raise ValueError("group is needed: a label for each row, or the name of a column")
    checked = read_data(
        x,
        y,
        response="indicators",
        intercept=True,
        data=data,
        weights=weights,
        counted=counts_cases(weight_type),
        cluster=cluster,
        extras={"group": group},
    )
    check_network_data(checked)
    if np.count_nonzero(~checked.constant) < 2:
        raise ValueError("an edge needs two outcomes that vary, and y has one")
    checked, sampling = read_sampling(checked, weight_type)
    labels, member, sizes = _groups(checked)
    rows, freedom = member.shape[1], len(labels) - 1
    shared = SharedNetwork.of(
        checked, member, moderator_columns(moderators, checked.covariates)[1:]
    )
    count = shared.problem.size
    every_pair = count * (count - 1) / 2 * freedom * rows <= _MOST_SCORES or not shared.edges.size
    pairs = np.transpose(np.triu_indices(count, 1)) if every_pair else shared.edges
    require_memory(
        rows * (len(pairs) * freedom + replicates) / 2,
        f"Comparing {len(pairs):,} pairs in {rows:,} rows",
        "Compare fewer outcomes, or lower replicates.",
    )
    total, covariance, by_row = shared.scores(pairs, sampling is not None)
    by_unit, pooled = _by_unit(by_row, checked.block, sampling, len(labels))
    flips = _multipliers(fit_generator(rng), pooled, replicates)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(freedom)))
    joined = np.isin(pairs @ [count, 1], shared.edges @ [count, 1])

    # Column 0 is the data's. The rows sum all pairs, sum the network's, and take the largest.
    overall, statistic = np.zeros((3, 1 + replicates)), np.empty(len(pairs))
    for part in slabs(len(pairs), freedom * max(replicates, pooled.size)):
        scores = whiten[part].astype(np.float32) @ by_unit[part]
        flipped = (scores.reshape(-1, pooled.size) @ flips).reshape(-1, freedom, replicates)
        observed = np.square(whiten[part] @ total[part, :, None]).sum(axis=1)
        squares = np.hstack([observed, np.square(flipped).sum(axis=1)])
        overall[:2] += squares.sum(axis=0), squares[joined[part]].sum(axis=0)
        # Where events are rare, either estimate of a variance alone can be far too small.
        squares /= np.maximum(np.square(scores).sum(axis=(1, 2)) / freedom, 1)[:, None]
        overall[2], statistic[part] = np.maximum(overall[2], squares.max(axis=0)), squares[:, 0]
    least = np.min([_tail_shares(row) for row in overall], axis=0)
    beyond = replicates - np.searchsorted(np.sort(overall[2, 1:]), statistic)
    p = chdtrc(freedom, statistic)
    return GroupComparison(
        p_value=float(np.mean(least <= least[0])),
        groups=tuple(labels),
        sizes=sizes,
        outcomes=checked.outcomes,
        pairs=np.sort(shared.problem.layout.order[pairs]),
        estimates=shared.estimates(pairs),
        statistic=statistic,
        p=p,
        p_adjusted=np.maximum(p, (1 + beyond) / (1 + replicates)),
        every_pair=every_pair,
        replicates=replicates,
        sampling=sampling,
    )
