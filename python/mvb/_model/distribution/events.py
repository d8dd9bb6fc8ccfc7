"""Events that are made of the outcomes: each alone, or such as "a & b"."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.input.labels import Outcomes
from mvb._base.types import Floats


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

    def at(self, y: NDArray[Any]) -> Floats:
        """For rows of zeros and ones, a column for each event."""
        if self.named is None:
            return y.astype(float)
        return np.column_stack([self._holds(event, y) for event in self.named.values()]) * 1.0

    def _holds(self, event: Any, y: NDArray[Any]) -> NDArray[Any]:
        from mvb._base.formula.evaluation import Evaluator
        from mvb._base.formula.syntax import parse_expression
        from mvb._base.formula.values import Values

        names = self.outcomes.names
        if not isinstance(event, str) or event in names:
            members = event if isinstance(event, list | tuple) else [event]
            return y[:, list(map(self.outcomes.index, members))].min(axis=1)
        if event in ("any", "all", "none"):
            count = y.sum(axis=1)
            return {"any": count > 0, "all": count == len(names), "none": count == 0}[event]
        try:
            node = parse_expression(event)
        except SyntaxError as error:
            raise ValueError(f"cannot read the event {event!r}: {error.msg}") from None
        columns = {name: Values(y[:, self.outcomes.index(name)] * 1.0) for name in node.names()}
        values = Evaluator(len(y), columns).column(node)
        if values.kind.name != "logical":
            raise ValueError(f"an event is true or false, as 'a & b' or 'a | b' is; got {event!r}")
        return values.array


def _name(event: Any, outcomes: Outcomes) -> str:
    if isinstance(event, str):
        return event
    members = event if isinstance(event, list | tuple) else [event]
    return " & ".join(outcomes.names[outcomes.index(k)] for k in members)
