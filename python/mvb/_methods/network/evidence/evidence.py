"""The posterior of every edge of a network, averaged over which of the others are present."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mvb._base.alerts import ConvergenceWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.ratings import names_ratings
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import choice, fit_generator, r_spellings, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import tracked
from mvb._base.types import Bools, Floats, Ints, Seed
from mvb._model.distribution.terms import moderator_columns, with_confounders

from ..calibration.calibration import calibrates
from ..checks import check_network_data, lone_nodes, warn_of_gaps
from ..incomplete import IncompleteProblem, checked_draws
from ..network import network_fields
from ..problem import Problem
from ..rating_model import Thresholds
from .chains import LARGE_RHAT, STEPS, sample
from .designs import on_one_unit
from .exact.fitting import exact_evidence
from .nodes import calibrated, calibrated_draws, node_covariance
from .pairs import Centre, Pairs
from .posterior import Posterior
from .prior import Prior
from .result import Evidence

# A wider prior would send an empty cell far beyond where the expansion holds.
_LARGEST_SCALE = 10
# With more outcomes than this, the weak edges hold a normal slab too narrow for the strong ones.
_MOST_FOR_NORMAL, _FREEDOM = 40, 4.0


def _acting_columns(data: Data, problem: Problem, allowed: Bools) -> Ints:
    """The constant, and the moderators that vary, and in more than one cluster."""
    first, names = problem.groups, data.covariates.design_names
    acting = allowed & np.r_[False, ~problem.rows.moments.constant]
    lone = on_one_unit(data, acting)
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


def _checked(fit: Evidence) -> Evidence:
    """Its `converged` says so far whether the warm-up had settled."""
    rhat, settled = np.ones(len(fit.terms)), fit.converged
    for first, table in fit._sampled:
        rhat[first : first + len(table.rhat)] = table.rhat.max(axis=1)
    if (apart := np.flatnonzero(rhat > LARGE_RHAT)).size:
        fit.converged, names = False, fit.term_names
        warn(
            f"the chains disagree on {apart.size} of the {rhat.size:,} terms, with R-hat up to "
            f"{rhat.max():.2f}: {listing(names[t] for t in apart[np.argsort(-rhat[apart])])}. "
            "Raise sweeps",
            ConvergenceWarning,
        )
    elif not settled:
        warn(
            "the chains were still moving at the end of their warm-up; raise sweeps",
            ConvergenceWarning,
        )
    return fit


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
    likelihood: str = "pseudo",
    max_order: int = 2,
    adjust: Any = None,
    moderators: Any = None,
    ordinal: Any = False,
    calibrate: bool | None = None,
    weights: Any = None,
    data: Any = None,
    prior_scale: float | None = None,
    prior_share: float | None = None,
    moderation_scale: float | None = None,
    moderation_share: float | None = None,
    slope_scale: float | None = None,
    slope_share: float | None = None,
    clique_scale: float | None = None,
    clique_share: float | None = None,
    slab_df: float | None = None,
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

    Each edge is either zero or drawn from a slab, and so is each moderation of an edge that is
    present. The posterior is approximate: it rests on a likelihood that is expanded about the
    posterior mean.

    Parameters
    ----------
    x, y, moderators, ordinal, calibrate, weights, data, missing, imputations
        As for `mvbnet`.
    likelihood : {"pseudo", "exact"}
        "pseudo" has the model of `mvbnet`, with every covariate on every node. "exact" has that of
        `mvblps`, for at most 20 outcomes, and also weighs each variable on each node.
    max_order, adjust
        As for `mvblps`, under the exact likelihood.
    prior_scale, prior_share : float, optional
        The scale of an edge's log odds ratio, and the share of pairs that are edges.
        They are learned from the data unless given. For the prior, a rating's score is shrunk to
        a deviation of one half, which is the most that a binary outcome has.
    moderation_scale, moderation_share : float, optional
        The same for a slope on an edge, per standard deviation of its covariate.
    slope_scale, slope_share, clique_scale, clique_share : float, optional
        Under the exact likelihood, the same for a slope on a node, and for a clique.
    slab_df : float, optional
        The slabs are Student's t on so many degrees of freedom, at least 2; ``inf`` makes them
        normal. The default is 4 under the exact likelihood, or where the scale is learned among
        more than 40 outcomes, and else ``inf``.
    sensitivity : bool
        Also fit four neighbouring priors, and report the verdicts that change.
    design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`.
    chains, sweeps : int
        The number of Gibbs chains, and the length of each after its warm-up. Under the exact
        likelihood, chains that disagree or cost little go on for longer.
    rng : seed or Generator, optional
        For the chains, the imputations and the calibration.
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
    exact = choice(likelihood, "likelihood", ("pseudo", "exact")) == "exact"
    max_order = whole(max_order, "max_order", 2)
    if max_order > 2 and not exact:
        raise ValueError("the pseudo-likelihood has only pairs; cliques need likelihood='exact'")
    if exact and names_ratings(ordinal):
        raise ValueError(
            "the exact likelihood is for binary outcomes; ratings need likelihood='pseudo'"
        )
    if slab_df not in (None, np.inf) and within(slab_df, "slab_df") < 2:
        raise ValueError(f"slab_df must be at least 2; got {slab_df!r}")
    prior = Prior(
        _optional(prior_scale, "prior_scale", _LARGEST_SCALE),
        _optional(prior_share, "prior_share", 1),
        _optional(moderation_scale, "moderation_scale", _LARGEST_SCALE),
        _optional(moderation_share, "moderation_share", 1),
        _optional(slope_scale, "slope_scale", _LARGEST_SCALE),
        _optional(slope_share, "slope_share", 1),
        _optional(clique_scale, "clique_scale", _LARGEST_SCALE),
        _optional(clique_share, "clique_share", 1),
    )
    chains, sweeps = whole(chains, "chains", 2), whole(sweeps, "sweeps", STEPS)
    draws, generator = checked_draws(imputations), fit_generator(rng)
    if exact or missing is None:
        reason = "likelihood='exact'" if exact else "missing=None"
        warn_of_unread(evidence, reason, imputations=imputations)
    if exact:
        warn_of_unread(evidence, "likelihood='exact', which fits its margins", calibrate=calibrate)
    else:
        on_nodes = {"adjust": adjust, "slope_scale": slope_scale, "slope_share": slope_share}
        warn_of_unread(evidence, "likelihood='pseudo', which keeps every covariate", **on_nodes)
    if max_order == 2:
        warn_of_unread(evidence, "no cliques", clique_scale=clique_scale, clique_share=clique_share)
    checked = read_data(
        x,
        y,
        response="mvbernoulli" if exact else "indicators",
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
    is_large = len(checked.outcomes) > _MOST_FOR_NORMAL and prior_scale is None
    prior = replace(prior, freedom=float(slab_df or (_FREEDOM if exact or is_large else np.inf)))
    allowed = moderator_columns(moderators, checked.covariates)
    if not allowed[1:].any():
        slopes = {"moderation_scale": moderation_scale, "moderation_share": moderation_share}
        warn_of_unread(evidence, "no moderators", **slopes)
    if checked.incomplete:
        warn_of_gaps(checked)
    steps = tracked(range((1 + STEPS) * (5 if sensitivity else 1)), output, "step")
    run = partial(
        sample,
        chains=chains,
        sweeps=sweeps,
        seed=int(generator.integers(2**63)),
        steps=steps,
        patient=exact,  # correlated covariates slow those chains
    )
    if exact:
        model = with_confounders(adjust, checked), allowed, adjust, max_order
        whole_fit = exact_evidence(*model, prior, sensitivity, run, generator)
        next(steps, None)
        return _checked(whole_fit)

    problem = Problem.of(checked, 100, allowed)
    if checked.incomplete:
        problem = IncompleteProblem.around(problem, checked, draws, int(generator.integers(2**63)))
    pairs = Pairs(problem, _acting_columns(checked, problem, allowed), checked.sampling)
    count, width, lone = len(checked.outcomes), allowed.size, lone_nodes(checked)

    found = run(pairs, prior)
    centre, calibration = Centre(found.mean.mean(axis=0), found.mean_nodes), None
    nodes, drawn = centre.nodes.T, found.nodes
    if calibrates(calibrate, checked):
        calibration = calibrated(pairs, centre, int(generator.integers(2**63)))
        nodes = calibration.model.beta[calibration.free].reshape(nodes.shape)
        drawn = calibrated_draws(pairs, centre, found, calibration)
    drawn = pairs.in_user_units(lone, drawn, found.draws)
    posterior, others = Posterior.of(found, pairs, drawn[:, :, :width].copy()), {}
    for name, other in prior.neighbours(found.priors.mean(axis=1)).items() if sensitivity else ():
        refit = Posterior.of(run(pairs, other), pairs, drawn)
        others[name] = refit.verdict
    next(steps, None)

    nodes = pairs.in_user_units(lone, nodes[None], centre.pairs.T.reshape(1, -1))[0].T
    covariance, thresholds = node_covariance(pairs, centre, lone.shape, calibration), None
    if isinstance(checked.outcomes, Ratings):
        size = width * count * (count + 1) // 2
        covariance, thresholds = _thresholds(checked, size, nodes, drawn, covariance)
    terms = tuple((k,) for k in range(count)) + tuple(itertools.combinations(range(count), 2))
    fit = Evidence(
        **network_fields(checked, terms),
        converged=found.settled,
        beta=np.hstack([nodes[:width], posterior.units @ posterior.mean.T]),
        posterior=posterior,
        prior=prior,
        other_verdicts=others,
        chains=chains,
        sampling=checked.sampling,
        design_effect=0.5 / max(found.power, 0.005),
        imputations=draws * checked.incomplete,
        calibrated=calibration is not None,
        _node_covariance=covariance,
        _thresholds=thresholds,
    )
    return _checked(fit)
