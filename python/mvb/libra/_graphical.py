"""Sparse graphical models, by the Linearized Bregman iteration on a composite likelihood."""

from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import listing
from mvb._base.data.reading import read_data
from mvb._base.input.doubts import warn_of_codings
from mvb._base.input.frames import column_names, native, warn_of_row_order
from mvb._base.input.labels import LabelColumn, Outcomes, label_columns, refuse_constant
from mvb._base.input.lazy import computes_together
from mvb._base.input.matrix import (
    default_names,
    row_count,
    row_weights,
    warn_unless_counts,
)
from mvb._base.input.symmetric import symmetric_matrix
from mvb._base.options.arguments import finite, r_spellings, within
from mvb._base.rows.block import AS_GIVEN
from mvb._base.rows.cross_products import CrossProducts
from mvb._base.rows.scaling import Scaling
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

from ._iteration import Dynamics, Path, Schedule, largest_eigenvalue, sparsity_penalty, squared_norm
from ._network_fit import GaussianNetwork, IsingNetwork, PottsNetwork, indicators_of
from ._regression import categorical_loss


def _check_size(variables: int, nodes: int, schedule: Schedule) -> None:
    if variables < 2:
        raise ValueError(f"a graph needs at least two variables; X has {variables}")
    require_memory(
        (10 + 3.0 * schedule.count) * nodes**2, f"A path of {nodes:,} nodes", "Lower nt."
    )


def _fields(path: Path, nodes: int) -> dict[str, Any]:
    """The pairs of the path as symmetric matrices, and each node's own coefficient as `a0`."""
    later, earlier = np.tril_indices(nodes, -1)
    matrices = np.zeros((nodes, nodes, path.t.size))
    matrices[later, earlier] = matrices[earlier, later] = path.beta[nodes:]
    shared = {name: getattr(path, name) for name in ("t", "kappa", "alpha", "mean_loss")}
    return shared | {"path": matrices, "a0": path.beta[:nodes].copy(), "converged": path.stable}


@computes_together
def _labelled(X: Any, weights: Any) -> tuple[dict[str, Any], list[LabelColumn], Floats]:
    warn_of_row_order({"X": X, "weights": weights})
    names, columns = label_columns(X, "X")
    weights = row_weights(weights, len(columns[0].values), "X")
    warn_unless_counts(weights.sum(), int(np.count_nonzero(weights)))
    named = column_names(X, "X") is not None or isinstance(X, dict)
    return {"names": names, "named": named, "nobs": float(weights.sum())}, columns, weights


def _discrete_path(
    x: Floats,
    owner: Ints,
    weights: Floats,
    schedule: Schedule,
    intercept: bool,
    group: bool = False,
) -> dict[str, Any]:
    """Each column of x is positive where its level occurs, and `owner` is its variable."""
    nodes, sizes, indicators = owner.size, np.bincount(owner), x.T > 0
    _check_size(sizes.size, nodes, schedule)
    ones, share = np.ones(nodes), (indicators @ weights / weights.sum()).clip(1e-15, 1 - 1e-15)
    design = _core.DenseDesign(x, 0 * ones, ones, True, True)
    loss = _core.SymmetricLoss(categorical_loss(design, indicators, sizes.tolist(), weights))

    later, earlier = owner[np.array(np.tril_indices(nodes, -1))]
    level = np.append(ones * (0 if intercept else np.inf), np.where(later == earlier, np.inf, 1))
    groups = np.append(owner, later * sizes.size + earlier) if group else None
    start = np.zeros(loss.size)
    start[:nodes] = np.log(np.where(sizes[owner] > 1, share, share / (1 - share))) * bool(intercept)
    norm = squared_norm(x, weights @ x / weights.sum(), ones, weights)
    dynamics = Dynamics(loss, sparsity_penalty(level, groups), start, np.ones(loss.size), norm, 1)
    return _fields(schedule.run(dynamics), nodes)


@r_spellings
def ising(
    X: Any,
    kappa: float | None = None,
    alpha: float | None = None,
    c: float = 2,
    tlist: Any = None,
    responses: Any = (-1, 1),
    nt: int = 100,
    trate: float = 100,
    intercept: bool = True,
    print: bool = False,
    *,
    weights: Any = None,
    output: int = 0,
) -> IsingNetwork:
    """Follow the path of sparse pairwise models of many binary variables.

    Parameters
    ----------
    X : (n, p) matrix
        Each column has two labels, of which the later is the event.
    responses : (-1, 1) or (0, 1)
        Accepted for R's sake. The coding is read from X, and as in R the parameters are those of
        the ±1 coding; `IsingNetwork.zero_one` converts them.
    kappa, alpha, c, tlist, nt, trate, intercept, print, weights, output
        As for `lb`.

    Examples
    --------
    >>> import mvb
    >>> chain = mvb.MultivariateBernoulli({(0, 1): 2, (1, 2): -2, (1,): 0.5, (3,): 0})
    >>> fit = mvb.libra.ising(chain.rvs(2000, rng=0), kappa=10)
    >>> sorted(fit.graph().edges)
    [('X0', 'X1'), ('X1', 'X2')]
    """
    schedule = Schedule.of(
        kappa=kappa,
        alpha=alpha,
        c=c,
        tlist=tlist,
        nt=nt,
        trate=trate,
        output=print or output,
        default_c=2,
    )
    if finite(responses, "responses").tolist() not in ([-1, 1], [0, 1]):
        raise ValueError(f"responses must be (-1, 1) or (0, 1); got {responses!r}")
    fields, columns, weights = _labelled(X, weights)
    used = slice(None) if weights.all() else weights > 0
    levels = [LabelColumn(column.values[used], column.categories).levels() for column in columns]
    outcomes = Outcomes.of(fields["names"], levels, [column.categories for column in columns])
    for name in (name for name, own in zip(outcomes.names, levels, strict=True) if len(own) < 2):
        refuse_constant(f"outcome {name!r} has only one value")
    warn_of_codings(outcomes.names, outcomes.levels)
    events = [
        column.values == event for column, (_, event) in zip(columns, outcomes.levels, strict=True)
    ]
    x = 2.0 * np.array(events).T - 1
    path = _discrete_path(x, np.arange(len(columns)), weights, schedule, intercept)
    return IsingNetwork(**fields, **path, outcomes=outcomes)


@r_spellings
def potts(
    X: Any,
    kappa: float | None = None,
    alpha: float | None = None,
    c: float = 1,
    tlist: Any = None,
    nt: int = 100,
    trate: float = 100,
    group: bool = False,
    intercept: bool = True,
    print: bool = False,
    *,
    weights: Any = None,
    output: int = 0,
) -> PottsNetwork:
    """Follow the path of sparse pairwise models of many categorical variables.

    With `group`, all the parameters of a pair of variables enter together. The other arguments are
    as for `ising`.
    """
    schedule = Schedule.of(
        kappa=kappa, alpha=alpha, c=c, tlist=tlist, nt=nt, trate=trate, output=print or output
    )
    fields, columns, weights = _labelled(X, weights)
    names, used = fields["names"], weights > 0
    levels = tuple(tuple(column.levels_by_appearance(used)) for column in columns)
    if single := [name for name, labels in zip(names, levels, strict=True) if len(labels) < 2]:
        refuse_constant(f"the variables {listing(map(repr, single))} have only one level")
    owner = np.repeat(np.arange(len(names)), [len(labels) for labels in levels])
    _check_size(len(names), owner.size, schedule)
    kept = {name: column.values[used] for name, column in zip(names, columns, strict=True)}
    x = indicators_of(kept, names, levels, "X")
    path = _discrete_path(x, owner, weights[used], schedule, intercept, group)
    return PottsNetwork(**fields, **path, levels=levels, group=bool(group))


@computes_together
def _covariance(X: Any, weights: Any, schedule: Schedule) -> tuple[Floats, Floats, float]:
    X = native(X)
    rows = read_data(
        X,
        np.zeros(row_count(X, "X")),
        response="gaussian",
        intercept=True,
        weights=weights,
        n_matters=False,
    ).rows
    _check_size(rows.shape[1], rows.shape[1], schedule)
    products, every = CrossProducts.of(rows), list(range(rows.shape[1]))
    centred = Scaling(products.moments.mean, np.ones(len(every)), False, None)
    return products.loss(centred, AS_GIVEN).gram(every, every), centred.shift, rows.observations


@r_spellings
def ggm(
    X: Any = None,
    kappa: float | None = None,
    alpha: float | None = None,
    S: Any = None,
    c: float = 2,
    tlist: Any = None,
    nt: int = 100,
    trate: float = 100,
    print: bool = False,
    *,
    weights: Any = None,
    nobs: float | None = None,
    output: int = 0,
) -> GaussianNetwork:
    """Follow the path of sparse precision matrices, from a diagonal one towards the inverse of S.

    Parameters
    ----------
    X : (n, p) matrix, optional
        The variables, one a column.
    S, nobs
        In place of X: a covariance matrix, and for EBIC the number of rows behind it.
    kappa, alpha, c, tlist, nt, trate, print, weights, output
        As for `lb`. The default step size is ``c / (kappa * norm(S)**2)``, halved until the path
        is stable.

    Examples
    --------
    >>> import mvb
    >>> fit = mvb.libra.ggm(S=[[1, 0.5], [0.5, 1]], kappa=10, alpha=0.01)
    >>> fit.path[:, :, -1].round(3).tolist()
    [[1.333, -0.667], [-0.667, 1.333]]
    """
    schedule = Schedule.of(
        kappa=kappa,
        alpha=alpha,
        c=c,
        tlist=tlist,
        nt=nt,
        trate=trate,
        output=print or output,
        default_c=2,
    )
    if (X is None) == (S is None):
        raise ValueError("give either the data X or their covariance matrix S")
    if (weights if X is None else nobs) is not None:
        raise ValueError("weights go with X, and nobs with S")
    given = column_names(S, "S") if X is None else column_names(X, "X")
    if X is None:
        S, nobs = symmetric_matrix(S, "S"), None if nobs is None else within(nobs, "nobs")
        mean = np.zeros(len(S))
    else:
        S, mean, nobs = _covariance(X, weights, schedule)
    nodes, names = len(S), given or default_names("X", len(S))
    _check_size(nodes, nodes, schedule)
    if constant := [names[j] for j in np.flatnonzero(np.diag(S) <= 0)]:
        raise ValueError(
            f"the columns {listing(map(repr, constant))} are constant, so they have no precision"
        )
    loss = _core.PrecisionLoss(S)
    start, level = np.zeros(loss.size), (np.arange(loss.size) >= nodes).astype(float)
    start[:nodes] = 1 / np.diag(S)
    norm = largest_eigenvalue(S) ** 2
    dynamics = Dynamics(loss, sparsity_penalty(level), start, np.ones(loss.size), norm, 1, False)
    fields = _fields(schedule.run(dynamics), nodes)
    fields["path"][range(nodes), range(nodes)] = fields["a0"]
    fields["a0"] = np.repeat(mean[:, None], fields["t"].size, axis=1)
    return GaussianNetwork(**fields, names=names, named=given is not None, nobs=nobs)
