"""Maximise a score by random search from its best candidates, with steps that shrink.

It needs no gradient, so it crosses the cuts of a tree and moves among whole numbers and levels.
"""

from collections.abc import Callable

import numpy as np

from pytgp._types import FloatArray
from pytgp.settings.search_space import SearchSpace

STARTS = 6
TRIES = 32  # from each start at each length of step
STEPS = (0.2, 0.1, 0.05, 0.025, 0.01, 0.004, 0.001)  # in widths of the search space
SCATTERED = 500


def maximise(
    score: Callable[[FloatArray], FloatArray],
    candidates: FloatArray,
    leader: FloatArray,
    space: SearchSpace,
    rng: np.random.Generator,
) -> FloatArray:
    """Return high points. One start is `leader`, since the peak beside it is narrow."""
    pool = np.vstack([candidates, space.latin_hypercube(SCATTERED, rng)])
    heights = score(pool)
    best = np.argsort(-heights)[: STARTS - 1]
    points, heights = np.vstack([pool[best], leader]), np.append(heights[best], -np.inf)
    for step in STEPS:
        tries = _neighbours(np.repeat(points, TRIES, axis=0), step, space, rng)
        found = score(tries)
        best = found.reshape(-1, TRIES).argmax(axis=1) + TRIES * np.arange(len(points))
        higher = found[best] > heights
        points[higher], heights[higher] = tries[best[higher]], found[best[higher]]
    return points


def _neighbours(
    points: FloatArray, step: float, space: SearchSpace, rng: np.random.Generator
) -> FloatArray:
    inputs = points.shape[1]
    lengths = step * np.ptp(space.bounds, axis=1) * rng.random((len(points), 1))
    moved = space.nearest(points + lengths * rng.standard_normal(points.shape))
    moved[:, space.schema.is_category] = points[:, space.schema.is_category]
    # A short step never leaves a whole number, so now and then such an input is drawn anew.
    redrawn = ~space.continuous & (rng.random(points.shape) < 0.5 / inputs)
    return np.where(redrawn, space.at(rng.random(points.shape)), moved)
