"""The ranks of the best candidates, each written where it covers no other."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pytgp._types import BoolArray, FloatArray, IntArray
from pytgp.plots.canvas import figure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOUR = "C1"
# In points. A label has some room to spare, in case the axes yet shrink.
_LABEL_HEIGHT, _DIGIT_WIDTH, _LABEL_MARGIN = 13.5, 5.5, 6
_STEP = 4
_SPOTS_TRIED = 200  # for a line that passes under no other label


def draw_ranks(ax: Axes, places: FloatArray, ranks: IntArray, *, beside: bool) -> None:
    """Write each rank on its place, or nearby with a line if that is crowded.

    With `beside`, the places already have dots, and no label may cover its own.
    """
    if len(ranks) == 0:
        return
    if not beside:
        ax.plot(*places.T, "D", c=COLOUR, ms=3.8, mec="white", mew=0.4, zorder=5, label="ranked")
    ax.autoscale_view()
    if engine := figure_of(ax).get_layout_engine():  # the room for labels is known only after it
        engine.execute(figure_of(ax))
    to_axes = ax.transData + ax.transAxes.inverted()
    size = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    marks = to_axes.transform(places) * size
    label = np.array([_LABEL_MARGIN + _DIGIT_WIDTH * len(str(ranks.max())), _LABEL_HEIGHT])
    badge = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": COLOUR}
    spots = _free_spots(marks, label, size, beside)
    for rank, place, mark, spot in zip(ranks, places, marks, spots, strict=True):
        if ((mark < -1) | (mark > size + 1)).any():  # cut off by the limits
            continue
        x, y = place
        if (spot != mark).any():
            x, y = to_axes.inverted().transform(spot / size)
            line = [place[0], x], [place[1], y]
            ax.plot(*line, color=COLOUR, lw=0.7, zorder=5, scalex=False, scaley=False)
        ax.text(x, y, str(rank), ha="center", va="center", size=8, zorder=6, bbox=badge)


def _free_spots(marks: FloatArray, label: FloatArray, size: FloatArray, beside: bool) -> FloatArray:
    """Return each label's centre, best rank first: its mark, or the nearest spot that is free."""
    x, y = (np.arange(0, max(room, 1), _STEP) for room in size - label)
    spots = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) + label / 2
    near = label / 2 + 4
    hides = np.full(len(spots), False)
    for mark in marks:
        hides |= _within(spots, mark, near)
    overlaps = np.zeros(len(spots), dtype=np.int64)
    chosen = np.empty((0, 2))
    for mark in marks:
        spot = mark
        if beside or _within(marks, mark, near).sum() > 1 or _within(chosen, mark, label).any():
            distance = np.linalg.norm(spots - mark, axis=1)
            best = np.lexsort((distance, hides, overlaps))[:_SPOTS_TRIED]
            lines = np.linspace(mark, spots[best], 12, axis=1)
            crosses = _within(lines[:, :, None], chosen, label / 2).any(axis=(1, 2))
            pick = np.lexsort((crosses, hides[best], overlaps[best]))[0]
            spot = spots[best[pick]]
            hides |= _within(spots[:, None], lines[pick], label / 2).any(axis=1)
        overlaps += _within(spots, spot, label)
        chosen = np.vstack([chosen, spot])
    return chosen


def _within(points: FloatArray, others: FloatArray, reach: FloatArray) -> BoolArray:
    return np.asarray((np.abs(points - others) < reach).all(axis=-1))
