"""Main effects: the surface with one input held at each point of a grid, averaged over the others.

To average every sample finely would cost `ngrid` times what the indices do. But samples resemble
each other, so each is averaged over a few points, and corrected by the amount that those few
points miss in one sample that is averaged over many.
"""

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.predictors.mixture import Mixture

CELLS_AT_ONCE = 2**21  # numbers held in memory by one call of the core
_POINTS_PER_FINE = 8  # of the design, for each one that the fine average uses
_FEWEST_FINE = 32
_FINE_PER_COARSE = 16
_BINS = 128  # a longer grid is averaged into this many points before it is smoothed


def mean_effects(
    posterior: Mixture, design: FloatArray, grid: FloatArray, threads: int
) -> FloatArray:
    """Return (samples, ngrid, d) main effects about zero, from the first points of `design`."""
    many = max(_FEWEST_FINE, len(design) // _POINTS_PER_FINE)
    many = 2 ** int(np.log2(many))  # only such a stretch of a Sobol' sequence is balanced
    coarse = _profiles(posterior, design[: many // _FINE_PER_COARSE], grid, threads)
    middle = len(coarse) // 2
    fine = _profiles(posterior.take(middle), design[:many], grid, threads)[0]
    for j, x in enumerate(grid.T):
        # The curve is measured from its own mean at `many` points. All the points give a truer one.
        heights = np.interp(design[:, j], x, fine[:, j])
        fine[:, j] += heights[:many].mean() - heights.mean()
    effects: FloatArray = coarse + (fine - coarse[middle])
    return effects


def smoothed(effects: FloatArray, grid: FloatArray, span: float) -> FloatArray:
    """Smooth (samples, ngrid) effects, by lines through the nearest `span` of the rising `grid`.

    A moving average would flatten every slope near the ends of the grid.
    """
    x = (grid - grid[0]) / (np.ptp(grid) or 1.0)
    edges = np.linspace(0, len(x), min(len(x), _BINS) + 1).astype(np.intp)
    starts, counts = edges[:-1], np.diff(edges)
    binned = np.add.reduceat(effects, starts, axis=1) / counts
    offset = np.add.reduceat(x, starts) / counts - x[:, None]
    last = min(max(int(span * len(counts)), 3), len(counts) - 1)
    reach = 1.001 * np.partition(np.abs(offset), last, axis=1)[:, last, None] + 1e-100
    weights = counts * np.maximum(1 - np.square(offset / reach), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * offset).sum(axis=1, keepdims=True)
    tilt = weights * (offset - centre)
    spread = (tilt * (offset - centre)).sum(axis=1, keepdims=True)
    lines: FloatArray = binned @ (weights - tilt * centre / np.maximum(spread, 1e-12)).T
    return lines


def _profiles(posterior: Mixture, base: FloatArray, grid: FloatArray, threads: int) -> FloatArray:
    """Return (samples, ngrid, d): the mean change from moving one input of `base` to the grid.

    The other inputs' own effects cancel in the change, so only interactions need many points.
    """
    inputs = grid.shape[1]
    levels, places = zip(*(np.unique(x, return_inverse=True) for x in grid.T), strict=True)
    sizes = [len(values) for values in levels]
    moved, values = np.repeat(np.arange(inputs), sizes), np.concatenate(levels)
    # The last row moves no input.
    is_moved = np.append(moved, -1)[:, None] == np.arange(inputs)
    values = np.append(values, 0)[:, None]
    step = max(1, CELLS_AT_ONCE // (len(values) * max(inputs, len(posterior.weights))))
    total = np.zeros((len(posterior.weights), len(values)))
    for rows in np.split(base, range(step, len(base), step)):
        points = np.where(is_moved, values, rows[:, None, :]).reshape(-1, inputs)
        means = posterior.means(points, threads).reshape(len(total), len(rows), -1)
        total += (means - means[..., -1:]).sum(axis=1)
    starts = np.cumsum(sizes) - sizes
    return total[:, np.column_stack(places) + starts] / len(base)
