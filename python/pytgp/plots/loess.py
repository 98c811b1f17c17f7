"""Local polynomial smoothing of scattered points (Cleveland and Devlin, 1988)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray
from pytgp.runtime.checks import number, whole

# Twice the six terms of a quadratic: with fewer, a local fit swings wildly between points.
FEWEST_NEIGHBOURS = 12
_BLOCK_PAIRS = 200_000  # grid-by-data distances held at once


class Surface(NamedTuple):
    """Values on a grid: ``z[i, j]`` belongs to ``(x[i], y[j])``."""

    x: FloatArray
    y: FloatArray
    z: FloatArray


def interp_loess(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    gridlen: int | tuple[int, int] = (40, 40),
    span: float = 0.1,
    degree: int = 2,
) -> Surface:
    """Smooth scattered values onto an even grid over their bounding box.

    Parameters
    ----------
    x, y, z : array_like
        Positions and values, of equal length. Points with a NaN are left out.
    gridlen : int or (int, int)
        Grid points along x and y.
    span : float
        Share of the points in each local fit, which takes at least 12. Raise it for sparse
        or noisy data.
    degree : {0, 1, 2}
        Each local fit is a constant, a plane or a quadratic.

    Returns
    -------
    Surface
        A named tuple ``(x, y, z)``. Matplotlib wants ``z`` transposed: ``contour(x, y, z.T)``.
    """
    counts, span = check_smoothing(gridlen, span)
    degree = whole(degree, "degree", most=2)
    vectors = [_vector(x, "x"), _vector(y, "y"), _vector(z, "z")]
    if len({len(vector) for vector in vectors}) > 1:
        raise ValueError(f"x, y and z must have one length, not {[len(v) for v in vectors]}")
    table = np.column_stack(vectors)
    table = table[~np.isnan(table).any(axis=1)]
    for j, name in enumerate("xy"):
        if len(np.unique(table[:, j])) < 2:
            raise ValueError(f"{name} must take at least two different values")
    xs, ys = (np.linspace(table[:, j].min(), table[:, j].max(), counts[j]) for j in (0, 1))
    return Surface(xs, ys, smooth(table[:, :2], table[:, 2], xs, ys, span, degree))


def check_smoothing(gridlen: int | tuple[int, int], span: float) -> tuple[list[int], float]:
    """Return the two grid sizes and the span, checked."""
    sizes = list(gridlen) if isinstance(gridlen, tuple | list | np.ndarray) else [gridlen] * 2
    if len(sizes) != 2:
        raise ValueError(f"gridlen must be one or two whole numbers, not {gridlen!r}")
    if number(span, "span") <= 0:
        raise ValueError(f"span must be positive, not {span!r}")
    return [whole(size, "gridlen", least=2) for size in sizes], float(span)


def smooth(
    points: FloatArray,
    values: FloatArray,
    xs: FloatArray,
    ys: FloatArray,
    span: float,
    degree: int = 2,
) -> FloatArray:
    """Return the loess of `values` at every pair of `xs` and `ys`."""
    spread = _spread(points)
    grid = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    blocks = np.array_split(grid, min(len(grid), 1 + len(grid) * len(points) // _BLOCK_PAIRS))
    fitted = [
        _local_fits((points - block[:, None]) / spread, values, span, degree) for block in blocks
    ]
    return np.concatenate(fitted).reshape(len(xs), len(ys))


def _vector(given: ArrayLike, name: str) -> FloatArray:
    try:
        vector = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers") from error
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a vector, not of shape {vector.shape}")
    if np.isinf(vector).any():
        raise ValueError(f"{name} is infinite at row {np.isinf(vector).argmax()}")
    return vector


def _spread(points: FloatArray) -> FloatArray:
    """Return each axis's 10% trimmed standard deviation, which makes distances unit-free."""
    trim = min(-(-len(points) // 10), (len(points) - 1) // 2)
    middle = np.sort(points, axis=0)[trim : len(points) - trim]
    width = np.ptp(points, axis=0)
    return np.where(np.ptp(middle, axis=0) > 0, middle.std(axis=0), np.where(width > 0, width, 1))


def _local_fits(offsets: FloatArray, values: FloatArray, span: float, degree: int) -> FloatArray:
    """Fit a weighted polynomial about each target; `offsets` is (targets, points, 2)."""
    distance = np.linalg.norm(offsets, axis=2)
    neighbours = min(len(values), max(int(span * len(values)), FEWEST_NEIGHBOURS))
    radius = np.partition(distance, neighbours - 1, axis=1)[:, [neighbours - 1]]
    # Replicates can all lie at the radius, where the weight is zero: reach past the nearest.
    radius = np.maximum(radius * max(span, 1) ** 0.5, 1.01 * distance.min(axis=1)[:, None] + 1e-9)
    weight = np.clip(1 - (distance / radius) ** 3, 0, None) ** 3
    weight /= weight.sum(axis=1, keepdims=True)
    u, v = np.moveaxis(offsets / radius[:, :, None], 2, 0)
    terms = np.stack([u, v, u * u, u * v, v * v], axis=2)[:, :, : (0, 2, 5)[degree]]
    # With centred terms, directions that the neighbours leave open fall back to their mean.
    centre, level = weight[:, None] @ terms, weight @ values
    terms -= centre
    weighted = terms.transpose(0, 2, 1) * weight[:, None]
    gram = weighted @ terms + 1e-12 * np.eye(terms.shape[2])
    slopes = np.linalg.solve(gram, weighted @ (values - level[:, None])[:, :, None])
    return np.asarray(level - (centre @ slopes).ravel())
