"""Learning the graph of the outcomes with the structure penalty."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.grids import first_minimum, geometric_grid, warn_unless_converged
from mvb._base.options.arguments import choice, descending, nonnegative, r_spellings, whole, within
from mvb._base.options.shared import check_foldid
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import CrossValidation, warn_of_unread_dealing
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Seed
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    Term,
    allowed_coefficients,
    find_term,
    kept_coefficients,
    lattice_sums,
    term_count,
    terms_up_to,
    warn_of_empty_cells,
    with_confounders,
)
from mvb._model.fitting.raw_units import notes_default_units, warn_of_raw_units
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.inference.estimate import as_columns, maximum_likelihood
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.multivariate import linear_fields
from mvb._model.results.penalized import penalized_scaling
from mvb._model.results.refitted import wants_refit
from mvb._model.results.unpenalized import MVBFit, unpenalized_fields

from .result import StructFit
from .score import Optimism

_MOST_TERMS = 20_000


def _penalty_weights(given: Any, terms: tuple[Term, ...], data: Data) -> Floats:
    family = family_of(terms)
    present = np.zeros(2**family.outcomes)
    present[list(family.masks)] = 1
    weights = 1 / lattice_sums(present, supersets=True)[list(family.masks)]
    if isinstance(given, Mapping):
        for key, value in given.items():
            weights[find_term(key, terms, data.outcomes)] = nonnegative(value, "penalty_weights")[0]
    elif given is not None:
        weights = nonnegative(given, "penalty_weights", len(terms))
    return weights


def _solutions(path: _core.PenaltyPath, grid: Floats) -> Iterator[tuple[Floats, float, int, bool]]:
    for level in grid:
        beta, value, steps, converged = path.solve_each(np.array([level]), None)
        yield beta[:, 0], value[0], steps[0], converged[0]


@r_spellings
@notes_default_units
def structfit(
    x: Any,
    y: Any = None,
    max_order: int | None = None,
    lambda_: Any = None,
    tuning: str = "bgacv",
    *,
    nlambda: int = 60,
    lambda_min_ratio: float = 1e-4,
    patience: int | None = 8,
    penalty_weights: Any = None,
    nfolds: int = 5,
    foldid: Any = None,
    rng: Seed = None,
    weights: Any = None,
    standardize: bool = False,
    data: Any = None,
    moderators: Any = None,
    adjust: Any = None,
    output: int = 0,
    refit: bool | None = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> StructFit:
    """Learn the graph of the outcomes, with no term present unless all its subsets are.

    Minimizes the mean negative log-likelihood plus lambda times the sum, over terms v, of
    ``penalty_weights[v]`` times the norm of all coefficients of the terms that contain v.

    Parameters
    ----------
    x, y, weights, standardize, data, moderators, adjust, output, tol, max_iter
        As for `mvblps`.
    max_order : int, optional
        Default: all orders.
    lambda_, nlambda, lambda_min_ratio
        The penalties, or the default path from the one that zeroes everything.
    tuning : {"bgacv", "gacv", "cv"}
        The score that chooses the penalty.
    patience : int or None
        Leave the default path once this many penalties in a row score above the best.
    penalty_weights : (q,) array, or dict from term to weight, optional
        Default: one over the number of terms that contain v.
    nfolds, foldid, rng
        For ``tuning="cv"``: the number of random folds, or each row's fold.
    refit : bool, optional
        Whether to keep the unpenalized fit for `refit()`. By default, up to 1,000 coefficients.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.structfit("breathless + wheeze ~ age", data=miners, weights="count",
    ...                     standardize=True)
    >>> fit.cliques
    [(0, 1)]
    """
    tuning = choice(tuning, "tuning", ("bgacv", "gacv", "cv"))
    if tuning != "cv":
        warn_of_unread(structfit, f"tuning={tuning!r}", nfolds=nfolds, rng=rng)
    if lambda_ is not None:
        path_options = {"nlambda": nlambda, "lambda_min_ratio": lambda_min_ratio}
        # A given path is fitted whole, as patience=None asks.
        path_options |= {} if patience is None else {"patience": patience}
        warn_of_unread(structfit, "lambda_", **path_options)
    if max_order == 1:
        warn_of_unread(structfit, "max_order=1", moderators=moderators)
    patience = None if patience is None or lambda_ is not None else whole(patience, "patience")
    check_foldid(foldid, tuning, refuse=False)
    extras = {"foldid": foldid}
    checked = read_data(
        x, y, response="mvbernoulli", intercept=True, data=data, weights=weights, extras=extras
    )
    checked = with_confounders(adjust, checked)
    rows, outcomes = checked.rows, len(checked.outcomes)
    order = outcomes if max_order is None else whole(max_order, "max_order")
    if (count := term_count(outcomes, order)) > _MOST_TERMS:
        raise ValueError(
            f"{outcomes} outcomes up to order {order} have {count:,} terms, and the structure "
            f"penalty stops at {_MOST_TERMS:,}; lower max_order"
        )
    size = count * len(checked.covariates.design_names)
    require_memory(
        size * (30.0 + 3 * nlambda), f"A path of {size:,} coefficients", "Lower nlambda."
    )
    terms = terms_up_to(outcomes, order)

    roles = np.where(allowed_coefficients(moderators, checked, terms), 1.0, np.inf)
    roles[kept_coefficients(adjust, checked, terms)] = 0
    if standardize is None:
        warn_of_raw_units(checked, roles == 1)
    # A norm mixes the columns, so the solver works in the units that are penalized.
    scaling = penalized_scaling(checked, True)[0]
    if not standardize:
        scaling = replace(scaling, shift=0 * scaling.shift, scale=np.ones_like(scaling.scale))
    scaling = replace(scaling, scale=scaling.scale * ~(rows.moments.constant & scaling.intercept))
    family = family_of(terms)
    loss = rows.loss(scaling, family)
    level = _penalty_weights(penalty_weights, terms, checked)
    penalty = _core.StructurePenalty(family.masks, loss.columns, level, roles)
    options = _core.SolverOptions(within(tol, "tol"), whole(max_iter, "max_iter"))
    solver = _core.PenaltyPath(loss, penalty, options)
    if lambda_ is None:
        ratio = within(lambda_min_ratio, "lambda_min_ratio", 0, 1)
        grid = geometric_grid(solver.entry_penalty() * (1 + 1e-6), ratio, nlambda)
    else:
        grid = descending(lambda_)

    validation, folds_converged = None, list[bool]()
    if tuning == "cv":
        folds = Folds.deal(rows, nfolds, checked.extras["foldid"], rng, by_case=True)
        if foldid is not None:
            warn_of_unread_dealing(structfit, folds, rng, nfolds=nfolds)

        def held_out_losses(fold: int) -> Iterator[float]:
            path = _core.PenaltyPath(folds.training(fold).loss(scaling, family), penalty, options)
            held_out = folds.held_out(fold).loss(scaling, family)
            for beta, *_, converged in _solutions(path, grid):
                folds_converged.append(converged)
                yield held_out.evaluate(beta)[0]

        validation = CrossValidation(folds, held_out_losses)
    optimism = Optimism(checked.block, scaling, family, loss, roles)
    weight = _core.optimism_weight(
        _core.Criterion["gacv" if validation else tuning], rows.observations
    )
    progress, points = reporter(output, 1, "penalty", "score", len(grid)), []
    scores: list[tuple[Any, Any]] = []
    for k, point in enumerate(_solutions(solver, grid)):
        points.append(point)
        if validation:
            scores.append(validation.error(next))
        else:
            scores.append((point[1] + weight * optimism(point[0], penalty, grid[k]), 0.0))
        if progress:
            progress(k, scores[k][0])
        if patience and k - first_minimum([score for score, _ in scores]) >= patience:
            break

    beta, mean_loss, steps, converged = map(np.array, zip(*points, strict=True))
    score, error = np.transpose(scores)
    beta = scaling.original(beta.reshape(len(points), len(terms), -1).T)
    path = LassoPath(
        np.tile(grid[: len(points)], (len(terms), 1)),
        beta.transpose(1, 0, 2).reshape(loss.size, -1),
        score,
        mean_loss,
        steps,
        converged & all(folds_converged),
        solver.null_loss,
    )
    chosen = first_minimum(score)
    unshrunk, start = None, points[chosen][0]
    if wants_refit(refit, int(np.count_nonzero(start))):
        estimate = maximum_likelihood(loss, scaling, np.flatnonzero(start), start=start)
        unshrunk = MVBFit(**unpenalized_fields(checked, terms, estimate), caveat=SELECTION_CAVEAT)
        if (roles[estimate.diverging] == 0).any():  # no penalty holds those
            unshrunk._warn()
    fit = StructFit(
        _refit=unshrunk,
        **linear_fields(checked, terms),
        converged=warn_unless_converged(path.converged),
        optbeta=as_columns(path.beta[:, chosen], loss.columns).copy(),
        optlambda=float(grid[chosen]),
        optscore=float(score[chosen]),
        tuning=tuning.upper(),
        path=path,
        penalty_weights=level,
        score_se=error if validation else None,
    )
    warn_of_empty_cells(checked, fit._effects())
    return fit
