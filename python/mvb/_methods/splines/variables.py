"""Which covariates of a smoothing-spline ANOVA model are smooth, linear or categorical."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.data.checked import Data
from mvb._base.input.columns import as_series, kind_of
from mvb._base.input.doubts import warn_of_levels
from mvb._base.input.frames import Table, column_names, frame_columns, is_frame
from mvb._base.input.labels import LabelColumn
from mvb._base.input.libraries import library_of
from mvb._base.input.matrix import position_of

from .margins import Categorical, Linear, Margin, Spline

Levels = dict[str, list[Any]]

_FEWEST_VALUES = 5  # of a covariate that gets a spline


def label_levels(x: Any) -> Levels:
    """The levels of each column of a frame that holds labels and not numbers."""
    if not Table.holds(x):
        return {}
    x = x if is_frame(x) else Table(x, "x").frame()
    columns = zip(column_names(x, "x") or (), frame_columns(x), strict=True)
    found = {
        name: LabelColumn.of(column, f"x column {name!r}").levels()
        for name, column in columns
        if kind_of(as_series(column)) in ("text", "category")
    }
    for name, levels in found.items():
        warn_of_levels(name, levels, all(isinstance(level, str) for level in levels))
    return found


def with_codes(x: Any, levels: Levels, name: str) -> Any:
    """A frame with the position of each label among its levels in place of the label."""
    if not levels:
        return x
    if not is_frame(x) and (library_of(x) == "pandas" or Table.holds(x)):
        x = Table(x, name).frame()
    if not is_frame(x):
        raise ValueError(f"{name} must be a data frame, with labels in {listing(levels)}")
    import pandas as pd

    table = {}
    for key, column in zip(column_names(x, name) or (), frame_columns(x), strict=True):
        table[key] = column
        if key in levels:
            labels = LabelColumn.of(column, f"{name} column {key!r}")
            table[key] = pd.Series(labels.codes(levels[key]), column.index)
            if unseen := set(labels.values[table[key].to_numpy() < 0]):
                raise ValueError(f"{key!r} has levels that the fit never saw: {listing(unseen)}")
    return pd.DataFrame(table)


def _variables(data: Data) -> tuple[dict[str, list[int]], list[Sequence[Any]]]:
    """The columns of each covariate, and the interactions that a formula names."""
    covariates = data.covariates
    if covariates.spec is None:
        return {name: [j] for j, name in enumerate(covariates.names)}, []
    variables, pairs = {}, list[Sequence[Any]]()
    for factors, indices in covariates.spec.term_columns.items():
        if len(factors) > 1:
            pairs.append(factors)
        elif indices:
            variables[factors[0]] = indices
    if absent := {name for pair in pairs for name in pair} - set(variables):
        raise ValueError(
            f"an interaction needs the main effects of {listing(sorted(absent))}; write a * b"
        )
    return variables, pairs


def _positions(keys: Any, names: list[str], what: str) -> list[int]:
    keys = [keys] if isinstance(keys, str | int) else () if keys is None else keys
    return [position_of(key, names, what) for key in keys]


def margins_of(
    data: Data, levels: Levels, linear: Any, categorical: Any, interactions: Any, knots: int
) -> tuple[list[Margin], list[tuple[int, ...]]]:
    """Each covariate's margin, and the pairs of them that interact."""
    variables, pairs = _variables(data)
    names, x = list(variables), data.block.x[data.block.row_weights() > 0]
    linear = _positions(linear, names, "covariate in linear")
    categorical = _positions(categorical, names, "covariate in categorical")
    margins: list[Margin] = []
    for position, (name, columns) in enumerate(variables.items()):
        distinct = np.unique(x[:, columns[0]])
        if len(columns) == 1 and (name in levels or position in categorical):
            labels = [levels[name][int(v)] if name in levels else v for v in distinct.tolist()]
            margins.append(Categorical(name, tuple(columns), distinct[:, None], tuple(labels)))
        elif len(columns) > 1 or position in linear or distinct.size < _FEWEST_VALUES:
            named = {data.covariates.names[j]: j for j in columns}
            margins.append(Linear.of(name, named, distinct))
        else:
            margins.append(Spline.of(name, columns[0], distinct, knots))

    interactions = [interactions] if isinstance(interactions, str) else list(interactions or ())
    chosen = []
    for pair in [*pairs, *interactions]:
        members = pair.split(":") if isinstance(pair, str) else pair
        found = sorted(set(_positions(members, names, "covariate in interactions")))
        if len(found) != 2:
            raise ValueError(f"an interaction joins two covariates, such as ('a', 'b'); got {pair}")
        chosen.append(tuple(found))
    return margins, list(dict.fromkeys(chosen))
