"""The known scale of each row's noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pytgp._types import FloatArray

_LEAST_OF_MEDIAN = 1e-5  # a more precise row would drown the others in rounding error
_MOST_OF_UNIT = 1e50


@dataclass(frozen=True, eq=False)
class KnownNoise:
    """The user's `noise_scale` for each row of X, NaN where it is not used, and its divisor."""

    scale: FloatArray
    unit: float

    def __post_init__(self) -> None:
        least = _LEAST_OF_MEDIAN * np.nanmedian(self.scale)
        if (is_small := self.scale < least).any():
            row = is_small.argmax()
            raise ValueError(
                f"noise_scale is {self.scale[row]:g} in row {row}, under {_LEAST_OF_MEDIAN:g} of "
                f"its median; raise it to {least:g} or more, which is as good as exact"
            )
        noise_factors(self.scale, self.unit)

    @classmethod
    def of(cls, scale: FloatArray | None) -> Self | None:
        """Take the geometric mean as the divisor."""
        if scale is None or np.isnan(scale).all():
            return None
        return cls(scale, float(np.exp(np.nanmean(np.log(scale)))))

    @property
    def factors(self) -> FloatArray:
        """What each row's noise variance is multiplied by."""
        return noise_factors(self.scale, self.unit)


def noise_factors(scale: FloatArray, unit: float) -> FloatArray:
    """Return what the noise variance of rows with these scales is multiplied by."""
    if (is_far := np.abs(np.log(scale) - np.log(unit)) > np.log(_MOST_OF_UNIT)).any():
        row = is_far.argmax()
        raise ValueError(f"noise_scale is {scale[row]:g} in row {row}, too far from {unit:g}")
    return (scale / unit) ** 2


def extended(
    old: KnownNoise | None, old_rows: int, more: FloatArray | None, new_rows: int
) -> KnownNoise | None:
    """Add rows under the same divisor. Rows that were given no scale have the divisor itself."""
    if old is None and more is None:
        return None
    old = old or KnownNoise(np.ones(old_rows), 1)
    more = np.full(new_rows, old.unit) if more is None else more
    return KnownNoise(np.concatenate([old.scale, more]), old.unit)
