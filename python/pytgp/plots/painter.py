"""The panels of `plot`: curves over one input, surfaces and images over two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.plots.canvas import figure_of, parses_math
from pytgp.plots.fields import Field
from pytgp.plots.partition import draw_data, draw_partition
from pytgp.plots.ranks import draw_ranks
from pytgp.plots.subject import Subject
from pytgp.plots.view import Limits, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEW_COLOUR = "#e8384f"  # XX is red crosses, where X is black and white circles


@dataclass(frozen=True)
class Painter:
    """What the panels of one figure share; the options are those of `plot`."""

    subject: Subject
    view: View
    steps: Sequence[FloatArray]
    pparts: bool
    pXX: bool
    outline: FloatArray | None

    def band(self, ax: Axes, low: Field, high: Field) -> None:
        """Draw the 90% interval and the data over one input."""
        (x,) = self.view.positions(low.points)
        order = np.argsort(x, kind="stable")
        band = x[order], low.values[order], high.values[order]
        if self._is_curve():
            ax.fill_between(*band, alpha=0.25, lw=0, label="90% interval")
        elif low.is_grid:
            ax.vlines(*band, alpha=0.25, lw=12, label="90% interval")
        else:
            ax.vlines(*band, alpha=0.2, lw=0.8, label="90% interval")
        draw_data(ax, self.subject, self.view, "0.1" if self._is_curve() else "none")
        if self.subject.is_outlier.any():
            _legend(ax)

    def curve(self, ax: Axes, field: Field, name: str, label: str, ylim: Limits | None) -> None:
        """Draw a field over one input: a line, or dots where a line would mislead."""
        (x,) = self.view.positions(field.points)
        order = np.argsort(x, kind="stable")
        x, y = x[order], field.values[order]
        if field.is_new is None:
            style = "-" if self._is_curve() else "D"
            ax.plot(x, y, style, color="C0", label=name, zorder=4)
        elif self._is_curve():
            ax.plot(x, y, ".-", color="C0", label=name)
        else:
            is_new = field.is_new[order]
            if not is_new.all():
                ax.plot(x[~is_new], y[~is_new], ".", color="C0", ms=4, label=name)
            if is_new.any():
                ax.plot(x[is_new], y[is_new], "x", color=NEW_COLOUR, ms=4, label=f"{name} at XX")
                _legend(ax)
        if field.is_grid and (at := self._new_points()):
            foot, rug = np.full(len(at[0]), 0.015), ax.get_xaxis_transform()
            ax.plot(at[0], foot, "|", color=NEW_COLOUR, ms=5, transform=rug, label="XX")
        if self.pparts:
            draw_partition(ax, self.subject, self.view, "0.3", 1)
        ax.set_ylabel(label)
        if ylim:
            ax.set_ylim(ylim)

    def perspective(
        self, ax: Any, field: Field, label: str, angles: tuple[float, float], zlim: Limits | None
    ) -> None:
        """Draw a field over two inputs on 3-d axes, seen from R's angles."""
        ax.computed_zorder = False
        if field.is_grid:
            mesh = self._mesh(field)
            ax.plot_surface(*mesh, cmap="viridis", rstride=1, cstride=1, lw=0.1, ec=(0, 0, 0, 0.3))
        else:
            ax.scatter(*self.view.positions(field.points), field.values, c=field.values, s=12)
        if self.view.is_projection:  # the data lie off the surface, by what is hidden
            draw_data(ax, self.subject, self.view)
        ax.zaxis.set_rotate_label(False)
        ax.set_zlabel(label, rotation=90)
        ax.locator_params(nbins=5)
        if zlim:
            ax.set_zlim(zlim)
        theta, phi = angles
        ax.view_init(elev=phi, azim=theta - 90)
        ax.set_box_aspect((1, 1, 0.8), zoom=1.02)

    def image(self, ax: Axes, field: Field, label: str, colours: str, zlim: Limits | None) -> None:
        """Draw a field over two inputs, under the design and the partition.

        Values that are known only at some points are coloured squares, with nothing between them.
        """
        low, high = sorted(zlim) if zlim else (None, None)
        scale: dict[str, Any] = {"vmin": low, "vmax": high}
        if field.is_grid:
            drawn: Any = ax.pcolormesh(*self._mesh(field), cmap=colours, shading="nearest", **scale)
        else:
            order = np.argsort(field.values, kind="stable")  # the highest on top
            x, y = self.view.positions(field.points[order])
            style: dict[str, Any] = {"marker": "s", "s": 45, "ec": "0.5", "lw": 0.4, "label": "XX"}
            # Reversed, since on white it is the dark end that stands out.
            drawn = ax.scatter(x, y, c=field.values[order], cmap=f"{colours}_r", **style, **scale)
        figure_of(ax).colorbar(drawn, ax=ax).set_label(label, parse_math=parses_math(ax))
        draw_data(ax, self.subject, self.view, "white" if field.is_grid else "none")
        limits = ax.get_xlim(), ax.get_ylim()
        if field.is_grid and (at := self._new_points()):
            size = min(20, 5000 / len(at[0]))  # so that a dense XX does not hide the image
            ax.scatter(at[0], at[1], s=size, c=NEW_COLOUR, marker="x", lw=size**0.5 / 4, label="XX")
        if self.pparts:
            draw_partition(ax, self.subject, self.view, "cyan", 1.5)
        if self.outline is not None:
            ax.plot(*self.outline.T, color="white" if field.is_grid else "0.3", lw=1, label="map")
        ax.set(xlim=limits[0], ylim=limits[1])
        if self._new_points() or self.subject.is_outlier.any():
            _legend(ax)

    def ranks(self, ax: Axes, field: Field, rankmax: int) -> None:
        """Number the best rows of XX for improvement."""
        improv, XX = self.subject.result.improv, self.subject.result.XX
        if improv is None or XX is None:
            return
        rows = improv.best[:rankmax]
        rows = rows[self.view.holds(XX[rows])]
        at = [*self.view.positions(XX[rows]), improv.improv[rows]]
        draw_ranks(ax, np.column_stack(at[:2]), improv.rank[rows], beside=not field.is_grid)

    def _is_curve(self) -> bool:
        return not (self.view.is_projection or self.view.levels(self.view.shown[0]))

    def _new_points(self) -> list[FloatArray]:
        XX = self.subject.new_points
        if not self.pXX or not (rows := self.view.holds(XX)).any():
            return []
        return self.view.positions(XX[rows])

    def _mesh(self, field: Field) -> tuple[FloatArray, FloatArray, FloatArray]:
        x, y = np.meshgrid(*map(self.view.place, self.view.shown, self.steps), indexing="ij")
        return x, y, field.values.reshape(x.shape)


def _legend(ax: Axes) -> None:
    """Name the marks, below the axes, where the legend hides none of them."""
    pairs = zip(*ax.get_legend_handles_labels(), strict=True)
    named = {name: handle for handle, name in pairs if name != "map"}
    if named:
        ax.legend(
            named.values(),
            named,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2,
            ncols=len(named),
            fontsize="small",
            frameon=False,
            handletextpad=0.3,
            columnspacing=1,
        )
