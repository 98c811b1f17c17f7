"""A cheap draw of how far the true surface lies from a kept sample's mean surface.

A sample's mean averages over the coefficients and the Gaussian process, so the means alone vary
too little: under a linear model they do not vary at all. A joint draw at every point of a
sensitivity design would cost its size cubed. So the error is drawn jointly at a few anchors and
carried to the design by an additive cubic, which is exact for a linear model.
"""

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.posterior import Posterior

DEGREE = 3
ANCHORS_PER_TERM = 4
MOST_ANCHORS = 512


def additive_terms(points: FloatArray, discrete: BoolArray) -> FloatArray:
    """Return (points, terms): a constant, powers of each input, and indicators of each level."""
    terms = [np.ones(len(points))]
    for x, has_levels in zip(points.T, discrete, strict=True):
        if has_levels:
            terms += [x == level for level in np.unique(x)[1:]]
        elif np.ptp(x) > 0:
            centred = 2 * (x - x.min()) / np.ptp(x) - 1
            terms += list(np.polynomial.legendre.legvander(centred, DEGREE).T[1:])
    return np.array(terms, dtype=np.float64).T


def draw_error(
    posterior: Posterior,
    points: FloatArray,
    terms: FloatArray,
    rng: np.random.Generator,
    threads: int,
) -> FloatArray:
    """Return (samples, terms) coefficients of one error for each sample.

    The first rows of `points` are the anchors, so they must spread over the space.
    """
    count = min(ANCHORS_PER_TERM * terms.shape[1], MOST_ANCHORS)
    anchors = points[:count]
    means = posterior.means(anchors, threads)
    errors = posterior.draws(np.arange(len(means)), anchors, rng, noise=False, threads=threads)
    errors -= means
    coefficients: FloatArray = errors @ np.linalg.pinv(terms[:count], rcond=1e-3).T
    # A flat sample has a flat error. Any other term is jitter, which must not rank the inputs.
    coefficients[np.ptp(means, axis=1) == 0, 1:] = 0
    return coefficients
