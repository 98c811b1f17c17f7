"""Which inputs a plot shows, and at which values it holds the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.inputs import Schema
from pytgp.results.fit_result import FitResult
from pytgp.runtime.checks import number

Projection: TypeAlias = int | str | Sequence[int | str] | None
Slice: TypeAlias = Mapping[Any, Any] | None


@dataclass(frozen=True)
class View:
    """One or two `shown` columns and the coded values of the `fixed` ones, counted from 0."""

    schema: Schema
    box: FloatArray
    shown: tuple[int, ...]
    fixed: dict[int, float]

    @property
    def is_projection(self) -> bool:
        """Whether some input is neither shown nor fixed."""
        return len(self.shown) + len(self.fixed) < len(self.box)

    def is_category(self, column: int) -> bool:
        """Whether the column is drawn as one strip for each level."""
        return self.schema.columns[column].kind == "category"

    def limits(self, column: int) -> tuple[float, float]:
        """Return the coded ends of a column's axis."""
        if self.is_category(column):
            return -0.5, len(self.schema.columns[column].levels) - 0.5
        low, high = map(float, self.box[column])
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def steps(self, column: int, count: int) -> FloatArray:
        """Return `count` even steps along a column, or each of its levels."""
        if self.is_category(column):
            return np.arange(len(self.schema.columns[column].levels), dtype=np.float64)
        return np.linspace(*self.limits(column), count)

    def grid(self, steps: Sequence[FloatArray]) -> FloatArray:
        """Return a coded row for each combination of steps, the last varying fastest."""
        mesh = np.meshgrid(*steps, indexing="ij")
        points = np.empty((mesh[0].size, len(self.box)))
        for column, values in zip(self.shown, mesh, strict=True):
            points[:, column] = values.ravel()
        for column, value in self.fixed.items():
            points[:, column] = value
        return points

    def holds(self, points: FloatArray) -> BoolArray:
        """Mark the complete rows that lie on the slice, to within rounding."""
        inside = np.asarray(np.isfinite(points).all(axis=1))
        for column, value in self.fixed.items():
            inside &= np.abs(points[:, column] - value) <= 1e-7 * np.ptp(self.box[column])
        return inside

    def place(self, column: int, coded: FloatArray) -> FloatArray:
        """Turn coded values into axis positions; only dates differ."""
        if self.schema.columns[column].kind != "datetime":
            return coded
        from matplotlib.dates import get_epoch

        epoch: str = get_epoch()  # type: ignore[no-untyped-call]
        return (coded - _seconds(np.datetime64(epoch))) / 86400

    def positions(self, points: FloatArray) -> list[FloatArray]:
        """Return the axis positions of coded rows, an array for each shown column."""
        return [self.place(column, points[:, column]) for column in self.shown]

    def label_axes(self, ax: Any, labels: Sequence[str | None] = (None, None)) -> None:
        """Name the shown axes, and tick dates and categories as such."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        for j, axis, label in zip(self.shown, (ax.xaxis, ax.yaxis), labels, strict=False):
            column = self.schema.columns[j]
            unit = " (s)" if column.kind == "duration" else ""
            axis.set_label_text(column.name + unit if label is None else label)
            if column.kind == "category":
                axis.set_ticks(range(len(column.levels)), column.levels)
                ax.set(**{f"{axis.axis_name}lim": self.limits(j)})
            elif column.kind == "datetime":
                locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
                axis.set_major_locator(locator)
                axis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]

    def caption(self) -> str:
        """Return a title's second line that states the slice, or nothing."""
        held = [
            f"{self.schema.names[j]} = {self.text(j, value)}" for j, value in self.fixed.items()
        ]
        return "".join((", " if i % 3 else "\n") + text for i, text in enumerate(held))

    def text(self, column: int, coded: float) -> str:
        """Write a coded value in the user's units, to about 1/1000 of the column's range."""
        kind = self.schema.columns[column].kind
        if kind == "category":
            return self.schema.columns[column].levels[int(coded)]
        width = float(np.ptp(self.limits(column)))
        if kind == "datetime":
            unit: Any = "D" if width > 3e7 else "m" if width > 3e4 else "s" if width > 300 else "ms"
            time = self.schema.display(column, [coded])[0]
            return str(np.datetime_as_string(time, unit)).removesuffix("T00:00").replace("T", " ")
        digits = 4 + int(np.log10(max(abs(coded) / width, 1)) + 0.5)
        return f"{float(f'{coded:.{digits}g}'):.12g}" + (" s" if kind == "duration" else "")


def choose_view(fit: FitResult, proj: Projection, slice_: Slice) -> View:
    """Check R's `proj` and `slice`. The slice wins, and one input ignores both."""
    schema, box = fit.schema, fit.training.box
    if fit.d == 1:
        return View(schema, box, (0,), {})
    if slice_ is not None:
        fixed = _read_slice(schema, slice_)
        free = tuple(j for j in range(fit.d) if j not in fixed)
        if len(free) not in (1, 2):
            raise ValueError(f"slice must leave one or two inputs free; it leaves {len(free)}")
        return View(schema, box, free, fixed)
    shown = (0, 1) if proj is None else tuple(schema.index(c, "proj") for c in listed(proj))
    if len(shown) not in (1, 2) or len(set(shown)) < len(shown):
        raise ValueError(f"proj must name one column or two different ones, not {proj!r}")
    return View(schema, box, shown, {})


def listed(value: Any) -> list[Any]:
    """Return a sequence as a list, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple | range) or np.ndim(value) else [value]


def _read_slice(schema: Schema, given: Mapping[Any, Any]) -> dict[int, float]:
    if not isinstance(given, Mapping):
        raise TypeError("slice must be a dict: {column: value} or {'x': columns, 'z': values}")
    columns, values = list(given), list(given.values())
    # Inputs may themselves be called x and z; then only lists mean R's form.
    own_names = {"x", "z"} <= set(schema.names) and all(map(np.isscalar, values))
    if set(columns) == {"x", "z"} and not own_names:
        columns, values = listed(given["x"]), listed(given["z"])
        if len(columns) != len(values):
            raise ValueError(f"slice has {len(columns)} columns in x but {len(values)} values in z")
    indices = [schema.index(column, "slice") for column in columns]
    if len(set(indices)) < len(indices):
        raise ValueError("slice names a column twice")
    return {j: _code(schema, j, value) for j, value in zip(indices, values, strict=True)}


def _code(schema: Schema, j: int, value: Any) -> float:
    column = schema.columns[j]
    name = f"slice value of {column.name}"
    if column.kind == "number":
        return number(value, name)
    if column.kind == "category":
        if str(value) not in column.levels:
            raise ValueError(f"{name} must be one of {list(column.levels)}, not {value!r}")
        return float(column.levels.index(str(value)))
    problem = f"{name} must be a {column.kind}, not {value!r}"
    if isinstance(value, int | float):
        raise TypeError(problem)
    try:
        time = np.datetime64(value) if column.kind == "datetime" else np.timedelta64(value)
    except ValueError as error:
        raise ValueError(problem) from error
    return number(_seconds(time), name)


def _seconds(time: np.datetime64[Any] | np.timedelta64[Any]) -> float:
    elapsed: Any = time - np.datetime64(0, "s") if isinstance(time, np.datetime64) else time
    return float(elapsed / np.timedelta64(1, "s"))
