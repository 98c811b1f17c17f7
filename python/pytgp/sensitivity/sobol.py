"""Estimates of Sobol' indices and main effects, for many surfaces at once.

Saltelli et al. (2010), Computer Physics Communications 181, 259-270: the first-order estimator
is theirs, and the total one is Jansen's (1999).
"""

import numpy as np

from pytgp._types import FloatArray

BINS = 128  # neighbouring points are averaged before they are smoothed


def paired_uniforms(size: int, inputs: int, rng: np.random.Generator) -> FloatArray:
    """Return the matrices A and B, shape (2, size, inputs), from one scrambled Sobol' sequence."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * inputs, rng=rng).random_base2((size - 1).bit_length())[:size]
    return np.stack(np.hsplit(points, 2))


def crossed_design(pair: FloatArray) -> FloatArray:
    """Stack A, B and, for each input, A with that column taken from B."""
    first, second = pair
    inputs = first.shape[1]
    crossed = np.where(np.eye(inputs, dtype=bool)[:, None, :], second, first)
    return np.concatenate([pair, crossed]).reshape(-1, inputs)


def indices(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return first-order and total indices from (surfaces, inputs + 2, size) crossed values."""
    pair = values[:, :2] - values[:, :2].mean(axis=(1, 2), keepdims=True)
    change = values[:, 2:] - values[:, :1]
    squares = np.einsum("spn,spn->s", pair, pair)[:, None] / 2
    squares[squares == 0] = np.inf  # a flat surface depends on nothing
    first_order = np.einsum("sn,sjn->sj", pair[:, 1], change) / squares
    total = np.einsum("sjn,sjn->sj", change, change) / (2 * squares)
    return first_order.clip(0, 1), total.clip(0, 1)


def window_means(values: FloatArray, x: FloatArray, grid: FloatArray, span: float) -> FloatArray:
    """Smooth (surfaces, x) values onto the grid, by lines through the nearest `span` of x.

    A moving average would flatten every slope near the ends of the grid.
    """
    order = np.argsort(x)
    edges = np.linspace(0, len(x), min(len(x), BINS) + 1).astype(np.intp)
    starts, counts = edges[:-1], np.diff(edges)
    binned = np.add.reduceat(values.take(order, axis=1), starts, axis=1) / counts
    offset = np.add.reduceat(x[order] - x.min(), starts) / counts - (grid[:, None] - x.min())
    offset /= np.ptp(x) or 1.0
    last = min(max(int(span * len(counts)), 3), len(counts) - 1)
    reach = 1.001 * np.partition(np.abs(offset), last, axis=1)[:, last, None] + 1e-100
    weights = counts * np.maximum(1 - np.square(offset / reach), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * offset).sum(axis=1, keepdims=True)
    tilt = weights * (offset - centre)
    spread = (tilt * (offset - centre)).sum(axis=1, keepdims=True)
    smoothed: FloatArray = binned @ (weights - tilt * centre / np.maximum(spread, 1e-12)).T
    return smoothed


def level_means(values: FloatArray, x: FloatArray, grid: FloatArray) -> FloatArray:
    """Average (surfaces, x) values at each level of the grid; NaN for a level never drawn."""
    members = x == grid[:, None]
    counts = members.sum(axis=1)
    means: FloatArray = values @ members.T / np.where(counts > 0, counts, np.nan)
    return means
