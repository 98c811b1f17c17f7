"""Student's noise: a normal whose variance is inverse gamma."""

from dataclasses import dataclass

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.likelihoods.likelihood import Likelihood


@dataclass(frozen=True)
class Student(Likelihood):
    """It has `df` degrees of freedom, above 2."""

    df: float

    @property
    def variance(self) -> float:
        return self.df / (self.df - 2)

    def as_normals(self, least_tail: float = 1e-3) -> FloatArray:
        from scipy.special import gammainccinv, gammaincinv

        # The trapezoid rule in the log of the variance, which is good to four digits at this step.
        shape, step = self.df / 2, 0.8 * min(1, 2 / np.sqrt(self.df))
        ends = gammainccinv(shape, 1e-7), gammaincinv(shape, 1e-3 * min(least_tail, 1e-3))
        first, last = np.log(shape / np.array(ends, dtype=np.float64)) / step
        logs = step * np.arange(np.floor(first), np.ceil(last) + 1)
        chances = np.exp(-shape * (logs + np.expm1(-logs)))
        return np.array([np.exp(logs), chances / chances.sum()])

    def draw_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self.df / rng.chisquare(self.df, shape)

    def quantiles(self, normal: FloatArray) -> FloatArray:
        from scipy.special import ndtr, stdtrit

        # From the lower tail, where the normal's distribution function loses no digits.
        return np.asarray(np.copysign(stdtrit(self.df, ndtr(-np.abs(normal))), normal))
