"""Drawings of the best tree of each height."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING

from pytgp.plots.canvas import AxesLike, figure_of, panels, titled
from pytgp.plots.view import View, listed
from pytgp.results.fit_result import FitResult
from pytgp.results.trees import TreeNode, kept_sample, trees
from pytgp.runtime.checks import choice, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


INCHES_PER_LETTER = 0.08
INCHES_PER_LEVEL = 0.7


def tgp_trees(
    out: FitResult,
    heights: int | Sequence[int] | str | None = None,
    main: str | None = None,
    *,
    ax: AxesLike = None,
) -> Figure:
    """Draw the most probable tree of each height that the chains met.

    A split shows the condition for going left, in the user's units. A leaf shows its number of
    rows and its variance parameter; it is green if linear and blue if a Gaussian process.

    Parameters
    ----------
    out : Fit
        The fitted model.
    heights : int, sequence of int or "map", optional
        Which heights, where a lone leaf has height 1; "map" is the best tree of all.
        By default every height.
    main : str, optional
        Text to put before each title.
    ax : matplotlib axes, optional
        One for each tree. Without it the figure grows to fit the labels.

    Returns
    -------
    matplotlib.figure.Figure
    """
    best = trees(out)
    if heights is None:
        wanted = sorted(best)
    elif isinstance(heights, str):
        choice(heights, "heights", ("map",))
        wanted = [kept_sample(out, out.map_index).tree.height]
    else:
        wanted = [whole(height, "heights", least=1) for height in listed(heights)]
    if not wanted or not set(wanted) <= set(best):
        raise ValueError(f"heights must be among those met, {sorted(best)}, not {heights!r}")

    view = View(out.schema, out.training.box, (), {})
    samples = [best[height] for height in wanted]
    letters = max(_letters(sample.tree, view) for sample in samples)
    width = max(4.5, INCHES_PER_LETTER * (letters + 2) * max(s.n_leaves for s in samples))
    size = width, INCHES_PER_LEVEL * max(wanted) + 0.6
    axes = panels(ax, len(samples), size=size, columns=max(1, int(14 // width)))
    for panel, sample in zip(axes, samples, strict=True):
        _draw(panel, sample.tree, view, 0, count())
        panel.set(xlim=(-0.5, sample.n_leaves - 0.5), ylim=(max(wanted) - 0.5, -0.4))
        title = f"height {sample.tree.height}, log posterior {sample.log_posterior:.1f}"
        panel.set_title(titled(main, title))
        panel.set_axis_off()
    return figure_of(axes[0])


def _label(node: TreeNode, view: View) -> str:
    if node.column is None:
        return f"n = {node.n}\ns² = {node.s2:.3g}"
    name = view.schema.names[node.column]
    if node.level is not None:
        return f"{name} ≠ {node.level}"
    return f"{name} ≤ {view.text(node.column, node.cut)}"


def _letters(node: TreeNode, view: View) -> float:
    """Return how many letters apart the leaves must be; a split has two leaves' room."""
    own = max(map(len, _label(node, view).splitlines()))
    if node.left is None or node.right is None:
        return own
    return max(own / 2, _letters(node.left, view), _letters(node.right, view))


def _draw(ax: Axes, node: TreeNode, view: View, depth: int, leaves: Iterator[int]) -> float:
    """Draw a subtree, its leaves one unit apart, and return the position of its root."""
    if node.left is None or node.right is None:
        x, colour = float(next(leaves)), "#d9f0d3" if node.linear else "#d6e6f4"
    else:
        left, right = (_draw(ax, c, view, depth + 1, leaves) for c in (node.left, node.right))
        x, colour = (left + right) / 2, "white"
        ax.plot([left, x, right], [depth + 1, depth, depth + 1], color="0.5", lw=1)
    box = {"boxstyle": "round", "facecolor": colour, "edgecolor": "0.5"}
    ax.text(x, depth, _label(node, view), ha="center", va="center", size=9, bbox=box)
    return x
