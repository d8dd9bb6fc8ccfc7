"""What mvblps will fit: the model, its units, and how a fit is scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import warn
from mvb._base.data.checked import Data
from mvb._base.options.arguments import choice
from mvb._base.resampling.dealing import Folds
from mvb._base.rows.scaling import Scaling
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints, Seed
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    Term,
    adjusted_coefficients,
    allowed_coefficients,
    rarest_cells,
    term_count,
    terms_up_to,
)
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.raw_units import warn_of_raw_units
from mvb._model.fitting.selection import SELECTED, score_options, solver_options
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.penalized import penalized_scaling

from .penalties import penalty_factors

# With fewer in a term's rarest cell, a refit gains by separating the rows.
EVENTS_PER_SLOPE = 5


def search_name(
    search: str | None, lambda_: Any, tuning: str, alpha: float, intercept: bool
) -> str:
    """The search that was asked for, or else the default for these arguments."""
    if search is None:
        is_lasso = alpha == 1 and tuning != "cv" and intercept
        return "path" if lambda_ is not None else "hierarchical" if is_lasso else "nm"
    search = choice(search, "search", ("hierarchical", "nm", "path", "grid"))
    if search != "hierarchical":
        return search
    if lambda_ is not None or tuning == "cv" or alpha == 0:
        raise ValueError(
            "search='hierarchical' chooses its own penalties, by the score of a refit, so it takes "
            "neither lambda_, tuning='cv' nor alpha=0; leave search out"
        )
    if not intercept:
        warn("a model without an intercept has no constants to free, so the search is 'nm'")
    return search if intercept else "nm"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `mvblps` for the meaning of each."""

    max_order: int
    moderators: Any
    adjust: Any = None
    standardize: bool | None  # None if the user did not say
    alpha: float
    search: str
    lambda_: Any = None
    nlambda: int
    lambda_min_ratio: float | None
    max_evaluations: int | None = None
    patience: int | None
    tuning: str
    averaging: str = "block"
    gamma: float = 0.5
    nfolds: int
    replicates: int | None = None  # unless the trace is exact
    rng: Seed = None
    tol: float
    max_iter: int = 200
    output: int = 0
    print_iter: int = 100

    @property
    def is_hierarchical(self) -> bool:
        return self.search == "hierarchical"

    @property
    def by_refit(self) -> bool:
        """Whether refits are scored. A ridge selects nothing, so it is scored as it is."""
        return self.tuning != "cv" and self.alpha > 0


@dataclass(frozen=True)
class Plan:
    data: Data
    settings: Settings
    terms: tuple[Term, ...]
    allowed: Bools
    scaling: Scaling
    units: Floats  # what turns the solver's coefficients of a term into those that are penalized
    loss: _core.Loss
    unbounded: tuple[int, ...] = ()  # terms to treat as if they had an empty cell
    design_effects: Floats | None = None
    column_factors: Floats | float = 1.0  # on the penalty of each design column
    scored: bool = True  # unless the penalty was chosen elsewhere

    @classmethod
    def of(cls, data: Data, settings: Settings) -> "Plan":
        size = term_count(len(data.outcomes), settings.max_order) * len(
            data.covariates.design_names
        )
        require_memory(
            size * (30.0 + 4 * (settings.nlambda if settings.lambda_ is None else 1)),
            f"A path of {size:,} coefficients",
            "Lower max_order or nlambda, or use fewer columns.",
        )
        terms = terms_up_to(len(data.outcomes), settings.max_order)
        allowed = allowed_coefficients(settings.moderators, data, terms)
        allowed = observed_coefficients(allowed, data, terms)
        if settings.standardize is None:
            free = adjusted_coefficients(settings.adjust, data, terms)
            warn_of_raw_units(data, allowed & ~free, free_constants=settings.is_hierarchical)
        scaling, units = penalized_scaling(data, bool(settings.standardize))
        if settings.is_hierarchical and not settings.standardize:
            scaling = Scaling.centred(data.rows.moments, True)  # which free constants allow
            units = scaling.design_scale
        return cls(data, settings, terms, allowed, scaling, units, likelihood(data, scaling, terms))

    @cached_property
    def factors(self) -> Floats:
        """By coefficient, in the solver's units, while every term is kept."""
        factors = penalty_factors(self.data, self.allowed, self.units * self.column_factors)
        if self.settings.is_hierarchical:
            by_term = factors.reshape(len(self.terms), -1)
            # A free constant would diverge in an empty cell.
            by_term[:, 0] = np.where(by_term[:, 0] < np.inf, self.rarest == 0, np.inf)
            by_term[self.most_slopes == 0, 1:] = np.inf
        factors[self.adjusted] = 0
        return factors

    @cached_property
    def adjusted(self) -> Bools:
        return adjusted_coefficients(self.settings.adjust, self.data, self.terms) & self.allowed

    @property
    def sandwich(self) -> Sandwich:
        return Sandwich(self.data, self.scaling, family_of(self.terms))

    @cached_property
    def rarest(self) -> Floats:
        rarest = rarest_cells(self.data, self.terms)
        rarest[list(self.unbounded)] = 0
        return rarest

    @cached_property
    def most_slopes(self) -> Ints:
        """For each term. Any outcome may have one."""
        is_node = np.arange(len(self.terms)) < len(self.data.outcomes)
        return np.clip(self.rarest // EVENTS_PER_SLOPE, is_node, self.loss.columns).astype(int)

    def rule(self) -> _core.SupportRule:
        # In huge units, a coefficient below R's threshold can still be a large effect.
        threshold = np.tile(np.minimum(SELECTED / self.units, 1e-3), len(self.terms))
        if self.settings.is_hierarchical:
            threshold = np.where(self.factors == 0, -1.0, 0.0)
        return _core.SupportRule(np.where(self.adjusted, -1.0, threshold))

    def solver(self) -> _core.SolverOptions:
        sizes = self.units if self.settings.standardize else self.data.rows.moments.root_mean_square
        return solver_options(self.settings.tol, self.settings.max_iter, sizes)

    def scores(self) -> _core.ScoreOptions:
        settings, factors = self.settings, penalty_factors(self.data, self.allowed, self.units)
        return score_options(
            "aic" if settings.tuning == "cv" else settings.tuning,
            self.loss,
            settings.replicates,
            settings.rng,
            averaging=settings.averaging,
            candidates=int(np.sum((factors > 0) & (factors < np.inf) & ~self.adjusted)),
            effects=self.design_effects,
            clipped=True,
            gamma=settings.gamma,
        )

    def training(self) -> list[_core.Loss]:
        """The loss on the rows outside each fold, if there are folds."""
        data, settings = self.data, self.settings
        if settings.tuning != "cv" or not self.scored:
            return []
        foldid, by_case = data.extras["foldid"], data.has_cases
        folds = Folds.deal(data.rows, settings.nfolds, foldid, settings.rng, by_case=by_case)
        return [likelihood(data, self.scaling, self.terms, folds.training(k)) for k in folds.used]
