"""The result of mvbnet."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.alerts import listing
from mvb._base.options.arguments import whole
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Axes, Floats
from mvb._methods.network.network import PairwiseFit
from mvb._model.inference.uncertainty import Covariance, Uncertainty
from mvb._model.inference.wald import Wald

from .selection import Validation


@dataclass(kw_only=True, eq=False, repr=False)
class NetworkFit(Wald, PairwiseFit):
    """A sparse pairwise network. Plots: "graph", "matrix", "heatmap", "edge" and, after
    cross-validation, "score".

    Attributes
    ----------
    terms : tuple of tuples
        The K nodes, and then the edges that were selected.
    beta, se : (p + 1, len(terms)) arrays
        The unshrunk coefficients, intercept row first, and their sandwich standard errors.
    node_beta : (p + 1, K) array
    prevalence : (K,) array
        For a rating, the share above its lowest level.
    levels, thresholds : dict
        By outcome, its labels and their log odds against the lowest.
    calibrated : bool
        Whether the nodes were refitted by likelihood.
    constant, unbounded : tuple of str
        The outcomes that never vary, and the terms that only a weak prior keeps finite.
    validation : Validation or None
        The `scale`, `loss` and `se` of each threshold that cross-validation tried.
    """

    tuning: str
    validation: Validation | None = None
    imputations: int = 0

    @property
    def _coefficients(self) -> Floats:
        return self.beta

    @property
    def unbounded(self) -> tuple[str, ...]:
        names = self.term_names
        return tuple(names[t] for t in np.unique(self.estimate.diverging // len(self.beta)))

    def _risk_uncertainty(self) -> Uncertainty:
        found, own = self._uncertainty, self._thresholds
        if own is not None and isinstance(found, Covariance):
            estimate = replace(self.estimate, estimated=np.r_[found.parameters, own.estimated])
            found = replace(found, estimate=estimate, matrix=own.covariance)
        return found.for_risks()

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_validation

        plots = super()._plots()
        return plots if self.validation is None else plots | {"score": plot_validation}

    def summary(self, top: int = 20) -> Summary:
        """The `top` strongest edges, and on how many nodes and edges each covariate acts."""
        count, top, edges = len(self.outcomes), whole(top, "top"), self.edges()
        slopes, names = self.beta[1:], self.covariates.names
        strongest = [
            [row.source, row.target, row.weight, row.se, ", ".join(row.moderators) or "-"]
            for row in edges.head(top).itertuples()
        ]
        signs = [part for terms in np.hsplit(slopes, [count]) for part in (terms > 0, terms < 0)]
        acting = [
            [names[j], *(int(part[j].sum()) for part in signs)]
            for j in np.argsort(-np.count_nonzero(slopes, axis=1), kind="stable")[:top]
            if slopes[j].any()
        ]
        return Summary.of(
            f"Pairwise network by pseudo-likelihood, tuned by {self.tuning}",
            f"n = {count_text(self.nobs)}, {count} outcomes; edges {len(edges)}, moderations "
            f"{np.count_nonzero(slopes[:, count:])}, node slopes "
            f"{np.count_nonzero(slopes[:, :count])}",
            self._outcomes_note(),
            Table(["edge", "", "log OR", "se", "moderators"], strongest) if strongest else None,
            "Log odds ratios are at the covariates' means." if strongest and names else None,
            f"edges() has the {len(edges) - top} weaker ones." if len(edges) > top else None,
            Table(["covariate", "nodes +", "nodes -", "edges +", "edges -"], acting)
            if acting
            else None,
            f"Never vary: {listing(self.constant)}." if self.constant else None,
            f"Kept finite by a weak prior: {listing(self.unbounded)}." if self.unbounded else None,
            f"Missing outcomes are summed out by stochastic EM, with {self.imputations} draws."
            if self.imputations
            else None,
            self._calibration_note(),
            self.sampling.note if self.sampling else None,
            self.caveat,
            "For intervals that still hold after selection, use evidence().",
            convergence_note(self.converged),
        )
