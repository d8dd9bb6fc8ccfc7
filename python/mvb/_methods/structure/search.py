"""The path of the structure penalty, and the choice along it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.grids import first_minimum, geometric_grid, warn_unless_converged
from mvb._base.options.arguments import descending, nonnegative, whole, within
from mvb._base.output.progress import reporter
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import CrossValidation
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Seed
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    Term,
    adjusted_columns,
    allowed_coefficients,
    find_term,
    kept_coefficients,
    lattice_sums,
    term_count,
    terms_up_to,
    warn_of_empty_cells,
)
from mvb._model.fitting.raw_units import warn_of_raw_units
from mvb._model.fitting.selection import SELECTION_CAVEAT
from mvb._model.inference.estimate import as_columns, maximum_likelihood
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.penalized import penalized_scaling, selection_fields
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


@dataclass(frozen=True, kw_only=True)
class StructureSearch:
    """See `structfit` for the meaning of each option."""

    max_order: int | None
    lambda_: Any
    tuning: str
    nlambda: int
    lambda_min_ratio: float
    patience: int | None
    penalty_weights: Any
    nfolds: int
    rng: Seed
    standardize: bool | None
    moderators: Any
    adjust: Any
    output: int
    refit: bool | None
    tol: float
    max_iter: int

    def support(self, part: Data, seed: int, given: Collection[str]) -> StructFit:
        return replace(
            self,
            nlambda=self.nlambda if "nlambda" in given else self.nlambda // 4,
            tol=self.tol if "tol" in given else 1e-5,
            standardize=bool(self.standardize),
            rng=seed,
            refit=False,
            output=0,
        ).fit(part)

    def fit(self, data: Data) -> StructFit:
        rows, outcomes = data.rows, len(data.outcomes)
        order = outcomes if self.max_order is None else whole(self.max_order, "max_order")
        if (count := term_count(outcomes, order)) > _MOST_TERMS:
            raise ValueError(
                f"{outcomes} outcomes up to order {order} have {count:,} terms, and the structure "
                f"penalty stops at {_MOST_TERMS:,}; lower max_order"
            )
        size = count * len(data.covariates.design_names)
        require_memory(
            size * (30.0 + 3 * self.nlambda), f"A path of {size:,} coefficients", "Lower nlambda."
        )
        terms = terms_up_to(outcomes, order)

        roles = np.where(allowed_coefficients(self.moderators, data, terms), 1.0, np.inf)
        roles[kept_coefficients(self.adjust, data, terms)] = 0
        if self.standardize is None:
            warn_of_raw_units(data, roles == 1)
        # A norm mixes the columns, so the solver works in the units that are penalized.
        scaling = penalized_scaling(data, True)[0]
        if not self.standardize:
            scaling = replace(scaling, shift=0 * scaling.shift, scale=np.ones_like(scaling.scale))
        scaling = replace(
            scaling, scale=scaling.scale * ~(rows.moments.constant & scaling.intercept)
        )
        family = family_of(terms)
        loss = rows.loss(scaling, family)
        level = _penalty_weights(self.penalty_weights, terms, data)
        penalty = _core.StructurePenalty(family.masks, loss.columns, level, roles)
        options = _core.SolverOptions(within(self.tol, "tol"), whole(self.max_iter, "max_iter"))
        solver = _core.PenaltyPath(loss, penalty, options)
        if self.lambda_ is None:
            ratio = within(self.lambda_min_ratio, "lambda_min_ratio", 0, 1)
            grid = geometric_grid(solver.entry_penalty() * (1 + 1e-6), ratio, self.nlambda)
        else:
            grid = descending(self.lambda_)

        validation, folds_converged = None, list[bool]()
        if self.tuning == "cv":
            folds = Folds.deal(rows, self.nfolds, data.extras["foldid"], self.rng, by_case=True)

            def held_out_losses(fold: int) -> Iterator[float]:
                path = _core.PenaltyPath(
                    folds.training(fold).loss(scaling, family), penalty, options
                )
                held_out = folds.held_out(fold).loss(scaling, family)
                for beta, *_, converged in _solutions(path, grid):
                    folds_converged.append(converged)
                    yield held_out.evaluate(beta)[0]

            validation = CrossValidation(folds, held_out_losses)
        optimism = Optimism(data.block, scaling, family, loss, roles)
        weight = _core.optimism_weight(
            _core.Criterion["gacv" if validation else self.tuning], rows.observations
        )
        progress, points = reporter(self.output, 1, "penalty", "score", len(grid)), []
        scores: list[tuple[Any, Any]] = []
        for k, point in enumerate(_solutions(solver, grid)):
            points.append(point)
            if validation:
                scores.append(validation.error(next))
            else:
                scores.append((point[1] + weight * optimism(point[0], penalty, grid[k]), 0.0))
            if progress:
                progress(k, scores[k][0])
            if self.patience and k - first_minimum([score for score, _ in scores]) >= self.patience:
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
        if wants_refit(self.refit, int(np.count_nonzero(start))):
            estimate = maximum_likelihood(loss, scaling, np.flatnonzero(start), start=start)
            unshrunk = MVBFit(**unpenalized_fields(data, terms, estimate), caveat=SELECTION_CAVEAT)
            if (roles[estimate.diverging] == 0).any():  # no penalty holds those
                unshrunk._warn()
        fit = StructFit(
            _refit=unshrunk,
            **selection_fields(data, terms, adjusted_columns(self.adjust, data.covariates)),
            converged=warn_unless_converged(path.converged),
            optbeta=as_columns(path.beta[:, chosen], loss.columns).copy(),
            optlambda=float(grid[chosen]),
            optscore=float(score[chosen]),
            tuning=self.tuning.upper(),
            path=path,
            penalty_weights=level,
            score_se=error if validation else None,
        )
        warn_of_empty_cells(data, fit._effects())
        return fit
