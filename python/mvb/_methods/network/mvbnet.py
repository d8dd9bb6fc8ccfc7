"""The pairwise model for any number of outcomes, selected and fitted by pseudo-likelihood."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import ConvergenceWarning, SeparationWarning, listing, warn
from mvb._base.data.checked import Data
from mvb._base.data.ratings import names_ratings
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.ratings import Ratings
from mvb._base.options.arguments import choice, fit_generator, r_spellings, whole, within
from mvb._base.options.shared import check_foldid
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import warn_of_unread_dealing
from mvb._base.types import Seed
from mvb._methods.network.checks import check_network_data, lone_nodes, warn_of_gaps
from mvb._methods.network.network import network_fields
from mvb._model.distribution.terms import (
    Term,
    adjusted_columns,
    moderator_columns,
    with_confounders,
)
from mvb._model.fitting.selector import run
from mvb._model.inference.estimate import Estimate
from mvb._model.inference.sandwich import with_reliance

from .calibration.calibration import Calibration, calibrates
from .covariance import Covariance
from .design_costs import allowing_for_design
from .incomplete import IncompleteProblem, checked_draws
from .model import Model
from .problem import Problem
from .rating_model import Thresholds
from .result import NetworkFit
from .scales import bend
from .selection import cross_validate, ebic_costs, scaled, with_free_slopes
from .strays import Strays

TUNINGS = ("ebic", "bic", "cv")
CAVEAT = "Standard errors and tests take the selected terms as given."


def _estimate(
    data: Data, problem: Problem, model: Model, sandwich: Covariance | None
) -> tuple[tuple[Term, ...], Estimate, Thresholds | None]:
    """The fit in the user's units and order of outcomes."""
    from scipy.sparse import block_diag, csr_array, diags_array, eye_array

    count, width = len(data.outcomes), problem.limits.size
    support, mix = problem.layout.scales.in_scores(model.support)
    ends, (level, column) = (
        np.sort(problem.layout.order[support[:, :2]]),
        np.divmod(support[:, 2], bend(1)),
    )
    on_edge, lone = ends[:, 0] != ends[:, 1], lone_nodes(data)
    edges, number = np.unique(ends[on_edge], axis=0, return_inverse=True)
    beta, bends = np.zeros((count + len(edges), width)), lone[width:].T.copy()
    beta[:count] = lone[:width].T

    # The bends are numbered after all the coefficients, and have no units.
    first = ends[:, 0] * width
    first[on_edge] = (count + number.ravel()) * width
    first = np.where(level, beta.size + ends[:, 0] * bends.shape[1] + level - 1 - width, first)
    each = block_diag([problem.to_user_columns(), eye_array(1)], "csc")
    units = each[:, np.where(level, width, column)].tocoo()
    flat, place = np.unique(first[units.col] + units.row, return_inverse=True)
    change = csr_array((units.data, (place, units.col)), (flat.size, column.size))
    values, size = change @ (mix @ model.beta), int(np.searchsorted(flat, beta.size))
    beta.ravel()[flat[:size]], bends.ravel()[flat[size:] - beta.size] = np.split(values, [size])

    if sandwich:
        covariance = sandwich.of(change, mix)
    else:
        covariance = csr_array(diags_array(np.full(flat.size, np.nan)))
    # The prior on a bend stands only for a level that nobody chose, which is no fault.
    held = np.isin(
        units.col, np.flatnonzero((model.precision > 0) & (model.level == 0) & model.converged)
    )
    held &= (units.row > 0) | (column[units.col] == 0)
    terms = tuple((k,) for k in range(count)) + tuple(map(tuple, edges.tolist()))
    estimate = Estimate(
        beta=beta.T,
        estimated=flat[:size],
        covariance=covariance[:size, :size],
        freedom=model.beta.size,
        mean_loss=model.loss / data.rows.observations,
        iterations=model.iterations,
        converged=model.converged,
        diverging=np.unique(flat[place[held]]),
    )
    if not isinstance(data.outcomes, Ratings):
        return terms, estimate, None
    return terms, estimate, Thresholds(data.margins, bends, flat[size:], covariance)


def _warn(fit: NetworkFit) -> None:
    fit._uncertainty.warn()
    if fit.unbounded:
        warn(
            f"separation in the terms {listing(fit.unbounded)}: an empty cell, or a covariate "
            "that splits the rows or nearly does, leaves some coefficient too large for the data "
            "to bound. A weak prior shrinks it, so its sign is reliable and its size is not",
            SeparationWarning,
        )
    if not fit.converged:
        warn(
            f"the fit stopped short of its tolerance after {fit.iters} iterations; raise max_iter",
            ConvergenceWarning,
        )


@dataclass(frozen=True)
class NetworkSelector:
    """The settings of `mvbnet`."""

    moderators: Any
    adjust: Any = None
    tuning: str = "ebic"
    gamma: float = 0.5
    nfolds: int = 5
    imputations: int = 20
    rng: Seed = None
    errors: bool = True
    max_iter: int = 100
    output: int = 0
    calibrate: bool | None = None
    max_order = 2

    def support(self, part: Data, seed: int, given: Collection[str]) -> NetworkFit:
        return replace(self, rng=seed, errors=False, output=0, calibrate=False).fit(part)

    def fit(self, data: Data) -> NetworkFit:
        check_network_data(data := with_confounders(self.adjust, data))
        sampling, generator = data.sampling, fit_generator(self.rng)
        allowed = moderator_columns(self.moderators, data.covariates)
        adjusted = adjusted_columns(self.adjust, data.covariates)
        problem = Problem.of(data, self.max_iter, allowed, adjusted)
        costs = ebic_costs(problem, self.gamma * (self.tuning != "bic"), allowed, adjusted)
        costs = replace(costs, contained=data.covariates.variables.contained())
        problem = with_free_slopes(problem, costs)
        if data.incomplete:
            warn_of_gaps(data)
            seed = int(generator.integers(2**63))
            problem = IncompleteProblem.around(problem, data, self.imputations, seed)
        strays, validation = Strays.of(problem, costs), None
        start = problem.start if strays is None else strays.bulk
        if sampling:
            costs, start = allowing_for_design(data, problem, costs, start)
        if self.tuning == "cv":
            foldid = data.extras["foldid"]
            folds = Folds.deal(problem.rows, self.nfolds, foldid, generator, by_case=data.has_cases)
            if foldid is not None:
                warn_of_unread_dealing(mvbnet, folds, None, nfolds=self.nfolds)
            validation = cross_validate(problem, costs, folds, data.margins.shape, self.output)
            costs = scaled(costs, validation.scale[validation.best])
        progress = reporter(self.output, 100, "round", "coefficients")
        model = problem.fit(problem.select(start, costs, progress))

        sandwich = problem.covariance(model, sampling) if self.errors else None
        if (calibrated := calibrates(self.calibrate, data)) and model.on_edge.any():
            calibration = Calibration.of(problem, model, int(generator.integers(2**63)))
            model, sandwich = calibration.model, sandwich and calibration.covariance(sandwich)

        terms, estimate, thresholds = _estimate(data, problem, model, sandwich)
        fit = NetworkFit(
            **network_fields(data, terms),
            calibrated=calibrated,
            _thresholds=thresholds,
            converged=estimate.converged,
            estimate=with_reliance(estimate, data) if self.errors else estimate,
            caveat=CAVEAT,
            sampling=sampling,
            tuning=self.tuning.upper(),
            validation=validation,
            imputations=self.imputations * data.incomplete,
        )
        _warn(fit)
        if strays:
            strays.warn_of_lost_slopes(model, data.covariates.names)
        return fit


@r_spellings
def mvbnet(
    x: Any,
    y: Any = None,
    *,
    moderators: Any = None,
    adjust: Any = None,
    tuning: str = "ebic",
    ordinal: Any = False,
    calibrate: bool | None = None,
    weights: Any = None,
    data: Any = None,
    gamma: float = 0.5,
    nfolds: int = 5,
    foldid: Any = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    missing: str | None = None,
    imputations: int = 20,
    rng: Seed = None,
    errors: bool = True,
    max_iter: int = 100,
    output: int = 0,
) -> NetworkFit:
    """Find the network of many binary outcomes or ratings, and the covariates that act on it.

    The model is that of `mvbfit` at order 2. Its edges, their moderators and the nodes' slopes are
    selected, and then estimated without shrinkage by the joint pseudo-likelihood. A factor or a
    spline of a formula is admitted or dropped whole.

    Parameters
    ----------
    x, y, weights, data, output
        As for `mvbfit`, except that the constant column is added, y may be sparse, and an outcome
        that never varies is left as an isolated node.
    moderators : names or indices of covariates, optional
        Those that may act on edges: all by default, and none for ``[]``.
    adjust : names or indices of covariates, optional
        Confounders, which stay on every node.
    tuning : {"ebic", "bic", "cv"}
        A term must lower the deviance by ``log(n) + 2 * gamma * log(candidates)``, by ``log(n)``,
        or by the multiple of the first that predicts held-out rows best.
    ordinal : bool, or names or indices of outcomes
        Those that are ratings: whole numbers or ordered categoricals, of 2 to 20 levels. An edge
        is then the log odds ratio of adjacent levels.
    calibrate : bool, optional
        Refit the nodes' coefficients by likelihood, so that the model gives back the observed
        means. The edges stay. By default this is done where some outcome has more than two levels.
    gamma : float
        Higher values give sparser networks.
    nfolds, foldid
        The number of folds for ``tuning="cv"``, or each row's fold.
    design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`. The design enters the selection as well as the standard errors.
    missing : {None, "marginalize"}
        Keep rows that lack some outcomes, which must be missing at random.
    imputations : int
        How many times stochastic EM completes each such row; an even number.
    rng : seed or Generator, optional
        For the folds, the imputations and the calibration.
    errors : bool
        False spares the cost of the standard errors, which are then NaN.
    max_iter : int
        Of Newton's method.

    Examples
    --------
    >>> import mvb
    >>> law = mvb.MultivariateBernoulli({(0,): -1, (1,): -1, (3,): -1, (0, 1): 2, (1, 3): -1.5})
    >>> fit = mvb.mvbnet(None, law.rvs(2000, rng=0))
    >>> fit.terms
    ((0,), (1,), (2,), (3,), (0, 1), (1, 3))
    """
    tuning = choice(tuning, "tuning", TUNINGS)
    gamma, draws = within(gamma, "gamma", closed=True), checked_draws(imputations)
    check_foldid(foldid, tuning)
    if tuning == "bic":
        warn_of_unread(mvbnet, f"{tuning=}", gamma=gamma)
    if tuning != "cv":
        warn_of_unread(mvbnet, f"{tuning=}", nfolds=nfolds)
    if missing is None:
        warn_of_unread(mvbnet, "missing=None", imputations=imputations)
        is_random = tuning == "cv" or calibrate or (calibrate is None and names_ratings(ordinal))
        warn_of_unread(mvbnet, f"{tuning=}", rng=None if is_random else rng)
    checked = read_data(
        x,
        y,
        response="indicators",
        intercept=True,
        data=data,
        weights=weights,
        weight_type=weight_type,
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        extras={"foldid": foldid},
        missing=missing,
        ordinal=ordinal,
        out_of_core=missing is None and not calibrate,
    )
    selector = NetworkSelector(
        moderators,
        adjust,
        tuning,
        gamma,
        nfolds,
        draws,
        rng,
        errors,
        whole(max_iter, "max_iter"),
        output,
        calibrate,
    )
    return run(selector, checked)
