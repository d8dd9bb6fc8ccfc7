"""Cross-validated penalized regression."""

from typing import Any

from mvb._base.options.arguments import passed_on, r_spellings
from mvb._base.types import Seed

from ._conventions import UNCENTRED
from ._oem import oem
from ._run import FoldPlan, Source, run_folds
from ._settings import Settings
from ._validated import CVFit, XvalFit


@r_spellings
def cv_oem(
    x: Any,
    y: Any = None,
    penalty: Any = "elastic.net",
    weights: Any = None,
    lambda_: Any = None,
    type_measure: str | None = None,
    nfolds: int = 10,
    foldid: Any = None,
    grouped: bool = True,
    keep: bool = False,
    parallel: bool = False,
    ncores: int = -1,
    *,
    rng: Seed = None,
    **options: Any,
) -> CVFit:
    """Cross-validate `oem`, which takes the other `options`.

    As in R, without `lambda_` each fold is fitted on its own grid and interpolated to the full
    fit's, and penalties below any fold's smallest are dropped.

    Parameters
    ----------
    type_measure : {"deviance", "mse", "mae", "class", "auc"}
        The deviance, which is the default, is the squared error for the Gaussian family.
    nfolds, foldid, rng
        The number of random folds, or each row's fold.
    grouped : bool
        Take the standard error over folds, not over rows.
    keep : bool
        Keep the held-out predictions.
    parallel : bool
        Accepted for R's sake. Each fit uses `ncores` threads.

    Examples
    --------
    >>> import numpy as np, oem
    >>> x = np.random.default_rng(0).standard_normal((500, 5))
    >>> fit = oem.cv_oem(x[:, :4], 2 * x[:, 0] + x[:, 4], penalty=["lasso", "mcp"])
    >>> fit.predict(s="lambda.1se", type="nonzero")
    [array([0])]
    """
    options = passed_on(options, oem, "cv_oem")
    source = Source(x, y, options.pop("data", None), weights)
    settings = Settings.among(options | {"penalty": penalty, "lambda_": lambda_, "ncores": ncores})
    plan = FoldPlan(cv_oem, nfolds, foldid, rng, type_measure, grouped, own_grids=True, keep=keep)
    return CVFit(**run_folds(source, settings, plan))


@r_spellings
def xval_oem(
    x: Any,
    y: Any = None,
    nfolds: int = 10,
    foldid: Any = None,
    type_measure: str | None = None,
    ncores: int = -1,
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
    *,
    grouped: bool = False,
    rng: Seed = None,
    lambda_max: str = "r",
    conventions: str = "2.0",
    data: Any = None,
    output: int = 0,
) -> XvalFit:
    """Cross-validate every fold on the full fit's grid. Arguments are as for `oem` and `cv_oem`.

    One pass over the data fits all Gaussian models. R's standard error is taken over rows, which
    needs a second pass for the residuals; with ``grouped=True`` the squared error needs none.
    """
    settings = Settings.among(locals())
    plan = FoldPlan(xval_oem, nfolds, foldid, rng, type_measure, grouped)
    return XvalFit(**run_folds(Source(x, y, data, weights), settings, plan, UNCENTRED))
