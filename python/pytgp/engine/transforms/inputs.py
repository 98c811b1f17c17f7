"""From coded points to the columns of the core, which lie on the unit cube."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.data.rows import Data
from pytgp.engine.transforms.shifted_log import ShiftedLog
from pytgp.runtime import memory
from pytgp.settings.extensions import InputSettings

# In place of a level: the column holds a number; or the codes of all the levels, of which the
# kernel asks only whether two are equal.
NUMBER, ALL_LEVELS = -1, -2
_FARTHEST_POINT = 1e30  # in widths of the box; beyond it, a variance could overflow
_COPIES = 4  # of the core's inputs, while they are sorted and handed over


@dataclass(frozen=True)
class CoreColumn:
    """The user's column `source`, or the indicator of one `level` of it, scaled and warped."""

    source: int
    level: int
    low: float
    width: float
    warp: ShiftedLog = field(default_factory=ShiftedLog)

    def forward(self, values: FloatArray) -> FloatArray:
        """Put values on the scale of the core."""
        return self.warp.forward((values - self.low) / self.width)

    def inverse(self, unit: FloatArray) -> FloatArray:
        """Return them in the user's units."""
        return self.low + self.width * self.warp.inverse(unit)

    def log_jacobian(self, values: FloatArray) -> FloatArray:
        """Return the log of the derivative of `forward`."""
        of_warp = self.warp.log_jacobian((values - self.low) / self.width)
        return np.asarray(of_warp - np.log(self.width))


@dataclass(frozen=True, eq=False)
class InputTransform:
    """The `names` of the user's columns, their bounds in a (d, 2) `box`, and the core's columns."""

    names: Sequence[str]
    box: FloatArray
    columns: tuple[CoreColumn, ...]

    @classmethod
    def fit(
        cls, data: Data, keys: Sequence[tuple[int, int]], base_columns: int, settings: InputSettings
    ) -> Self:
        """Scale the columns with these `keys`. Only numbers in the base columns may be warped."""
        points, columns = data.boxed_points(settings.box), []
        box = np.column_stack([points.min(axis=0), points.max(axis=0)])
        for k, (j, level) in enumerate(keys):
            low, high = box[j].tolist() if level < 0 else (0.0, 1.0)
            if np.isinf(high - low):
                name = data.schema.names[j]
                raise ValueError(f"the range of column {name!r} overflows a float; rescale it")
            column = CoreColumn(j, level, low, (high - low) or 1.0)
            if settings.unskew and k < base_columns and level == NUMBER:
                column = replace(column, warp=ShiftedLog.fit(column.forward(data.X[data.used, j])))
            columns.append(column)
        return cls(data.schema.names, box, tuple(columns))

    @property
    def keys(self) -> list[tuple[int, int]]:
        """The source and the level of each column, which identify it in another fit too."""
        return [(column.source, column.level) for column in self.columns]

    def name(self, k: int) -> str:
        """Return the user's name for a column of the core."""
        return self.names[self.columns[k].source]

    def forward(self, points: FloatArray) -> FloatArray:
        """Return the core's inputs. A row with a NaN becomes all NaN."""
        memory.require(
            _COPIES * 8 * len(points) * len(self.columns),
            f"{len(points):,} rows of {len(self.columns):,} inputs and levels",
            "use fewer rows, or merge the rare levels of a categorical column",
        )
        unit = np.empty((len(points), len(self.columns)))
        with np.errstate(over="ignore"):
            for k, column in enumerate(self.columns):
                values = points[:, column.source]
                unit[:, k] = values == column.level if column.level >= 0 else column.forward(values)
        unit[np.isnan(points).any(axis=1)] = np.nan
        if (is_far := np.abs(unit) > _FARTHEST_POINT).any():
            row, k = np.argwhere(is_far)[0]
            raise ValueError(
                f"column {self.name(k)!r} of XX is too far outside the data in row {row}: "
                f"over {_FARTHEST_POINT:g} times its range"
            )
        return unit
