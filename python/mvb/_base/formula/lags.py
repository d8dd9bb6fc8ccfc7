"""lag(v, by=, time=): the same person's value some steps earlier."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.options.arguments import within
from mvb._base.types import Floats, Ints

from .factors import interaction
from .syntax import Node, parse_expression
from .values import Values, is_time, parsed

# Gaps up to this multiple of the short ones are one step, and longer ones skip a wave.
_ONE_STEP = 1.75


def is_panel_lag(node: Node) -> bool:
    return node.function == "lag" and bool({"by", "time"} & set(node.value))


def _lag_calls(node: Node) -> Iterator[Node]:
    if node.function == "lag" and node.args[1:]:
        yield node
    else:
        for arg in node.args:
            yield from _lag_calls(arg)


def warn_of_bare_lags(variables: Sequence[Node], grouping: str) -> None:
    """For rows that come in groups, across which such a lag would reach."""
    bare = [call.label for v in variables for call in _lag_calls(v) if "by" not in call.value]
    bare += [v.label for v in variables if re.search(r"^(?!.*groupby).*\.shift\(", v.text)]
    if bare:
        warn(
            f"{listing(bare)} lags across the {grouping}s, so the first row of one takes the last "
            "value of another. To lag within each, write lag(v, by=id, time=wave)"
        )


def _usual_step(gaps: Floats) -> float:
    """The median of the short gaps between a person's times."""
    if not gaps.size:
        return 1.0
    short = gaps[gaps <= _ONE_STEP * np.quantile(gaps, 0.02, method="lower")]
    step = float(np.quantile(short, 0.5, method="lower"))
    if (share := np.mean(np.abs(gaps / step - 1) < 0.5)) < 0.4:
        warn(
            f"the times of lag() are uneven: only {share:.0%} of the gaps are about one step of "
            f"{step:g}, and the other rows have no lag. Give step=, or number the visits as time="
        )
    return step


def earlier_rows(
    people: Floats, times: Floats, k: int = 1, step: float | None = None, first: int = 0
) -> tuple[Ints, float]:
    """For each row, its person's row within half a step of k steps before, or -1; and the step.

    A message counts rows from `first`.
    """
    known = np.flatnonzero(np.isfinite(people + times))
    order = known[np.lexsort((times[known], people[known]))]
    gaps, same = np.diff(times[order]), np.diff(people[order]) == 0
    if (twice := np.flatnonzero(same & (gaps == 0))).size:
        raise ValueError(
            f"rows {order[twice[0]] + first} and {order[twice[0] + 1] + first} have the same time "
            "in the same group; by= and time= must tell all rows apart"
        )
    step = _usual_step(gaps[same]) if step is None else step
    found = np.full(people.size, -1)
    if order.size:
        # One line for all, in steps, on which no row is within reach of another person's.
        apart = abs(k) + 1
        line = np.cumsum(np.append(0, np.where(same, np.minimum(gaps / step, apart), apart)))
        nearest = np.searchsorted((line[1:] + line[:-1]) / 2, line - k)
        found[order] = np.where(np.abs(line[nearest] - line + k) < 0.5 - 1e-6, order[nearest], -1)
    return found, step


def _times(time: Values) -> Floats:
    if time.kind.name != "text":
        return time.array
    for kind in ("number", "date"):
        if np.isfinite(by_level := parsed(time.kind.levels, kind)).all():
            return time.by_level(by_level)
    raise ValueError(
        f"time= holds labels, such as {time.kind.levels[0]!r}, whose order is not known; make it "
        "a number, a date or a category"
    )


def lag(
    x: Any, k: Any = 1, *, by: Any = None, time: Any = None, step: Any = None, state: dict[str, Any]
) -> Values:
    """Without `time`, each person's rows are taken to be in order. New rows keep the fit's step."""
    keys = list(by) if isinstance(by, list | tuple) else [] if by is None else [by]
    if not all(isinstance(v, Values) for v in (x, *keys, x if time is None else time)):
        raise ValueError("lag() takes columns without quotes, as in lag(a, by=id, time=wave)")
    if isinstance(k, Values) or k != int(k):
        raise ValueError("the second argument of lag() is a whole number of steps")
    people = (interaction(*keys) if keys[1:] else keys[0]).array if keys else np.zeros(len(x))
    if time is None:
        times = np.argsort(np.argsort(people, kind="stable")).astype(float)
    else:
        times = _times(time)
    if step is not None:
        step = within(Values.of([step], "step").array[0] if is_time(step) else step, "step")
    elif time is None or time.kind.name == "category":
        step = 1
    rows, state["step"] = earlier_rows(people, times, int(k), state.get("step", step))
    array = x.array[rows]
    array[rows < 0] = np.nan
    return replace(x, array=array, source=None)


def _parsed(text: str) -> Node:
    try:
        return parse_expression(text)
    except ValueError:
        return Node.named(text)


def _columns(node: Node) -> set[str]:
    parts = node.args[node.function is not None :]
    return {node.value} if node.op == "name" else set().union(*map(_columns, parts))


def lagged_outcome(variable: str, outcomes: Sequence[str]) -> int | None:
    """The outcome whose past a formula's variable holds, as it is or recoded."""
    # R names a factor's column by the variable and the level.
    calls = list(_lag_calls(node := _parsed(re.sub(r"\)[^:)]+$", ")", variable))))
    if len(calls) != 1 or node.op == ":":
        return None
    (_, lagged, *others), keywords = calls[0].args, calls[0].value
    steps = [arg for arg, key in zip(others, keywords[1:], strict=True) if key in (None, "k", "n")]
    if steps and steps[0].text.startswith("-"):  # a lead
        return None
    if lagged.bare.label in outcomes:
        return outcomes.index(lagged.bare.label)
    own = _columns(lagged)
    alike = [k for k, name in enumerate(outcomes) if _columns(_parsed(name)) == own]
    return alike[0] if len(alike) == 1 else None
