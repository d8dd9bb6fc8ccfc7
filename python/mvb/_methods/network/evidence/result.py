"""The result of evidence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.input.frames import native
from mvb._base.input.lazy import computes_together
from mvb._base.input.matrix import row_weights
from mvb._base.options.arguments import choice, fit_generator, whole
from mvb._base.output.summary import Summary, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Axes, Bools, Floats, Frame, Ints, Seed
from mvb._model.distribution.given import UNKNOWN, read_observed
from mvb._model.distribution.terms import Term
from mvb._model.effects.by_variable import Acting
from mvb._model.effects.new_rows import cut_to, usable_rows, weights_in
from mvb._model.inference.uncertainty import Draws, Uncertainty, tails

from ..network import PairwiseFit
from ..rating_model import RatingModel
from .posterior import FACTOR, Posterior, count_verdicts
from .prior import Prior
from .summaries import community_numbers, described, node_sums, predictability
from .table import NodeEvidence, coefficient_table, kept_evidence, moderation_notes, summary_table


@dataclass(kw_only=True, eq=False, repr=False)
class Evidence(PairwiseFit):
    """The posterior of a network. It predicts from the posterior mean.

    Plots: "graph", "edges", "forest", "strengths", "matrix" and, with covariates, "edge".

    Attributes
    ----------
    terms : tuple of tuples
        The K nodes, then every pair, and then any cliques.
    beta : (p + 1, len(terms)) array
        The posterior means, intercept row first.
    edge_probability : (K, K) array
    prior_scale, prior_share : float
        As given, or their posterior means.
    converged : bool
        Whether the chains agree.
    """

    beta: Floats
    posterior: Posterior
    prior: Prior
    other_verdicts: dict[str, Any]  # under the neighbouring priors, if they were fitted
    chains: int
    sampling: Sampling | None
    design_effect: float
    imputations: int
    _node_covariance: Floats | None = None  # given the pairs; format 3 has none

    @property
    def _coefficients(self) -> Floats:
        return self.beta

    @property
    def _uncertainty(self) -> Draws:
        return Draws(self.posterior.coefficients(), self.beta.T.ravel(), self._node_covariance)

    def _risk_uncertainty(self) -> Uncertainty:
        from scipy.sparse import csc_array, hstack

        found, own, first = self._uncertainty, self._thresholds, self.node_beta.size
        if own is not None:  # the bends go right after the nodes, whose covariance they share
            values = [found.values[:, :first], csc_array(own.draws), found.values[:, first:]]
            parameters = np.insert(found.parameters, first, own.estimated)
            mean = np.insert(found.mean, first, own.bends.ravel())
            found = Draws(hstack(values, "csc"), mean, own.covariance)
            found.parameters = parameters
        return found.for_risks()

    @property
    def prior_scale(self) -> float:
        return self.posterior.scale

    @property
    def prior_share(self) -> float:
        return self.posterior.share

    @property
    def _ends(self) -> tuple[Ints, ...]:
        return np.triu_indices(len(self.outcomes), 1)

    @property
    def edge_probability(self) -> Floats:
        matrix = np.zeros((len(self.outcomes),) * 2)
        matrix[self._ends] = self.posterior.probability[:, 0]
        return matrix + matrix.T

    @property
    def _interactions(self) -> list[tuple[int, Posterior]]:
        """The tables of the terms beyond the nodes, each with the position of its first."""
        return [(len(self.outcomes), self.posterior)]

    @property
    def _sampled(self) -> list[tuple[int, Posterior]]:
        return self._interactions

    def _under(self, prior: str) -> list[Any]:
        """The verdicts of those tables under a neighbouring prior."""
        return [self.other_verdicts[prior]]

    def _node_evidence(self) -> NodeEvidence:
        return kept_evidence(self)

    def _clique_odds(self, draw: int, x: Floats, y: Floats) -> Floats | float:
        return 0

    def _column_names(self, posterior: Posterior) -> Any:
        return np.array(self.covariates.design_names, dtype=object)[posterior.columns]

    def _variable_names(self, posterior: Posterior) -> Any:
        """Of its columns after the constant."""
        variables = self.covariates.variables
        return np.array([variables.of_column(j).name for j in posterior.columns[1:]], object)

    def _by_variable(self, posterior: Posterior) -> Any:
        """The verdicts on its slopes, with one column for each variable."""
        first = np.unique(self._variable_names(posterior), return_index=True)[1]
        return posterior.verdict[:, 1 + first]

    def _combination(self, at: Any) -> Floats:
        """Of the posterior's columns, which gives an edge's weight at one row of covariates."""
        return self._design_at(at)[0] @ self.posterior.units

    def _draws(self, at: Any) -> Any:
        return self.posterior.combined(self._combination(at))

    def _pairs_table(self, columns: dict[str, Any]) -> Frame:
        import pandas as pd

        source, target = np.array(self.outcomes.names, dtype=object)[np.array(self._ends)]
        return pd.DataFrame({"source": source, "target": target} | columns)

    def _columns(self, weights: Floats, j: int, level: float) -> dict[str, Any]:
        posterior = self.posterior
        return posterior.estimates(weights, level) | {
            "probability": posterior.probability[:, j],
            "bayes_factor": posterior.bayes_factor[:, j],
            "verdict": posterior.verdict[:, j],
            "weight_error": np.sqrt(posterior.mean_error**2 @ weights**2),
            "probability_error": posterior.probability_error[:, j],
            "rhat": posterior.rhat[:, j],
            "inclusion_bayes_factor": np.where(
                posterior.sampled, posterior.odds(j) / self._prior_odds(j), 1
            ),
        }

    def _prior_odds(self, j: int) -> float:
        """As `Posterior.odds`, before the data."""
        if (share := self.prior.moderation_share if j else self.prior.share) is not None:
            return share / (1 - share)
        acting = np.isin(np.arange(len(self.beta)), self.posterior.columns)
        moderators = np.unique(self.covariates.variables.groups(acting)[acting]).size - 1
        return 1 / moderators if j else 1

    def edges(self, at: Any = None, *, level: float = 0.95) -> Frame:
        """Every pair, with the strongest first.

        `weight`, `sd`, `lower` and `upper` describe the log odds ratio at one row of covariates, as
        for `adjacency`. `probability`, `bayes_factor` and `verdict` ask whether the pair is joined
        at any row. `moderators` names those that are present. `weight_error` and
        `probability_error` are Monte Carlo standard errors, and `rhat` compares the chains.
        `note` says what an edge varies with, which can put zero inside its interval at this row.

        `bayes_factor` weighs a pair's own data, at the share of edges that the others suggest.
        `inclusion_bayes_factor` is the posterior odds over the prior odds, as in `bgms`.
        """
        names, present = (
            self._variable_names(self.posterior),
            self.posterior.verdict[:, 1:] == "present",
        )
        columns = self._columns(self._combination(at), 0, level)
        table = self._pairs_table(columns)
        moderators = [tuple(dict.fromkeys(names[own])) for own in present]
        table.insert(table.shape[1] - 1, "moderators", moderators)
        table["note"] = moderation_notes(self, self.posterior, columns)
        table = self._standardized(table)
        return table.sort_values("weight", key=lambda w: -abs(w), kind="stable", ignore_index=True)

    def moderations(self, *, level: float = 0.95) -> Frame:
        """As `edges`, for each moderator's slope on each pair, with the most probable first.

        `weight` is per unit of the covariate. The Bayes factor takes the edge as present, and the
        columns of a factor share theirs.
        """
        import pandas as pd

        posterior, names = self.posterior, self._column_names(self.posterior)
        tables = [
            self._pairs_table(
                {"moderator": names[j]} | self._columns(posterior.units[column], j, level)
            )
            for j, column in enumerate(posterior.columns)
            if j or names.size == 1
        ]
        table = pd.concat(tables).iloc[: None if names.size > 1 else 0]
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def coef_table(
        self, level: float = 0.95, *, odds_ratios: bool = False, centred: bool = False
    ) -> Frame:
        """Every coefficient with its posterior mean, deviation, interval, probability and verdict.

        The columns of a variable share their probability and verdict. A slope that is always in the
        model has a probability of 1, and its verdict says whether the data show it.

        Parameters
        ----------
        odds_ratios : bool
            Exponentiate the estimate and its interval. `sd` stays that of the logarithm.
        centred : bool
            Give each term's intercept at the covariates' means, as `edges` does, and not at zero.
        """
        return coefficient_table(self, level, odds_ratios, centred)

    def sensitivity(self) -> Frame:
        """The coefficients whose verdict changes under a neighbouring prior.

        "narrow" and "wide" halve and double the scales. "sparse" and "dense" divide and multiply
        the odds of an edge by four. A slope on a node has no `target`.
        """
        import pandas as pd

        if not self.other_verdicts:
            raise ValueError("the other priors need the data; call evidence with sensitivity=True")
        names, parts = np.array(self.outcomes.names), []
        for i, (first, posterior) in enumerate(self._sampled):
            verdicts = {"verdict": posterior.verdict}
            verdicts |= {name: self._under(name)[i] for name in self.other_verdicts}
            t, j = np.nonzero(np.any([v != posterior.verdict for v in verdicts.values()], axis=0))
            members = [names[list(self.terms[first + each])].tolist() for each in t]
            changed = {
                "source": [own[0] for own in members],
                "target": [":".join(own[1:]) for own in members],
                "moderator": np.where(j, self._column_names(posterior)[j], ""),
                "bayes_factor": posterior.bayes_factor[t, j],
            }
            parts.append(pd.DataFrame(changed | {k: v[t, j] for k, v in verdicts.items()}))
        table = pd.concat([part for part in parts if len(part)] or parts[:1])
        return table.sort_values("bayes_factor", ascending=False, kind="stable", ignore_index=True)

    def edge_draws(self, at: Any = None) -> Frame:
        """The draws of every pair's log odds ratio, one a row, for any further question."""
        import pandas as pd

        names = self.term_names[len(self.outcomes) :][: len(self.posterior.mean)]
        return pd.DataFrame(self._draws(at).toarray(), None, names)

    def _nodes_table(self, columns: dict[str, Any]) -> Frame:
        import pandas as pd

        table = pd.DataFrame(columns, pd.Index(self.outcomes.names, name="outcome"))
        return table.sort_values(next(iter(columns)), ascending=False, kind="stable")

    def _node_measures(self, at: Any, counted: Any = True) -> dict[str, Floats]:
        draws, count = self._draws(at), len(self.outcomes)
        return {
            "strength": node_sums(abs(draws), count, counted),
            "influence": node_sums(draws, count, counted),
        }

    def strengths(self, at: Any = None, *, level: float = 0.95) -> Frame:
        """Each node's strength and expected influence, with their intervals, strongest first.

        They sum the absolute and the signed weights of its edges in each draw. `degree` counts its
        edges that are present.
        """
        present = self.posterior.verdict[:, 0] == "present"
        degree = np.bincount(np.array(self._ends)[:, present].ravel(), minlength=len(self.outcomes))
        counts = {"degree": degree} | self._node_columns(at)
        return self._nodes_table(described(self._node_measures(at), level) | counts)

    def bridge_strengths(self, communities: Any, at: Any = None, *, level: float = 0.95) -> Frame:
        """As `strengths`, over each node's edges to other communities.

        `communities` is a list or a dict of groups of outcomes, or else each outcome's label.
        """
        numbers, (a, b) = community_numbers(communities, self.outcomes), self._ends
        measures = self._node_measures(at, numbers[a] != numbers[b])
        return self._nodes_table(described(measures, level))

    def global_strength(self, at: Any = None, *, level: float = 0.95) -> Frame:
        """The sums of all the absolute weights, and of the signed ones, with their intervals."""
        import pandas as pd

        sums = pd.DataFrame({k: v.sum(axis=1) / 2 for k, v in self._node_measures(at).items()})
        lower, upper = np.quantile(sums, tails(level), axis=0)
        return pd.DataFrame(
            {"estimate": sums.mean(), "sd": sums.std(), "lower": lower, "upper": upper}
        )

    def stronger(self, first: Any, second: Any, at: Any = None, *, by: str = "strength") -> float:
        """The probability that one edge is stronger than another, or one node than another.

        Name an edge as "a:b" or as a pair of outcomes. ``by="strength"`` compares absolute weights,
        and ``by="influence"`` signed ones. Two edges that are both zero count as neither.
        """
        by, count = choice(by, "by", ("strength", "influence")), len(self.outcomes)
        terms = np.array([self._term_position(key) for key in (first, second)])
        if (terms < count).all():
            values = self._node_measures(at)[by][:, terms]
        elif all(len(self.terms[t]) == 2 for t in terms):
            values = self._draws(at)[:, terms - count].toarray()
            values = np.abs(values) if by == "strength" else values
        else:
            raise ValueError(f"compare two edges or two nodes; got {first!r} and {second!r}")
        return float(np.mean(values[:, 0] > values[:, 1]))

    @computes_together
    def predictability(
        self, newx: Any, newy: Any, *, weights: Any = None, level: float = 0.95, rng: Seed = None
    ) -> Frame:
        """How well the covariates and the other outcomes predict each node, with intervals.

        `r2` is the share of its variance that they explain. `accuracy` is the share of rows that
        they classify rightly, and `baseline` is that of always guessing the commonest value. The
        rows may be those of the fit, or new ones. Rows that lack an outcome are left out.
        """
        newx = native(newx)
        weights = weights_in(newx, weights, self.covariates.weights)
        newx, kept = self._rows(newx, newy, "newy"), usable_rows(self.covariates, newx, weights)
        newx, newy = cut_to(kept, newx, "newx"), cut_to(kept, newy, "newy")
        x, weights = self.covariates.design(newx), cut_to(kept, weights, "weights")
        y = read_observed(newy, self.outcomes, len(x), complete=False)
        weights = row_weights(weights, len(x))
        complete = (y != UNKNOWN).all(axis=1)
        if not (used := complete & (weights > 0)).any():
            raise ValueError("predictability needs rows that have every outcome, and newy has none")
        if not complete.all():
            warn(f"{np.count_nonzero(~complete):,} rows lack an outcome, and are left out")
        x, y, weights = x[used], y[used], weights[used]
        cases = weights / self.design_effect
        if self.sampling and not self.sampling.has_counts:
            cases /= weights.mean()
        curves = None
        if isinstance(model := self._model, RatingModel) and (own := self._thresholds):
            curves = model.curves_of(
                np.asarray(own.draws).reshape((len(self.posterior.node_draws), *own.bends.shape))
            )
        draws = predictability(
            self.posterior, curves, x, y, weights, cases, fit_generator(rng), self._clique_odds
        )
        commonest = np.array([np.bincount(scores, weights).max() for scores in y.T])
        columns = described(draws, level)
        return self._nodes_table(columns | {"baseline": commonest / weights.sum()})

    def _shown_on_nodes(self) -> Bools:
        return np.ones(self.node_beta.shape, dtype=bool)

    def _estimated(self) -> Bools:
        return self._shown()

    def _shown(self) -> Bools:
        """Of the nodes, and of what is present among the other terms."""
        shown = np.zeros(self.beta.shape, dtype=bool)
        shown[:, : len(self.outcomes)] = self._shown_on_nodes()
        for first, posterior in self._interactions:
            present = posterior.verdict == "present"
            shown[posterior.columns, first : first + len(present)] = present.T & present[:, 0]
        return shown

    def _effects(self) -> dict[Term, dict[str, float]]:
        return self._effects_of(self.beta * self._shown())

    def _acting(self) -> dict[Term, dict[str, Acting]]:
        """Every covariate stays on every node, so listing them there would claim no evidence."""
        return {term: own if len(term) > 1 else {} for term, own in super()._acting().items()}

    def _undecided(self) -> dict[Term, float]:
        count, probability = len(self.outcomes), self.posterior.probability[:, 0]
        open_pairs = (self.posterior.verdict[:, 0] == "undecided") & self.posterior.sampled
        return {self.terms[count + e]: probability[e] for e in np.flatnonzero(open_pairs)}

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_edges, plot_forest, plot_strengths

        plots = super()._plots() | {
            "edges": plot_edges,
            "forest": plot_forest,
            "strengths": plot_strengths,
        }
        return {kind: plot for kind, plot in plots.items() if kind != "heatmap"}

    def _prior_parts(self) -> list[tuple[str, str, float, float]]:
        """For each kind of coefficient: its name, that of its arguments, its share and scale."""
        own = self.posterior
        moderations = "moderations", "moderation_", own.moderation_share, own.moderation_scale
        return [("edges", "", own.share, own.scale)] + [moderations] * (own.columns.size > 1)

    def _prior_note(self) -> str:
        def text(value: float, name: str) -> str:
            return f"{value:.2g}" + " (learned)" * (getattr(self.prior, name) is None)

        parts = [
            f"share of {kind} {text(share, f'{name}share')}, scale {text(scale, f'{name}scale')}"
            for kind, name, share, scale in self._prior_parts()
        ]
        if np.isfinite(self.prior.freedom):
            parts.append(f"the slabs are t on {self.prior.freedom:g} degrees of freedom")
        return f"Prior: {'; '.join(parts)}."

    def _title(self) -> str:
        return "Evidence for the edges of a pairwise network"

    def _further_parts(self, top: int) -> list[Any]:
        """Of the summary."""
        return []

    def summary(self, top: int = 20) -> Summary:
        """The counts of the verdicts, the `top` strongest edges, and the slopes present."""
        top, posterior, verdict = whole(top, "top"), self.posterior, self.posterior.verdict
        moderated, pair = posterior.columns.size > 1, {"source": "edge", "target": ""}
        edges, slopes = self.edges(), self.moderations().query("verdict == 'present'")
        error, rhat = (
            max(getattr(table, name).max(initial=0) for _, table in self._sampled)
            for name in ("probability_error", "rhat")
        )
        changed = self.sensitivity() if self.other_verdicts else None
        return Summary.of(
            self._title(),
            f"n = {count_text(self.nobs)}, {len(self.outcomes)} outcomes. At a Bayes factor of "
            f"{FACTOR}, the {len(edges):,} pairs are: {count_verdicts(verdict[:, 0])}.",
            self._outcomes_note(),
            self._calibration_note(),
            summary_table(edges.head(top), pair, "log OR"),
            "Log odds ratios are at the covariates' means." if moderated else None,
            f"edges() has the {len(edges) - top:,} weaker pairs." if len(edges) > top else None,
            f"Moderations: {count_verdicts(self._by_variable(posterior))}." if moderated else None,
            summary_table(slopes.head(top), pair | {"moderator": "moderator"}, "slope"),
            *self._further_parts(top),
            self._prior_note(),
            None
            if changed is None
            else f"{len(changed):,} verdicts change with the prior; sensitivity() lists them.",
            f"Never vary, so their pairs keep the prior: {listing(self.constant)}."
            if self.constant
            else None,
            f"Missing outcomes are summed out, with {self.imputations} draws."
            if self.imputations
            else None,
            f"The posterior allows for {self.sampling.design}." if self.sampling else None,
            f"The posterior is approximate. It has {len(posterior.node_draws):,} draws from "
            f"{self.chains} chains. Monte Carlo error is at most "
            f"{edges['weight_error'].max():.2g} in a weight and "
            f"{error:.2g} in a probability; R-hat is at most {rhat:.2f}.",
            None if self.converged else "The chains did not converge; raise sweeps.",
        )
