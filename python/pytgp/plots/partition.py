"""The cuts of a tree, drawn over one or two inputs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp.plots.canvas import literal, panels, read_colour
from pytgp.plots.subject import WHY_DETACHED, Subject
from pytgp.plots.view import Projection, Slice, View, choose_view
from pytgp.results.prediction import PredictionResult
from pytgp.results.trees import TreeNode, best_tree
from pytgp.runtime.checks import flag, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Bounds = tuple[tuple[float, float], ...]  # coded (low, high) of each shown column


def mapT(
    out: PredictionResult,
    proj: Projection = None,
    slice: Slice = None,
    add: bool = False,
    lwd: float = 2,
    *,
    col: object = "C3",
    ax: Axes | None = None,
) -> Axes:
    """Draw the partition of the maximum a posteriori (MAP) tree.

    Parameters
    ----------
    out : Fit or Prediction
        The fitted model.
    proj, slice
        The inputs to show, as in `plot`. A projection overlays the cuts of every branch; a
        slice has only those that cross it.
    add : bool
        Draw the cuts alone, over `ax` or the current axes. Otherwise the data come too.
    lwd : float
        Line width.
    col : colour
        Of the lines: any that matplotlib knows, or a number from 1 in R's palette.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    subject, colour = Subject(out), read_colour(col)
    if out.posterior is None:
        raise ValueError(f"mapT needs the trees, but {WHY_DETACHED}")
    view = choose_view(subject, proj, slice)
    if number(lwd, "lwd") <= 0:
        raise ValueError(f"lwd must be positive, not {lwd!r}")
    if flag(add, "add") and ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    (ax,) = panels(ax, 1)
    if not add:
        draw_data(ax, subject, view)
        view.label_axes(ax)
        if len(view.shown) == 1:
            ax.set_ylabel(literal(subject.response, ax))
        ax.set_title("MAP partition" + literal(view.caption(), ax))
    draw_partition(ax, subject, view, colour, lwd)
    return ax


def draw_data(ax: Any, subject: Subject, view: View, fill: str = "0.1") -> None:
    """Mark the fitted rows in view, at their Z if an axis is left for it."""
    rows = view.holds(subject.X)
    if not rows.any():
        return
    at = [*view.positions(subject.X[rows]), subject.Z[rows]][: 3 if ax.name == "3d" else 2]
    size, width = (24, 0.7) if rows.sum() < 300 else (7, 0.3)
    rim = "white" if fill == "0.1" else "0.1"
    ax.scatter(*at, s=size, fc=fill, ec=rim, lw=width, zorder=3, label="data")
    if (far := subject.is_outlier[rows]).any():
        rings = [values[far] for values in at]
        ax.scatter(*rings, s=4 * size, fc="none", ec="darkorange", zorder=3, label="outlier")


def draw_partition(ax: Axes, subject: Subject, view: View, colour: Any, width: float) -> None:
    """Draw the MAP tree's cuts as one collection of lines, labelled "partition"."""
    from matplotlib.collections import LineCollection

    if (posterior := subject.result.posterior) is None:
        return
    whole = tuple(view.limits(column) for column in view.shown)
    cuts = sorted(set(_cuts(best_tree(posterior), view, whole)))
    if not cuts:
        return
    ends = np.array(cuts).transpose(0, 2, 1)  # cut, end, axis
    for axis, column in enumerate(view.shown):
        ends[:, :, axis] = view.place(column, ends[:, :, axis])
    if len(view.shown) == 1:
        full_height = ax.get_xaxis_transform()
        segments = [[(x, 0), (x, 1)] for x in ends[:, 0, 0]]
        lines = LineCollection(segments, transform=full_height, linestyles="dashed")
    else:
        lines = LineCollection(list(ends))
    lines.set(color=colour, linewidth=width, label="partition", zorder=4)
    ax.add_collection(lines, autolim=False)


def _cuts(node: TreeNode, view: View, region: Bounds) -> Iterator[Bounds]:
    """Yield each cut inside `region` as a region of no width."""
    if node.column is None or node.left is None or node.right is None:
        return
    # The values above `start`, up to `stop`, go right.
    if node.level is None:
        start, stop = 0.5 if node.column in view.binary else node.cut, np.inf
    else:
        level = view.schema.columns[node.column].levels.index(node.level)
        start, stop = level - 0.5, level + 0.5

    if node.column in view.fixed:
        goes_right = start < view.fixed[node.column] <= stop
        yield from _cuts(node.right if goes_right else node.left, view, region)
    elif node.column not in view.shown:
        yield from _cuts(node.left, view, region)
        yield from _cuts(node.right, view, region)
    else:
        axis = view.shown.index(node.column)
        low, high = region[axis]
        before, after = region[:axis], region[axis + 1 :]
        yield from ((*before, (at, at), *after) for at in (start, stop) if low < at < high)
        strips = (node.left, low, start), (node.right, start, stop), (node.left, stop, high)
        for child, first, last in strips:
            strip = max(first, low), min(last, high)
            if strip[0] < strip[1]:
                yield from _cuts(child, view, (*before, strip, *after))
