"""Rows with a missing value: leave them out and line results up again, or fill their gaps."""

import numpy as np

from pytgp._types import BoolArray, FloatArray

_COMPLETIONS = 16
_ROWS_SEARCHED = 2000


def present(points: FloatArray) -> BoolArray:
    """Mark the rows with no missing value."""
    return np.asarray(~np.isnan(points).any(axis=1))


def complete_rows(X: FloatArray, Z: FloatArray) -> BoolArray:
    """Mark the rows with no missing input and a response."""
    return present(X) & ~np.isnan(Z)


def spread(values: FloatArray, rows: BoolArray) -> FloatArray:
    """Line up the last axis with all the rows given, with NaN for those left out."""
    result = np.full((*values.shape[:-1], len(rows)), np.nan)
    result[..., rows] = values
    return result


def completions(points: FloatArray, rows: FloatArray, is_category: BoolArray) -> FloatArray:
    """Return ways to fill the gaps in each point, with shape (points, ways, d).

    Each takes the missing values from one of the complete `rows` nearest in the other columns.
    """
    # Shuffled, so that ties do not favour the first rows.
    rows = rows[np.random.default_rng(0).permutation(len(rows))[:_ROWS_SEARCHED]]
    width = np.where(is_category, 1, np.ptp(rows, axis=0))
    width[width == 0] = np.inf
    filled = np.empty((len(points), min(len(rows), _COMPLETIONS), points.shape[1]))
    for point, ways in zip(points, filled, strict=True):
        gaps = np.abs(rows - point) / width
        distance = np.nansum(np.where(is_category, np.sign(gaps), gaps) ** 2, axis=1)
        nearest = np.argsort(distance, kind="stable")[: len(ways)]
        ways[:] = np.where(np.isnan(point), rows[nearest], point)
    return filled
