"""The result of mvbme."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import warn
from mvb._base.input.frames import native
from mvb._base.input.lagged_rows import blank_without_lags
from mvb._base.input.lazy import computes_together
from mvb._base.input.matrix import as_matrix
from mvb._base.options.arguments import choice, r_spellings
from mvb._base.output.summary import Summary, Table
from mvb._base.types import Axes, Floats, Frame, Seed
from mvb._model.distribution.by_row import TYPES
from mvb._model.distribution.given import warn_of_given_order
from mvb._model.effects.new_rows import scored_rows
from mvb._model.inference.uncertainty import Covariance, Uncertainty
from mvb._model.inference.wald import ChiSquareTest, Inference
from mvb._model.results.multivariate import term_kind
from mvb._model.results.unpenalized import MVBFit

from .between import between_edges, correlations, deviation_errors
from .covariance import RandomCovariance
from .model import MixedModel
from .quadrature import Integral
from .random_effects import RandomDesign

_BOUNDARY = (
    "A variance of zero lies on the boundary of the parameter space, so the chi-square reference "
    "is conservative: the true p-value is smaller."
)


@dataclass(kw_only=True, eq=False, repr=False)
class MixedFit(MVBFit):
    """A mixed-effects fit. Plots: "groups", "graph", "between", "heatmap".

    Odds ratios, margins and effects are averaged over the random effects, as `predict` is.

    Attributes
    ----------
    beta, se : (p, q) arrays
        The fixed effects.
    sigma : (q,) array
        The standard deviations of the random effects; 0 for a term that has none.
    b, b_se : (groups, q) arrays
        Each group's conditional modes, and their conditional standard errors. With r > 1 random
        columns, these two and `sigma` gain a last axis of length r.
    random_cov : (q, r, r) array
        Of each term's own effects.
    random_correlation : table
        Of all random effects, with their names.
    integration_error : float
        How far a finer integral would move any estimate, in its standard errors.
    groups : tuple
        The labels, in the order of the rows of `b`.
    loglik, aic, bic : float
    """

    groups: tuple[Any, ...]
    random_design: RandomDesign
    random_terms: tuple[int, ...]
    random_cov: Floats
    modes: Floats  # (groups, q, r)
    mode_errors: Floats
    quadrature: int
    fixed_loglik: float
    # Of the estimated fixed effects, and then the parameters of `_covariance`.
    joint_covariance: Floats | None = None
    random_factor: Floats | None = None  # of the effects' covariance, if they are correlated
    independent_loglik: float | None = None
    refined: bool = False  # whether `quadrature` was chosen by the integral's error
    integration_error: float | None = None

    @property
    def correlated(self) -> bool:
        return self.random_factor is not None

    @property
    def _covariance(self) -> RandomCovariance:
        terms = self.random_terms
        if self.random_factor is None:
            return RandomCovariance.independent(terms, self.random_cov[list(terms)])
        return RandomCovariance(terms, self.modes.shape[2], True, self.random_factor)

    @property
    def _integral(self) -> Integral:
        return Integral(len(self.random_terms) * self.modes.shape[2], self.quadrature)

    @property
    def _effect_names(self) -> list[str]:
        terms, columns = [self.term_names[t] for t in self.random_terms], self.random_design.names
        return [f"{t}, {c}" for t in terms for c in columns] if columns[1:] else terms

    def _squeezed(self, values: Floats) -> Floats:
        return values[..., 0] if values.shape[-1] == 1 else values

    @property
    def sigma(self) -> Floats:
        return self._squeezed(np.sqrt(np.diagonal(self.random_cov, axis1=1, axis2=2)))

    @property
    def b(self) -> Floats:
        return self._squeezed(self.modes)

    @property
    def b_se(self) -> Floats:
        return self._squeezed(self.mode_errors)

    @property
    def random_correlation(self) -> Frame:
        import pandas as pd

        names = self._effect_names
        return pd.DataFrame(correlations(self._covariance.matrix), names, names)

    def between_edges(self, *, partial: bool = False, level: float = 0.95) -> Frame:
        """The network between groups: each pair of random effects, with the strongest first.

        `weight` is their correlation, or with `partial`, that given the other effects. It has `se`,
        `lower`, `upper` and `p_value`, unless it is estimated at 1 or -1. The network within
        groups is `edges()`.
        """
        return between_edges(self, partial, level)

    def independence_test(self) -> ChiSquareTest:
        """The likelihood-ratio test of correlated effects against independent terms."""
        if self.independent_loglik is None:
            raise ValueError("this fit holds its terms independent; fit with correlated=True")
        name = "Likelihood-ratio test against independent random effects"
        held = self._variance_parameters() - len(
            replace(self._covariance, correlated=False).entries
        )
        return ChiSquareTest.of(name, 2 * (self.loglik - self.independent_loglik), held)

    def _variance_parameters(self) -> int:
        return len(self._covariance.entries)

    def lrt(self, other: Inference | None = None) -> ChiSquareTest:
        """The likelihood-ratio test against the fixed-effects model, or against a nested fit."""
        if other is None:
            name = "Likelihood-ratio test against the fixed-effects model"
            statistic = 2 * (self.loglik - self.fixed_loglik)
            return ChiSquareTest.of(name, statistic, self._variance_parameters(), _BOUNDARY)
        test = super().lrt(other)
        same = isinstance(other, MixedFit) and other._integral.dimension == self._integral.dimension
        return test if same else replace(test, note=_BOUNDARY)

    def _why_not_within(self, large: Inference) -> str | None:
        if not (
            isinstance(large, MixedFit)
            and set(self.groups) == set(large.groups)
            and {self.terms[t] for t in self.random_terms}
            <= {large.terms[t] for t in large.random_terms}
            and set(self.random_design.names) <= set(large.random_design.names)
            and self.correlated <= large.correlated
        ):
            return "the fits are not nested: the smaller has random effects that the larger lacks"
        if self.quadrature != large.quadrature and not (self.refined and large.refined):
            return (
                "the fits approximate their likelihoods differently, with quadrature="
                f"{self._quadrature_asked} and {large._quadrature_asked}, where 1 is Laplace's "
                "method"
            )
        return super()._why_not_within(large)

    @property
    def _quadrature_asked(self) -> str:
        return "'auto'" if self.refined else str(self.quadrature)

    def group_effects(self) -> Frame:
        """Each random effect's conditional mode and standard error, as a labelled table."""
        import pandas as pd

        terms = list(self.random_terms)
        labels = [self.groups, [self.term_names[t] for t in terms], self.random_design.names]
        return pd.DataFrame(
            {"b": self.modes[:, terms].ravel(), "se": self.mode_errors[:, terms].ravel()},
            pd.MultiIndex.from_product(labels, names=["group", "term", "covariate"]),
        )

    @property
    def _model(self) -> MixedModel:
        random = self.groups, self.random_design, self._covariance, self.modes
        return MixedModel(self.terms, self.outcomes, self.covariates, self.beta, *random)

    def _risk_uncertainty(self) -> Uncertainty:
        if (matrix := self.joint_covariance) is None:
            warn("this fit was stored without the errors of its variances, which count as known")
            unknown = self.random_cov[list(self.random_terms)].size
            matrix = np.pad(self.estimate.covariance, (0, unknown))
        return replace(cast(Covariance, self._uncertainty), matrix=matrix)

    @computes_together
    def odds_ratios(self, newx: Any, *, groups: Any = None, random_design: Any = None) -> Frame:
        """As for `mvbfit`, of the probabilities that `predict` gives each row."""
        x = as_matrix(self.covariates.read(newx := native(newx)))
        if not self._model.random_or_zeros(x, random_design, newx).any():
            return super()._model.at(newx).odds_ratios()
        return self._model.at(newx, groups, random_design).odds_ratios()

    @r_spellings
    @computes_together
    @blank_without_lags
    def predict(
        self,
        newx: Any,
        type: str = "marginal",
        *,
        given: Mapping[Any, Any] | None = None,
        groups: Any = None,
        random_design: Any = None,
    ) -> NDArray[Any]:
        """Predict as `MVBFit.predict` does, within known groups or averaged over new ones.

        Parameters
        ----------
        groups : labels or a column name of newx, optional
            A row of a known group gets that group's effects. For any other row, and by default,
            probabilities are averaged over the random effects, and the link is its mean.
        random_design : matrix, optional
            Needed if the fit was given one.
        """
        type = choice(type, "type", TYPES)
        warn_of_given_order(newx, given)
        return self._model.at(newx, groups, random_design, type != "link").predict(type, given)

    @computes_together
    def log_loss(
        self,
        newx: Any,
        newy: Any,
        *,
        weights: Any = None,
        conditional: bool = False,
        groups: Any = None,
        random_design: Any = None,
    ) -> float:
        """As for `mvbfit`, of the probabilities that `predict` gives each row."""
        newx, weights = scored_rows(self.covariates, newx, weights)
        rows = self._model.at(self._rows(newx, newy, "newy"), groups, random_design)
        return rows.log_loss(newy, weights, conditional)

    @blank_without_lags
    def simulate(
        self, newx: Any, rng: Seed = None, *, groups: Any = None, random_design: Any = None
    ) -> NDArray[Any]:
        """Draw outcomes. Each new group draws its effects; without `groups`, each row is one."""
        return self._model.simulate(newx, np.random.default_rng(rng), groups, random_design)

    def _variance_table(self) -> Table:
        rows, names = [], self.random_design.names
        errors = iter(deviation_errors(self))
        for t in self.random_terms:
            cov = self.random_cov[t]
            sd = np.sqrt(np.diag(cov))
            for j, name in enumerate(names):
                notes = [
                    f"correlation {cov[j, k] / (sd[j] * sd[k]):+.2f} with {names[k]}"
                    for k in range(j)
                    if sd[j] * sd[k] > 0
                ]
                note = ", ".join(notes) if sd[j] else "estimated at zero"
                label = [term_kind(self.terms[t]), self.term_names[t], name]
                error = next(errors)
                rows.append([*label, cov[j, j], sd[j], "" if np.isnan(error) else error, note])
        return Table(["", "term", "random effect", "variance", "sd", "se of sd", ""], rows)

    def _between_report(self) -> tuple[Table | str, ...]:
        if not self.correlated:
            return ()
        edges, test = self.between_edges(), self.independence_test()
        edges = edges[["source", "target", "weight", "lower", "upper"]]
        rows = edges.astype(object).where(edges.notna(), "").to_numpy().tolist()
        return (
            Table(["between groups", "and", "correlation", "2.5%", "97.5%"], rows),
            f"Against independent effects: chi-square {test.statistic:.2f} on {test.df} df, "
            f"p = {test.pvalue:.3g}",
        )

    def summary(self) -> Summary:
        """The variance of each random effect, their joint test, and the fixed effects."""
        test = self.lrt()
        return self._report(
            f"Multivariate Bernoulli mixed model of order {self.max_order}",
            f"{len(self.groups)} groups, integrated by {self._integral}",
            self._variance_table(),
            *self._between_report(),
            f"Against the fixed-effects model: chi-square {test.statistic:.2f} on {test.df} df, "
            f"p = {test.pvalue:.3g} (conservative at the boundary)",
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_between, plot_groups

        plots = {"groups": plot_groups} | super()._plots()
        return plots | {"between": plot_between} if self.correlated else plots
