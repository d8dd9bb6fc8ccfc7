"""Stepwise selection of single coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.names import rows_by_name, terms_by_name
from mvb._base.options.arguments import choice, finite, r_spellings
from mvb._base.output.progress import reporter
from mvb._base.rows.scaling import Scaling
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import (
    allowed_coefficients,
    kept_coefficients,
    term_name,
    warn_of_empty_cells,
)
from mvb._model.fitting.design_effects import under_design
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.selection import (
    CRITERIA,
    SELECTED,
    SELECTION_CAVEAT,
    score_options,
)
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.estimate import (
    identified,
    solve_likelihood,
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
    return np.abs(beta.T.ravel()) > SELECTED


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
    """Add or drop one coefficient at a time, taking the best score until none improves it.

    Parameters
    ----------
    x, y, max_order, output, intercept, weights, data, moderators, missing
        As for `mvbfit`.
    direction : {"backward", "forward"}
        Whether steps drop coefficients or add them.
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
    terms, names = dense_terms(checked, max_order), checked.covariates.design_names
    # Centring would change what it means to drop an intercept.
    scaling = Scaling.uncentred(checked.rows.moments, checked.covariates.intercept)
    loss = likelihood(checked, scaling, terms)
    allowed = observed_coefficients(
        allowed_coefficients(moderators, checked, terms), checked, terms
    )
    usable = allowed.copy()
    usable[allowed] = identified(loss, np.flatnonzero(allowed))
    if start is None:
        support = usable & (direction == "backward")
    else:
        term_names = [term_name(term, checked.outcomes) for term in terms]
        support = usable & _start_support(start, names, term_names)
    if (allowed & ~usable).any():
        warn_of_aliases([names[j] for j in np.flatnonzero((allowed & ~usable)[: len(names)])])
        checked = checked.with_relations()

    kept = kept_coefficients(adjust, checked, terms) & usable
    sandwich = Sandwich(checked, scaling, family_of(terms))

    def steps(effects: Floats | None) -> tuple[_core.StepwiseFit, Ints]:
        options = score_options(
            tuning,
            loss,
            averaging=averaging,
            candidates=int(np.sum(usable & ~kept)),
            gamma=gamma,
            clipped=True,
            effects=effects,
        )
        found = _core.stepwise(
            _core.Criteria(loss, options),
            np.flatnonzero(support | kept).tolist(),
            np.flatnonzero(usable).tolist(),
            direction == "forward",
            reporter(output, 1, "step", "score"),
            np.flatnonzero(kept).tolist(),
        )
        return found, np.array(found.support, dtype=int)

    search = under_design(sandwich, loss, usable, steps)
    estimate = sandwich.estimate(solve_likelihood(loss, np.array(search.support, dtype=int)))
    fit = StepFit(
        **unpenalized_fields(checked, terms, estimate),
        caveat=SELECTION_CAVEAT,
        direction=direction,
        tuning=tuning.upper(),
        steps=[(move % len(names), move // len(names)) for move in search.moves],
        scores=np.array(search.scores),
    )
    warn_of_empty_cells(checked, fit._effects())
    fit._warn()
    return fit
