"""A cheap draw of how far the true surface lies from a kept sample's mean surface.

A sample's mean averages over the coefficients and the Gaussian process, so the means alone vary
too little: under a linear model they do not vary at all. A joint draw at every point of a
sensitivity design would cost its size cubed. So the error is drawn on a small crossed design, the
anchors. Its additive part, a broken line in each input, is known everywhere from that. The rest,
interactions and fine detail, enters the indices through the anchors alone.
"""

from dataclasses import dataclass

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.predictors.mixture import Mixture
from pytgp.sensitivity import sobol

ANCHORS = 256  # more cost their cube, and narrow the intervals by a tenth at most
ENOUGH_PAIRS = 16  # many inputs get more anchors, so as to have this many rows in each block
MOST_ANCHORS = 1024
PAIRS_PER_KNOT = 6


@dataclass(frozen=True, eq=False)
class SurfaceError:
    """One error for each sample.

    Attributes
    ----------
    knots, heights : list of ndarray
        For each input, the corners of its broken line, and a row of their heights for each sample.
    level : ndarray, shape (samples, 1)
        The whole error of a flat sample, and 0 for any other.
    unexplained : ndarray, shape (samples, 2 d + 1)
        What the rest of the error adds to `sobol.variances`, in units of the response's scale.
    """

    knots: list[FloatArray]
    heights: list[FloatArray]
    level: FloatArray
    unexplained: FloatArray

    def along(self, j: int, grid: FloatArray, drawn: FloatArray) -> FloatArray:
        """Return the (samples, grid) broken line of input `j`, less its mean at the `drawn` x."""
        centre = _hats(drawn, self.knots[j]).mean(axis=1, keepdims=True)
        line: FloatArray = self.heights[j] @ (_hats(grid, self.knots[j]) - centre)
        return line

    def additive(self, points: FloatArray, samples: slice) -> FloatArray:
        """Return the (samples, points) values of the additive part."""
        return self.level[samples] + np.hstack(self.heights)[samples] @ _terms(points, self.knots)


def draw_error(
    posterior: Mixture,
    pair: FloatArray,
    rect: FloatArray,
    discrete: BoolArray,
    scale: float,
    rng: np.random.Generator,
    threads: int,
) -> SurfaceError:
    """Draw the errors at the start of the design `pair`, which must spread over the space."""
    _, rows, inputs = pair.shape
    wanted = np.clip(ENOUGH_PAIRS * (inputs + 2), ANCHORS, MOST_ANCHORS)
    size = int(np.clip(wanted // (inputs + 2), 2, rows))
    anchors = sobol.crossed_design(pair[:, :size])
    means = posterior.means(anchors, threads)
    errors = posterior.draws(np.arange(len(means)), anchors, rng, threads, noise=False)
    errors -= means
    # A flat sample has a flat error. Anything else is jitter, which must not rank the inputs.
    is_flat = np.ptp(means, axis=1) == 0
    level = np.where(is_flat, errors[:, 0], 0)[:, None]
    errors[is_flat] = 0

    count = 2 + size // PAIRS_PER_KNOT
    knots = [
        np.unique(x if has_levels else [*ends, *np.quantile(x, np.linspace(0, 1, count)[1:-1])])
        for x, ends, has_levels in zip(pair.reshape(-1, inputs).T, rect, discrete, strict=True)
    ]
    terms = _terms(anchors, knots)
    heights = errors @ np.linalg.pinv(terms, rcond=1e-3)
    whole, additive = (
        sobol.variances((means + part).reshape(len(means), -1, size) / scale)
        for part in (errors, heights @ terms)
    )
    by_input = np.hsplit(heights, np.cumsum([len(corners) for corners in knots])[:-1])
    return SurfaceError(knots, by_input, level, whole - additive)


def _terms(points: FloatArray, knots: list[FloatArray]) -> FloatArray:
    return np.vstack([_hats(x, corners) for x, corners in zip(points.T, knots, strict=True)])


def _hats(x: FloatArray, knots: FloatArray) -> FloatArray:
    """Return (knots, x): the broken lines that are 1 at one knot and 0 at the others."""
    return np.array([np.interp(x, knots, height) for height in np.eye(len(knots))])
