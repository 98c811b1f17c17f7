"""An input warping that spreads out values which crowd at one end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pytgp._types import FloatArray

MOST_CURVATURE = 1e6
_CLEAR_SKEW = 0.5
_FEWEST_VALUES = 4
_QUANTILES = 1000


@dataclass(frozen=True)
class ShiftedLog:
    """log(1 + b u) / log(1 + b) on the unit interval, and its tangents beyond.

    b is the `curvature`. A negative one gives the mirror image, and 0 no change.
    """

    curvature: float = 0.0

    @classmethod
    def fit(cls, unit: FloatArray) -> Self:
        """Take the least curvature, in steps of two, that removes a clear skew."""
        values = np.sort(unit)[:: len(unit) // _QUANTILES + 1]
        distinct = np.unique(values)
        if len(distinct) < _FEWEST_VALUES or abs(skew := skewness(values)) < _CLEAR_SKEW:
            return cls()
        # Where many rows share the end value, none is enough, and more would only set them apart.
        most = min(2 / np.diff(distinct)[0 if skew > 0 else -1], MOST_CURVATURE)
        b = float(np.sign(skew))
        while abs(2 * b) < most and skew * skewness(cls(b).forward(values)) > 0:
            b *= 2
        return cls(b)

    def forward(self, unit: FloatArray) -> FloatArray:
        """Return the warped values."""
        if (b := self.curvature) <= 0:
            return unit if b == 0 else 1 - ShiftedLog(-b).forward(1 - unit)
        inside = np.clip(unit, 0, 1)
        beyond = b * (unit - inside) / (1 + b * inside)
        return np.asarray((np.log1p(b * inside) + beyond) / np.log1p(np.float64(b)))

    def inverse(self, warped: FloatArray) -> FloatArray:
        """Undo `forward`."""
        if (b := self.curvature) <= 0:
            return warped if b == 0 else 1 - ShiftedLog(-b).inverse(1 - warped)
        inside, whole = np.clip(warped, 0, 1), np.log1p(b)
        grown = np.expm1(whole * inside)
        return np.asarray((grown + whole * (warped - inside) * (1 + grown)) / b)

    def log_jacobian(self, unit: FloatArray) -> FloatArray:
        """Return the log of the derivative of `forward`."""
        if (b := self.curvature) <= 0:
            return np.zeros_like(unit) if b == 0 else ShiftedLog(-b).log_jacobian(1 - unit)
        return np.asarray(np.log(b / np.log1p(b)) - np.log1p(b * np.clip(unit, 0, 1)))


def skewness(values: FloatArray) -> float:
    """Return the third standardised moment."""
    centred = (values - values.mean()) / np.ptp(values)
    return float(np.mean(centred**3) / np.mean(centred**2) ** 1.5)
