"""A scikit-learn estimator. It needs the extra mvb-oem[sklearn]."""

import traceback
from operator import attrgetter
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from mvb._base.alerts import ChosenRowsWarning, ignoring, listing, warn
from mvb._base.data.responses import code_outcomes
from mvb._base.input.labels import Outcomes
from mvb._base.input.lazy import computes_together
from mvb._base.input.matrix import as_matrix, is_mostly_zero
from mvb._base.resampling.dealing import could_be_counts, group_folds
from mvb._base.resampling.training_rows import TrainingRows, uncommon_shares
from mvb._base.rows.block import Block
from mvb._base.rows.source import MemoryRows

from ._base.data.reading import MOST_OUTCOMES
from ._base.input.estimators import plain_features, plain_rows
from ._base.input.frames import native
from ._base.input.matrix import is_frame, is_sparse, row_count
from ._base.optional import require
from ._base.options.arguments import choice, share, whole
from ._base.options.unread import warn_of_unread
from ._base.types import Floats, Frame
from ._label_groups import GroupedNetwork, label_groups
from ._methods.lasso.mvblps import search_name
from ._methods.lasso.predictive import TrainingSet, penalized
from ._methods.lasso.shrinkage import NEARLY_LASSO, Shrinkage
from ._methods.network.mvbnet import TUNINGS, NetworkSelector
from ._model.distribution.given import UNKNOWN, read_given
from ._model.fitting.selection import CRITERIA
from ._model.results.multivariate import MultivariateFit

require("sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin  # noqa: E402
from sklearn.metrics import accuracy_score  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets, type_of_target  # noqa: E402
from sklearn.utils.validation import (  # noqa: E402
    _check_sample_weight,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

__all__ = ["MVBClassifier"]


_OF_THE_PATH = ("lambda_", "search", "nlambda")
_SPARSE = ("csr", "csc")
_FOLDS = 5
# Features are like words if on average no more of their values differ from the commonest.
_RARE = 0.1


def _compact(x: Any) -> Any:
    """In the form that suits its values, so that the fit does not depend on the form it came in."""
    if is_sparse(x):
        x = sparse.csr_array(x, dtype=float, copy=True)
        x.sum_duplicates()
        x.eliminate_zeros()
        return x if is_mostly_zero(x) else as_matrix(x, "X")
    return sparse.csr_array(x, dtype=float) if is_mostly_zero(x) else x


def _coded(y: Any) -> tuple[NDArray[Any], Outcomes]:
    """A table of zeros and ones, and the labels that they stand for."""
    block = Block(np.empty((row_count(y, "y"), 0)), y)
    rows, outcomes = code_outcomes(MemoryRows(block, None), "indicators", False)
    return rows.map(attrgetter("y"))[0].astype(int), outcomes


def _labelled(events: NDArray[Any], outcomes: Outcomes) -> Frame:
    """As categories, whose order keeps each label's event."""
    columns = zip(outcomes.names, outcomes.levels, events.T, strict=True)
    return pd.DataFrame(
        {
            name: pd.Categorical.from_codes(codes, [label for label in pair if label is not None])
            for name, pair, codes in columns
        }
    )


def _is_being_stacked() -> bool:
    return any(
        frame.f_globals.get("__name__") == "sklearn.ensemble._stacking"
        and frame.f_code.co_name in ("fit", "_transform")
        for frame, _ in traceback.walk_stack(None)
    )


class _LabelPair(np.ndarray):
    """The classes of two labels. scikit-learn's `partial_dependence` refuses an estimator whose
    first classes are an array, so a row is a list.
    """

    def __getitem__(self, key: Any) -> Any:
        found = np.asarray(self)[key]
        return found.tolist() if isinstance(key, int) else found


def _with_both_values(x: Any, y: Any, weights: Floats) -> tuple[Any, Any, Floats]:
    """Half a row more, at the means, if some label never varies, as may happen in a fold."""
    if not (constant := (y == y[0]).all(axis=0)).any():
        return x, y, weights
    warn(
        f"the labels {listing(np.flatnonzero(constant))} never vary in these rows; half a row with "
        "their other value keeps their probabilities from 0 and 1"
    )
    row = 1 * ((np.average(y, 0, weights) > 0.5) != constant)
    means = (weights @ x / weights.sum())[None] if is_sparse(x) else np.average(x, 0, weights)
    x = sparse.vstack([x, means], "csr") if is_sparse(x) else np.vstack([x, means])
    return x, np.vstack([y, row]), np.append(weights, 0.5 * min(weights.min(), 1))


class MVBClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A multi-label classifier that models the labels jointly.

    By default it is `mvb.mvblps` with a cross-validated ridge on the slopes and constant edges. On
    features that are mostly constant, such as words, it also tries an elastic net.
    Setting `lambda_`, `tuning`, `search` or `nlambda` asks for selection instead, by a lasso on
    every coefficient, unless `alpha` or ``tuning="cv"`` is set too. Labels too many for one exact
    fit are joined within groups. With `tuning` set, more than 20 go to `mvb.mvbnet`.

    Parameters
    ----------
    max_order, standardize
        As for `mvb.mvblps`. The default fit scales a column by how far it lies from its commonest
        value where it does, since standardizing would magnify a rare feature.
    lambda_ : float, optional
        One penalty for all terms. By default `tuning` chooses it.
    tuning : {"cv", "aic", "bic", "ebic", "gacv", "bgacv"}, optional
        By default "cv", or for selection "aic".
    search : {"path", "nm", "grid"}, optional
        By default "path".
    nlambda : int, optional
        The length of the path: by default 16, or for selection 50.
    alpha : float, optional
        The lasso's share of the penalty: by default 0 or 0.9, or for selection 1.
    moderators : "auto", "all", or names or indices of features
        Those that may act on edges. "auto" is none, or for selection all.

    Attributes
    ----------
    fit_ : MVBLasso or NetworkFit
    coef_, intercept_ : (terms, features) and (terms,) arrays
    classes_ : array
        The two classes of a single outcome, or else the labels' indices. For two labels it is
        their (2, 2) classes, since scikit-learn would take [0, 1] for a single outcome.

    Examples
    --------
    >>> import mvb.estimators
    >>> miners = mvb.datasets.coalminers()
    >>> x, y = miners[["age"]], miners[["breathless", "wheeze"]]
    >>> model = mvb.estimators.MVBClassifier().fit(x, y, sample_weight=miners["count"])
    >>> model.predict_proba(x).shape, model.predict_joint_proba(x).shape
    ((36, 2), (36, 4))
    """

    # For estimators that were stored without them.
    alpha: float | None = None
    moderators: Any = "auto"

    def __init__(
        self,
        max_order: int = 2,
        lambda_: float | None = None,
        tuning: str | None = None,
        search: str | None = None,
        nlambda: int | None = None,
        standardize: bool = True,
        *,
        alpha: float | None = None,
        moderators: Any = "auto",
    ) -> None:
        self.max_order = max_order
        self.lambda_ = lambda_
        self.tuning = tuning
        self.search = search
        self.nlambda = nlambda
        self.standardize = standardize
        self.alpha = alpha
        self.moderators = moderators

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.classifier_tags.multi_label = True
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fit_")

    def _settings(self) -> dict[str, Any]:
        """The arguments of mvblps, with each default filled in."""
        given = {key: value for key, value in self.get_params().items() if value is not None}
        if "tuning" in given:
            given["tuning"] = choice(self.tuning, "tuning", (*CRITERIA, "ebic", "cv"))
        settings: dict[str, Any] = {"tuning": "cv", "search": "path", "nlambda": 16}
        settings |= {"alpha": 0.0, "moderators": []}
        if (
            {*given} & {*_OF_THE_PATH, "tuning"}
            and self.alpha is None
            and given.get("tuning") != "cv"
        ):
            settings |= {"tuning": "aic", "nlambda": 50, "alpha": 1.0, "moderators": None}
        named, keys = {"auto": settings["moderators"], "all": None}, self.moderators
        settings |= given | {"moderators": named.get(keys, keys) if isinstance(keys, str) else keys}
        settings |= {key: whole(settings[key], key) for key in ("max_order", "nlambda")}
        alpha = share(settings["alpha"], "alpha")
        search = search_name(settings["search"], self.lambda_, settings["tuning"], alpha, True)
        return settings | {"alpha": alpha, "search": search}

    def _warn_of_unread(self, settings: dict[str, Any], labels: int, groups: Any) -> None:
        if self.lambda_ is not None or settings["search"] == "hierarchical":
            method = "search='hierarchical'" if self.lambda_ is None else "lambda_"
            warn_of_unread(MVBClassifier, method, nlambda=self.nlambda)
        if settings["max_order"] == 1 and np.size(self.moderators):
            warn_of_unread(MVBClassifier, "max_order=1", moderators=self.moderators)
        if labels > MOST_OUTCOMES and self.tuning is not None:
            warn_of_unread(MVBClassifier, "mvbnet's selection", standardize=self.standardize)
        if settings["tuning"] != "cv":
            warn_of_unread(MVBClassifier.fit, f"tuning={settings['tuning']!r}", groups=groups)

    def _shrunken(
        self, training: TrainingSet, events: Floats, settings: dict[str, Any]
    ) -> MultivariateFit:
        """The default fit."""
        weights = training.weights
        fits = Shrinkage(training, settings, uncommon_shares(training.x, weights))
        are_rare = fits.shares.mean() <= _RARE and self.alpha is None
        alphas = (0.0, NEARLY_LASSO) if are_rare else (0.0,)
        rarer = np.minimum(weights @ events, weights @ (1 - events))
        if (groups := label_groups(events, weights)).size <= MOST_OUTCOMES:
            return fits.tuned(alphas, rarer, groups)
        chosen = fits.choose(alphas, rarer)
        members = (np.flatnonzero(groups == group) for group in range(groups.max() + 1))
        parts = [fits.at(chosen, own, groups[own]) for own in members]
        return GroupedNetwork.of(parts, groups, weights @ events / weights.sum())

    def _is_shrunken(self, labels: int, settings: dict[str, Any]) -> bool:
        if labels <= MOST_OUTCOMES:
            tuned = self.lambda_ is None and self.search is None and settings["tuning"] == "cv"
            return tuned and settings["alpha"] == 0
        unused = [key for key in (*_OF_THE_PATH, "alpha") if getattr(self, key) is not None]
        if unused := unused + ["max_order"] * (self.max_order != 2):
            raise ValueError(
                f"more than {MOST_OUTCOMES} labels are fitted as a pairwise network, whose penalty "
                f"cannot be set; leave out {' and '.join(unused)}"
            )
        return self.tuning is None

    @ignoring(ChosenRowsWarning)
    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """`y` has a binary column for each label, or is one binary outcome.

        Rows that share a label in `groups` stay together in the folds that tune the penalty.
        """
        X, y, sample_weight, groups = plain_rows(X, y, sample_weight, groups)
        X, events, outcomes, label_type = self._validated(X, y)
        X, labels = _compact(X), len(outcomes)
        weights = _check_sample_weight(sample_weight, X, dtype=float, ensure_non_negative=True)
        if not np.ptp(events[weights > 0]):
            raise ValueError("y has only one class")
        foldid = None if groups is None else group_folds(groups, weights, _FOLDS, None)
        used = TrainingRows.of(X, events if foldid is None else np.c_[events, foldid], weights)
        X, events, weights = X[used.rows], events[used.rows], used.weights
        settings = self._settings()
        is_shrunken, is_validated = self._is_shrunken(labels, settings), settings["tuning"] == "cv"
        self._warn_of_unread(settings, labels, groups)
        if (is_validated and not used.are_counts) or not could_be_counts(
            MemoryRows(Block(X, events, weights), None)
        ):
            weights = weights / weights.mean()  # their sum is no sample size
        has_pairs = all(None not in pair for pair in outcomes.levels)
        if has_pairs and (is_shrunken or labels <= MOST_OUTCOMES):
            X, events, weights = _with_both_values(X, events, weights)
        settings["nfolds"] = count = min(_FOLDS, weights.size)
        if not is_validated or (foldid is None and used.are_counts):
            foldid = None
        else:  # in turn, and so stratified
            each = np.arange(count) if foldid is None else foldid[used.rows]
            foldid = np.resize(each, weights.size)

        names = tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        training = TrainingSet(X, names, _labelled(events, outcomes), weights, foldid)
        if is_shrunken:
            self.fit_ = self._shrunken(training, 1.0 * events, settings)
        elif labels <= MOST_OUTCOMES:
            self.fit_ = penalized(training.data(), settings)
        else:
            tuning = choice(settings["tuning"], "tuning", TUNINGS)
            network = NetworkSelector(settings["moderators"], tuning=tuning, nfolds=count)
            self.fit_ = network.fit(training.data(response="indicators"))
        self.classes_ = np.arange(labels)
        if labels <= 2:
            pairs = np.array(outcomes.levels, dtype=label_type)
            self.classes_ = pairs[0] if labels == 1 else pairs.view(_LabelPair)
        self.intercept_, self.coef_ = self.fit_._coefficients[0], self.fit_._coefficients[1:].T
        self._label_type = label_type
        return self

    def _validated(self, X: Any, y: Any) -> tuple[Any, NDArray[Any], Outcomes, Any]:
        """X, the labels as zeros and ones, what those stand for, and the labels' type."""
        checks = {"accept_sparse": _SPARSE, "multi_output": True, "ensure_min_samples": 2}
        y = y if y is None or hasattr(y, "shape") else np.asarray(y)
        if y is None or y.ndim != 2 or y.shape[1] == 1:
            X, y = validate_data(self, X, y, **checks)
            y = column_or_1d(y.toarray() if is_sparse(y) else y, warn=True)
            check_classification_targets(y)
            if type_of_target(y).startswith("multiclass"):
                raise ValueError("Only binary classification is supported, for each label.")
            return X, *_coded(y), y.dtype
        # scikit-learn would cast the columns to one type, and lose the order of categories.
        events, outcomes = _coded(y)
        types = {*y.dtypes} if is_frame(y) else {y.dtype}
        if len(types) > 1 or not isinstance(label_type := types.pop(), np.dtype):
            label_type = outcomes.labelled(events[:1]).dtype
        return validate_data(self, X, events, **checks)[0], events, outcomes, label_type

    def _rows(self, X: Any) -> Any:
        check_is_fitted(self)
        return validate_data(self, plain_features(X), accept_sparse=_SPARSE, reset=False)

    def _predict(self, X: Any, type: str) -> NDArray[Any]:
        rows = self._rows(X)
        return self.fit_.predict(rows, type)

    def predict(self, X: Any) -> NDArray[Any]:
        """The most probable joint outcome of each row."""
        labels = self._predict(X, "class").astype(self._label_type)
        return labels[:, 0] if labels.shape[1] == 1 else labels

    @computes_together
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of the rows in which every label is predicted rightly."""
        predicted, y = self.predict(X), native(y)
        if predicted.ndim == 1:
            return float(accuracy_score(y, predicted, sample_weight=sample_weight))
        truth, guess = (self._events(labels, len(predicted)) for labels in (y, predicted))
        return float(np.average((truth == guess).all(axis=1), weights=sample_weight))

    def _events(self, y: Any, rows: int) -> NDArray[Any]:
        events = read_given(y, self.fit_.outcomes, rows, "y")
        if events is None or len(events) != row_count(y, "y") or (events == UNKNOWN).any():
            raise ValueError("y must hold every label of every row of X")
        return events

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each label; for a single outcome, of each of its two classes."""
        check_is_fitted(self)
        if len(self.fit_.outcomes) == 2 and _is_being_stacked():
            warn(
                "scikit-learn's stacking takes the probabilities of two labels for those of two "
                "classes, and drops the first. Give it stack_method='predict', which keeps both"
            )
        return self._predict(X, "joint" if len(self.fit_.outcomes) == 1 else "marginal")

    def predict_joint_proba(self, X: Any) -> Floats:
        """The (n, 2**K) joint probabilities, with y at index sum(y[k] * 2**k)."""
        return self._predict(X, "joint")

    @computes_together
    def joint_log_loss(self, X: Any, y: Any) -> float:
        """The mean negative log-probability of the observed joint outcomes.

        The columns of a frame are matched to the labels by name.
        """
        x, y = self._rows(X), native(y)
        self._events(y, x.shape[0])
        return self.fit_.log_loss(x, y, conditional=False)
