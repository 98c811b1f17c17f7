"""The panels of `plot`: curves over one input, surfaces and images over two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.plots.canvas import figure_of
from pytgp.plots.fields import Field
from pytgp.plots.partition import draw_data, draw_partition
from pytgp.plots.view import View
from pytgp.results.fit_result import FitResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Painter:
    """What the panels of one figure share; the options are those of `plot`."""

    fit: FitResult
    view: View
    steps: Sequence[FloatArray]
    span: float
    pparts: bool
    pXX: bool
    outline: FloatArray | None

    def band(self, ax: Axes, low: Field, high: Field) -> None:
        """Draw the 90% interval and the data over one input."""
        (x,) = self.view.positions(low.points)
        if self._is_curve():
            ax.fill_between(x, low.values, high.values, alpha=0.25, lw=0, label="90% interval")
        else:
            ax.vlines(x, low.values, high.values, alpha=0.25, label="90% interval")
        draw_data(ax, self.fit, self.view)

    def curve(self, ax: Axes, field: Field, label: str) -> None:
        """Draw a field over one input: a line, or dots where a line would mislead."""
        (x,) = self.view.positions(field.points)
        order = np.argsort(x, kind="stable")
        style = "-" if self._is_curve() else "."
        ax.plot(x[order], field.values[order], style, color="C0", label=label, zorder=4)
        if self.pXX and (at := self._candidates()):
            foot, rug = np.full(len(at[0]), 0.015), ax.get_xaxis_transform()
            ax.plot(at[0], foot, "|", color="0.5", ms=5, transform=rug, label="XX")
        if self.pparts:
            draw_partition(ax, self.fit, self.view, "0.3", 1)

    def perspective(self, ax: Any, field: Field, label: str) -> None:
        """Draw a field over two inputs on 3-d axes."""
        x, y, z = self._mesh(field)
        ax.plot_surface(x, y, z, cmap="viridis", rstride=1, cstride=1, lw=0.1, ec=(0, 0, 0, 0.3))
        ax.zaxis.set_rotate_label(False)
        ax.set_zlabel(label, rotation=90)
        ax.xaxis.labelpad = ax.yaxis.labelpad = ax.zaxis.labelpad = 8
        ax.locator_params(nbins=5)
        ax.view_init(elev=28, azim=-125)
        ax.set_box_aspect(None, zoom=0.85)  # room for the labels, which layouts ignore in 3-d

    def image(self, ax: Axes, field: Field, label: str, colours: str) -> None:
        """Draw a field over two inputs as an image, under the design and the partition."""
        mesh = ax.pcolormesh(*self._mesh(field), cmap=colours, shading="nearest")
        figure_of(ax).colorbar(mesh, ax=ax, label=label)
        limits = ax.get_xlim(), ax.get_ylim()
        draw_data(ax, self.fit, self.view)
        if self.pXX and (at := self._candidates()):
            ax.scatter(at[0], at[1], s=5, c="white", ec="0.2", lw=0.3, label="XX")
        if self.pparts:
            draw_partition(ax, self.fit, self.view, "cyan", 1.5)
        if self.outline is not None:
            ax.plot(*self.outline.T, color="white", lw=1, label="map")
        ax.set(xlim=limits[0], ylim=limits[1])

    def ranks(self, ax: Axes, rankmax: int) -> None:
        """Mark the best rows of XX for improvement, and write each rank that has room."""
        if self.fit.improv is None or self.fit.XX is None:
            return
        rank = self.fit.improv.rank
        rows = np.flatnonzero(self.view.holds(self.fit.XX) & (rank >= 1) & (rank <= rankmax))
        rows = rows[np.argsort(rank[rows])]
        at = [*self.view.positions(self.fit.XX[rows]), self.fit.improv.improv[rows]]
        places = np.column_stack(at[:2])
        room = np.abs(np.ravel([np.diff(ax.get_xlim()), np.diff(ax.get_ylim())])) * 0.05
        ax.plot(at[0], at[1], "+", color="C1", zorder=5, label="ranked")
        badge = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "C1"}
        written = np.empty((0, 2))
        for row, (x, y) in zip(rows, places, strict=True):
            if not (np.abs(written - (x, y)) < room).all(axis=1).any():
                ax.text(
                    x, y, str(rank[row]), ha="center", va="center", size=8, zorder=6, bbox=badge
                )
                written = np.vstack([written, (x, y)])

    def _is_curve(self) -> bool:
        return not (self.view.is_projection or self.view.is_category(self.view.shown[0]))

    def _candidates(self) -> list[FloatArray]:
        XX = self.fit.XX
        if XX is None or not (rows := self.view.holds(XX)).any():
            return []
        return self.view.positions(XX[rows])

    def _mesh(self, field: Field) -> tuple[FloatArray, FloatArray, FloatArray]:
        x, y = np.meshgrid(*map(self.view.place, self.view.shown, self.steps), indexing="ij")
        return x, y, field.on_grid(self.view, self.steps, self.span)
