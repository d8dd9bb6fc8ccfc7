"""Linear and logistic regression with a tuned lasso penalty."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import SeparationWarning, warn
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.grids import first_minimum, r_grid, smallest_ratio, warn_unless_converged
from mvb._base.input.covariates import Covariates
from mvb._base.options.arguments import choice, descending, penalty_factors, r_spellings
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.links import logistic
from mvb._base.output.progress import reporter
from mvb._base.rows.block import AS_GIVEN, Binomial, Gaussian
from mvb._base.rows.cross_products import CrossProducts, paths_prefer_gram
from mvb._base.rows.scaling import Moments, Scaling
from mvb._base.types import Floats
from mvb._model.fitting.regression import regression_fit
from mvb._model.fitting.selection import CRITERIA, SELECTED, SELECTION_CAVEAT, solver_options
from mvb._model.results.lasso_path import LassoPath
from mvb._model.results.refitted import wants_refit
from mvb._model.results.univariate import family_name

from .unilps_result import UniLasso


def _factors(penalty_factor: Any, covariates: Covariates) -> Floats:
    default = np.minimum(np.arange(len(covariates.design_names)), 1.0)
    if penalty_factor is None:
        return default
    factors = covariates.each(penalty_factor, "penalty_factor", default, design=True)
    return penalty_factors(factors, "penalty_factor", default.size)


def _scaling(moments: Moments, intercept: bool, factors: Floats) -> Scaling:
    """Centring leaves the problem as it was only beside a free constant column."""
    scaling = Scaling.centred(moments, intercept)
    if scaling.anchor == 0 and factors[0] == 0:
        return scaling
    return Scaling.uncentred(moments, intercept)


def _support_rule(scaling: Scaling, y: Gaussian) -> _core.SupportRule:
    threshold = SELECTED * y.scale / scaling.design_scale
    if not scaling.absorbs_shifts:
        return _core.SupportRule(threshold)
    weights = -np.append(np.zeros(int(scaling.intercept)), scaling.shift * scaling.scale)
    weights[0] = 1
    return _core.SupportRule(threshold, weights, y.shift * y.scale)


def _largest_product(data: Data) -> float:
    """max |X'y| / n, over all columns of the design."""
    block = data.block
    y = block.y if block.offset is None else block.y - logistic(block.offset)
    weighted = y * block.row_weights() / data.rows.observations
    constant = weighted.sum() if data.covariates.intercept else 0.0
    return float(np.abs(np.append(block.x.T @ weighted, constant)).max())


@r_spellings
def unilps(
    formula: Any,
    data: Any = None,
    family: str = "gaussian",
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    output: int = 0,
    tuning: str = "aic",
    *,
    weights: Any = None,
    penalty_factor: Any = None,
    scale_free: bool = False,
    refit: bool | None = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> UniLasso:
    """Fit a lasso path for one outcome, and choose a penalty.

    Minimizes RSS / (2n), or the mean negative log-likelihood, plus ``lambda * abs(beta).sum()``.

    Parameters
    ----------
    formula, data
        A formula and its variables; or a design x, dense or sparse and used as given, and y.
    family : {"gaussian", "binomial"}
        The distribution of the outcome.
    lambda_ : sequence, optional
        The penalties to try. By default, a grid of `nlambda`.
    nlambda, lambda_min_ratio
        The default grid. As in R, `lambda_min_ratio` is an absolute floor.
    tuning : {"aic", "bic", "gacv", "bgacv"}
        The score, computed on the unpenalized refit of each support.
    penalty_factor : (p,) array, optional
        Multiplies each column's penalty. By default, as in R, the first design column is
        unpenalized even if it is not an intercept.
    scale_free : bool
        R's Gaussian AIC and BIC start from 2 RSS / n, so their choice depends on the units of y.
        This starts them from log(RSS / n) instead.
    refit : bool, optional
        Whether to keep the unpenalized fit for `refit()`. By default, up to 1,000 coefficients.
    output, weights, tol, max_iter
        As for `mvblps`.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.unilps("progression ~ .", mvb.datasets.myopia(), "binomial", tuning="bic")
    >>> [name for name, value in fit.coef().items() if value > 0]
    ['catct', 'pky']
    """
    family, tuning = family_name(family), choice(tuning, "tuning", CRITERIA)
    checked = read_data(
        formula, data, response=family, intercept=False, weights=weights, offsets=True, sparse=True
    )
    rows, intercept = checked.rows, checked.covariates.intercept
    factors = _factors(penalty_factor, checked.covariates)
    source = CrossProducts.of(rows) if family == "gaussian" and paths_prefer_gram(rows) else rows
    scaling = _scaling(source.moments, intercept, factors)
    y, criterion = AS_GIVEN, _core.Criterion[tuning]
    if family == "gaussian":
        y = Gaussian.standard(source.response_moments, scaling.absorbs_shifts)
        loss = source.loss(scaling, y)
        scores = _core.ScoreOptions(criterion, (2 if scale_free else 4) / y.scale**2, scale_free)
    else:
        loss, scores = rows.loss(scaling, Binomial()), _core.ScoreOptions(criterion)

    if lambda_ is None:
        floor = smallest_ratio(lambda_min_ratio, rows.observations, factors.size)
        lambda_ = r_grid(_largest_product(checked), floor, nlambda)
    else:
        warn_of_unread(unilps, "lambda_", nlambda=nlambda, lambda_min_ratio=lambda_min_ratio)
    if family != "gaussian" or tuning.endswith("gacv"):
        warn_of_unread(unilps, f"{family=} and {tuning=}", scale_free=scale_free)
    lambda_ = descending(lambda_)
    solver = solver_options(tol, max_iter, source.moments.root_mean_square / y.scale)
    levels, rule = factors * scaling.design_scale, _support_rule(scaling, y)
    scorer = _core.WideRefitScorer(rule, _core.Criteria(loss, scores), solver)
    searcher = _core.PenaltyPath(loss, _core.EntrywisePenalty(levels), solver, scorer)
    progress = reporter(output, 10, "penalty", "score", total=lambda_.size)
    fits = searcher.fit_each(lambda_[None] * y.scale, _core.Patience(), progress)
    path = replace(LassoPath.of(fits, searcher.null_loss, scaling, y), lambda_=lambda_[None])
    if tuning.endswith("gacv"):
        path = replace(path, score=path.score / y.scale**2)

    chosen = first_minimum(path.score)
    if fits[chosen].separated:
        warn(
            f"separation in {checked.outcomes.names[0]}: without the penalty the selected model "
            "diverges, so the score is that of its limit",
            SeparationWarning,
        )
    unshrunk, support = None, np.flatnonzero(path.beta[:, chosen])
    if wants_refit(refit, support.size) and support.size < rows.observations:
        unshrunk = replace(regression_fit(checked, family, support), caveat=SELECTION_CAVEAT)
    return UniLasso(
        _refit=unshrunk,
        optbeta=path.beta[:, chosen].copy(),
        optlambda=float(lambda_[chosen]),
        optscore=float(path.score[chosen]),
        path=path,
        tuning=tuning.upper(),
        family=family,
        outcomes=checked.outcomes,
        covariates=checked.covariates,
        nobs=rows.observations,
        column_sd=np.sqrt(rows.moments.variance),
        converged=warn_unless_converged(path.converged),
    )
