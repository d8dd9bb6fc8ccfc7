"""R's lists with one entry per penalty."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from mvb._base.options.arguments import choice, r_spellings
from mvb._storage import Stored

T = TypeVar("T")


def model_index(which: Any, names: Sequence[str]) -> int:
    if isinstance(which, str):
        return names.index(choice(which, "which_model", names))
    if isinstance(which, int | np.integer) and -len(names) <= which < len(names):
        return int(which)
    raise ValueError(
        f"which_model must be a name or a 0-based index among {list(names)}; got {which!r}"
    )


class ByPenalty(Stored, list[T], Generic[T]):
    """A list that a penalty's name indexes too."""

    def __init__(self, names: Sequence[str], values: Iterable[T]) -> None:
        super().__init__(values)
        self.names = tuple(names)

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(model_index(key, self.names) if isinstance(key, str) else key)

    @r_spellings
    def __call__(self, which_model: int | str = 0) -> T:
        """The entry that an R generic such as ``logLik(fit, which.model)`` would return."""
        return self[model_index(which_model, self.names)]
