"""One R call and its Python twin."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from mvb._base.types import Floats

Answer = Mapping[str, Floats]


@dataclass(frozen=True)
class Case:
    """`r` sees the inputs as variables and gives a named list; `python` gives the same names.

    Where R's numbers are not to be matched outright, `check(inputs, ours, theirs)` judges them.
    Where `r` works around a defect of CRAN's, `served` is the plain call for `mvb-rscript`.
    """

    name: str
    package: str
    inputs: Callable[[], dict[str, Any]]
    r: str
    python: Callable[[Any], dict[str, Any]]
    tolerance: float = 1e-6
    check: Callable[[Any, dict[str, Any], Answer], None] | None = None
    served: str | None = None

    def compare(self, theirs: Answer, ours: dict[str, Any] | None = None) -> None:
        inputs = SimpleNamespace(**self.inputs())
        ours = self.python(inputs) if ours is None else ours
        if self.check:
            return self.check(inputs, ours, theirs)
        assert ours.keys() == theirs.keys()
        for name, expected in theirs.items():
            actual = np.squeeze(np.asarray(ours[name], dtype=float))
            assert actual.shape == np.squeeze(expected).shape, name
            np.testing.assert_allclose(
                actual, np.squeeze(expected), 0, self.tolerance, equal_nan=False, err_msg=name
            )
