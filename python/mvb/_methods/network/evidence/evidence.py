"""The posterior of every edge of a network, averaged over which of the others are present."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import ConvergenceWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import fit_generator, r_spellings, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import tracked
from mvb._base.resampling.leverage import scarce_coefficients
from mvb._base.types import Bools, Floats, Ints, Seed
from mvb._model.distribution.terms import moderator_columns

from ..checks import check_network_data, lone_nodes, warn_of_gaps
from ..incomplete import IncompleteProblem, checked_draws
from ..network import network_fields
from ..problem import Problem
from ..rating_model import Thresholds
from .chains import STEPS, sample
from .nodes import node_covariance
from .pairs import Centre, Pairs
from .posterior import Posterior
from .prior import Prior
from .result import Evidence

_LARGE_RHAT = 1.1
# A wider prior would send an empty cell far beyond where the expansion holds.
_LARGEST_SCALE = 10


def _on_one_unit(data: Data, acting: Bools) -> list[int]:
    """The moderators that rest on one unit of a design. Those that rest on few are warned of."""
    if data.sampling is None:
        return []
    columns = np.r_[0, np.flatnonzero(acting)]
    one, few = scarce_coefficients(data.rows, data.sampling, True, columns)
    data.sampling.warn_of_few([data.covariates.design_names[j] for j in few])
    return one[one > 0].tolist()


def _acting_columns(data: Data, problem: Problem, allowed: Bools) -> Ints:
    """The constant, and the moderators that vary, and in more than one cluster."""
    first, names = problem.groups, data.covariates.design_names
    acting = allowed & np.r_[False, ~problem.rows.moments.constant]
    lone = _on_one_unit(data, acting)
    if lone:
        warn(
            f"{listing(repr(names[j]) for j in lone)} rest on a single cluster or row, "
            "which cannot show how much their effects vary between samples. They are not taken as "
            "moderators"
        )
    columns, block = np.flatnonzero(acting & ~np.isin(first, first[lone])), problem.block
    # In an order of their own, as the outcomes are, so that the draws do not depend on the user's.
    signature = problem.layout.design(block.x) @ (block.row_weights() * block.y.sum(axis=1))
    keys = np.abs(signature[first[columns]]).astype(np.float32)
    return np.r_[0, columns[np.argsort(keys, kind="stable")]]


def _neighbours(prior: Prior, fitted: Posterior) -> dict[str, Prior]:
    """Priors that differ from the fit's in one respect, by a factor that a reader might choose."""
    odds = fitted.share / (1 - fitted.share)

    def scaled(factor: float) -> Prior:
        scales = factor * fitted.scale, factor * fitted.moderation_scale
        return replace(prior, scale=scales[0], moderation_scale=scales[1])

    return {
        "narrow": scaled(0.5),
        "wide": scaled(2),
        "sparse": replace(prior, share=odds / (odds + 4)),
        "dense": replace(prior, share=odds / (odds + 1 / 4)),
    }


def _warn(fit: Evidence, settled: bool) -> None:
    rhat, names = fit.posterior.rhat.max(axis=1), fit.term_names[len(fit.outcomes) :]
    if (apart := np.flatnonzero(rhat > _LARGE_RHAT)).size:
        worst = listing(names[e] for e in apart[np.argsort(-rhat[apart])])
        warn(
            f"the chains disagree on {apart.size} of the {rhat.size:,} pairs, with R-hat up to "
            f"{rhat.max():.2f}: {worst}. Raise sweeps",
            ConvergenceWarning,
        )
    elif not settled:
        warn(
            "the chains were still moving at the end of their warm-up; raise sweeps",
            ConvergenceWarning,
        )


def _thresholds(
    data: Data, size: int, nodes: Floats, drawn: Floats, covariance: Floats | None
) -> tuple[Floats | None, Thresholds]:
    """The covariance without the bends, and the bends, which follow `size` coefficients."""
    width, places = len(data.covariates.design_names), np.arange(nodes.size).reshape(nodes.T.shape)
    plain, bent, whole = places[:, :width].ravel(), places[:, width:].ravel(), None
    if covariance is not None:
        whole = covariance[np.ix_(*[np.r_[plain, bent]] * 2)]
        covariance = covariance[np.ix_(plain, plain)]
    draws, estimated = drawn[:, :, width:].reshape(len(drawn), -1), size + np.arange(bent.size)
    return covariance, Thresholds(data.margins, nodes[width:].T, estimated, whole, draws)


def _optional(value: float | None, name: str, high: float) -> float | None:
    return None if value is None else within(value, name, 0, high)


@r_spellings
def evidence(
    x: Any,
    y: Any = None,
    *,
    moderators: Any = None,
    ordinal: Any = False,
    weights: Any = None,
    data: Any = None,
    prior_scale: float | None = None,
    prior_share: float | None = None,
    moderation_scale: float | None = None,
    moderation_share: float | None = None,
    sensitivity: bool = False,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    missing: str | None = None,
    imputations: int = 20,
    chains: int = 4,
    sweeps: int = 500,
    rng: Seed = None,
    output: int = 0,
) -> Evidence:
    """Weigh the evidence for every edge of a network, with intervals that allow for selection.

    The model is that of `mvbnet`. Each edge is either zero or drawn from a normal distribution, and
    so is each moderation of an edge that is present. Every covariate acts on every node. The
    posterior is approximate: it rests on the pseudo-likelihood, expanded about the posterior mean.

    Parameters
    ----------
    x, y, moderators, ordinal, weights, data, missing, imputations
        As for `mvbnet`.
    prior_scale, prior_share : float, optional
        The standard deviation of an edge's log odds ratio, and the share of pairs that are edges.
        They are learned from the data unless given. For the prior, a rating's score is shrunk to
        a deviation of one half, which is the most that a binary outcome has.
    moderation_scale, moderation_share : float, optional
        The same for a slope on an edge, per standard deviation of its covariate.
    sensitivity : bool
        Also fit four neighbouring priors, and report the verdicts that change.
    design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`.
    chains, sweeps : int
        The number of Gibbs chains, and the length of each after its warm-up.
    rng : seed or Generator, optional
        For the chains and the imputations.
    output : int
        With 1, show a progress bar.

    Returns
    -------
    Evidence

    Examples
    --------
    >>> import mvb
    >>> law = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (2,): 0, (0, 1): 2, (1, 2): -1.5})
    >>> fit = mvb.evidence(None, law.rvs(20000, rng=0))
    >>> fit.edges()[["source", "target", "verdict"]].values.tolist()
    [['y0', 'y1', 'present'], ['y1', 'y2', 'present'], ['y0', 'y2', 'absent']]
    """
    prior = Prior(
        _optional(prior_scale, "prior_scale", _LARGEST_SCALE),
        _optional(prior_share, "prior_share", 1),
        _optional(moderation_scale, "moderation_scale", _LARGEST_SCALE),
        _optional(moderation_share, "moderation_share", 1),
    )
    chains, sweeps = whole(chains, "chains", 2), whole(sweeps, "sweeps", STEPS)
    draws, generator = checked_draws(imputations), fit_generator(rng)
    if missing is None:
        warn_of_unread(evidence, "missing=None", imputations=imputations)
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
        missing=missing,
        ordinal=ordinal,
    )
    check_network_data(checked, needs_pair=True)
    allowed = moderator_columns(moderators, checked.covariates)
    if not allowed[1:].any():
        slopes = {"moderation_scale": moderation_scale, "moderation_share": moderation_share}
        warn_of_unread(evidence, "no moderators", **slopes)
    problem, seed = Problem.of(checked, 100, allowed), int(generator.integers(2**63))
    if checked.incomplete:
        warn_of_gaps(checked)
        problem = IncompleteProblem.around(problem, checked, draws, int(generator.integers(2**63)))
    pairs = Pairs(problem, _acting_columns(checked, problem, allowed), checked.sampling)
    count, width, lone = len(checked.outcomes), allowed.size, lone_nodes(checked)

    steps = tracked(range((1 + STEPS) * (5 if sensitivity else 1)), output, "step")
    found = sample(pairs, prior, chains, sweeps, seed, steps)
    drawn = pairs.in_user_units(lone, found.nodes, found.draws)
    posterior, others = Posterior.of(found, pairs, drawn[:, :, :width].copy()), {}
    for name, other in _neighbours(prior, posterior).items() if sensitivity else ():
        refit = Posterior.of(sample(pairs, other, chains, sweeps, seed, steps), pairs, drawn)
        others[name] = refit.verdict
    next(steps, None)

    centre = Centre(found.mean.mean(axis=0), found.mean_nodes)
    nodes = pairs.in_user_units(lone, centre.nodes.T[None], centre.pairs.T.reshape(1, -1))[0].T
    covariance, thresholds = node_covariance(pairs, centre, lone.shape), None
    if isinstance(checked.outcomes, Ratings):
        size = width * count * (count + 1) // 2
        covariance, thresholds = _thresholds(checked, size, nodes, drawn, covariance)
    terms = tuple((k,) for k in range(count)) + tuple(itertools.combinations(range(count), 2))
    fit = Evidence(
        **network_fields(checked, terms),
        converged=found.settled and bool(posterior.rhat.max() <= _LARGE_RHAT),
        beta=np.hstack([nodes[:width], posterior.units @ posterior.mean.T]),
        posterior=posterior,
        prior=prior,
        other_verdicts=others,
        chains=chains,
        sampling=checked.sampling,
        design_effect=0.5 / max(found.power, 0.005),
        imputations=draws * checked.incomplete,
        _node_covariance=covariance,
        _thresholds=thresholds,
    )
    _warn(fit, found.settled)
    return fit
