"""Dask frames whose categories do not depend on their partitions."""

from typing import Any

from .libraries import is_dask_frame
from .matching import order_labels


def _with_categories(frame: Any, categories: dict[Any, Any]) -> Any:
    frame = frame.copy()
    for key, labels in categories.items():
        frame[key] = frame[key].astype("category").cat.set_categories(labels)
    return frame


def _without_categorize(value: Any) -> Any:
    """The same frame. Dask's optimizer fails on many selections from what categorize() returns."""
    import dask.dataframe as dd

    while steps := [step for step in value.expr.walk() if type(step).__name__ == "Categorize"]:
        step = steps[0]
        known = {key: step._meta[key].cat.categories for key in step.operand("categories")}
        plain = _with_categories(dd.DataFrame(step.frame), known)
        value = type(value)(value.expr.substitute(step, plain.expr))
    return value


def _own_categories(part: Any) -> list[tuple[Any, ...]]:
    return [tuple(column.cat.categories) for _, column in part.items()]


def _shared_order(parts: tuple[tuple[Any, ...], ...]) -> list[Any]:
    """That of a partition, if it has every label and none disagrees with it. Else sort order."""
    fullest = max(parts, key=len)
    if all(part == tuple(filter(set(part).__contains__, fullest)) for part in parts):
        return list(fullest)
    return order_labels(list(set().union(*parts)))


def with_known_categories(value: Any) -> Any:
    """Any value. Dask itself would order unknown categories by where it first meets them."""
    if not is_dask_frame(value):
        return value
    import dask

    value = _without_categorize(value)
    frame = value if value.ndim == 2 else value.to_frame()
    keys = [k for k, dtype in frame.dtypes.items() if dtype == "category"]
    if not (keys := [key for key in keys if not frame[key].cat.known]):
        return value
    parts = dask.compute(*map(dask.delayed(_own_categories), frame[keys].to_delayed()))
    orders = dict(zip(keys, map(_shared_order, zip(*parts, strict=True)), strict=True))
    if value.ndim == 1:
        return value.cat.set_categories(orders[keys[0]])
    return _with_categories(value, orders)
