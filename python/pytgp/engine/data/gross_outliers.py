"""Rows that are wild beyond doubt, such as a code of 9999 for a failed run.

Student's errors discount them in the end. But such a row would set the scale of Z, and a chain that
starts by believing it can spend its whole run on a spike or a leaf around it.
"""

import numpy as np

from pytgp._types import BoolArray, FloatArray

_LEAST_GAP = 4  # between one row's distance from the median of Z and the next, as a factor
_MOST_SHARE = 0.3
_MOST_QUERIES = 1000


def gross_outliers(X: FloatArray, is_category: BoolArray, z: FloatArray) -> BoolArray:
    """Mark the rows beyond a wide gap in `z`, unless they lie together in `X`."""
    distance = np.abs(z - np.median(z))
    steps = np.unique(distance[distance > 0])  # once each, or a response of mostly 0 has no spread
    if len(steps) < 2:
        return np.zeros(len(z), dtype=bool)
    below, gap = steps[:-1], np.diff(np.log(steps))
    # A long tail has wide gaps of its own, but none as wide as the tail before it.
    is_wide = gap > np.maximum(np.log(_LEAST_GAP), np.log(below) - np.log(np.median(steps)))
    leaves_few = below >= np.quantile(distance, 1 - _MOST_SHARE)
    is_far: BoolArray = distance > below[is_wide & leaves_few].min(initial=np.inf)
    if is_far.sum() > 1 and _lie_together(X, is_category, is_far):
        return np.zeros_like(is_far)
    return is_far


def _lie_together(X: FloatArray, is_category: BoolArray, is_far: BoolArray) -> bool:
    """Whether their nearest rows are far too, well beyond chance: then they are a regime."""
    from scipy.spatial import KDTree

    widths = np.ptp(X / 2, axis=0)  # halved, or it might overflow
    unit = np.where(is_category, X, X / 2 / np.where(widths > 0, widths, 1))
    rows = np.flatnonzero(is_far)[:_MOST_QUERIES]
    pairs = np.asarray(KDTree(unit).query(unit[rows], k=2)[1])
    nearest = np.where(pairs[:, 0] == rows, pairs[:, 1], pairs[:, 0])
    return bool(is_far[nearest].mean() > is_far.mean() + 0.25)
