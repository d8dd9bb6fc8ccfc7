"""The result of ssanova."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.covariates import INTERCEPT
from mvb._base.input.matrix import as_matrix, position_of
from mvb._base.options.arguments import within
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Axes, Bools, Floats, Frame
from mvb._model.distribution.by_row import Distributions
from mvb._model.distribution.model import LogLinearModel
from mvb._model.distribution.terms import Term
from mvb._model.effects.by_variable import Acting
from mvb._model.effects.covariate_ranges import one_row
from mvb._model.results.multivariate import MultivariateFit, term_kind

from .basis import Basis
from .margins import Categorical
from .variables import Levels, with_codes


@dataclass(frozen=True, eq=False)
class SmoothModel(LogLinearModel):
    """Its inputs are a constant and the columns of a basis."""

    basis: Basis
    levels: Levels

    def coded(self, newx: Any) -> Floats:
        return as_matrix(self.covariates.read(with_codes(newx, self.levels, "newx")))

    def inputs(self, newx: Any) -> Floats:
        columns = self.basis.at(self.coded(newx))
        return np.column_stack([np.ones(len(columns)), columns])

    def at(self, newx: Any) -> Distributions:
        return Distributions(self.terms, self.outcomes, self.inputs(newx) @ self.coefficients)


@dataclass(kw_only=True, eq=False, repr=False)
class SmoothFit(MultivariateFit):
    """A smoothing-spline ANOVA fit. Plots: "components", "graph".

    Attributes
    ----------
    components : list of str
        The main effects and interactions, such as "age" and "age:bmi".
    lambda_ : (q,) array
        The smoothing parameter of each term.
    edf : (components, q) array
        The effective degrees of freedom of each component of each term.
    score, loglik : float
        GACV, and the log-likelihood summed over rows.
    beta : (basis columns, q) array
    """

    basis: Basis
    levels: Levels
    beta: Floats
    posterior: Floats  # (q, columns, columns): the covariance of each term's coefficients
    lambda_: Floats
    edf: Floats
    sizes: Floats  # the root mean square of each component of each term
    score: float
    loglik: float
    averaging: str = "scalar"  # of GACV; fits stored without it had this one
    column_sd: Any = None  # the coefficients are those of a basis, not of columns

    @property
    def components(self) -> list[str]:
        return self.basis.names

    def coef(self) -> Frame:
        """The coefficients of the basis, by term. `component` shows what they mean."""
        import pandas as pd

        names = [INTERCEPT, *self.basis.column_names()]
        return pd.DataFrame(self.beta.copy(), names, list(self.term_names))

    @property
    def _coefficients(self) -> Floats:
        return self.beta

    @property
    def _model(self) -> SmoothModel:
        own = self.beta, self.basis, self.levels
        return SmoothModel(self.terms, self.outcomes, self.covariates, *own)

    def _estimated(self) -> Bools:
        """Of each component, the smoothest columns: as many as its degrees of freedom."""
        owners = self.basis.owners
        place = np.arange(owners.size) - owners.searchsorted(owners)
        taken = (place[:, None] < self.edf[owners] + 0.5) | (self.basis.pieces == 0)[:, None]
        return np.vstack([np.ones(len(self.terms), dtype=bool), taken]) & (self.beta != 0)

    def _design_at(self, at: Any, along: tuple[str, Any] | None = None) -> Floats:
        if along is not None:
            raise ValueError("a smooth fit shows an edge along a covariate by component()")
        if at is not None:
            if len(rows := self._model.inputs(one_row(at))) != 1:
                raise ValueError(f"at must be one row of covariates; got {len(rows)}")
            return rows
        row = np.eye(1, len(self.beta))
        # Labels have no mean, so their components keep their own mean, which is zero.
        for c, component in enumerate(self.basis.components if self.profile else ()):
            if not any(isinstance(margin, Categorical) for margin in component.margins):
                row[:, 1:][:, self.basis.owners == c] = component.at(self._profile.mean[None])
        return row

    def _acting(self) -> dict[Term, dict[str, Acting]]:
        return {
            term: {name: Acting(size) for name, size in sizes.items() if name != INTERCEPT}
            for term, sizes in self._effects().items()
        }

    def _errors(self, columns: Floats, used: Any) -> Floats:
        variances = [np.sum(columns @ c[np.ix_(used, used)] * columns, 1) for c in self.posterior]
        return np.sqrt(np.maximum(np.transpose(variances), 0))

    def link_se(self, newx: Any) -> Floats:
        """The (n, q) posterior standard deviations of the natural parameters at new rows."""
        return self._errors(self._model.inputs(newx), np.arange(len(self.beta)))

    def component(self, name: Any, term: Any = 0, newx: Any = None, level: float = 0.95) -> Frame:
        """One component of one term's natural parameter, with its Bayesian confidence band.

        It is shown at the rows of `newx`, or else on a grid over the range of the data. Its mean
        over the data is zero.
        """
        import pandas as pd
        from scipy.special import ndtri

        index = position_of(name, self.components, "component")
        component, t = self.basis.components[index], self._term_position(term)
        rows, margins = None, component.margins
        if newx is None:
            points = np.array(list(itertools.product(*(range(len(m.grid)) for m in margins))))
            columns = component.columns([m.grid[k] for m, k in zip(margins, points.T, strict=True)])
            rows = pd.MultiIndex.from_product(
                [m.labels or m.grid[:, 0] for m in margins], names=[m.name for m in margins]
            )
            rows = rows if len(margins) > 1 else rows.get_level_values(0)
        else:
            columns = component.at(self._model.coded(newx))
        used = 1 + np.flatnonzero(self.basis.owners == index)
        estimate, se = columns @ self.beta[used, t], self._errors(columns, used)[:, t]
        margin = ndtri((1 + within(level, "level", 0, 1)) / 2) * se
        band = {"lower": estimate - margin, "upper": estimate + margin}
        return pd.DataFrame({"estimate": estimate, "se": se} | band, rows)

    def _effects(self) -> dict[Term, dict[str, float]]:
        effects = {}
        for t, (term, sizes) in enumerate(zip(self.terms, self.sizes.T, strict=True)):
            order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
            effects[term] = {INTERCEPT: float(self.beta[0, t])}
            effects[term] |= {self.components[c]: float(sizes[c]) for c in order}
        return effects

    def summary(self) -> Summary:
        """The size and the effective degrees of freedom of each component of each term."""
        rows = []
        for t, (term, effects) in enumerate(self._effects().items()):
            mean, edf = effects.pop(INTERCEPT), dict(zip(self.components, self.edf, strict=True))
            parts = [f"{name} {size:.2f} ({edf[name][t]:.1f})" for name, size in effects.items()]
            rows.append([term_kind(term), self.term_names[t], mean, ", ".join(parts) or "constant"])
        return Summary.of(
            f"Smoothing-spline ANOVA model of order {self.max_order}",
            f"n = {count_text(self.nobs)}, {self.edf.sum() + len(self.terms):.1f} effective "
            f"degrees of freedom, log-likelihood {self.loglik:.2f}, GACV {self.score:.6g}",
            f"Events: {self.outcomes.describe()}",
            Table(["", "term", "mean", "components: root mean square (degrees of freedom)"], rows),
            convergence_note(self.converged),
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from mvb._model.plots.graph import plot_graph

        from .plots import plot_components

        return {"components": plot_components, "graph": plot_graph}
