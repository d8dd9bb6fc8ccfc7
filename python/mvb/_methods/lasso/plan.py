"""What both searches of mvblps take: their shared options, and the model to search."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.rows.scaling import Scaling
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints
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
from mvb._model.fitting.selection import Scoring, solver_options
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.sandwich import Sandwich

from .result import MVBLasso

# With fewer in a term's rarest cell, a refit gains by separating the rows.
EVENTS_PER_SLOPE = 5


@dataclass(frozen=True)
class Plan:
    """Masks run over all the coefficients, term by term."""

    data: Data
    terms: tuple[Term, ...]
    allowed: Bools
    adjusted: Bools
    scaling: Scaling
    units: Floats  # what turns the solver's coefficients of a term into those that are penalized
    loss: _core.Loss

    @property
    def sandwich(self) -> Sandwich:
        return Sandwich(self.data, self.scaling, family_of(self.terms))

    @cached_property
    def rarest(self) -> Floats:
        return rarest_cells(self.data, self.terms)

    @cached_property
    def most_slopes(self) -> Ints:
        """For each term. Any outcome may have one."""
        is_node = np.arange(len(self.terms)) < len(self.data.outcomes)
        return np.clip(self.rarest // EVENTS_PER_SLOPE, is_node, self.loss.columns).astype(int)

    def factors(self, by_column: Floats) -> Floats:
        """Of the penalty, by coefficient: zero for a free one, and infinite for a barred one."""
        factors = np.where(self.allowed.reshape(-1, by_column.size), by_column, np.inf)
        if self.data.covariates.intercept:
            factors[: len(self.data.outcomes), 0] = 0
            factors[:, 1:][:, self.data.rows.moments.constant] = np.inf
        return np.where(self.adjusted, 0, factors.ravel())


@dataclass(frozen=True, kw_only=True)
class LassoSearch(ABC):
    """See `mvblps` for the meaning of each option."""

    max_order: int
    moderators: Any
    standardize: bool | None  # None if the user did not say
    alpha: float
    scoring: Scoring
    tol: float
    adjust: Any = None
    max_evaluations: int | None = None
    refit: bool = False
    max_iter: int = 200
    output: int = 0
    print_iter: int = 100

    @abstractmethod
    def fit(self, data: Data) -> MVBLasso: ...

    def support(self, part: Data, seed: int, given: Collection[str]) -> MVBLasso:
        return self._rough(seed, given, term_count(len(part.outcomes), self.max_order)).fit(part)

    def _rough(self, seed: int, given: Collection[str], terms: int) -> Self:
        return replace(
            self,
            standardize=bool(self.standardize),
            scoring=replace(self.scoring, rng=seed),
            tol=self.tol if "tol" in given else 1e-5,
            refit=False,
            output=0,
        )

    def _plan(self, data: Data, scaling: Scaling, units: Floats, fits: int) -> Plan:
        size = term_count(len(data.outcomes), self.max_order) * units.size
        require_memory(
            size * (30.0 + 4 * fits),
            f"A path of {size:,} coefficients",
            "Lower max_order or nlambda, or use fewer columns.",
        )
        terms = terms_up_to(len(data.outcomes), self.max_order)
        allowed = allowed_coefficients(self.moderators, data, terms)
        allowed = self._observed(allowed, data, terms)
        adjusted = adjusted_coefficients(self.adjust, data, terms) & allowed
        loss = likelihood(data, scaling, terms)
        return Plan(data, terms, allowed, adjusted, scaling, units, loss)

    def _observed(self, allowed: Bools, data: Data, terms: Sequence[Term]) -> Bools:
        return observed_coefficients(allowed, data, terms)

    def _solver(self, plan: Plan) -> _core.SolverOptions:
        sizes = plan.units if self.standardize else plan.data.rows.moments.root_mean_square
        return solver_options(self.tol, self.max_iter, sizes)
