"""A scikit-learn estimator. It needs the extra mvb-oem[sklearn]."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._base.input.labels import label_columns
from ._base.optional import require
from ._base.types import Floats
from ._methods.lasso.mvblps import mvblps

require("sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets, type_of_target  # noqa: E402
from sklearn.utils.validation import (  # noqa: E402
    _check_sample_weight,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

__all__ = ["MVBClassifier"]


class MVBClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A multi-label classifier that models the labels jointly, by `mvb.mvblps`.

    Parameters
    ----------
    lambda_ : float, optional
        One penalty for all terms. By default `tuning` chooses it.
    max_order, tuning, search, nlambda, standardize
        As for `mvb.mvblps`, but with defaults that suit prediction.

    Attributes
    ----------
    fit_ : MVBLasso
    coef_, intercept_ : (terms, features) and (terms,) arrays

    Examples
    --------
    >>> import mvb.estimators
    >>> miners = mvb.datasets.coalminers()
    >>> x, y = miners[["age"]], miners[["breathless", "wheeze"]]
    >>> model = mvb.estimators.MVBClassifier().fit(x, y, sample_weight=miners["count"])
    >>> model.predict_proba(x).shape, model.predict_joint_proba(x).shape
    ((36, 2), (36, 4))
    """

    def __init__(
        self,
        max_order: int = 2,
        lambda_: float | None = None,
        tuning: str = "aic",
        search: str = "path",
        nlambda: int = 50,
        standardize: bool = True,
    ) -> None:
        self.max_order = max_order
        self.lambda_ = lambda_
        self.tuning = tuning
        self.search = search
        self.nlambda = nlambda
        self.standardize = standardize

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.classifier_tags.multi_label = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fit_")

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """`y` has a binary column for each label, or is one binary outcome."""
        names = getattr(y, "columns", None)
        X, y = validate_data(self, X, y, multi_output=True, ensure_min_samples=2)
        y = y.toarray() if hasattr(y, "toarray") else y
        y = column_or_1d(y, warn=True) if y.shape[1:] == (1,) else y
        check_classification_targets(y)
        if type_of_target(y).startswith("multiclass") and y.ndim == 1:
            raise ValueError("Only binary classification is supported, for one label or several.")
        if np.unique(y[_check_sample_weight(sample_weight, X) > 0]).size == 1:
            raise ValueError("y has only one class")
        outcomes = y if names is None or y.ndim == 1 else dict(zip(names, y.T, strict=True))
        if hasattr(self, "feature_names_in_"):
            X = pd.DataFrame(X, columns=self.feature_names_in_, copy=False)
        self.fit_ = mvblps(X, outcomes, weights=sample_weight, **self.get_params())
        self.classes_ = np.unique(y) if y.ndim == 1 else np.arange(y.shape[1])
        self.intercept_, self.coef_ = self.fit_.optbeta[0], self.fit_.optbeta[1:].T
        self._label_type = y.dtype
        return self

    def _predict(self, X: Any, type: str) -> NDArray[Any]:
        check_is_fitted(self)
        return self.fit_.predict(validate_data(self, X, reset=False), type)

    def predict(self, X: Any) -> NDArray[Any]:
        """The most probable joint outcome of each row."""
        labels = self._predict(X, "class").astype(self._label_type)
        return labels[:, 0] if labels.shape[1] == 1 else labels

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each label; for a single outcome, of each of its two classes."""
        check_is_fitted(self)
        return self._predict(X, "joint" if len(self.fit_.outcomes) == 1 else "marginal")

    def predict_joint_proba(self, X: Any) -> Floats:
        """The (n, 2**K) joint probabilities, with y at index sum(y[k] * 2**k)."""
        return self._predict(X, "joint")

    def joint_log_loss(self, X: Any, y: Any) -> float:
        """The mean negative log-probability of the observed joint outcomes."""
        joint, columns = self.predict_joint_proba(X), label_columns(y)[1]
        events = [self.fit_.outcomes.events(k, column.values) for k, column in enumerate(columns)]
        cells = (1 << np.arange(len(self.fit_.outcomes))) @ np.array(events)
        return float(-np.log(np.maximum(joint[np.arange(len(joint)), cells], 1e-300)).mean())
