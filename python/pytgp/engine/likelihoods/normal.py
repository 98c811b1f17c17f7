"""Normal noise."""

from dataclasses import dataclass

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.likelihoods.likelihood import Likelihood


@dataclass(frozen=True)
class Normal(Likelihood):
    """With an `sd` of 0, an observation is the surface itself."""

    sd: float = 1.0

    @property
    def variance(self) -> float:
        return self.sd**2

    def as_normals(self, least_tail: float = 1e-3) -> FloatArray:
        return np.array([[self.variance], [1]])

    def draw_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> float:
        return self.variance

    def quantiles(self, normal: FloatArray) -> FloatArray:
        return self.sd * normal
