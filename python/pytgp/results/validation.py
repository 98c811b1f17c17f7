"""The numbers of a cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pytgp._types import FloatArray, IntArray
from pytgp.runtime import checks


@dataclass(frozen=True, eq=False)
class ValidationResult:
    """Scores, and arrays with a value for each row of X; `CrossValidation` describes them."""

    coverage: float
    rmse: float
    log_score: float
    level: float
    mean: FloatArray = field(repr=False)
    lower: FloatArray = field(repr=False)
    upper: FloatArray = field(repr=False)
    log_density: FloatArray = field(repr=False)
    fold: IntArray = field(repr=False)
    # Older pickles lack these.
    observed: FloatArray | None = field(default=None, repr=False)
    pit: FloatArray | None = field(default=None, repr=False)
    response: str = field(default="z", repr=False)

    def coverage_at(self, levels: float | Sequence[float] | FloatArray) -> FloatArray:
        """Return the share of held-out responses inside the central interval of each level."""
        if self.pit is None:
            raise ValueError(
                "this CrossValidation is from an earlier pytgp, which kept no held-out responses; "
                "run cross_validate again"
            )
        wanted = np.reshape(checks.numbers_between(levels, "levels", 0, 1), np.shape(levels))
        least_level = np.sort(np.abs(2 * self.pit[self.fold >= 0] - 1))
        return np.asarray(np.searchsorted(least_level, wanted, side="right")) / len(least_level)
