"""A power transform of the response (Box and Cox 1964; Yeo and Johnson 2000)."""

from dataclasses import dataclass

import numpy as np

from pytgp._types import BoolArray, FloatArray

LARGEST_LOG = 340.0  # so that a square is still finite


@dataclass(frozen=True)
class Warp:
    """The transform that a fit applies to Z.

    Attributes
    ----------
    family : {"box-cox", "yeo-johnson"}
    power : float
        From 0, which for Box and Cox is the logarithm, to 2.
    unit : float
        Z is divided by this first.
    """

    family: str
    power: float
    unit: float = 1.0

    @classmethod
    def for_responses(cls, z: FloatArray, power: float) -> "Warp":
        """Return this power in the family that suits them, with their median size as the unit."""
        family = "box-cox" if z.min() > 0 else "yeo-johnson"
        return cls(family, power, float(np.median(np.abs(z[z != 0]))))

    @property
    def is_log(self) -> bool:
        """Whether it is the plain logarithm."""
        return self.family == "box-cox" and self.power == 0

    def __str__(self) -> str:
        return "log" if self.is_log else f"{self.family.title()} power {self.power:g}"

    def accepts(self, z: FloatArray) -> bool:
        """Return whether it is defined for all these responses."""
        return self.family != "box-cox" or not (z <= 0).any()

    def keeps_variance(self, df: float | None) -> bool:
        """Return whether Z has a finite variance, under Student's errors or normal ones.

        Undoing a power p raises them to 1 / p. Under a logarithm, not even the mean outlasts an
        unknown variance, whose tail is that of Student's.
        """
        least = self.power if self.family == "box-cox" else min(self.power, 2 - self.power)
        return least > 0 and (df is None or df * least > 2)

    def forward(self, z: FloatArray) -> FloatArray:
        """Return the transformed responses."""
        if self.family == "box-cox":
            return _power(np.log(z / self.unit), self.power)
        size = np.log1p(np.abs(z) / self.unit)
        return np.where(z < 0, -_power(size, 2 - self.power), _power(size, self.power))

    def back(self, y: FloatArray) -> FloatArray:
        """Return the responses. A value below all that Box and Cox's transform reaches gives 0."""
        most = LARGEST_LOG - max(np.log(self.unit), 0)
        if self.family == "box-cox":
            return np.asarray(self.unit * np.exp(np.minimum(_log_root(y, self.power), most)))
        size = np.where(y < 0, _log_root(np.abs(y), 2 - self.power), _log_root(y, self.power))
        return np.asarray(self.unit * np.sign(y) * np.expm1(np.minimum(size, most)))

    def log_slope(self, z: FloatArray) -> FloatArray:
        """Return the log of the derivative of `forward`: the Jacobian of a density."""
        if self.family == "box-cox":
            size = np.log(z / self.unit)
        else:
            size = np.sign(z) * np.log1p(np.abs(z) / self.unit)
        return np.asarray((self.power - 1) * size - np.log(self.unit))


LOG = Warp("box-cox", 0)


def require_positive(Z: FloatArray, used: BoolArray) -> None:
    """Raise ValueError at the first row that has no logarithm."""
    for row in np.flatnonzero(used & (Z <= 0))[:1]:
        raise ValueError(
            f'transform="log" needs a positive Z, but it is {Z[row]:g} in row {row}; '
            'transform="auto" takes any'
        )


def _power(log: FloatArray, power: float) -> FloatArray:
    return log if power == 0 else np.expm1(np.minimum(power * log, LARGEST_LOG)) / power


def _log_root(y: FloatArray, power: float) -> FloatArray:
    with np.errstate(divide="ignore"):
        return y if power == 0 else np.log1p(np.maximum(power * y, -1)) / power
