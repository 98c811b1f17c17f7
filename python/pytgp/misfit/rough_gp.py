"""A small, rough GP that tells whether a difference between groups of rows is real."""

import numpy as np

from pytgp._types import FloatArray

_RANGES = (3.0, 0.4, 0.05, 0.006)  # as shares of the mean squared distance
_NUGGETS = np.geomspace(1e-6, 1e3, 28)[:, None]
_LEAST_VARIANCE = 1e-12


def standardised(values: FloatArray) -> FloatArray:
    """Centre each column, and give it a range of 1."""
    width = np.ptp(values, axis=0)
    return np.asarray((values - values.mean(axis=0)) / np.where(width > 0, width, 1))


def max_log_likelihood(
    inputs: FloatArray, z: FloatArray, offsets: FloatArray | float = 0, link: FloatArray | float = 1
) -> float:
    """Return the highest log likelihood of a linear mean, a smooth surface and even noise.

    `offsets` adds to the covariance of the rows, and `link` multiplies that of the surface.
    """
    linear = inputs @ inputs.T
    squares = np.diag(linear)[:, None] + np.diag(linear) - 2 * linear
    squares /= squares.mean() or 1
    best = -np.inf
    for range_ in _RANGES:
        spectrum, basis = np.linalg.eigh(link * np.exp(-squares / range_) + 1 + linear + offsets)
        variances = np.maximum(spectrum, 0) + _NUGGETS
        scale = np.maximum(np.mean((z @ basis) ** 2 / variances, axis=1), _LEAST_VARIANCE)
        best = max(best, -np.min(len(z) * np.log(scale) + np.log(variances).sum(axis=1)) / 2)
    return float(best)
