"""The result of evidence on the exact likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.lazy import computes_together
from mvb._base.types import Bools, Floats, Frame, Ints
from mvb._model.distribution.by_row import Distributions, conditional_odds
from mvb._model.distribution.given import read_observed
from mvb._model.distribution.mixture import MixtureModel
from mvb._model.distribution.model import LogLinearModel
from mvb._model.effects.by_variable import Acting
from mvb._model.inference.uncertainty import Draws, tails
from mvb._model.results.multivariate import MultivariateFit

from ...model import slabs
from ..posterior import Posterior, count_verdicts
from ..result import Evidence
from ..summaries import spaced_draws
from ..table import NodeEvidence, likeliest, summary_table

# Behind a prediction. They are moved to have the posterior's mean, so that they need show only its
# spread, whose effect shrinks with the cases.
_FEWEST_MIXED, _MOST_MIXED, _MIXED_TIMES_CASES = 8, 32, 2**16


def mixed_picks(draws: int, cases: float) -> Ints:
    count = np.clip(_MIXED_TIMES_CASES / cases, _FEWEST_MIXED, _MOST_MIXED)
    return spaced_draws(draws, round(count))


@dataclass(kw_only=True, eq=False, repr=False)
class ExactEvidence(Evidence):
    """An `Evidence` that also weighs each variable on each node, and any cliques."""

    _slopes: Posterior  # of the nodes, without their intercepts
    _cliques: Posterior
    _kept: Bools  # the design columns in `adjust`
    _further_verdicts: dict[str, Any]  # of those two, as `other_verdicts` has the pairs'
    _lift: Floats | None = None  # raises the nodes' intercepts to those of a calibrated model

    # The network's own methods know only pairs, and sample what these sum.
    predict = MultivariateFit.predict  # type: ignore[assignment]
    simulate = MultivariateFit.simulate  # type: ignore[assignment]
    log_loss = MultivariateFit.log_loss

    @property
    def _may_miss_means(self) -> bool:
        return False

    @property
    def _model(self) -> LogLinearModel:  # type: ignore[override]
        fields, near = (self.terms, self.outcomes, self.covariates), self.beta.copy()
        if self._lift is None:
            return LogLinearModel(*fields, near)
        near[0, : self._lift.size] += self._lift
        picks = mixed_picks(len(self.posterior.node_draws), self.nobs)
        draws = self._uncertainty.values[picks].toarray().reshape(picks.size, *near.T.shape).mT
        return MixtureModel(*fields, near, draws - draws.mean(axis=0) + self.beta)

    @property
    def _uncertainty(self) -> Draws:
        from scipy.sparse import hstack

        values = hstack([self.posterior.coefficients(), self._cliques.coefficients()], "csc")
        return Draws(values, self.beta.T.ravel(), self._node_covariance)

    @property
    def _interactions(self) -> list[tuple[int, Posterior]]:
        return [*super()._interactions, (len(self.terms) - len(self._cliques.mean), self._cliques)]

    @property
    def _sampled(self) -> list[tuple[int, Posterior]]:
        return [*self._interactions, (0, self._slopes)]

    def _under(self, prior: str) -> list[Any]:
        return [self.other_verdicts[prior], *self._further_verdicts[prior][::-1]]

    def _node_evidence(self) -> NodeEvidence:
        slopes = self._slopes
        rows = np.column_stack([likeliest(slopes, j) for j in range(len(self.beta))])
        at = np.arange(len(rows))[:, None], rows
        return NodeEvidence(
            slopes.probability[at], slopes.bayes_factor[at], self._kept[slopes.columns[rows]]
        )

    def _shown_on_nodes(self) -> Bools:
        return self._node_evidence().verdict.T == "present"

    def _estimated(self) -> Bools:
        return self._shown() | np.outer(self._kept, [len(term) == 1 for term in self.terms])

    def _acting(self) -> dict[tuple[int, ...], dict[str, Acting]]:
        return MultivariateFit._acting(self)

    def _clique_odds(self, draw: int, x: Floats, y: Floats) -> Floats:
        cliques = self._cliques
        beta = cliques.draws[[draw]].toarray().reshape(cliques.mean.shape) @ cliques.units.T
        used = np.flatnonzero(beta.any(axis=1))
        terms = [self.terms[t] for t in used + len(self.terms) - len(beta)]
        return conditional_odds(terms, beta[used] @ x.T, y.T).T

    @computes_together
    def conditionals(self, newx: Any, newy: Any) -> Floats:
        """The (n, K) probabilities of each event, given all the other outcomes of its row."""
        rows = self._model.at(self._rows(newx, newy, "newy"))
        y = read_observed(newy, self.outcomes, len(rows.link), complete=True)
        chances = rows.chances_of(y, conditional=True)
        return np.where(y, chances, 1 - chances)

    @computes_together
    def risk_intervals(self, newx: Any, *, level: float = 0.95) -> Frame:
        """Each outcome's probability in each new row, as `predict` gives it, with its interval."""
        import pandas as pd

        x, values, ends = self.covariates.design(newx), self._uncertainty.values, tails(level)
        picks, count = spaced_draws(values.shape[0]), len(self.outcomes)
        beta = values.tocsr()[picks].toarray().reshape(-1, x.shape[1])
        found = np.empty((2, len(x), count))
        for rows in slabs(len(x), len(beta)):
            link = (x[rows] @ beta.T).reshape(-1, len(self.terms))
            risks = Distributions(self.terms, self.outcomes, link).predict("marginal")
            risks = risks.reshape(-1, picks.size, count)
            found[:, rows] = np.quantile(risks, ends, axis=1)
        index = pd.MultiIndex.from_product(
            [range(len(x)), self.outcomes.names], names=["row", "outcome"]
        )
        return pd.DataFrame(
            {
                "estimate": self.predict(newx).ravel(),
                "lower": found[0].ravel(),
                "upper": found[1].ravel(),
            },
            index,
        )

    def _title(self) -> str:
        return "Evidence for every coefficient, from the exact likelihood"

    def _further_parts(self, top: int) -> list[Any]:
        table = self.coef_table(centred=True).reset_index().rename(columns={"estimate": "weight"})
        table = table[table["verdict"] == "present"]
        sizes = table["term"].map(dict(zip(self.term_names, map(len, self.terms), strict=True)))
        slopes = table[(sizes == 1) & (table["covariate"] != self.covariates.design_names[0])]
        parts: list[Any] = []
        if self._slopes.columns.size > 1:
            strongest = np.sort(np.argsort(-abs(slopes["weight"] / slopes["sd"]).to_numpy())[:top])
            parts += [
                f"Variables on nodes: {count_verdicts(self._by_variable(self._slopes))}.",
                summary_table(
                    slopes.iloc[strongest], {"term": "outcome", "covariate": ""}, "slope"
                ),
                f"coef_table() has {len(slopes) - top:,} more." if len(slopes) > top else None,
            ]
        if self.max_order > 2:
            parts += [
                f"Cliques: {count_verdicts(self._cliques.verdict[:, 0])}. An edge is then the "
                "log odds ratio with the other outcomes absent.",
                summary_table(
                    table[sizes > 2].head(top), {"term": "clique", "covariate": ""}, "log OR"
                ),
            ]
        return parts

    def _prior_parts(self) -> list[tuple[str, str, float, float]]:
        slopes, cliques, parts = self._slopes, self._cliques, super()._prior_parts()
        if not self._kept[slopes.columns[1:]].all():
            parts += [("slopes", "slope_", slopes.moderation_share, slopes.moderation_scale)]
        return parts + [("cliques", "clique_", cliques.share, cliques.scale)] * (self.max_order > 2)
