"""Copies of plain frozen records."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dataclasses import replace as replace
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        """That of `dataclasses` at a sixth of the cost, which counts in a small fit.

        It is for a class with no `__post_init__` and no cached property.
        """
        copy = object.__new__(type(record))
        copy.__dict__.update(record.__dict__, **changes)
        return copy
