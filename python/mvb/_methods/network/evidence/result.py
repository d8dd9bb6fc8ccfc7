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
from mvb._base.output.summary import Summary, Table, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Axes, Bools, Floats, Frame, Ints, Seed
from mvb._model.distribution.given import UNKNOWN, read_observed
from mvb._model.distribution.terms import Term
from mvb._model.effects.by_variable import Acting
from mvb._model.effects.new_rows import cut_to, usable_rows, weights_in
from mvb._model.inference.uncertainty import Draws, Uncertainty, tails

from ..network import PairwiseFit
from ..rating_model import RatingModel
from .posterior import FACTOR, VERDICTS, Posterior
from .prior import Prior
from .summaries import community_numbers, described, node_sums, predictability


def _factor_text(factor: float) -> str:
    """Monte Carlo error leaves only the size of an extreme factor."""
    return "> 1000" if factor > 1000 else "< 0.001" if factor < 0.001 else f"{factor:.3g}"


def _counts(verdicts: Any) -> str:
    return ", ".join(f"{np.count_nonzero(verdicts == v):,} {v}" for v in VERDICTS)


@dataclass(kw_only=True, eq=False, repr=False)
class Evidence(PairwiseFit):
    """The posterior of a pairwise network. It predicts from the posterior mean.

    Plots: "graph", "edges", "strengths", "matrix" and, with covariates, "edge".

    Attributes
    ----------
    terms : tuple of tuples
        The K nodes, and then every pair.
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
    def _moderator_names(self) -> Any:
        return np.array(self.covariates.design_names, dtype=object)[self.posterior.columns]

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

        `bayes_factor` weighs a pair's own data, at the share of edges that the others suggest.
        `inclusion_bayes_factor` is the posterior odds over the prior odds, as in `bgms`.
        """
        variables, present = self.covariates.variables, self.posterior.verdict[:, 1:] == "present"
        names = np.array([variables.of_column(j).name for j in self.posterior.columns[1:]], object)
        columns = self._columns(self._combination(at), 0, level)
        table = self._pairs_table(columns)
        moderators = [tuple(dict.fromkeys(names[own])) for own in present]
        table.insert(table.shape[1] - 1, "moderators", moderators)
        table = self._standardized(table)
        return table.sort_values("weight", key=lambda w: -abs(w), kind="stable", ignore_index=True)

    def moderations(self, *, level: float = 0.95) -> Frame:
        """As `edges`, for each moderator's slope on each pair, with the most probable first.

        `weight` is per unit of the covariate. The Bayes factor takes the edge as present, and the
        columns of a factor share theirs.
        """
        import pandas as pd

        posterior, names = self.posterior, self._moderator_names
        tables = [
            self._pairs_table(
                {"moderator": names[j]} | self._columns(posterior.units[column], j, level)
            )
            for j, column in enumerate(posterior.columns)
            if j or names.size == 1
        ]
        table = pd.concat(tables).iloc[: None if names.size > 1 else 0]
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def sensitivity(self) -> Frame:
        """The edges and moderations whose verdict changes under a neighbouring prior.

        "narrow" and "wide" halve and double the scales. "sparse" and "dense" divide and multiply
        the odds of an edge by four.
        """
        import pandas as pd

        if not self.other_verdicts:
            raise ValueError("the other priors need the data; call evidence with sensitivity=True")
        verdicts = {"verdict": self.posterior.verdict} | self.other_verdicts
        pair, j = np.nonzero(np.any([v != verdicts["verdict"] for v in verdicts.values()], axis=0))
        changed = {"moderator": np.where(j, self._moderator_names[j], "")}
        changed["bayes_factor"] = self.posterior.bayes_factor[pair, j]
        changed |= {name: table[pair, j] for name, table in verdicts.items()}
        ends = self._pairs_table({}).iloc[pair].reset_index(drop=True)
        table = ends.join(pd.DataFrame(changed))
        return table.sort_values("bayes_factor", ascending=False, kind="stable", ignore_index=True)

    def edge_draws(self, at: Any = None) -> Frame:
        """The draws of every pair's log odds ratio, one a row, for any further question."""
        import pandas as pd

        return pd.DataFrame(self._draws(at).toarray(), None, self.term_names[len(self.outcomes) :])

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
        elif (terms >= count).all():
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
                np.reshape(own.draws, (len(self.posterior.node_draws), *own.bends.shape))
            )
        draws = predictability(self.posterior, curves, x, y, weights, cases, fit_generator(rng))
        commonest = np.array([np.bincount(scores, weights).max() for scores in y.T])
        columns = described(draws, level)
        return self._nodes_table(columns | {"baseline": commonest / weights.sum()})

    def _estimated(self) -> Bools:
        """Those of the nodes, and what is present among the pairs."""
        count, present = len(self.outcomes), self.posterior.verdict == "present"
        shown = np.zeros(self.beta.shape, dtype=bool)
        shown[:, :count], shown[self.posterior.columns, count:] = True, present.T & present[:, 0]
        return shown

    def _effects(self) -> dict[Term, dict[str, float]]:
        return self._effects_of(self.beta * self._estimated())

    def _acting(self) -> dict[Term, dict[str, Acting]]:
        """Every covariate stays on every node, so listing them there would claim no evidence."""
        return {term: own if len(term) > 1 else {} for term, own in super()._acting().items()}

    def _undecided(self) -> dict[Term, float]:
        count, probability = len(self.outcomes), self.posterior.probability[:, 0]
        open_pairs = (self.posterior.verdict[:, 0] == "undecided") & self.posterior.sampled
        return {self.terms[count + e]: probability[e] for e in np.flatnonzero(open_pairs)}

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_edges, plot_strengths

        plots = super()._plots() | {"edges": plot_edges, "strengths": plot_strengths}
        return {kind: plot for kind, plot in plots.items() if kind != "heatmap"}

    def _prior_note(self) -> str:
        def value(name: str) -> str:
            learned = " (learned)" * (getattr(self.prior, name) is None)
            return f"{getattr(self.posterior, name):.2g}{learned}"

        note = f"Prior: share of edges {value('share')}, scale {value('scale')}"
        if self.posterior.columns.size > 1:
            note += f"; share of moderations {value('moderation_share')}"
            note += f", scale {value('moderation_scale')}"
        return f"{note}."

    def summary(self, top: int = 20) -> Summary:
        """The counts of the verdicts, the `top` strongest edges, and the moderations present."""
        top, posterior, verdict = whole(top, "top"), self.posterior, self.posterior.verdict
        moderated = posterior.columns.size > 1

        def table(rows: Frame, labels: list[str], quantity: str) -> Table | None:
            lines = [
                [
                    *(row[label] for label in labels),
                    *(float(f"{row[key]:.3g}") for key in ("weight", "lower", "upper")),
                    round(row["probability"], 3),
                    _factor_text(row["bayes_factor"]),
                    row["verdict"],
                ]
                for _, row in rows.head(top).iterrows()
            ]
            header = [quantity, "2.5%", "97.5%", "probability", "Bayes factor", "verdict"]
            return Table(["edge", "", *labels[2:], *header], lines) if lines else None

        edges, slopes = self.edges(), self.moderations().query("verdict == 'present'")
        changed = self.sensitivity() if self.other_verdicts else None
        return Summary.of(
            "Evidence for the edges of a pairwise network",
            f"n = {count_text(self.nobs)}, {len(self.outcomes)} outcomes. At a Bayes factor of "
            f"{FACTOR}, the {len(edges):,} pairs are: {_counts(verdict[:, 0])}.",
            self._outcomes_note(),
            table(edges, ["source", "target"], "log OR"),
            "Log odds ratios are at the covariates' means." if moderated else None,
            f"edges() has the {len(edges) - top:,} weaker pairs." if len(edges) > top else None,
            f"Moderations: {_counts(verdict[:, 1:])}." if moderated else None,
            table(slopes, ["source", "target", "moderator"], "slope"),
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
            f"{posterior.probability_error.max():.2g} in a probability; R-hat is at most "
            f"{posterior.rhat.max():.2f}.",
            None if self.converged else "The chains did not converge; raise sweeps.",
        )
