"""Stepwise selection of whole variables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.covariates import Covariates
from mvb._base.input.names import rows_by_name, terms_by_name
from mvb._base.options.arguments import choice, finite, r_spellings
from mvb._base.output.progress import reporter
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.tails import Tails
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    adjusted_columns,
    allowed_coefficients,
    kept_coefficients,
    moderator_columns,
    term_name,
    warn_of_empty_cells,
)
from mvb._model.fitting.design_effects import under_design
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.selection import (
    CRITERIA,
    SELECTED,
    SELECTION_CAVEAT,
    Scoring,
)
from mvb._model.fitting.selector import run
from mvb._model.fitting.strays import solve_in_units
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.estimate import (
    identified,
    warn_of_aliases,
)
from mvb._model.inference.sandwich import Sandwich
from mvb._model.results.multivariate import MultivariateFit
from mvb._model.results.unpenalized import dense_terms, unpenalized_fields

from .result import StepFit


def _start_support(start: Any, names: Sequence[str], terms: Sequence[str]) -> Bools:
    if isinstance(start, MultivariateFit):
        named = set(start.covariates.design_names) == set(names)
        start = start.coef() if named else start._coefficients
    start = terms_by_name(rows_by_name(start, names, "start"), terms)
    beta, shape = finite(start, "start"), (len(names), len(terms))
    if beta.shape != shape:
        raise ValueError(
            f"start has coefficients of shape {beta.shape}, but x and y need {shape}: "
            "one row per design column and one column per term"
        )
    return np.abs(beta.T) > SELECTED


def _needs(covariates: Covariates) -> dict[int, list[int]]:
    """As in R any slope may stand without the intercept, but a factor or a basis may not."""
    needs = covariates.variables.contained()
    for variable in covariates.variables.terms if covariates.intercept else ():
        if variable.levels or len(variable.columns) > 1 or variable.columns.start in needs:
            needs.setdefault(variable.columns.start, []).append(0)
    return needs


@dataclass(frozen=True)
class Stepwise:
    """See `stepfit` for the meaning of each option."""

    max_order: int
    moderators: Any
    adjust: Any
    direction: str
    scoring: Scoring
    start: Any
    output: int

    def support(self, part: Data, seed: int, given: Collection[str]) -> StepFit:
        return replace(self, output=0).fit(part)

    def fit(self, data: Data) -> StepFit:
        terms, names = dense_terms(data, self.max_order), data.covariates.design_names
        # Centring would change what it means to drop an intercept.
        scaling = Scaling.uncentred(data.rows.moments, data.covariates.intercept)
        loss = likelihood(data, scaling, terms)
        allowed = allowed_coefficients(self.moderators, data, terms)
        allowed = observed_coefficients(allowed, data, terms)
        usable = allowed.copy()
        usable[allowed] = identified(loss, np.flatnonzero(allowed))
        if (allowed & ~usable).any():
            warn_of_aliases([names[j] for j in np.flatnonzero((allowed & ~usable)[: len(names)])])
            data = data.with_relations()

        kept = kept_coefficients(self.adjust, data, terms) & usable
        covariates, forward = data.covariates, self.direction == "forward"
        groups = covariates.variables.groups(
            adjusted_columns(self.adjust, covariates),
            moderator_columns(self.moderators, covariates),
        )
        support = np.full((len(terms), len(names)), not forward)
        if self.start is not None:
            labels = [term_name(term, data.outcomes) for term in terms]
            support = _start_support(self.start, names, labels)
            np.logical_or.at(support.T, groups, support.T)  # a part of a variable starts it whole
        for first, others in (needs := _needs(covariates)).items():
            support[:, others] |= support[:, [first]]
        support = support[:, groups].ravel() & usable | kept
        reach = Tails.of(data.rows).reach[1 - covariates.intercept :]
        space = _core.SupportSpace(
            groups, needs, reach, np.flatnonzero(usable), np.flatnonzero(kept).tolist(), len(terms)
        )
        sandwich = Sandwich(data, scaling, family_of(terms))

        def steps(effects: Floats | None) -> tuple[_core.StepwiseFit, Ints]:
            criteria = self.scoring.criteria(loss, int(np.sum(usable & ~kept)), effects)
            start, progress = np.flatnonzero(support), reporter(self.output, 1, "step", "score")
            found = _core.stepwise(criteria, space, start.tolist(), forward, progress)
            return found, np.array(found.support, dtype=int)

        search = under_design(sandwich, loss, usable, steps)
        solution, scaling = solve_in_units(
            data.rows,
            scaling,
            lambda rows, units: likelihood(data, units, terms, rows),
            support=np.array(search.support, dtype=int),
        )
        estimate = Sandwich(data, scaling, family_of(terms)).estimate(solution)
        fit = StepFit(
            **unpenalized_fields(data, terms, estimate),
            caveat=SELECTION_CAVEAT,
            direction=self.direction,
            tuning=self.scoring.tuning.upper(),
            steps=[(move % len(names), move // len(names)) for move in search.moves],
            scores=np.array(search.scores),
        )
        warn_of_empty_cells(data, fit._effects())
        fit._warn()
        return fit


@r_spellings
def stepfit(
    x: Any,
    y: Any = None,
    max_order: int = 2,
    output: int = 0,
    direction: str = "backward",
    tuning: str = "aic",
    start: Any = None,
    *,
    intercept: bool = False,
    weights: Any = None,
    data: Any = None,
    moderators: Any = None,
    missing: str | None = None,
    averaging: str = "block",
    gamma: float = 0.5,
    adjust: Any = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
) -> StepFit:
    """Add or drop one variable on one term at a time, taking the best score until none improves it.

    Parameters
    ----------
    x, y, max_order, output, intercept, weights, data, moderators, missing
        As for `mvbfit`.
    direction : {"backward", "forward"}
        Whether steps drop or add. A column of x is a variable, and so is a term of a formula.
    tuning : {"aic", "bic", "ebic", "gacv", "bgacv"}
        The score that each step must improve.
    averaging, gamma, adjust, design, cluster, weight_type, strata, domain, lonely
        As for `mvblps`.
    start : fit or (p, q) array, optional
        Start from its non-zero coefficients instead of from all or none. A fit also sets
        `max_order`, and brings its constant column if it has one.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.stepfit("breathless + wheeze ~ age", data=miners, weights="count", tuning="bic")
    >>> fit.steps, fit.df
    ([], 6)
    """
    direction = choice(direction, "direction", ("backward", "forward"))
    tuning = choice(tuning, "tuning", (*CRITERIA, "ebic"))
    if isinstance(start, MultivariateFit):
        max_order, intercept = start.max_order, intercept or start.covariates.intercept
    checked = read_data(
        x,
        y,
        response="mvbernoulli",
        intercept=intercept,
        data=data,
        weights=weights,
        missing=missing,
        design=design,
        cluster=cluster,
        weight_type=weight_type,
        strata=strata,
        domain=domain,
        lonely=lonely,
        out_of_core=True,
    )
    scoring = Scoring.of(stepfit, tuning, averaging, gamma)
    return run(Stepwise(max_order, moderators, adjust, direction, scoring, start, output), checked)
