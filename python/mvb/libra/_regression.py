"""Sparse regression by the Linearized Bregman iteration, and by its exact limit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import listing, warn
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.input.labels import label_vector
from mvb._base.options.arguments import choice, r_spellings, whole
from mvb._base.options.unread import warn_of_unread
from mvb._base.rows.block import Block, Gaussian
from mvb._base.rows.cross_products import CrossProducts, is_tall
from mvb._base.rows.scaling import Scaling, reciprocal
from mvb._base.types import Bools, Floats, Ints

from ._iteration import Dynamics, Path, Schedule, largest_eigenvalue, sparsity_penalty, squared_norm
from ._regression_fit import BregmanFit

# The reciprocal of each family's largest curvature.
DEFAULT_C = {"gaussian": 1.0, "binomial": 4.0, "multinomial": 2.0}


def categorical_loss(
    design: _core.DenseDesign, indicators: Any, sizes: list[int], weights: Floats
) -> _core.Loss:
    """`indicators` has a 0/1 row for each class of each response, or for each binary one."""
    family = _core.CategoricalFamily(np.ascontiguousarray(indicators, dtype=np.int32), sizes)
    return _core.DenseLoss(design, family, weights, float(weights.sum()))


@dataclass(frozen=True)
class Regression:
    """Checked rows, and the units in which R iterates on them."""

    data: Data
    family: str
    intercept: bool
    normalize: bool

    @classmethod
    def of(
        cls,
        X: Any,
        y: Any,
        *,
        intercept: bool,
        normalize: bool,
        family: str = "gaussian",
        weights: Any = None,
        data: Any = None,
        foldid: Any = None,
    ) -> "Regression":
        family = choice(family, "family", list(DEFAULT_C))
        data = read_data(
            X,
            y,
            response=family,
            intercept=True,
            data=data,
            weights=weights,
            extras={"foldid": foldid},
            n_matters=False,
        )
        if not data.covariates.names:
            raise ValueError("X has no columns")
        intercept = bool(intercept) and data.covariates.intercept
        regression = cls(data, family, intercept, bool(normalize))
        if names := [data.covariates.names[j] for j in np.flatnonzero(regression.constant)]:
            warn(f"the columns {listing(map(repr, names))} are constant, so they never enter")
        return regression

    @property
    def constant(self) -> Bools:
        return self.data.rows.moments.redundant(self.intercept)

    @cached_property
    def spread(self) -> Floats:
        moments = self.data.rows.moments
        return np.sqrt(moments.variance) if self.intercept else moments.root_mean_square

    @cached_property
    def scaling(self) -> Scaling:
        scale = reciprocal(self.spread) if self.normalize else np.ones(self.spread.size)
        return Scaling(self.data.rows.moments.mean * self.intercept, scale, False, None)

    def _squares(self, scaling: Scaling, y: Gaussian) -> _core.Loss:
        rows = self.data.rows
        # Over the many steps of a path, a Gram matrix repays itself on fairly wide data too.
        by_gram = is_tall(rows) or rows.shape[1] <= 1000
        return (CrossProducts.of(rows) if by_gram else rows).loss(scaling, y)

    def _groups(self, group: bool, index: Any) -> Ints | None:
        if not group or (index is None and self.family != "multinomial"):
            if group:
                raise ValueError("group=True needs index: one group label for each column of X")
            return None
        if index is None:
            return np.arange(self.spread.size)
        column = label_vector(self.data.covariates.each(index, "index"), "index")
        if len(column.values) != self.spread.size:
            raise ValueError(f"X has {self.spread.size} columns but index has {len(column.values)}")
        return column.codes(column.levels())

    def _classification(self, rows: Block) -> tuple[_core.Loss, Floats]:
        """The loss, with a constant column, and the intercepts of the null model."""
        weights, classes = rows.row_weights(), len(self.data.extras.get("classes", ()))
        indicators = rows.y == (np.arange(classes) if classes else np.ones(1))[:, None]
        design = _core.DenseDesign(rows.x, self.scaling.shift, self.scaling.scale, True, True)
        share = indicators @ weights / weights.sum()
        if not classes and self.data.constant.any():
            raise ValueError("y has only one value, so no coefficient ever enters the path")
        if not 0 < share.min() <= share.max() < 1:
            raise ValueError("one fold holds every row of a class; give a foldid that spreads it")
        intercepts = np.log(share if classes else share / (1 - share))
        return categorical_loss(design, indicators, [classes or 1], weights), intercepts

    def bregman(self, schedule: Schedule, group: bool, index: Any) -> BregmanFit:
        rows, scaling, groups = self.data.block, self.scaling, self._groups(group, index)
        level, norm = np.where(self.constant, np.inf, 1.0), 0.0
        if self.family == "gaussian":
            mean = float(self.data.rows.response_moments.mean[0]) * self.intercept
            loss = self._squares(scaling, Gaussian(mean))
        if self.family == "gaussian" and is_tall(self.data.rows) and schedule.alpha is None:
            every = list(range(loss.size))
            norm = largest_eigenvalue(loss.gram(every, every))
        elif schedule.alpha is None:
            norm = squared_norm(rows.x, scaling.shift, scaling.scale, rows.row_weights())

        if self.family == "gaussian":
            start, rate = np.zeros(level.size), np.ones(level.size)
            path = schedule.run(
                Dynamics(loss, sparsity_penalty(level, groups), start, rate, norm, 0)
            )
            return self._result(path, np.full((1, path.t.size), mean), path.beta[None], group)
        loss, intercepts = self._classification(rows)
        start, rate = np.zeros((loss.terms, loss.columns)), np.ones((loss.terms, loss.columns))
        start[:, 0] = intercepts * self.intercept
        # R's pace for the intercept, which in effect scales the constant column like the others.
        rate[:, 0] = (norm or 1.0) if self.normalize else np.max(self.spread**2)
        level = np.tile(np.append(0 if self.intercept else np.inf, level), loss.terms)
        groups = None if groups is None else np.tile(np.append(0, groups), loss.terms)
        penalty = sparsity_penalty(level, groups)
        path = schedule.run(Dynamics(loss, penalty, start.ravel(), rate.ravel(), norm, 0))
        beta = path.beta.reshape(*start.shape, -1)
        return self._result(path, beta[:, 0], beta[:, 1:], group)

    def inverse_scale_space(self, nvar: Any) -> BregmanFit:
        rows = self.data.rows
        most = min(rows.size, rows.shape[1]) if nvar is None else whole(nvar, "nvar")
        y = Gaussian.standard(rows.response_moments, self.intercept)
        unit = replace(self.scaling, scale=reciprocal(self.spread))
        loss, change = self._squares(unit, y), unit.scale / self.scaling.scale
        found = _core.inverse_scale_space(loss, np.where(self.constant, np.inf, change), int(most))
        losses = np.array([max(loss.evaluate(beta)[0], 0) for beta in found.beta.T])
        beta = found.beta * change[:, None] / y.scale
        path = Path(beta, found.times * y.scale, losses / y.scale**2, np.inf, 0.0)
        return self._result(path, np.full((1, path.t.size), y.shift), beta[None], False)

    def _result(self, path: Path, intercepts: Floats, slopes: Floats, group: bool) -> BregmanFit:
        slopes = slopes * self.scaling.scale[:, None]
        intercepts = intercepts - self.scaling.shift @ slopes
        classes = tuple(self.data.extras.get("classes", ()))
        return BregmanFit(
            path=slopes if classes else slopes[0],
            a0=intercepts if classes else intercepts[0],
            t=path.t,
            kappa=path.kappa,
            alpha=path.alpha,
            mean_loss=path.mean_loss,
            nobs=self.data.rows.observations,
            converged=path.stable,
            family=self.family,
            group=bool(group),
            meanx=self.scaling.shift,
            normx=1 / self.scaling.scale,
            covariates=self.data.covariates,
            outcomes=self.data.outcomes,
            classes=classes,
        )


def warn_of_unread_index(group: bool, index: Any) -> None:
    if not group:
        warn_of_unread(lb, "group=False", index=index)


@r_spellings
def lb(
    X: Any,
    y: Any = None,
    kappa: float | None = None,
    alpha: float | None = None,
    c: float | None = None,
    tlist: Any = None,
    nt: int = 100,
    trate: float = 100,
    family: str = "gaussian",
    group: bool = False,
    index: Any = None,
    intercept: bool = True,
    normalize: bool = True,
    print: bool = False,
    *,
    weights: Any = None,
    data: Any = None,
    output: int = 0,
) -> BregmanFit:
    """Follow the Linearized Bregman path of a sparse regression.

    Parameters
    ----------
    X : (n, p) matrix or formula
        The covariates.
    y : (n,) array
        Numbers or labels. Multinomial classes are ordered by first appearance, and may also be
        given as an (n, k) matrix of indicators.
    kappa : float
        The damping factor, which must be given. The larger, the less biased and the slower.
    alpha, c : float, optional
        The step size; by default ``c / (kappa * norm(X'X / n))``, with c = 1, 4 or 2 by family.
    tlist, nt, trate
        The times to report: by default `nt` of them, from the first entry to `trate` times that.
    family : {"gaussian", "binomial", "multinomial"}
        The distribution of the outcome.
    group, index
        Let the columns with the same label in `index` enter together. In a multinomial model a
        group spans all classes, and without `index` each column is one.
    intercept, normalize : bool
        Centre the columns and fit an intercept; scale the columns to root mean square one.
    print, output
        Either shows a progress bar.
    weights, data
        As for `mvb.mvbfit`.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.libra.lb("progression ~ .", mvb.datasets.myopia(), kappa=5, family="binomial")
    >>> fit.entry_order()
    ['catct', 'pky', 'vtm']
    """
    regression = Regression.of(
        X, y, intercept=intercept, normalize=normalize, family=family, weights=weights, data=data
    )
    schedule = Schedule.of(
        kappa=kappa,
        alpha=alpha,
        c=c,
        tlist=tlist,
        nt=nt,
        trate=trate,
        output=print or output,
        default_c=DEFAULT_C[regression.family],
    )
    warn_of_unread_index(group, index)
    return regression.bregman(schedule, group, index)


@r_spellings
def iss(
    X: Any,
    y: Any = None,
    intercept: bool = True,
    normalize: bool = True,
    nvar: int | None = None,
    *,
    weights: Any = None,
    data: Any = None,
) -> BregmanFit:
    """Follow the exact inverse scale space path of a linear regression.

    It is the limit of `lb` for large kappa: a sequence of least squares fits, which jumps at the
    times `t` and ends with at most `nvar` covariates.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.libra.iss([[1, 0], [0, 1]], [3, 1], intercept=False)
    >>> fit.path.round(6).tolist()
    [[0.0, 3.0, 3.0], [0.0, 0.0, 1.0]]
    """
    regression = Regression.of(
        X, y, intercept=intercept, normalize=normalize, weights=weights, data=data
    )
    return regression.inverse_scale_space(nvar)
