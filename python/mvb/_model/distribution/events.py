"""Events that are made of the outcomes: each alone, or such as "a & b"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.labels import Outcomes
from mvb._base.input.ratings import Ratings
from mvb._base.types import Floats

Setting = dict[int, int]  # the values of some outcomes

_WHOLE = ("any", "all", "none")
_MOST_TABULATED, _MOST_CONDITIONS = 16, 64


@dataclass(frozen=True)
class Events:
    outcomes: Outcomes
    named: dict[str, Any] | None  # unless they are the outcomes themselves

    @classmethod
    def of(cls, events: Any, outcomes: Outcomes) -> "Events":
        if events is None:
            return cls(outcomes, None)
        if not isinstance(events, Mapping):
            listed = [events] if isinstance(events, str | tuple) else events
            events = {_name(event, outcomes): event for event in listed}
        if not events:
            raise ValueError("events is empty")
        return cls(outcomes, dict(events))

    @property
    def names(self) -> tuple[str, ...]:
        return self.outcomes.names if self.named is None else tuple(self.named)

    @property
    def are_ratings(self) -> bool:
        """Whether their means are expected ratings, and not probabilities."""
        return self.named is None and isinstance(self.outcomes, Ratings)

    def at(self, y: NDArray[Any]) -> Floats:
        """For rows of scores, a column for each event."""
        if self.named is None and isinstance(self.outcomes, Ratings):
            return self.outcomes.values[np.arange(y.shape[1]), y]
        if self.named is None:
            return y.astype(float)
        return np.column_stack([self._holds(event, y) for event in self.named.values()]) * 1.0

    def only(self, names: Sequence[str]) -> "Events":
        return (
            self if self.named is None else replace(self, named={k: self.named[k] for k in names})
        )

    def as_settings(self, name: str) -> tuple[bool, list[Setting]] | None:
        """An event, or with False its complement, as exclusive settings; None if they are many."""
        count = len(self.outcomes)
        event = name if self.named is None else self.named[name]
        if not isinstance(event, str) or event in self.outcomes.names:
            found = True, [dict.fromkeys(self._members(event), 1)]
        elif event in _WHOLE:
            found = event != "any", [dict.fromkeys(range(count), int(event == "all"))]
        elif len(members := self._members(list(set(_parsed(event).names())))) > _MOST_TABULATED:
            return None
        else:
            y = np.zeros((2 ** len(members), count), dtype=np.int8)
            y[:, members] = np.arange(len(y))[:, None] >> np.arange(len(members)) & 1
            holds = self._holds(event, y).astype(bool)
            rows = y[:, members][holds == (direct := bool(holds.mean() <= 0.5))]
            found = (
                direct,
                [
                    dict(zip(members, row.tolist(), strict=True))
                    for row in rows[: _MOST_CONDITIONS + 1]
                ],
            )
        return found if sum(map(len, found[1])) <= _MOST_CONDITIONS else None

    def _members(self, event: Any) -> list[int]:
        return sorted(
            map(self.outcomes.index, event if isinstance(event, list | tuple) else [event])
        )

    def _binary(self, members: Any) -> Any:
        if isinstance(own := self.outcomes, Ratings):
            for k in (k for k in members if own.rated[k]):
                raise ValueError(
                    f"{own.names[k]!r} is a rating, so an event must name its levels, as in "
                    f'"{own.names[k]} >= {own.levels[k][1]!r}"'
                )
        return members

    def _values(self, k: int, y: NDArray[Any]) -> Any:
        """An outcome in an expression. A rating has its own numbers or its ordered labels."""
        from mvb._base.formula.values import Kind, Values

        if not (isinstance(own := self.outcomes, Ratings) and own.rated[k]):
            return Values(y[:, k] * 1.0)
        if own.is_worded(k):
            return Values.coded(y[:, k].astype(int), Kind("category", own.levels[k], True))
        return Values(own.values[k, y[:, k]])

    def _holds(self, event: Any, y: NDArray[Any]) -> NDArray[Any]:
        from mvb._base.formula.evaluation import Evaluator

        names = self.outcomes.names
        if not isinstance(event, str) or event in names:
            return y[:, self._binary(self._members(event))].min(axis=1)
        if event in _WHOLE:
            self._binary(range(len(names)))
            count = y.sum(axis=1)
            return {"any": count > 0, "all": count == len(names), "none": count == 0}[event]
        node = _parsed(event)
        columns = {name: self._values(self.outcomes.index(name), y) for name in node.names()}
        values = Evaluator(len(y), columns).column(node)
        if values.kind.name != "logical":
            raise ValueError(f"an event is true or false, as 'a & b' or 'a | b' is; got {event!r}")
        return values.array


def _parsed(event: str) -> Any:
    from mvb._base.formula.syntax import parse_expression

    try:
        return parse_expression(event)
    except SyntaxError as error:
        raise ValueError(f"cannot read the event {event!r}: {error.msg}") from None


def _name(event: Any, outcomes: Outcomes) -> str:
    if isinstance(event, str):
        return event
    members = event if isinstance(event, list | tuple) else [event]
    return " & ".join(outcomes.names[outcomes.index(k)] for k in members)
