"""What the likelihoods have in common: the noise is a scale mixture of normals."""

from abc import ABC, abstractmethod

import numpy as np

from pytgp._types import FloatArray

TINY = np.finfo(float).tiny


class Likelihood(ABC):
    """The noise of an observation, in units of its scale. Moments of order `df` or more diverge."""

    df: float = np.inf

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance of the noise."""

    @abstractmethod
    def as_normals(self, least_tail: float = 1e-3) -> FloatArray:
        """Return a row of variances and a row of their chances, good to so small a tail."""

    @abstractmethod
    def draw_variances(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray | float:
        """Draw those variances."""

    @abstractmethod
    def quantiles(self, normal: FloatArray) -> FloatArray:
        """Return the quantiles that match these of a standard normal."""

    def scores(
        self, residual: FloatArray, surface: FloatArray, noise: FloatArray, scale: float
    ) -> tuple[FloatArray, FloatArray]:
        """Return the log density of each residual, and the chance of a lower one.

        It is `scale` times the sum of a normal of variance `surface`, and of noise whose own
        scale has the square `noise`.
        """
        from scipy.special import ndtr

        log_density, below = np.full_like(surface, -np.inf), np.zeros_like(surface)
        for factor, chance in self.as_normals(least_tail=1e-15).T:
            variance = np.maximum(scale**2 * (surface + factor * noise), TINY)  # Z may be constant
            with np.errstate(over="ignore"):
                standard = residual / np.sqrt(variance)
                term = np.log(chance) - (standard**2 + np.log(2 * np.pi * variance)) / 2
            log_density = np.logaddexp(log_density, term)
            below += chance * ndtr(standard)
        return log_density, below
