"""Labels too many for one exact fit: groups that are each small enough, and their network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.data.responses import MOST_OUTCOMES
from mvb._base.input.labels import Outcomes
from mvb._base.output.summary import Summary, Table, convergence_note, count_text
from mvb._base.types import Floats, Ints

from ._methods.lasso.result import MVBLasso
from ._methods.network.result import NetworkFit
from ._model.inference.estimate import Estimate
from ._model.inference.uncertainty import Uncertainty

# The cells of all groups in all rows, which one pass evaluates. Ten labels are always one group.
_MOST_CELLS, _LEAST_SIZE = 2**25, 10
_MOST_IN_A_NETWORK = 12  # so that its predictions are exact, and quick


def _largest_group(rows: int, labels: int) -> int:
    sizes = range(_LEAST_SIZE, (labels if labels <= MOST_OUTCOMES else _MOST_IN_A_NETWORK) + 1)
    affordable = (size for size in sizes if rows * 2**size * -(-labels // size) <= _MOST_CELLS)
    return max(affordable, default=_LEAST_SIZE)


def label_groups(events: Floats, weights: Floats) -> Ints:
    """Each label's group. Pairs are joined, the most dependent first, while their groups fit."""
    from scipy.special import rel_entr

    count, shares = events.shape[1], weights / weights.sum()
    sides, information = (events, 1 - events), np.zeros((count, count))
    for first in sides:
        for second in sides:
            joint = (first.T * shares) @ second
            information += rel_entr(joint, np.outer(shares @ first, shares @ second))
    most, groups, (a, b) = (
        _largest_group(*events.shape),
        np.arange(count),
        np.triu_indices(count, 1),
    )
    sizes = np.ones(count, dtype=int)
    for pair in np.argsort(-information[a, b].astype(np.float32), kind="stable"):
        kept, ended = groups[a[pair]], groups[b[pair]]
        if kept != ended and sizes[kept] + sizes[ended] <= most:
            groups[groups == ended], sizes[kept] = kept, sizes[kept] + sizes[ended]
    return np.unique(groups, return_inverse=True)[1]


@dataclass(kw_only=True, eq=False, repr=False)
class GroupedNetwork(NetworkFit):
    """Penalized fits to groups of labels, side by side. It has no standard errors."""

    alpha: float
    groups: Ints

    @property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty()

    @classmethod
    def of(cls, fits: Sequence[MVBLasso], groups: Ints, prevalence: Floats) -> "GroupedNetwork":
        columns, labels = {}, dict[int, Any]()
        for group, fit in enumerate(fits):
            members = np.flatnonzero(groups == group).tolist()
            own = zip(fit.outcomes.names, fit.outcomes.levels, strict=True)
            labels |= dict(zip(members, own, strict=True))
            for term, column in zip(fit.terms, fit.optbeta.T, strict=True):
                if len(term) == 1 or column.any():
                    columns[tuple(members[k] for k in term)] = column
        terms = tuple(sorted(columns, key=lambda term: (len(term), term)))
        beta, first = np.column_stack([columns[term] for term in terms]), fits[0]
        names, levels = zip(*(labels[k] for k in range(groups.size)), strict=True)
        estimated, converged = np.flatnonzero(beta.T), all(fit.converged for fit in fits)
        loss = sum(fit.path.mean_loss[0] for fit in fits)
        return cls(
            terms=terms,
            outcomes=Outcomes(names, levels),
            covariates=first.covariates,
            nobs=first.nobs,
            profile=first.profile,
            column_sd=first.column_sd,
            converged=converged,
            estimate=Estimate(beta, estimated, None, estimated.size, loss, converged=converged),
            tuning=first.tuning,
            prevalence=prevalence,
            alpha=first.alpha,
            groups=groups,
        )

    def summary(self, top: int = 20) -> Summary:
        """The size of the network, and its `top` strongest edges."""
        count, edges = len(self.outcomes), self.edges().head(top)
        return Summary.of(
            f"Pairwise network by {'elastic net' if self.alpha else 'ridge'}, tuned by CV",
            f"n = {count_text(self.nobs)}, {count} outcomes in {self.groups.max() + 1} groups; "
            f"edges {len(self.terms) - count}, slopes {np.count_nonzero(self.node_beta[1:]):,}",
            f"Events: {self.outcomes.describe()}",
            Table(["edge", "", "log OR"], edges.iloc[:, :3].values.tolist())
            if len(edges)
            else None,
            "Edges lie within groups. The estimates are shrunken, and have no standard errors.",
            convergence_note(self.converged),
        )


def upgrade(fit: GroupedNetwork) -> None:
    """Format 3 stored a covariance of NaN."""
    fit.estimate = replace(fit.estimate, covariance=None)
