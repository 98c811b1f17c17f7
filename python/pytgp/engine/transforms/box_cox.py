"""The power transform of Box and Cox (1964), for a positive response."""

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.transforms.warp import Warp, log_of_root, power_of_log


class BoxCox(Warp):
    """(z^power - 1) / power, or log z at a power of 0."""

    family = "box-cox"

    def forward(self, z: FloatArray) -> FloatArray:
        return power_of_log(np.log(z / self.unit), self.power)

    def inverse(self, y: FloatArray) -> FloatArray:
        return np.asarray(self.unit * np.exp(self._bounded(log_of_root(y, self.power))))

    def log_jacobian(self, z: FloatArray) -> FloatArray:
        return np.asarray((self.power - 1) * np.log(z / self.unit) - np.log(self.unit))

    def accepts(self, z: FloatArray) -> BoolArray:
        return z > 0
