"""Type aliases, and the precision of their numbers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = "int | np.random.Generator | None"

# Types of libraries that are imported only on first use.
Frame: TypeAlias = Any
Axes: TypeAlias = Any
Graph: TypeAlias = Any

# Values whose spread is less than this share of their size differ by round-off alone.
ROUNDING = 5e-13
