"""Leave out the rows that have a missing value, and line results up with all rows again."""

import numpy as np

from pytgp._types import BoolArray, FloatArray


def present(points: FloatArray) -> BoolArray:
    """Mark the rows with no missing value."""
    return np.asarray(~np.isnan(points).any(axis=1))


def spread(values: FloatArray, rows: BoolArray) -> FloatArray:
    """Line up the last axis with all the rows given, with NaN for those left out."""
    result = np.full((*values.shape[:-1], len(rows)), np.nan)
    result[..., rows] = values
    return result
