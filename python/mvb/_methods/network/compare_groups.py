"""A test of whether groups share the edges of their network."""

from typing import Any

import numpy as np

from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.options.arguments import fit_generator, r_spellings, whole
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import tracked
from mvb._base.runtime import require_memory
from mvb._base.types import Seed
from mvb._methods.network.group_strength import GlobalStrength, PairScores
from mvb._model.distribution.terms import moderator_columns

from .checks import check_network_data
from .comparison import GroupComparison
from .group_checks import Groups
from .group_scores import SharedNetwork
from .incomplete import checked_draws
from .sign_flips import Flips, flipped_parts, pair_p_values

# Every pair is tested while the rows' scores fit in this many numbers.
_MOST_SCORES = 2**26


@r_spellings
def compare_groups(
    x: Any,
    y: Any = None,
    group: Any = None,
    *,
    moderators: Any = None,
    ordinal: Any = False,
    weights: Any = None,
    data: Any = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    missing: str | None = None,
    imputations: int = 20,
    replicates: int = 1999,
    rng: Seed = None,
    output: int = 0,
) -> GroupComparison:
    """Test whether the edges between binary outcomes or ratings differ among two or more groups.

    Each group has its own thresholds and slopes, so groups that differ only in prevalence are not
    called different. Each pair gets a score statistic under a network that the groups share, and
    the statistics' joint distribution comes from flipping the signs of the rows' scores.

    Parameters
    ----------
    x, y, moderators, ordinal, weights, data, missing, imputations
        As for `mvbnet`. A difference that the moderators explain does not count.
    design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`.
    group : labels, or the name of a column
        Each row's group.
    replicates : int
        The number of sign flips. No p-value from them is below ``1 / (replicates + 1)``.
    rng : seed or Generator, optional
        The source of randomness.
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
    replicates, draws = whole(replicates, "replicates", 19), checked_draws(imputations)
    if missing is None:
        warn_of_unread(compare_groups, "missing=None", imputations=imputations)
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
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        extras={"group": group},
        missing=missing,
        ordinal=ordinal,
    )
    check_network_data(checked, needs_pair=True)
    sampling = checked.sampling
    groups, generator = Groups.of(checked), fit_generator(rng)
    checked, rows, freedom = (
        groups.by_information(checked),
        groups.member.shape[1],
        len(groups.labels) - 1,
    )
    allowed = groups.without_own_columns(checked, moderator_columns(moderators, checked.covariates))
    stages = tracked(("shared network", "scores", "flips"), output, "stage")
    next(stages)
    seed = int(generator.integers(2**63)) if checked.incomplete else 0
    shared = SharedNetwork.of(checked, groups.member, allowed, draws, seed)
    count = shared.problem.size
    every_pair = count * (count - 1) / 2 * freedom * rows <= _MOST_SCORES or not shared.edges.size
    pairs = np.transpose(np.triu_indices(count, 1)) if every_pair else shared.edges
    require_memory(
        rows * len(pairs) * freedom / 2,
        f"Comparing {len(pairs):,} pairs in {rows:,} rows",
        "Compare fewer outcomes together.",
    )
    next(stages)
    seen = groups.seen(checked, shared.order[pairs])
    total, covariance, by_row = shared.scores(pairs, not checked.has_cases)
    if checked.incomplete:  # a completed row varies only by the share that was observed
        share = seen.max(axis=1)[:, None, None]
        covariance *= share + (1 - share) / draws
    contrasts = np.count_nonzero(seen, axis=1) - 1
    total[contrasts < 1] = by_row[contrasts < 1] = 0
    summed = [np.isin(pairs @ [count, 1], shared.edges @ [count, 1])]
    # A sum over more pairs than there are rows would magnify any small bias in their variances.
    if len(pairs) * freedom <= groups.sizes.sum():
        summed.append(np.ones(len(pairs), dtype=bool))
    next(stages)
    parts = flipped_parts(by_row, checked, generator)
    flips = Flips.of(total, covariance, parts, np.array(summed), replicates, generator)
    tested = (contrasts > 0) & groups.can_be_tested(checked)
    p = np.where(tested, pair_p_values(flips.statistic, contrasts.clip(min=1), parts), np.nan)
    estimates, variances = shared.estimates(pairs, seen)
    estimates[seen == 0], variances[~tested] = np.nan, np.nan
    found = PairScores(pairs, total, covariance, parts, seen, estimates, p)
    strength = GlobalStrength.of(shared, found, not checked.has_cases, replicates, generator)
    next(stages, None)
    return GroupComparison(
        p_value=flips.overall() if tested.any() else np.nan,
        groups=tuple(groups.labels),
        sizes=groups.sizes,
        outcomes=checked.outcomes,
        pairs=np.sort(shared.order[pairs]),
        estimates=estimates,
        statistic=np.where(tested, flips.statistic, np.nan),
        p=p,
        p_adjusted=np.maximum(p, flips.adjusted()),
        every_pair=every_pair,
        replicates=replicates,
        difference_se=np.sqrt(variances * flips.inflation[:, None]),
        sampling=sampling,
        strength=strength.estimates,
        strength_p_value=strength.p_value if tested.any() else np.nan,
    )
