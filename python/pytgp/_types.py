"""Type aliases."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = Sequence[float] | FloatArray
TreePrior: TypeAlias = Sequence[float | str] | FloatArray
Seed: TypeAlias = int | np.integer | np.random.Generator | None
