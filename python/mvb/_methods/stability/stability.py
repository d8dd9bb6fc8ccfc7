"""How often a method selects each coefficient and edge, over random halves of the data."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mvb._base.alerts import ConvergenceWarning, SeparationWarning, warn
from mvb._base.data.ratings import names_ratings
from mvb._base.data.survey import SurveyDesign
from mvb._base.options.arguments import fit_generator, r_spellings, whole
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import tracked
from mvb._base.resampling.sampling import counts_cases
from mvb._base.runtime import get_num_threads
from mvb._base.types import Bools, Ints, Seed
from mvb._model.distribution.terms import Term, adjusted_columns, moderator_columns
from mvb._model.results.multivariate import MultivariateFit

from .method import Fitted, checked_method, name_of, takes
from .replicates import Selection, selection_in
from .result import Stability, checked_threshold

_FEWEST_UNITS = 4


def _in_parallel(job: Callable[[int], Selection], count: int, output: int) -> Iterator[Selection]:
    """The results in order, whichever thread found them."""
    if (threads := min(get_num_threads(), count)) == 1:
        yield from map(job, tracked(range(count), output, "replicate"))
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(job, i) for i in range(count)]
        yield from (future.result() for future in tracked(futures, output, "replicate"))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C is answered at once


def _frequencies(fit: MultivariateFit, selections: list[Selection]) -> dict[str, Any]:
    seen = set(fit.terms).union(*(selection.columns for selection in selections))
    terms: tuple[Term, ...] = tuple(sorted(seen, key=lambda term: (len(term), term)))
    position = {term: t for t, term in enumerate(terms)}
    counts = np.zeros((len(terms), len(fit.covariates.design_names)))
    edges = Counter[Term]()
    for selection in selections:
        for term, columns in selection.columns.items():
            counts[position[term]] += columns
        edges.update({pair for t in selection.columns for pair in itertools.combinations(t, 2)})
    joined = np.zeros((len(fit.outcomes),) * 2)
    for (a, b), count in edges.items():
        joined[a, b] = joined[b, a] = count
    total = len(selections)
    return {"terms": terms, "frequency": counts.T / total, "edge_frequency": joined / total}


def _candidates(
    fit: MultivariateFit, count: int, order: int, groups: Ints, allowed: Bools, adjusted: Bools
) -> tuple[int, int]:
    """The variables that could be selected on each term, but for the nodes' intercepts, summed
    over the terms; and the edges.
    """
    varying = np.r_[np.zeros(int(fit.covariates.intercept), dtype=bool), fit.column_sd > 0]
    on_nodes, on_edges = (np.unique(groups[varying & own]).size for own in (~adjusted, allowed))
    interactions = sum(math.comb(count, size) for size in range(2, order + 1))
    slopes = count * on_nodes + interactions * (on_edges + (not varying.all()))
    return slopes, math.comb(count, 2) * (order > 1)


@r_spellings
def stability(
    method: Any,
    x: Any,
    y: Any = None,
    *,
    replicates: int = 100,
    rng: Seed = None,
    threshold: float = 0.8,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    missing: str | None = None,
    ordinal: Any = False,
    output: int = 0,
    **options: Any,
) -> Stability:
    """Count how often each coefficient and edge is selected in random halves of the data.

    The method is tuned afresh on each half. Halves come in complementary pairs, and hold whole
    clusters; whole frequency weights count cases, which are dealt one by one. A factor or a
    spline of a formula counts as selected, in all its columns, if any of them is.

    Parameters
    ----------
    method : function or str
        `mvblps`, `stepfit`, `structfit` or `mvbnet`; or a function that calls one on plain arrays.
    x, y, **options
        The arguments of the method. Unless they say otherwise, a half gets a quarter of the usual
        penalties, a shorter search after the path, and a tolerance of 1e-5.
    replicates : int
        The number of halves. They are fitted in parallel, and threads do not change the result.
    rng : seed or Generator, optional
        The source of randomness.
    threshold : float
        The frequency, above one half, from which a selection is called stable.
    design, cluster, weight_type, strata, domain, lonely, missing
        As for the method. Halves keep clusters whole, and halve each stratum, even if the method
        knows of neither.
    ordinal : bool, or names or indices of outcomes
        The ratings, for `mvbnet`.
    output : int
        With 1, show a progress bar.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> found = mvb.stability(mvb.stepfit, "breathless + wheeze ~ age", data=miners,
    ...                       weights="count", replicates=20, rng=0)
    >>> found.edge_frequency.tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    method, options = checked_method(method, options)
    replicates, threshold = whole(replicates, "replicates", 2), checked_threshold(threshold)
    seeds = fit_generator(rng).integers(2**62, size=replicates + 1).tolist()
    survey = {"cluster": cluster, "strata": strata, "domain": domain, "missing": missing}
    survey["design"] = design
    if names_ratings(ordinal):
        survey["ordinal"] = ordinal
    if lonely != "fail":
        survey["lonely"] = lonely
    if not counts_cases(weight_type):
        survey["weight_type"] = "sampling"
    options |= {key: value for key, value in survey.items() if value is not None}
    if not {"design", "strata", "domain"} & options.keys() and not takes(method, "lonely"):
        warn_of_unread(stability, "strata=None", lonely=lonely)
    fitted = Fitted.of(method, x, y, options, seeds[-1])
    fit, data, halves = fitted.fit, fitted.data, fitted.halves
    allowed = moderator_columns(options.get("moderators"), fit.covariates)
    adjusted = adjusted_columns(options.get("adjust"), fit.covariates)
    groups = fit.covariates.variables.groups(allowed, adjusted)
    if halves.units < _FEWEST_UNITS:
        raise ValueError(f"{halves.units} {halves.unit} are too few to be split into halves")

    def replicate(i: int) -> Selection:
        weights = halves.draw(seeds[i // 2], second=i % 2 == 1)
        return selection_in(
            data, weights, lambda half: fitted.support(half, seeds[i], options), groups
        )

    selections = list(_in_parallel(replicate, replicates, output))
    warned = Counter(category for selection in selections for category in selection.warnings)
    if stopped := warned[ConvergenceWarning]:
        warn(f"{stopped} of the {replicates} fits stopped short of tolerance", ConvergenceWarning)
    if lost := sum(selection.lost_outcomes for selection in selections):
        warn(
            f"in {lost} of the {replicates} halves a rare outcome never varies; its terms count as "
            "not selected there"
        )
    count = int(np.count_nonzero(~data.constant))
    candidates, edge_candidates = _candidates(fit, count, fitted.order, groups, allowed, adjusted)
    return Stability(
        **_frequencies(fit, selections),
        adjusted=adjusted,
        groups=groups,
        fit=fit,
        method=name_of(method),
        replicates=replicates,
        threshold=threshold,
        sampled=f"{halves.units:,} {halves.unit}",
        candidates=candidates,
        edge_candidates=edge_candidates,
        separated=warned[SeparationWarning],
        converged=not stopped,
    )
