"""The result of mvbme."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import warn
from mvb._base.input.frames import Table as Columns
from mvb._base.input.frames import native
from mvb._base.input.labels import LabelColumn
from mvb._base.input.lazy import computes_together
from mvb._base.input.matrix import as_matrix
from mvb._base.options.arguments import choice, r_spellings
from mvb._base.output.summary import Summary, Table
from mvb._base.runtime import require_memory
from mvb._base.types import Axes, Floats, Frame, Seed
from mvb._model.distribution.given import warn_of_given_order
from mvb._model.distribution.terms import lattice_sums, mask_of, terms_up_to
from mvb._model.effects.events import Events
from mvb._model.effects.population import weights_in
from mvb._model.effects.risks import CellSums, Risks
from mvb._model.inference.wald import ChiSquareTest, Inference
from mvb._model.results.multivariate import term_kind
from mvb._model.results.unpenalized import MVBFit

from .random_effects import RandomDesign, group_codes, normal_rule, row_groups, rule_by_row

_MOST_EXACT_POINTS, _POINTS_IN_ALL = 2**22, 2**17
_BOUNDARY = (
    "A variance of zero lies on the boundary of the parameter space, so the chi-square reference "
    "is conservative: the true p-value is smaller."
)


@dataclass(kw_only=True, eq=False, repr=False)
class MixedFit(MVBFit):
    """A mixed-effects fit. Plots: "groups", "graph", "heatmap".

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
    # Of the estimated fixed effects, and then the entries of each random term's `random_cov`.
    joint_covariance: Floats | None = None
    _points: int = 0  # if not 0, each row is averaged over so many points of its own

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

    def _variance_parameters(self) -> int:
        width = len(self.random_design.names)
        return len(self.random_terms) * width * (width + 1) // 2

    def lrt(self, other: Inference | None = None) -> ChiSquareTest:
        """The likelihood-ratio test against the fixed-effects model, or against a nested fit."""
        if other is None:
            name = "Likelihood-ratio test against the fixed-effects model"
            statistic = 2 * (self.loglik - self.fixed_loglik)
            return ChiSquareTest.of(name, statistic, self._variance_parameters(), _BOUNDARY)
        test = super().lrt(other)
        theirs = other._variance_parameters() if isinstance(other, MixedFit) else 0
        return test if theirs == self._variance_parameters() else replace(test, note=_BOUNDARY)

    def _why_not_within(self, large: Inference) -> str | None:
        if not (
            isinstance(large, MixedFit)
            and set(self.groups) == set(large.groups)
            and {self.terms[t] for t in self.random_terms}
            <= {large.terms[t] for t in large.random_terms}
            and set(self.random_design.names) <= set(large.random_design.names)
        ):
            return "the fits are not nested: the smaller has random effects that the larger lacks"
        if self.quadrature != large.quadrature:
            return (
                f"the fits approximate their likelihoods differently, with quadrature="
                f"{self.quadrature} and {large.quadrature}, where 1 is Laplace's method"
            )
        return super()._why_not_within(large)

    def group_effects(self) -> Frame:
        """Each random effect's conditional mode and standard error, as a labelled table."""
        import pandas as pd

        terms = list(self.random_terms)
        labels = [self.groups, [self.term_names[t] for t in terms], self.random_design.names]
        return pd.DataFrame(
            {"b": self.modes[:, terms].ravel(), "se": self.mode_errors[:, terms].ravel()},
            pd.MultiIndex.from_product(labels, names=["group", "term", "covariate"]),
        )

    def _parts(
        self, newx: Any, groups: Any, random_design: Any
    ) -> tuple[Floats, Floats, LabelColumn | None]:
        """The fixed part of the link, the random design, and the labels."""
        x = as_matrix(self.covariates.read(newx := native(newx)))
        link = self._with_constant(x) @ self.beta
        return link, self.random_design.at(x, random_design, newx), row_groups(groups, newx, len(x))

    def _random_sd(self, z: Floats) -> Floats:
        """Of each natural parameter of each row, over groups."""
        return np.sqrt(np.maximum(np.einsum("ij,tjk,ik->it", z, self.random_cov, z), 0))

    def _random_or_none(self, x: Floats, given: Any, newx: Any) -> Floats:
        """The random design; or zeros, with a warning, if a summary was not given what it needs."""
        try:
            return self.random_design.at(x, given, newx)
        except ValueError as error:
            if given is not None:
                raise
            warn(f"{error}. This result is for a group whose random effects are zero")
            return np.zeros((len(x), len(self.random_design.names)))

    def _for_slopes(self, rows: int) -> "MixedFit":
        """Slopes take many averages, and over many rows each needs few points of its own."""
        nodes = normal_rule(int(self.random_cov.any(axis=(1, 2)).sum()))[1].size
        points = 2 * max(1, _POINTS_IN_ALL // rows // 2)
        return self if rows * nodes <= _MOST_EXACT_POINTS else replace(self, _points=points)

    def _inputs(self, newx: Any, groups: Any = None, random_design: Any = None) -> Floats:
        """The fixed design, the random one, and the position of each row's group or -1."""
        x = as_matrix(self.covariates.read(newx))
        z, labels = self._random_or_none(x, random_design, newx), row_groups(groups, newx, len(x))
        codes = np.full(len(x), -1) if labels is None else group_codes(labels, self.groups)
        return np.column_stack([self._with_constant(x), z, codes])

    def _further_variables(self, table: Columns) -> list[str]:
        spec = self.random_design.covariates.spec
        return list(spec.inputs) if spec else []

    def _column_direction(self, j: int, width: int) -> Floats:
        direction, random = super()._column_direction(j, width), self.random_design
        if j in (from_x := random.from_x or ()):
            direction[len(self.beta) + random.covariates.intercept + from_x.index(j)] = 1
        return direction

    def _spread(self) -> Floats | None:
        if self.joint_covariance is not None:
            return self.joint_covariance
        warn("this fit was stored without the errors of its variances, which count as known")
        unknown = self.random_cov[list(self.random_terms)].size
        return np.pad(self.estimate.covariance, (0, unknown))

    def _risks(self, inputs: Floats, share: Floats, events: Events) -> Risks:
        """A known group's effects count as known too."""
        x, z, codes = np.split(inputs, [len(self.beta), -1], axis=1)
        new, random = codes < 0, list(self.random_terms)
        effects = np.einsum("itr,ir->it", self.modes[codes[:, 0].round().astype(int)], z)
        link, sd = x @ self.beta + effects * ~new, self._random_sd(z) * new
        varying, sums = np.flatnonzero(sd.any(axis=0)), CellSums(self.terms, events)
        # The slope of a standard deviation in each entry of its term's covariance.
        squares = (z[:, :, None] * z[:, None]).reshape(len(z), 1, -1)
        slopes = squares / np.where(sd > 0, 2 * sd, np.inf)[:, random, None]
        mean, total = np.zeros(len(events.names)), np.zeros(())
        rule = rule_by_row(varying.size, len(z), self._points) if self._points else None
        for node, weight in zip(*(rule or normal_rule(varying.size)), strict=True):
            point = np.zeros_like(sd)
            point[:, varying] = node
            columns = np.column_stack([x, (slopes * point[:, random, None]).reshape(len(z), -1)])
            risks, jacobian = sums(link + sd * point, share, columns)
            mean, total = mean + weight * risks, total + weight * jacobian
        fixed = total[:, :, : len(self.beta)].reshape(mean.size, -1)[:, self.estimate.estimated]
        by_term = total[:, random, len(self.beta) :].reshape(
            mean.size, len(random), len(random), -1
        )
        return Risks(
            mean, np.hstack([fixed, np.einsum("ettk->etk", by_term).reshape(mean.size, -1)])
        )

    @computes_together
    def odds_ratios(self, newx: Any, *, groups: Any = None, random_design: Any = None) -> Frame:
        """As for `mvbfit`, of the probabilities that `predict` gives each row."""
        x = as_matrix(self.covariates.read(newx := native(newx)))
        if not self._random_or_none(x, random_design, newx).any():
            return super().odds_ratios(newx)
        model, link = self._in_groups(newx, groups, random_design)
        return model._odds_ratios_from(link)

    def _averaged(self, link: Floats, z: Floats) -> Floats:
        """The joint probabilities of rows in new groups."""
        spread = self._random_sd(z)
        varying = np.flatnonzero(spread.any(axis=0))
        joint = 0 * self._predict_from(link, "joint", None)
        for node, weight in zip(*normal_rule(varying.size), strict=True):
            moved = link.copy()
            moved[:, varying] += spread[:, varying] * node
            joint += weight * self._predict_from(moved, "joint", None)
        return joint

    @r_spellings
    @computes_together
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
        type = choice(type, "type", ("marginal", "joint", "link", "class"))
        warn_of_given_order(newx, given)
        model, link = self._in_groups(newx, groups, random_design, average=type != "link")
        return model._predict_from(link, type, given)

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
        weights = weights_in(newx := native(newx), weights)
        model, link = self._in_groups(self._rows(newx, newy, "newy"), groups, random_design)
        return model._log_loss_from(link, newy, weights, conditional)

    def _in_groups(
        self, newx: Any, groups: Any, random_design: Any, average: bool = True
    ) -> tuple["MixedFit", Floats]:
        """The natural parameters of new rows, and the model whose terms they belong to."""
        link, z, labels = self._parts(newx, groups, random_design)
        codes = np.full(len(link), -1) if labels is None else group_codes(labels, self.groups)
        new = codes < 0
        link[~new] += np.einsum("itr,ir->it", self.modes[codes[~new]], z[~new])
        if not (average and new.any()):
            return self, link

        # A mixture is multivariate Bernoulli too, but of full order.
        outcomes = len(self.outcomes)
        require_memory(
            5 * len(link) * 2.0**outcomes, "Averaging over new groups", "Predict fewer rows."
        )
        full = replace(self, terms=terms_up_to(outcomes, outcomes))
        natural = np.pad(link, ((0, 0), (0, len(full.terms) - len(self.terms))))
        log_joint = np.log(np.maximum(self._averaged(link[new], z[new]), 1e-300))
        natural[new] = lattice_sums(log_joint, sign=-1)[:, list(map(mask_of, full.terms))]
        return full, natural

    def simulate(
        self, newx: Any, rng: Seed = None, *, groups: Any = None, random_design: Any = None
    ) -> NDArray[Any]:
        """Draw outcomes. Each new group draws its effects; without `groups`, each row is one."""
        rng = np.random.default_rng(rng)
        link, z, labels = self._parts(newx, groups, random_design)
        known = set(self.groups)
        fresh = [] if labels is None else [g for g in labels.levels() if g not in known]
        count = len(link) if labels is None else len(fresh)
        origin = np.zeros(z.shape[1])
        drawn = [
            rng.multivariate_normal(origin, cov, count, check_valid="ignore")
            for cov in self.random_cov
        ]
        effects = np.stack(drawn, axis=1)
        if labels is not None:
            effects = np.concatenate([self.modes, effects])[labels.codes([*self.groups, *fresh])]
        return self._draw(link + np.einsum("itr,ir->it", effects, z), rng)

    def _variance_table(self) -> Table:
        rows, names = [], self.random_design.names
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
                rows.append(
                    [term_kind(self.terms[t]), self.term_names[t], name, cov[j, j], sd[j], note]
                )
        return Table(["", "term", "random effect", "variance", "sd", ""], rows)

    def summary(self) -> Summary:
        """The variance of each random effect, their joint test, and the fixed effects."""
        test = self.lrt()
        method = "the Laplace approximation"
        if self.quadrature > 1:
            method = f"adaptive Gauss-Hermite quadrature on {self.quadrature} points"
        return self._report(
            f"Multivariate Bernoulli mixed model of order {self.max_order}",
            f"{len(self.groups)} groups, integrated by {method}",
            self._variance_table(),
            f"Against the fixed-effects model: chi-square {test.statistic:.2f} on {test.df} df, "
            f"p = {test.pvalue:.3g} (conservative at the boundary)",
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_groups

        return {"groups": plot_groups} | super()._plots()
