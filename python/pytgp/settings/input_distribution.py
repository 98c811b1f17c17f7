"""Independent distributions of the inputs, given by R tgp's `rect`, `shape` and `mode`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray


def _finite_array(value: ArrayLike, name: str) -> FloatArray:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"found {array.dtype}")
        array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def read_rect(rect: ArrayLike, inputs: int | None = None) -> FloatArray:
    """Return `rect` as a (low, high) row for each input."""
    bounds = np.atleast_2d(_finite_array(rect, "rect"))
    if bounds.ndim != 2 or bounds.shape[1] != 2 or len(bounds) == 0:
        raise ValueError(f"rect needs a (low, high) row for each input, got shape {bounds.shape}")
    if inputs is not None and len(bounds) != inputs:
        raise ValueError(f"rect has {len(bounds)} rows, but there are {inputs} inputs")
    for column, (low, high) in enumerate(bounds.tolist(), 1):
        if low > high:
            raise ValueError(
                f"rect is reversed for input {column}: low {low:g} is above high {high:g}"
            )
        if high - low == np.inf:
            raise ValueError(f"rect is too wide for input {column}: high - low overflows")
    return bounds


def read_per_input(value: ArrayLike, name: str, inputs: int) -> FloatArray:
    """Return one number for each input."""
    array = np.atleast_1d(np.squeeze(_finite_array(value, name)))
    if array.shape != (inputs,):
        raise ValueError(f"{name} needs one number for each of {inputs} inputs, got {array.shape}")
    return array


def stretch(unit: FloatArray, rect: FloatArray) -> FloatArray:
    """Map points of the unit cube into `rect`, never outside it by rounding."""
    low, high = rect.T
    points: FloatArray = np.clip(low + unit * (high - low), low, high)
    return points


@dataclass(frozen=True, eq=False)
class InputDistribution:
    """For each input: uniform (shape 1), Bernoulli (shape 0) or a scaled Beta (shape above 1)."""

    rect: FloatArray
    shape: FloatArray
    mode: FloatArray

    @classmethod
    def read(
        cls,
        rect: ArrayLike,
        shape: ArrayLike | None,
        mode: ArrayLike | None,
        inputs: int | None = None,
    ) -> "InputDistribution":
        """Check a user's arguments and fill in the defaults."""
        bounds = read_rect(rect, inputs)
        inputs = len(bounds)
        shapes = np.ones(inputs) if shape is None else read_per_input(shape, "shape", inputs)
        centre = stretch(np.full(inputs, 0.5), bounds)
        modes = centre if mode is None else read_per_input(mode, "mode", inputs)
        for j, (low, high) in enumerate(bounds):
            where = f"for input {j + 1}"
            if shapes[j] != 0 and shapes[j] < 1:
                raise ValueError(f"shape {where} must be 0 or at least 1, got {shapes[j]:g}")
            if shapes[j] == 0 and (low, high) != (0, 1):
                raise ValueError(f"rect {where} must be (0, 1), since shape 0 makes it binary")
            if not low <= modes[j] <= high:
                raise ValueError(f"mode {where} is {modes[j]:g}, outside rect ({low:g}, {high:g})")
            if shapes[j] > 1 and low < high == modes[j]:
                raise ValueError(f"mode {where} must be below the top of rect when shape > 1")
        return cls(bounds, shapes, modes)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Turn uniform points on the unit cube into points with this distribution."""
        from scipy.special import betaincinv

        unit = probabilities.copy()
        for j, (low, high) in enumerate(self.rect):
            if self.shape[j] == 0:
                unit[..., j] = unit[..., j] >= 1 - self.mode[j]
            elif self.shape[j] > 1 and low < high:
                # `shape` is the Beta's second parameter; the first puts the peak at `mode`.
                peak = (self.mode[j] - low) / (high - low)
                first = (1 + (self.shape[j] - 2) * peak) / (1 - peak)
                unit[..., j] = betaincinv(first, self.shape[j], unit[..., j])
        return stretch(unit, self.rect)
