"""Penalized linear and logistic regression."""

from typing import Any

from mvb._base.options.arguments import r_spellings
from mvb._base.options.unread import warn_of_unread
from mvb._base.types import Seed

from ._conventions import BIG
from ._fit import OEMFit
from ._run import FoldPlan, Source, run_folds, run_paths
from ._settings import Settings
from ._validated import XvalFit


@r_spellings
def oem(
    x: Any,
    y: Any = None,
    family: str = "gaussian",
    penalty: Any = "elastic.net",
    weights: Any = None,
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    alpha: float = 1.0,
    gamma: float = 3.0,
    tau: float = 0.5,
    groups: Any = None,
    penalty_factor: Any = None,
    group_weights: Any = None,
    standardize: bool | str = True,
    intercept: bool = True,
    maxit: int = 500,
    tol: float = 1e-7,
    irls_maxit: int = 100,
    irls_tol: float = 1e-3,
    accelerate: bool | str = False,
    ncores: int = -1,
    compute_loss: bool = False,
    hessian_type: str = "upper.bound",
    *,
    lambda_max: str = "r",
    conventions: str = "2.0",
    data: Any = None,
    output: int = 0,
) -> OEMFit:
    """Fit the solution paths of one or more penalties.

    Minimizes RSS / (2n), or the mean negative log-likelihood, plus the penalty.

    Parameters
    ----------
    x : (n, p) matrix or str
        Dense or sparse; or a formula, with its variables in `data`.
    y : (n,) array
        The outcome, unless x is a formula.
    family : {"gaussian", "binomial"}
        The distribution of the outcome.
    penalty : str or list of str
        "elastic.net", "lasso", "ols", "mcp", "scad", "mcp.net", "scad.net", "grp.lasso",
        "grp.lasso.net", "grp.mcp", "grp.scad", "grp.mcp.net", "grp.scad.net", "sparse.grp.lasso".
    weights : (n,) array, optional
        Frequency weights.
    lambda_ : sequence, or a list of one per penalty, optional
        The penalties to fit. By default, a grid of `nlambda`.
    nlambda, lambda_min_ratio
        The default grid, which ends at 1e-4 of its start, or at 0.01 if n < p.
    alpha : float
        In the ".net" penalties, the share that is not a ridge.
    gamma : float
        The concavity of MCP and SCAD, at least 1.
    tau : float
        The lasso's share of "sparse.grp.lasso".
    groups : (p,) labels
        Group 0 is unpenalized.
    penalty_factor : (p,) array, optional
        Multiplies each column's entry-wise penalty, but neither the ridge nor a group norm.
        Infinity keeps a column out.
    group_weights : array, optional
        One per group, in the order of the labels. Default: the root of the group's size.
    standardize : bool or "sd"
        As in R, True scales dense Gaussian columns by their standard deviation, and all others by
        sqrt(sum(x**2) / (n - 1)); those others also have a ridge reach the intercept. "sd" is
        glmnet's convention throughout.
    intercept : bool
        Whether to add a constant column.
    maxit, tol, irls_maxit, irls_tol
        The steps per quadratic model, the largest violation of stationarity on standardized data,
        and the models per penalty. A binomial fit stops at a violation of max(tol, irls_tol**2).
        With ``standardize=False``, the violation in the units of x and y is at most ten times that.
        Where coordinate descent is used, a step is one sweep.
    accelerate, compute_loss, hessian_type
        Accepted for R's sake, as are "fista", "squarem" and "none" for `accelerate`. The solver
        always accelerates and reports the loss.
    ncores : int
        Threads; by default `mvb.get_num_threads()`.
    lambda_max : {"r", "entry"}
        Start the grid where R does, or where the first penalized coefficient enters.
    conventions : {"2.0", "2.1"}
        The version of R's oem to follow. 2.1 follows glmnet: it scales by standard deviations,
        multiplies the ridge by `penalty_factor`, never shrinks the intercept, and starts the grid
        where the first penalized coefficient enters.
    output : int
        With 1, print progress.

    Examples
    --------
    >>> import numpy as np, oem
    >>> x = np.random.default_rng(0).standard_normal((500, 4))
    >>> fit = oem.oem(x, 1 + x @ [2, 0, 0, -1], penalty=["lasso", "mcp"])
    >>> fit.coef(s=0.1, which_model="mcp").ravel().round(6).tolist()
    [1.0, 2.0, 0.0, 0.0, -1.0]
    """
    settings = Settings.among(locals())
    return run_paths(Source(x, y, data, weights), settings)


@r_spellings
def big_oem(
    x: Any,
    y: Any = None,
    family: str = "gaussian",
    penalty: Any = "elastic.net",
    weights: Any = None,
    lambda_: Any = None,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    alpha: float = 1.0,
    gamma: float = 3.0,
    tau: float = 0.5,
    groups: Any = None,
    penalty_factor: Any = None,
    group_weights: Any = None,
    standardize: bool | str = True,
    intercept: bool = True,
    maxit: int = 500,
    tol: float = 1e-7,
    irls_maxit: int = 100,
    irls_tol: float = 1e-3,
    compute_loss: bool = False,
    gigs: float = 4.0,
    hessian_type: str = "full",
    *,
    nfolds: int | None = None,
    foldid: Any = None,
    type_measure: str | None = None,
    grouped: bool = False,
    rng: Seed = None,
    ncores: int = -1,
    lambda_max: str = "r",
    conventions: str = "2.0",
    data: Any = None,
    output: int = 0,
) -> Any:
    """`oem` for a memory map or a Dask array, which is never held whole.

    `gigs` bounds the part of x that is converted at a time. With `nfolds` or `foldid`, the fit is
    cross-validated as by `xval_oem`, and the result is an `XvalFit`.
    """
    source = Source(x, y, data, weights, gigs)
    settings = Settings.among(locals())
    if nfolds is None and foldid is None:
        warn_of_unread(big_oem, "nfolds=None", type_measure=type_measure, grouped=grouped, rng=rng)
        return run_paths(source, settings, BIG)
    plan = FoldPlan(big_oem, nfolds, foldid, rng, type_measure, grouped)
    return XvalFit(**run_folds(source, settings, plan, BIG))
