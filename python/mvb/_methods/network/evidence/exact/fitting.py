"""From the chains on the exact likelihood to a result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.types import Bools, Floats
from mvb._model.distribution.terms import adjusted_columns, terms_up_to

from ...network import network_fields
from ..chains import Likelihood, Sample
from ..designs import on_one_unit
from ..pairs import Centre
from ..posterior import Posterior
from ..prior import Kind, Prior
from .basis import Basis
from .coefficients import Coefficients, check_size
from .result import ExactEvidence, mixed_picks


def _without_lone(data: Data, moderators: Bools) -> Bools:
    """The moderators that vary in more than one cluster."""
    if not (lone := on_one_unit(data, np.r_[False, ~data.rows.moments.constant])):
        return moderators
    warn(
        f"{listing(repr(data.covariates.design_names[j]) for j in lone)} rest on a single cluster "
        "or row, which cannot show how much their effects vary between samples. They are not taken "
        "as moderators, and their intervals on the nodes leave that variation out"
    )
    first = data.covariates.variables.groups()
    return moderators & ~np.isin(first, first[lone])


def _posteriors(model: Coefficients, found: Sample, node_draws: Floats) -> list[Posterior]:
    """Of the nodes, the pairs and the cliques."""
    basis, sizes, tables = model.basis, np.array(list(map(len, model.terms))).clip(max=3), []
    priors = (
        (Kind.KEPT, Kind.SLOPE),
        (Kind.EDGE, Kind.MODERATION),
        (Kind.CLIQUE, Kind.CLIQUE_MODERATION),
    )
    for size, kinds in enumerate(priors, 1):
        rows = np.flatnonzero(basis.moderates | (size == 1))
        own = np.flatnonzero(sizes[model.order] == size)
        place = model.order[own] - np.count_nonzero(sizes < size)
        where = place, int(np.sum(sizes == size)), basis.columns[rows], basis.units[:, rows]
        drawn = node_draws if size == 2 else node_draws[:, :0]
        tables.append(Posterior.placed(found.part(rows, own, kinds), *where, drawn))
    return tables


def _nodes(model: Coefficients, slopes: Floats, intercepts: Floats) -> Floats:
    """In the user's units and order. The last axes of `slopes` are the nodes and the basis."""
    own = np.concatenate([intercepts[..., None], slopes[..., 1:]], axis=-1)
    return own[..., model.nodes.argsort(), :] @ model.basis.units.T


def _intercept_draws(model: Coefficients, found: Sample, rng: np.random.Generator) -> Floats:
    """They scatter about their best values for each draw of the rest."""
    covariance = model.intercept_covariance(Centre(found.mean.mean(axis=0), found.mean_nodes))
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return found.nodes[:, :, 0] + rng.standard_normal(found.nodes.shape[:2]) @ root


def _mixed_draws(found: Sample, intercepts: Floats, cases: float) -> list[Centre]:
    """Those that the result predicts from."""
    picks, mean = mixed_picks(len(intercepts), cases), found.mean.mean(axis=0)
    tables = found.draws[picks].toarray().reshape(picks.size, *mean.T.shape).mT
    nodes = intercepts[picks] - intercepts[picks].mean(axis=0)
    centred = tables - tables.mean(axis=0) + mean, nodes[:, None] + found.mean_nodes
    return list(map(Centre, *centred))


def exact_evidence(
    data: Data,
    moderators: Bools,
    adjust: Any,
    max_order: int,
    prior: Prior,
    sensitivity: bool,
    sample: Callable[[Likelihood, Prior], Sample],
    rng: np.random.Generator,
) -> ExactEvidence:
    check_size(data, moderators, max_order)
    terms = terms_up_to(len(data.outcomes), max_order)
    basis = Basis.of(
        data, _without_lone(data, moderators), adjusted_columns(adjust, data.covariates)
    )
    model = Coefficients(data, basis, terms)
    found = sample(model, prior)
    intercepts = _intercept_draws(model, found, rng)
    lift = model.lift(_mixed_draws(found, intercepts, data.rows.observations))
    slopes = found.draws[:, : lift.size * basis.columns.size].toarray()
    drawn = _nodes(model, slopes.reshape(*intercepts.shape, -1), intercepts - lift)
    nodes, pairs, cliques = _posteriors(model, found, drawn)
    neighbours = prior.neighbours(found.priors.mean(axis=1)) if sensitivity else {}
    others = {
        name: [table.verdict for table in _posteriors(model, sample(model, other), drawn)]
        for name, other in neighbours.items()
    }
    means = _nodes(model, found.mean.mean(axis=0).T[: lift.size], found.mean_nodes[0] - lift)
    return ExactEvidence(
        **network_fields(data, terms),
        converged=found.settled,
        beta=np.hstack([means.T, *(table.units @ table.mean.T for table in (pairs, cliques))]),
        posterior=pairs,
        prior=prior,
        other_verdicts={name: own[1] for name, own in others.items()},
        chains=len(found.mean) // 2,
        sampling=data.sampling,
        design_effect=1 / max(found.power, 0.01),
        imputations=0,
        _node_covariance=np.empty((0, 0)),
        _slopes=nodes,
        _cliques=cliques,
        _lift=lift[model.nodes.argsort()],
        _kept=np.isin(np.arange(len(basis.units)), basis.columns[basis.kept]),
        _further_verdicts={name: (own[0], own[2]) for name, own in others.items()},
    )
