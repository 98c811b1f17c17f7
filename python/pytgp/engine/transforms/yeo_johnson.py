"""The power transform of Yeo and Johnson (2000), for a response of either sign."""

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.transforms.warp import Warp, log_of_root, power_of_log


class YeoJohnson(Warp):
    """Box and Cox's of 1 + z; below 0, the mirror image of that at 2 - power."""

    family = "yeo-johnson"

    def forward(self, z: FloatArray) -> FloatArray:
        log = np.log1p(np.abs(z) / self.unit)
        return np.where(z < 0, -power_of_log(log, 2 - self.power), power_of_log(log, self.power))

    def inverse(self, y: FloatArray) -> FloatArray:
        log = np.where(y < 0, log_of_root(np.abs(y), 2 - self.power), log_of_root(y, self.power))
        return np.asarray(self.unit * np.sign(y) * np.expm1(self._bounded(log)))

    def log_jacobian(self, z: FloatArray) -> FloatArray:
        log = np.sign(z) * np.log1p(np.abs(z) / self.unit)
        return np.asarray((self.power - 1) * log - np.log(self.unit))

    @property
    def tail_power(self) -> float:
        return min(self.power, 2 - self.power)
