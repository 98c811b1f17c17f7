"""From the response to the scale of the core. No other place holds its shift, scale or power."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.data.rows import Data
from pytgp.engine.transforms.box_cox import BoxCox
from pytgp.engine.transforms.warp import Warp
from pytgp.engine.transforms.yeo_johnson import YeoJohnson

# A fit takes the first that accepts all its responses.
FAMILIES: dict[str, type[Warp]] = {kind.family: kind for kind in (BoxCox, YeoJohnson)}
LOG = BoxCox(0)
_LARGEST_RESPONSE = 1e120  # beyond it, a variance could overflow


def warp_for(z: FloatArray, power: float) -> Warp:
    """Return this power in the family that suits them, with their median size as the unit."""
    warps = (kind(power, float(np.median(np.abs(z[z != 0])))) for kind in FAMILIES.values())
    return next(warp for warp in warps if warp.accepts(z).all())


@dataclass(frozen=True)
class OutputTransform:
    """(warp(Z) - shift) / scale. A constant Z has a scale of 0, and no warp."""

    warp: Warp | None
    shift: float
    scale: float

    @classmethod
    def fit(cls, data: Data, warp: Warp | None, m0r1: bool, *, is_robust: bool) -> Self:
        """Give Z a mean of 0 and a range of 1 if `m0r1`; if robust, but for its gross outliers."""
        z = data.Z_used
        if warp and not warp.accepts(z).all():
            data.require_positive()
        if z.min() == z.max():
            return cls(None, float(z.min()), 0.0)
        if np.abs(z).max() > _LARGEST_RESPONSE:
            raise ValueError(
                f"Z has values beyond {_LARGEST_RESPONSE:g}, so its variance could overflow; "
                "rescale it"
            )
        if not m0r1:
            return cls(warp, 0.0, 1.0)
        if is_robust:
            z = data.Z[data.used & ~data.is_gross_outlier]
        y = warp.forward(z) if warp else z
        return cls(warp, float(y.min() + np.mean(y - y.min())), float(np.ptp(y)))

    @property
    def is_constant(self) -> bool:
        """Whether every value of the core stands for the same response."""
        return self.scale == 0

    def forward(self, z: FloatArray) -> FloatArray:
        """Put responses on the scale of the core."""
        return self.shifted(z) / (self.scale or 1)

    def inverse(self, values: FloatArray) -> FloatArray:
        """Return values of the core as responses."""
        warped = self.scale * values
        warped += self.shift  # in place, as a table of draws may fill much of the memory
        return self.warp.inverse(warped) if self.warp else warped

    def log_jacobian(self, z: FloatArray) -> FloatArray:
        """Return the log of the derivative of `forward`."""
        of_warp = self.warp.log_jacobian(z) if self.warp else np.zeros_like(z)
        return np.asarray(of_warp - np.log(self.scale or 1))

    def shifted(self, z: FloatArray) -> FloatArray:
        """Return `forward` times the scale, which is defined for a constant Z too."""
        return (self.warp.forward(z) if self.warp else z) - self.shift

    def accepts(self, z: FloatArray) -> BoolArray:
        """Mark the responses for which it is defined."""
        return self.warp.accepts(z) if self.warp else np.full(np.shape(z), True)
