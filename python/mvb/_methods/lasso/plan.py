"""What mvblps will fit: the model, its units, and how a fit is scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.resampling.dealing import Folds
from mvb._base.rows.scaling import Scaling
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Seed
from mvb._model.distribution.terms import Term, allowed_coefficients, term_count, terms_up_to
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.raw_units import warn_of_raw_units
from mvb._model.fitting.selection import SELECTED, score_options, solver_options
from mvb._model.results.penalized import penalized_scaling

from .penalties import penalty_factors


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `mvblps` for the meaning of each."""

    max_order: int
    moderators: Any
    standardize: bool | None  # None if the user did not say
    alpha: float
    search: str
    lambda_: Any
    nlambda: int
    lambda_min_ratio: float | None
    max_evaluations: int | None
    patience: int | None
    tuning: str
    averaging: str
    gamma: float
    nfolds: int
    replicates: int | None  # unless the trace is exact
    rng: Seed
    tol: float
    max_iter: int
    output: int
    print_iter: int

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
        if settings.standardize is None:
            warn_of_raw_units(data, allowed)
        scaling, units = penalized_scaling(data, bool(settings.standardize))
        return cls(data, settings, terms, allowed, scaling, units, likelihood(data, scaling, terms))

    @cached_property
    def factors(self) -> Floats:
        return penalty_factors(self.data, self.allowed, self.units)

    @property
    def threshold(self) -> Floats:
        """In huge units, a coefficient below R's threshold can still be a large effect."""
        return np.tile(np.minimum(SELECTED / self.units, 1e-3), len(self.terms))

    def solver(self) -> _core.SolverOptions:
        return solver_options(self.settings.tol, self.settings.max_iter, 1 / self.units)

    def scores(self) -> _core.ScoreOptions:
        settings = self.settings
        return score_options(
            "aic" if settings.tuning == "cv" else settings.tuning,
            self.loss,
            settings.replicates,
            settings.rng,
            averaging=settings.averaging,
            candidates=int(np.sum((self.factors > 0) & (self.factors < np.inf))),
            gamma=settings.gamma,
        )

    def training(self) -> list[_core.Loss]:
        """The loss on the rows outside each fold, if there are folds."""
        data, settings = self.data, self.settings
        if settings.tuning != "cv":
            return []
        foldid, by_case = data.extras["foldid"], data.sampling is None
        folds = Folds.deal(data.rows, settings.nfolds, foldid, settings.rng, by_case=by_case)
        return [likelihood(data, self.scaling, self.terms, folds.training(k)) for k in folds.used]
