"""Figures and axes: new ones, or the caller's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pytgp.runtime.checks import whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

AxesLike: TypeAlias = "Axes | Sequence[Axes] | None"

PANEL_SIZE = (5.5, 4.4)  # inches
PERSPECTIVE_SIZE = (6.4, 5.6)  # a box seen from a corner fills little of its panel
# R's colours 1 to 8, in matplotlib's nearest.
_R_PALETTE = ("black", "C3", "C2", "C0", "C9", "C4", "gold", "0.62")


def panels(
    ax: AxesLike,
    count: int,
    *,
    size: tuple[float, float] = PANEL_SIZE,
    columns: int | None = None,
    perspective: bool = False,
) -> list[Axes]:
    """Return the caller's `count` axes, or new ones of `size` each, the first 3-d if asked."""
    from matplotlib.axes import Axes

    if ax is not None:
        given = list(np.asarray(ax, dtype=object).ravel())
        if not all(isinstance(item, Axes) for item in given):
            raise TypeError(f"ax must be matplotlib axes, not {type(ax).__name__}")
        if len(given) != count:
            raise ValueError(f"ax must hold {count} axes, one for each panel, not {len(given)}")
        return given

    import matplotlib.pyplot as plt

    size = PERSPECTIVE_SIZE if perspective else size
    columns = min(columns or count, count)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return [
        figure.add_subplot(rows, columns, i + 1, projection="3d" if perspective and not i else None)
        for i in range(count)
    ]


def figure_of(ax: Axes) -> Figure:
    """Return the top-level figure, even when `ax` sits in a subfigure."""
    assert ax.figure is not None
    return ax.figure.figure


def read_colour(col: object) -> Any:
    """Check a `col` argument: a colour of matplotlib's, or a number in R's palette."""
    from matplotlib.colors import is_color_like

    if isinstance(col, Real):
        return _R_PALETTE[(whole(col, "col", least=1) - 1) % len(_R_PALETTE)]
    if not is_color_like(col):
        raise ValueError(f"col must be a matplotlib colour, or R's number for one, not {col!r}")
    return col


def parses_math(ax: Axes) -> bool:
    """Whether text between dollar signs is a formula here: rcParams said so when `ax` was made."""
    return ax.title.get_parse_math()


def literal(text: str, ax: Axes) -> str:
    """Escape text from the data, so that a title or label of `ax` shows it as it is.

    Turning `parse_math` off would also spoil the caller's own formulas, beside it or set later.
    """
    return text.replace("$", r"\$") if parses_math(ax) else text


def label_ticks(axis: Axis, places: ArrayLike, labels: Iterable[str], **style: Any) -> None:
    """Tick an axis with text from the data."""
    escaped = [literal(label, axis.axes) for label in labels]
    axis.set_ticks(places, escaped, parse_math=parses_math(axis.axes), **style)


def titled(main: str | None, title: str) -> str:
    """Put the caller's `main` before a panel's own title, as R does."""
    return f"{main} {title}" if main else title
