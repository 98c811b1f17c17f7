"""Means and variances of a prediction, once a transform of the response is undone.

They can then rest on a far tail of which the data say nothing, or not exist at all: under a
logarithm, neither Student's errors nor an unknown variance leaves a finite mean. So they are
winsorized: a draw beyond a far limit counts as that limit. Light tails never reach it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.law import Law

# Under 5% of the draws lie beyond either end of the 90% band. So up to this many times the band's
# own reach, they cannot pull the mean out of it.
REACH = 10
_LAST_SCORE = 5.4  # of the quadrature, in standard deviations


class Moments(NamedTuple):
    """Arrays of samples by points, in the user's units.

    `at_limits` is the part of the mean distance from the median that winsorized draws make up.
    """

    mean: FloatArray
    variance: FloatArray
    at_limits: FloatArray


def limits(band: FloatArray, least: float, most: float) -> tuple[FloatArray, FloatArray]:
    """Return the lower and the upper limit at each point.

    `band` holds the 5%, 50% and 95% quantiles. Responses from `least` to `most` lie well within.
    """
    low, median, high = band
    lower = np.minimum(median, least) - REACH * (median - low)
    upper = np.maximum(median, most) + REACH * (high - median)
    return lower, upper


def sample_moments(law: Law, table: FloatArray, band: FloatArray) -> Moments:
    """Return those of each sample, winsorized at the limits of the mixture that has this `band`."""
    (centre, surface, noise), median = table, band[1]
    lower, upper = limits(band, *law.training.z_range)
    shift, squares, at_limits = np.zeros_like(table)
    # The inverse of a Box-Cox power above 1 rises vertically from 0, which takes finer steps.
    warp = law.training.warp
    is_steep = warp is not None and warp.family == "box-cox" and warp.power > 1
    for normal, student, chance in _quadrature(law.df, 91 if is_steep else 19).T:
        # The quantile of surface plus noise, from the same quantile of each. That is exact for
        # normals, and otherwise has the right variance.
        error = np.sqrt(normal**2 * surface + law.noise * student**2 * noise)
        draw = law.training.to_user(centre + np.copysign(error, normal))
        held = np.clip(draw, lower, upper)
        gap = held - median
        shift += chance * gap
        squares += chance * gap**2
        at_limits += chance * np.abs(gap) * (held != draw)
    return Moments(median + shift, np.maximum(squares - shift**2, 0), at_limits)


@cache
def _quadrature(df: float | None, nodes: int) -> FloatArray:
    """Return quantiles of the normal, the same quantiles of the noise, and their weights.

    This is the trapezoid rule, which unlike Gauss's loses little to the kink at a limit.
    """
    from scipy.special import ndtr, stdtrit

    normal = np.linspace(-_LAST_SCORE, _LAST_SCORE, nodes)
    weights = np.exp(-(normal**2) / 2)
    student = normal if df is None else stdtrit(df, ndtr(-np.abs(normal)))
    return np.array([normal, student, weights / weights.sum()])
