"""Learning the graph of the outcomes with the structure penalty."""

from typing import Any

from mvb._base.data.reading import read_data
from mvb._base.options.arguments import choice, r_spellings, whole
from mvb._base.options.shared import check_foldid
from mvb._base.options.unread import warn_of_unread
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.validation import warn_of_unread_dealing
from mvb._base.types import Seed
from mvb._model.distribution.terms import (
    with_confounders,
)
from mvb._model.fitting.raw_units import notes_default_units
from mvb._model.fitting.selector import run

from .result import StructFit
from .search import StructureSearch


@r_spellings
@notes_default_units
def structfit(
    x: Any,
    y: Any = None,
    max_order: int | None = None,
    lambda_: Any = None,
    tuning: str = "bgacv",
    *,
    nlambda: int = 60,
    lambda_min_ratio: float = 1e-4,
    patience: int | None = 8,
    penalty_weights: Any = None,
    nfolds: int = 5,
    foldid: Any = None,
    rng: Seed = None,
    weights: Any = None,
    standardize: bool = False,
    data: Any = None,
    moderators: Any = None,
    adjust: Any = None,
    output: int = 0,
    refit: bool | None = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> StructFit:
    """Learn the graph of the outcomes, with no term present unless all its subsets are.

    Minimizes the mean negative log-likelihood plus lambda times the sum, over terms v, of
    ``penalty_weights[v]`` times the norm of all coefficients of the terms that contain v.

    Parameters
    ----------
    x, y, weights, standardize, data, moderators, adjust, output, tol, max_iter
        As for `mvblps`.
    max_order : int, optional
        Default: all orders.
    lambda_, nlambda, lambda_min_ratio
        The penalties, or the default path from the one that zeroes everything.
    tuning : {"bgacv", "gacv", "cv"}
        The score that chooses the penalty.
    patience : int or None
        Leave the default path once this many penalties in a row score above the best.
    penalty_weights : (q,) array, or dict from term to weight, optional
        Default: one over the number of terms that contain v.
    nfolds, foldid, rng
        For ``tuning="cv"``: the number of random folds, or each row's fold.
    refit : bool, optional
        Whether to keep the unpenalized fit for `refit()`. By default, up to 1,000 coefficients.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> fit = mvb.structfit("breathless + wheeze ~ age", data=miners, weights="count",
    ...                     standardize=True)
    >>> fit.cliques
    [(0, 1)]
    """
    tuning = choice(tuning, "tuning", ("bgacv", "gacv", "cv"))
    if tuning != "cv":
        warn_of_unread(structfit, f"tuning={tuning!r}", nfolds=nfolds, rng=rng)
    if lambda_ is not None:
        path_options = {"nlambda": nlambda, "lambda_min_ratio": lambda_min_ratio}
        # A given path is fitted whole, as patience=None asks.
        path_options |= {} if patience is None else {"patience": patience}
        warn_of_unread(structfit, "lambda_", **path_options)
    if max_order == 1:
        warn_of_unread(structfit, "max_order=1", moderators=moderators)
    patience = None if patience is None or lambda_ is not None else whole(patience, "patience")
    check_foldid(foldid, tuning, refuse=False)
    extras = {"foldid": foldid}
    checked = read_data(
        x, y, response="mvbernoulli", intercept=True, data=data, weights=weights, extras=extras
    )
    if tuning == "cv" and foldid is not None:
        folds = Folds.deal(checked.rows, nfolds, checked.extras["foldid"], rng, by_case=True)
        warn_of_unread_dealing(structfit, folds, rng, nfolds=nfolds)
    settings = StructureSearch(
        max_order=max_order,
        lambda_=lambda_,
        tuning=tuning,
        nlambda=nlambda,
        lambda_min_ratio=lambda_min_ratio,
        patience=patience,
        penalty_weights=penalty_weights,
        nfolds=nfolds,
        rng=rng,
        standardize=standardize,
        moderators=moderators,
        adjust=adjust,
        output=output,
        refit=refit,
        tol=tol,
        max_iter=max_iter,
    )
    return run(settings, with_confounders(adjust, checked))
