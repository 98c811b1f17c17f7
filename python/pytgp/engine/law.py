"""What each sample predicts, in the user's units, whatever the errors and the transform.

A table holds three numbers for each sample and point, on the scale of the core: the mean, the
variance of the surface, and the square of the noise's scale.
"""

from dataclasses import dataclass

import numpy as np

from pytgp import _core
from pytgp._types import FloatArray
from pytgp.engine.training import Training

BAND = (0.05, 0.5, 0.95)
MEAN, MEAN_SPREAD, VARIANCE, NOISE, IMPROVEMENT, QUANTILES = range(6)  # the rows of a summary
_GAIN_NODES = 24
_REACH = 7.0  # in standard deviations
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Law:
    """The distribution of a new observation, or with `noise` False, of the surface."""

    training: Training
    noise: bool = True

    @property
    def df(self) -> float | None:
        """The degrees of freedom of the noise, unless it is normal or left out."""
        params = self.training.params
        return params.df if self.noise and params.errors == "student" else None

    @property
    def noise_factor(self) -> float:
        """The variance of the noise, over the square of its scale."""
        return self.df / (self.df - 2) if self.df else float(self.noise)

    def as_normals(self, least_tail: float = 1e-3) -> FloatArray:
        """Return the noise as a mixture of normals: a row of variances, and a row of chances."""
        if self.df is None:
            return np.array([[self.noise_factor], [1]])
        from scipy.special import gammainccinv, gammaincinv

        # The trapezoid rule in log w, which is good to four digits at this step.
        shape, step = self.df / 2, 0.8 * min(1, 2 / np.sqrt(self.df))
        ends = gammainccinv(shape, 1e-7), gammaincinv(shape, 1e-3 * min(least_tail, 1e-3))
        first, last = np.log(shape / np.array(ends, dtype=np.float64)) / step
        log_w = step * np.arange(np.floor(first), np.ceil(last) + 1)
        chances = np.exp(-shape * (log_w + np.expm1(-log_w)))
        return np.array([np.exp(log_w), chances / chances.sum()])

    def band(self, table: FloatArray, weights: FloatArray, threads: int) -> FloatArray:
        """Return the quantiles `BAND` of the mixture of the samples, at each point."""
        rows = _core.summarise(table, weights, BAND, self.as_normals(), 0, 0, threads)
        return self.training.to_user(np.sort(rows[QUANTILES:], axis=0))

    def improvement(
        self, table: FloatArray, best: float, power: int, lower: FloatArray
    ) -> FloatArray:
        """Return E[max(best - Z, 0)^power] in each cell, with Z in units of its `z_size`.

        Z is winsorized at each point's `lower` limit, as for the mean.
        """
        training, (centre, surface, noise) = self.training, table
        nodes, widths = np.polynomial.legendre.leggauss(_GAIN_NODES)
        total = np.zeros_like(centre)
        for factor, chance in self.as_normals().T:
            sd = np.sqrt(surface + factor * noise + _TINY)
            top = np.clip((training.to_core(np.array(best)) - centre) / sd, -6 * _REACH, _REACH)
            half = (top + np.hypot(np.minimum(top, 0), _REACH)) / 2
            for node, width in zip(nodes, widths, strict=True):
                x = top - half * (1 + node)
                draw = np.clip(training.to_user(centre + sd * x), lower, best)
                gain = (best - draw) / training.z_size
                total += chance * width * half * np.exp(-(x**2) / 2) * gain**power
        return np.asarray(total / np.sqrt(2 * np.pi))

    def scores(self, table: FloatArray, observed: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return in each cell the log density of the observation, and the chance of less."""
        from scipy.special import ndtr

        training, (centre, surface, noise) = self.training, table
        warp, scale = training.warp, training.z_scale
        possible = (observed > 0) | (warp is None or warp.accepts(observed))
        observed = np.where(possible, observed, 1)
        miss = (warp.forward(observed) if warp else observed) - training.z_shift - scale * centre
        log_density, below = np.full_like(centre, -np.inf), np.zeros_like(centre)
        for factor, chance in self.as_normals(least_tail=1e-15).T:
            variance = np.maximum(
                scale**2 * (surface + factor * noise), _TINY
            )  # 0 if Z is constant
            with np.errstate(over="ignore"):
                residual = miss / np.sqrt(variance)
                term = np.log(chance) - (residual**2 + np.log(2 * np.pi * variance)) / 2
            log_density = np.logaddexp(log_density, term)
            below += chance * ndtr(residual)
        log_density += warp.log_slope(observed) if warp else 0
        return np.where(possible, log_density, -np.inf), below * possible

    def draw(self, table: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Return an independent draw in each cell."""
        centre, surface, noise = table
        factor = self.df / rng.chisquare(self.df, centre.shape) if self.df else self.noise_factor
        sd = np.sqrt(surface + factor * noise)
        return self.training.to_user(centre + sd * rng.standard_normal(centre.shape))
