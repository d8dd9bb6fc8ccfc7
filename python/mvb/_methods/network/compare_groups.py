"""A test of whether groups share the edges of their network."""

from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.options.arguments import fit_generator, r_spellings, whole
from mvb._base.output.progress import tracked
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Seed
from mvb._model.distribution.terms import moderator_columns

from .comparison import GroupComparison
from .group_scores import SharedNetwork
from .mvbnet import check_network_data
from .sign_flips import Flips, independent_parts

# Every pair is tested while the rows' scores fit in this many numbers.
_MOST_SCORES = 2**26
_FEW_ROWS = 30


def _groups(data: Data) -> tuple[list[Any], Bools, Floats]:
    """The groups that have weight: their labels, their rows and their sizes."""
    labels, codes = data.labels("group")
    sizes = np.bincount(codes, data.block.row_weights()).astype(float)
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
    output: int = 0,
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
    output : int
        With 1, show a progress bar.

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
        weight_type=weight_type,
        cluster=cluster,
        extras={"group": group},
    )
    check_network_data(checked)
    if np.count_nonzero(~checked.constant) < 2:
        raise ValueError("an edge needs two outcomes that vary, and y has one")
    sampling = checked.sampling
    labels, member, sizes = _groups(checked)
    rows, freedom = member.shape[1], len(labels) - 1
    stages = tracked(("shared network", "scores", "flips"), output, "stage")
    next(stages)
    shared = SharedNetwork.of(
        checked, member, moderator_columns(moderators, checked.covariates)[1:]
    )
    count = shared.problem.size
    every_pair = count * (count - 1) / 2 * freedom * rows <= _MOST_SCORES or not shared.edges.size
    pairs = np.transpose(np.triu_indices(count, 1)) if every_pair else shared.edges
    require_memory(
        rows * len(pairs) * freedom / 2,
        f"Comparing {len(pairs):,} pairs in {rows:,} rows",
        "Compare fewer outcomes together.",
    )
    next(stages)
    total, covariance, by_row = shared.scores(pairs, sampling is not None)
    summed = [np.isin(pairs @ [count, 1], shared.edges @ [count, 1])]
    # A sum over more pairs than there are rows would magnify any small bias in their variances.
    if len(pairs) * freedom <= sizes.sum():
        summed.append(np.ones(len(pairs), dtype=bool))
    next(stages)
    generator = fit_generator(rng)
    parts = independent_parts(by_row, checked.block, sampling, generator)
    flips = Flips.of(total, covariance, parts, np.array(summed), replicates, generator)
    next(stages, None)
    p = chdtrc(freedom, flips.statistic)
    return GroupComparison(
        p_value=flips.overall(),
        groups=tuple(labels),
        sizes=sizes,
        outcomes=checked.outcomes,
        pairs=np.sort(shared.problem.layout.order[pairs]),
        estimates=shared.estimates(pairs),
        statistic=flips.statistic,
        p=p,
        p_adjusted=np.maximum(p, flips.adjusted()),
        every_pair=every_pair,
        replicates=replicates,
        sampling=sampling,
    )
