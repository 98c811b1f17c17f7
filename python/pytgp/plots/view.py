"""Which inputs a plot shows, and at which values it holds the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.inputs import Column, Schema
from pytgp.plots.canvas import label_ticks, literal
from pytgp.plots.subject import Subject
from pytgp.runtime.checks import items, number

Projection: TypeAlias = int | str | Sequence[int | str] | None
Slice: TypeAlias = Mapping[Any, Any] | None
Limits: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class View:
    """One or two `shown` columns and the coded values of the `fixed` ones, counted from 0.

    `binary` columns hold only 0 and 1. `chosen` has the coded limits that the user gave.
    """

    schema: Schema
    box: FloatArray
    shown: tuple[int, ...]
    fixed: dict[int, float]
    binary: frozenset[int] = frozenset()
    chosen: dict[int, Limits] = field(default_factory=dict)

    @property
    def is_projection(self) -> bool:
        """Whether some input is neither shown nor fixed."""
        return len(self.shown) + len(self.fixed) < len(self.box)

    def levels(self, column: int) -> tuple[str, ...]:
        """Return the labels of a column that is drawn as one strip for each; otherwise none."""
        return ("0", "1") if column in self.binary else self.schema.columns[column].levels

    def limits(self, column: int) -> Limits:
        """Return the coded ends of a column's axis, the lower first."""
        if column in self.chosen:
            return min(self.chosen[column]), max(self.chosen[column])
        if levels := self.levels(column):
            return -0.5, len(levels) - 0.5
        low, high = map(float, self.box[column])
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def limited(self, xlim: object, ylim: object) -> View:
        """Return this view between the user's limits, which are in the columns' own units."""
        chosen = {}
        for j, name, given in zip(self.shown, ("xlim", "ylim"), (xlim, ylim), strict=False):
            if given is not None:
                chosen[j] = read_limits(given, name, self.schema.columns[j])
        return replace(self, chosen=chosen, binary=self.binary.difference(chosen))

    def steps(self, column: int, count: int) -> FloatArray:
        """Return `count` even steps along a column, or each of its levels."""
        if levels := self.levels(column):
            return np.arange(len(levels), dtype=np.float64)
        return np.linspace(*self.limits(column), count)

    def grid(self, steps: Sequence[FloatArray]) -> FloatArray:
        """Return a coded row for each combination of steps, the last varying fastest."""
        mesh = np.meshgrid(*steps, indexing="ij")
        points = np.zeros((mesh[0].size, len(self.box)))
        for column, values in zip(self.shown, mesh, strict=True):
            points[:, column] = values.ravel()
        for column, value in self.fixed.items():
            points[:, column] = value
        return points

    def holds(self, points: FloatArray) -> BoolArray:
        """Mark the complete rows on the slice, to within rounding, and inside the limits."""
        inside = np.asarray(np.isfinite(points).all(axis=1))
        for column, value in self.fixed.items():
            inside &= np.abs(points[:, column] - value) <= 1e-7 * np.ptp(self.box[column])
        for column, ends in self.chosen.items():
            inside &= (min(ends) <= points[:, column]) & (points[:, column] <= max(ends))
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
        """Name and limit the shown axes, and tick dates and categories as such."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        for j, axis, label in zip(self.shown, (ax.xaxis, ax.yaxis), labels, strict=False):
            column = self.schema.columns[j]
            unit = " (s)" if column.kind == "duration" else ""
            axis.set_label_text(literal(column.name + unit, ax) if label is None else label)
            if j in self.chosen:
                ax.set(**{f"{axis.axis_name}lim": self.place(j, np.array(self.chosen[j]))})
            if levels := self.levels(j):
                label_ticks(axis, range(len(levels)), levels)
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


def choose_view(subject: Subject, proj: Projection, slice_: Slice) -> View:
    """Check R's `proj` and `slice`. The slice wins, and one input ignores both."""
    schema, points = subject.result.schema, subject.points
    box = np.column_stack([points.min(axis=0), points.max(axis=0)])
    shown, fixed = _shown_and_fixed(schema, proj, slice_)
    numbers = (j for j in shown if schema.columns[j].kind == "number")
    binary = frozenset(j for j in numbers if np.array_equal(np.unique(points[:, j]), (0, 1)))
    return View(schema, box, shown, fixed, binary)


def read_limits(given: object, name: str, column: Column) -> Limits:
    """Check a pair of limits for a column's axis, and code them. The higher may come first."""
    if column.kind == "category":
        raise ValueError(f"{name} does not apply to the category {column.name!r}")
    ends = [_code(column, end, name) for end in items(given, name)]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError(f"{name} must be two different values, not {given!r}")
    return ends[0], ends[1]


def _shown_and_fixed(
    schema: Schema, proj: Projection, slice_: Slice
) -> tuple[tuple[int, ...], dict[int, float]]:
    if len(schema.columns) == 1:
        return (0,), {}
    if slice_ is not None:
        fixed = _read_slice(schema, slice_)
        free = tuple(j for j in range(len(schema.columns)) if j not in fixed)
        if len(free) not in (1, 2):
            raise ValueError(f"slice must leave one or two inputs free; it leaves {len(free)}")
        return free, fixed
    shown = (0, 1) if proj is None else tuple(schema.index(c, "proj") for c in listed(proj))
    if len(shown) not in (1, 2) or len(set(shown)) < len(shown):
        raise ValueError(f"proj must name one column or two different ones, not {proj!r}")
    return shown, {}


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
    return {
        j: _code(schema.columns[j], value, f"slice value of {schema.names[j]}")
        for j, value in zip(indices, values, strict=True)
    }


def _code(column: Column, value: Any, name: str) -> float:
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
