"""The search space: an interval, whole numbers or a list of values for each input."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytgp._types import BoolArray, FloatArray, IntArray
from pytgp.inputs import Column, Schema
from pytgp.runtime import checks, qmc
from pytgp.settings.input_distribution import read_rect

Rect: TypeAlias = ArrayLike | Mapping[str, Any]

_LARGEST_WHOLE = 2**53  # a float holds every whole number up to here
_SAME_POINT = 1e-6  # of the width of an interval: a local search ends no nearer to a face
_CROWDED = 20  # with fewer points than this for each one drawn or used, draws would often collide
_FLAGS = {"False", "True"}


@dataclass(frozen=True)
class Interval:
    """Every number from `low` to `high`, or with a `step` every such step."""

    low: float
    high: float
    step: int = 0

    @property
    def count(self) -> float:
        """The number of values."""
        if self.step:
            return (self.high - self.low) // self.step + 1
        return math.inf if self.low < self.high else 1

    def at(self, unit: FloatArray) -> FloatArray:
        """Map [0, 1] to the values, each with an equal share."""
        offset = unit * (self.high - self.low)
        if self.step:
            offset = self.step * np.floor(unit * self.count)
        return np.clip(self.low + offset, self.low, self.high)

    def nearest(self, x: FloatArray) -> FloatArray:
        """Return the values nearest to `x`."""
        if self.step:
            x = self.low + self.step * np.rint((x - self.low) / self.step)
        return np.clip(x, self.low, self.high)


@dataclass(frozen=True)
class Choices:
    """Some numbers, or the codes of some levels, in rising order. It answers as `Interval` does."""

    values: tuple[float, ...]

    @property
    def count(self) -> float:
        """The number of values."""
        return len(self.values)

    def at(self, unit: FloatArray) -> FloatArray:
        """Map [0, 1] to the values, each with an equal share."""
        return np.take(self.values, (unit * self.count).astype(np.intp), mode="clip")

    def nearest(self, x: FloatArray) -> FloatArray:
        """Return the values nearest to `x`."""
        values = np.array(self.values)
        return values[np.searchsorted(values[:-1] / 2 + values[1:] / 2, x)]


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The valid points, as coded values. `by_name` if the user described them in a dict."""

    axes: tuple[Interval | Choices, ...]
    schema: Schema
    by_name: bool

    @classmethod
    def read(cls, rect: Rect) -> SearchSpace:
        """Check a user's `rect`."""
        if not isinstance(rect, Mapping):
            intervals = tuple(Interval(low, high) for low, high in read_rect(rect).tolist())
            columns = tuple(Column(f"x{j + 1}") for j in range(len(intervals)))
            return cls(intervals, Schema(columns, named=False), by_name=False)
        if not rect:
            raise ValueError("rect describes no input")
        axes, columns = zip(*(_read_axis(*item) for item in rect.items()), strict=True)
        return cls(axes, Schema(columns, named=True), by_name=True)

    @property
    def bounds(self) -> FloatArray:
        """A (low, high) row for each input."""
        return self.nearest(np.outer([-np.inf, np.inf], np.ones(len(self.axes)))).T

    @property
    def count(self) -> float:
        """The number of points, which is infinite if any input is continuous."""
        return math.prod(float(axis.count) for axis in self.axes)

    @property
    def continuous(self) -> BoolArray:
        """Marks the inputs that may take any number of an interval."""
        return np.array([axis.count == math.inf for axis in self.axes])

    def at(self, unit: FloatArray) -> FloatArray:
        """Map points of the unit cube to valid points."""
        return np.column_stack([axis.at(u) for axis, u in zip(self.axes, unit.T, strict=True)])

    def nearest(self, points: FloatArray) -> FloatArray:
        """Return the nearest valid points."""
        pairs = zip(self.axes, points.T, strict=True)
        return np.column_stack([axis.nearest(x) for axis, x in pairs])

    def contains(self, points: FloatArray) -> BoolArray:
        """Mark the valid points."""
        return np.asarray((self.nearest(points) == points).all(axis=1))

    def among(self, points: FloatArray, others: FloatArray) -> BoolArray:
        """Mark the points that are the same as one of `others`."""
        return self._first_match(points, others) < len(others)

    def distinct(self, points: FloatArray) -> BoolArray:
        """Mark the points that are not the same as an earlier one."""
        return np.asarray(self._first_match(points, points) >= np.arange(len(points)))

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Spread points over the space. Some may be equal, if no input is continuous."""
        return self.at(qmc.latin_hypercube(count, len(self.axes), rng))

    def distinct_points(self, count: int, used: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Spread up to `count` points. A small space gives those that are not `used` first."""
        if self.count > _CROWDED * (count + len(used)):
            points = self.latin_hypercube(count, rng)
            return points[self.distinct(points)]
        every = list(itertools.product(*map(self.levels, range(len(self.axes)))))
        points = rng.permutation(np.array(every))
        return points[np.argsort(self.among(points, used), kind="stable")[:count]]

    def levels(self, j: int) -> FloatArray:
        """Return the values of an input that is not continuous."""
        count = self.axes[j].count
        return self.axes[j].at((np.arange(count) + 0.5) / count)

    def with_levels(self, j: int, codes: ArrayLike) -> SearchSpace:
        """Return the part of the space where the category `j` has one of these levels."""
        axis = Choices(tuple(np.unique(codes).tolist()))
        return replace(self, axes=(*self.axes[:j], axis, *self.axes[j + 1 :]))

    def shown(self, points: FloatArray) -> NDArray[Any]:
        """Return coded points in the form of `rect`: as they are, or as a structured array."""
        if not self.by_name:
            return points
        columns = [self._shown_column(j, x) for j, x in enumerate(points.T)]
        fields = [(name, x.dtype) for name, x in zip(self.schema.names, columns, strict=True)]
        table = np.empty(len(points), dtype=fields)
        for name, x in zip(self.schema.names, columns, strict=True):
            table[name] = x
        return table

    def named(self, point: FloatArray) -> dict[str, Any]:
        """Return one point of a space `by_name` as plain Python values."""
        return dict(zip(self.schema.names, self.shown(point[None])[0].item(), strict=True))

    def _first_match(self, points: FloatArray, others: FloatArray) -> IntArray:
        """Return for each point the first of `others` that is the same, or else their number."""
        from scipy.spatial import KDTree

        low, high = self.bounds.T
        reach = _SAME_POINT * np.where(self.continuous, high - low, _SAME_POINT)
        rows = np.flatnonzero(~np.isnan(others).any(axis=1))
        tree = KDTree((others[rows] - low) / reach)
        matches = tree.query_ball_point((points - low) / reach, 1, p=np.inf)
        return np.array([rows[min(m)] if m else len(others) for m in matches], dtype=np.int64)

    def _shown_column(self, j: int, x: FloatArray) -> NDArray[Any]:
        axis, column = self.axes[j], self.schema.columns[j]
        if column.kind == "category":
            labels = self.schema.display(j, x)
            is_flag = set(column.levels) <= _FLAGS and not np.isnan(x).any()
            return np.asarray(labels == "True") if is_flag else labels
        is_whole = _are_whole(np.array(axis.values)) if isinstance(axis, Choices) else axis.step
        return x.astype(np.int64) if is_whole and _are_whole(x) else x


def _are_whole(x: FloatArray) -> bool:
    return bool(((x == np.rint(x)) & (np.abs(x) <= _LARGEST_WHOLE)).all())


def _read_axis(name: object, given: object) -> tuple[Interval | Choices, Column]:
    if not isinstance(name, str) or not name:
        raise TypeError(f"the keys of rect must be the names of the inputs, not {name!r}")
    where = f"rect[{name!r}]"
    if isinstance(given, range):
        return _read_range(given, where), Column(name)
    if isinstance(given, np.ndarray) and given.ndim == 1:
        given = given.tolist()
    if isinstance(given, str | bytes) or not isinstance(given, Sequence | Set):
        raise TypeError(
            f"{where} must be a tuple (low, high), a range, or a list of values, not {given!r}"
        )
    values = list(given)
    if not values:
        raise ValueError(f"{where} is empty")
    if any(all(isinstance(v, kind) for v in values) for kind in (str, bool | np.bool_)):
        levels = tuple(sorted(set(map(str, values))))
        return Choices(tuple(map(float, range(len(levels))))), Column(name, "category", levels)
    if any(value is None or isinstance(value, str | bool | np.bool_) for value in values):
        raise TypeError(f"{where} must hold only text, only numbers or only flags: {given!r}")
    numbers = checks.numbers(values, where)
    if isinstance(given, tuple):
        return _read_interval(numbers, where), Column(name)
    if len(numbers) == 2 and not isinstance(given, Set):
        pair = "{:g}, {:g}".format(*numbers)
        raise ValueError(
            f"{where} is ambiguous: write ({pair}) for an interval, or {{{pair}}} for two values"
        )
    return Choices(tuple(sorted(set(numbers)))), Column(name)


def _read_range(given: range, where: str) -> Interval:
    if not given:
        raise ValueError(f"{where} is empty")
    low, high = sorted((given[0], given[-1]))
    if max(-low, high, high - low) >= _LARGEST_WHOLE:
        raise ValueError(f"{where} is too wide: a float cannot tell its whole numbers apart")
    return Interval(float(low), float(high), abs(given.step))


def _read_interval(numbers: tuple[float, ...], where: str) -> Interval:
    if len(numbers) != 2:
        raise ValueError(f"{where} is a tuple, so it must be (low, high); put values in a list")
    low, high = numbers
    if low > high:
        raise ValueError(f"{where} is reversed: low {low:g} is above high {high:g}")
    if high - low == math.inf:
        raise ValueError(f"{where} is too wide: high - low overflows")
    return Interval(low, high)
