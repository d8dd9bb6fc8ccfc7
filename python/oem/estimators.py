"""scikit-learn estimators. They need the extra mvb-oem[sklearn]."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import held_warnings, warn
from mvb._base.input.estimators import plain_features, plain_rows
from mvb._base.input.matrix import default_names
from mvb._base.input.names import by_name
from mvb._base.optional import require
from mvb._base.options.arguments import nonnegative, whole
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.links import logistic
from mvb._base.resampling.dealing import group_folds, stratified_folds
from mvb._base.resampling.validation import is_still_falling
from mvb._base.types import Floats, Seed

from ._conventions import CENTRED
from ._run import FoldPlan, Source, run_folds, run_paths
from ._settings import Settings
from ._validated import CVFit

require("sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import (  # noqa: E402
    _check_sample_weight,
    check_is_fitted,
    validate_data,
)

__all__ = ["OEMClassifier", "OEMRegressor"]


class _SelectingPenalty(str):
    """A penalty's name, which also answers to "l1": by that, `SelectFromModel` knows to keep the
    features that are not zero, and not those above the mean.
    """

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return other in ("l1", str(self))


def _validated(source: Source, settings: Settings, plan: FoldPlan) -> CVFit:
    """On a grid that is lengthened, at its spacing, until the error has stopped falling."""
    while True:
        with held_warnings() as held:
            fit = CVFit(**run_folds(source, settings, plan, CENTRED))
        grid = fit.lambda_[0]
        if grid[-1] < 1e-12 * grid[0] or not is_still_falling(grid, fit.cvm[0], 0.0):
            break
        longer = grid[0] * (grid[1] / grid[0]) ** np.arange(grid.size + 75)
        settings = replace(settings, lambda_=longer, lambda_max="r")
    for message, category in held:
        warn(message, category)
    return fit


class _PenalizedModel(BaseEstimator):  # type: ignore[misc]
    conventions = "2.0"  # of an estimator that was stored without any

    def __init__(
        self,
        penalty: str = "lasso",
        lambda_: float | None = None,
        alpha: float = 1.0,
        gamma: float = 3.0,
        tau: float = 0.5,
        groups: Any = None,
        nfolds: int = 5,
        standardize: bool = True,
        fit_intercept: bool = True,
        random_state: Seed = None,
        conventions: str = "2.0",
    ) -> None:
        self.penalty = penalty
        self.lambda_ = lambda_
        self.alpha = alpha
        self.gamma = gamma
        self.tau = tau
        self.groups = groups
        self.nfolds = nfolds
        self.standardize = standardize
        self.fit_intercept = fit_intercept
        self.random_state = random_state
        self.conventions = conventions

    @property
    def penalty(self) -> Any:
        given = vars(self)["penalty"]
        if "fit_" not in vars(self) or not isinstance(given, str):
            return given
        name = self.fit_.penalty[0]
        is_dense = name == "ols" or (name.endswith("net") and self.alpha == 0)
        return given if is_dense else _SelectingPenalty(given)

    @penalty.setter
    def penalty(self, name: Any) -> None:
        self.__dict__["penalty"] = name

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {**super().get_params(deep), "penalty": vars(self)["penalty"]}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fit_")

    def _fit(
        self, X: Any, y: Any, weights: Floats, family: str, strata: Any, clusters: Any
    ) -> Floats:
        """The intercept and the slopes. Folds keep clusters whole, or else spread the strata."""
        # Nothing here depends on the sum of the weights, so shares will do.
        weights = weights * max(1, np.count_nonzero(weights) / (weights.sum() or 1))
        names = getattr(self, "feature_names_in_", default_names("x", X.shape[1]))
        source = Source(X, y, None, weights)
        settings = Settings(
            family=family,
            penalty=vars(self)["penalty"],
            alpha=self.alpha,
            gamma=self.gamma,
            tau=self.tau,
            groups=by_name(self.groups, names, "groups"),
            standardize=bool(self.standardize),
            intercept=self.fit_intercept,
            conventions=self.conventions,
        )
        if self.lambda_ is not None:
            warn_of_unread(_PenalizedModel, "lambda_", nfolds=self.nfolds)
            self.best_lambda_ = float(nonnegative(self.lambda_, "lambda_", 1)[0])
            self.fit_ = run_paths(source, replace(settings, lambda_=[self.best_lambda_]), CENTRED)
            return self.fit_.coef()[:, 0]
        count = whole(self.nfolds, "nfolds", 2)
        if clusters is None:
            folds = stratified_folds(strata, weights > 0, count, self.random_state)
        else:
            folds = group_folds(clusters, weights, count, self.random_state)
        plan = FoldPlan(
            None, count, folds, self.random_state, None, True, unless_table=clusters is None
        )
        validated = _validated(source, replace(settings, lambda_max="entry"), plan)
        self.fit_, self.best_lambda_ = validated.oem_fit, validated.lambda_min
        return validated.coef()[:, 0]

    def _link(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, plain_features(X), accept_sparse=["csr", "csc"], reset=False)
        return X @ np.ravel(self.coef_) + np.ravel(self.intercept_)[0]


class OEMRegressor(RegressorMixin, _PenalizedModel):  # type: ignore[misc]
    """Penalized linear regression, by `oem.oem`.

    Parameters
    ----------
    lambda_, nfolds : float and int, optional
        The size of the penalty. By default cross-validation on `nfolds` folds chooses it.
    penalty, alpha, gamma, tau, groups, conventions
        As for `oem.oem`.
    standardize, fit_intercept : bool
        Standardizing follows glmnet's convention, and the intercept is never penalized.
    random_state : seed, optional
        Of the folds.

    Attributes
    ----------
    coef_, intercept_, best_lambda_, fit_

    Examples
    --------
    >>> import numpy as np, oem.estimators
    >>> x = np.random.default_rng(0).standard_normal((200, 3))
    >>> oem.estimators.OEMRegressor("mcp").fit(x, x @ [2, 0, -1]).coef_.round(3).tolist()
    [2.0, 0.0, -1.0]
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Rows that share a label in `groups` stay together in the folds."""
        X, y, sample_weight, groups = plain_rows(X, y, sample_weight, groups)
        X, y = validate_data(
            self, X, plain_features(y), accept_sparse="csc", y_numeric=True, ensure_min_samples=2
        )
        weights = _check_sample_weight(sample_weight, X)
        beta = self._fit(X, y, weights, "gaussian", np.zeros(len(y)), groups)
        self.intercept_, self.coef_ = float(beta[0]), beta[1:]
        return self

    def predict(self, X: Any) -> Floats:
        return self._link(X)


class OEMClassifier(ClassifierMixin, _PenalizedModel):  # type: ignore[misc]
    """Penalized logistic regression of two classes, with the parameters of `OEMRegressor`."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Rows that share a label in `groups` stay together in the folds."""
        X, y, sample_weight, groups = plain_rows(X, y, sample_weight, groups)
        X, y = validate_data(self, X, y, accept_sparse="csc", ensure_min_samples=2)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        weights = _check_sample_weight(sample_weight, X)
        if classes.size > 2:
            raise ValueError(
                f"Only binary classification is supported. y has {classes.size} classes."
            )
        if np.unique(codes[weights > 0]).size == 1:
            raise ValueError("y has only one class")
        beta = self._fit(X, codes, weights, "binomial", codes, groups)
        self.classes_, self.intercept_, self.coef_ = classes, beta[:1], beta[None, 1:]
        return self

    def decision_function(self, X: Any) -> Floats:
        return self._link(X)

    def predict_proba(self, X: Any) -> Floats:
        link = self._link(X)
        return logistic(np.column_stack([-link, link]))

    def predict(self, X: Any) -> NDArray[Any]:
        events = self._link(X) > 0
        return self.classes_[events.astype(int)]
