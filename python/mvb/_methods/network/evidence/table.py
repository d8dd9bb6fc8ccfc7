"""Every coefficient of a posterior, in one table."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mvb._base.output.summary import Table
from mvb._base.types import Bools, Floats, Frame, Ints
from mvb._model.effects.by_variable import readable
from mvb._model.inference.uncertainty import Draws

from .posterior import Posterior, verdicts
from .prior import KEPT_SCALE

if TYPE_CHECKING:
    from .result import Evidence

_COLUMNS = ["estimate", "sd", "lower", "upper", "probability", "bayes_factor", "verdict", "note"]


class NodeEvidence(NamedTuple):
    """Tables of outcomes by design columns."""

    probability: Floats
    bayes_factor: Floats
    kept: Bools

    @property
    def verdict(self) -> Any:
        """An intercept is always present."""
        found = verdicts(self.probability, self.bayes_factor)
        found[:, 0] = "present"
        return found


def likeliest(posterior: Posterior, j: int) -> Ints:
    """For each term, the posterior's likeliest column among those that make up a design column.

    That is its own variable, or an interaction that brings it in.
    """
    sizes = np.abs(posterior.units[j])
    own = sizes > 1e-9 * sizes.max() if j else np.arange(sizes.size) == 0
    return np.where(own, posterior.probability, -1).argmax(axis=1)


def kept_evidence(fit: "Evidence") -> NodeEvidence:
    """For slopes that are always in, the Bayes factor is the prior's density at zero over the
    posterior's (Savage and Dickey). Both are taken to be normal.
    """
    draws, shape, covariance = fit.posterior.node_draws, fit.node_beta.T.shape, fit._node_covariance
    factors, deviations = np.ones(shape), np.r_[0, fit.column_sd]
    for variable in fit.covariates.variables if covariance is not None else ():
        if not (own := np.array([j for j in variable.columns if deviations[j]], dtype=int)).size:
            continue
        gram = np.diag(deviations[own] ** 2)
        if variable.indicated:  # their covariance, which makes the reference level immaterial
            gram = np.diag(shares := fit._profile.mean[own - 1]) - np.outer(shares, shares)
        for k, mean in enumerate(fit.node_beta.T[:, own]):
            spread = np.cov(draws[:, k, own].T) + covariance[np.ix_(*[k * shape[1] + own] * 2)]  # type: ignore[index]
            narrowing = np.linalg.slogdet(spread @ gram / KEPT_SCALE**2)[1]
            factors[k, own] = np.exp(min(mean @ np.linalg.pinv(spread) @ mean + narrowing, 460) / 2)
    return NodeEvidence(np.ones(shape), factors, np.ones(shape, dtype=bool))


def moderation_notes(fit: "Evidence", posterior: Posterior, rows: dict[str, Any]) -> list[str]:
    """What each term varies with. That can put zero inside the interval of one that is present."""
    names, notes = fit._variable_names(posterior), []
    across = (posterior.verdict[:, 0] == "present") & (rows["lower"] < 0) & (rows["upper"] > 0)
    for present, probability, is_across in zip(
        posterior.verdict[:, 1:] == "present", posterior.probability[:, 1:], across, strict=True
    ):
        note = f"varies with {', '.join(dict.fromkeys(names[present]))}" if present.any() else ""
        if is_across and names.size:
            note = f"{note or f'may vary with {names[probability.argmax()]}'}; may be 0 here"
        notes.append(note)
    return notes


def _node_rows(fit: "Evidence", origin: Floats, level: float) -> dict[str, Any]:
    from scipy.sparse import csr_array, eye_array, kron

    draws, mean, (width, count) = fit.posterior.node_draws, fit.node_beta.T, fit.node_beta.shape
    slopes = kron(eye_array(count), csr_array(np.vstack([origin, np.eye(width)[1:]])), "csr")
    own = Draws(draws.reshape(len(draws), -1), mean.ravel(), fit._node_covariance)
    estimate, weighed = slopes @ mean.ravel(), fit._node_evidence()
    found = own.for_risks().intervals(estimate, slopes, level)
    term, column = np.indices(mean.shape).reshape(2, -1)
    rows = {"term": term, "column": column, "estimate": estimate, "sd": found.pop("se", np.nan)}
    return (
        rows
        | found
        | {
            "probability": np.where(column, weighed.probability.ravel(), 1),
            "bayes_factor": np.where(column, weighed.bayes_factor.ravel(), np.nan),
            "verdict": weighed.verdict.ravel(),
            "note": np.where(weighed.kept.ravel() | (column == 0), "always in the model", ""),
        }
    )


def _interaction_rows(
    fit: "Evidence", first: int, posterior: Posterior, j: int, origin: Floats, level: float
) -> dict[str, Any]:
    rows = posterior.estimates(posterior.units[j] if j else origin @ posterior.units, level)
    at = np.arange(len(posterior.mean)), likeliest(posterior, j)
    return rows | {
        "term": first + at[0],
        "column": j,
        "estimate": rows["weight"],
        "probability": posterior.probability[at],
        "bayes_factor": posterior.bayes_factor[at],
        "verdict": posterior.verdict[at],
        "note": "" if j else moderation_notes(fit, posterior, rows),
    }


def coefficient_table(fit: "Evidence", level: float, odds_ratios: bool, centred: bool) -> Frame:
    import pandas as pd

    origin = fit._design_at(None)[0] if centred else np.eye(1, len(fit.beta))[0]
    nodes = pd.DataFrame(_node_rows(fit, origin, level))
    varies = ~np.isin(fit.outcomes.names, fit.constant)
    acts = np.abs(fit.node_beta).sum(axis=1) > 0
    parts = [nodes[varies[nodes["term"]] & acts[nodes["column"]]]]
    for first, posterior in fit._interactions:
        for j in (
            np.flatnonzero(posterior.units.any(axis=1)).tolist() if len(posterior.mean) else ()
        ):
            parts.append(pd.DataFrame(_interaction_rows(fit, first, posterior, j, origin, level)))
    table = pd.concat(parts).sort_values(["term", "column"])
    labels = np.array(fit.term_names), np.array(fit.covariates.design_names)
    table.index = pd.MultiIndex.from_arrays(
        [labels[0][table["term"]], labels[1][table["column"]]], names=["term", "covariate"]
    )
    table = table.reindex(columns=_COLUMNS)
    if odds_ratios:
        with np.errstate(over="ignore"):
            table[["estimate", "lower", "upper"]] = np.exp(table[["estimate", "lower", "upper"]])
        table.attrs["measure"] = "odds ratio"
    return table


def _factor_text(factor: float) -> str:
    """Monte Carlo error leaves only the size of an extreme factor."""
    return "> 1000" if factor > 1000 else "< 0.001" if factor < 0.001 else f"{factor:.3g}"


def summary_table(rows: Frame, labels: dict[str, str], quantity: str) -> Table | None:
    """`labels` has the columns that name a row, with their headings."""
    notes = ["note"] * ("note" in rows and bool((rows["note"] != "").any()))
    lines = [
        [
            *(readable(row[label]) for label in labels),
            *(float(f"{row[key]:.3g}") for key in ("weight", "lower", "upper")),
            round(row["probability"], 3),
            _factor_text(row["bayes_factor"]),
            *row[["verdict", *notes]],
        ]
        for _, row in rows.iterrows()
    ]
    header = [quantity, "2.5%", "97.5%", "probability", "Bayes factor", "verdict", *notes]
    return Table([*labels.values(), *header], lines) if lines else None
