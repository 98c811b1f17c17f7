"""The settings of a sensitivity analysis, and R tgp's vector form of them, `sens_p`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.training import Training
from pytgp.inputs import Schema
from pytgp.runtime import checks, memory
from pytgp.settings.input_distribution import InputDistribution, stretch


def _categories(schema: Schema) -> BoolArray:
    return np.array([column.kind == "category" for column in schema.columns])


@dataclass(frozen=True, eq=False)
class SensitivityParameters:
    """The arguments of `sensitivity`, with their defaults filled in."""

    nn_lhs: int
    rect: FloatArray
    shape: FloatArray
    mode: FloatArray
    ngrid: int
    span: float

    def to_vector(self) -> FloatArray:
        """Return `sens_p`."""
        parts = [[self.nn_lhs], self.rect.ravel(), self.shape, self.mode, [self.ngrid, self.span]]
        return np.concatenate([np.asarray(part, dtype=np.float64) for part in parts])

    @classmethod
    def from_vector(cls, sens_p: ArrayLike, inputs: int) -> SensitivityParameters:
        """Name the parts of `sens_p`."""
        vector = np.array(checks.numbers(sens_p, "sens_p"))
        if len(vector) != 4 * inputs + 3:
            raise ValueError(
                f"sens_p needs {4 * inputs + 3} numbers for {inputs} inputs, got {len(vector)}; "
                "build it with sens(X, Z, nn_lhs, model=None)"
            )
        rect, shape, mode = np.split(vector[1:-2], [2 * inputs, 3 * inputs])
        nn_lhs, ngrid = checks.whole(vector[0], "nn_lhs"), checks.whole(vector[-2], "ngrid")
        return cls(nn_lhs, rect.reshape(-1, 2), shape, mode, ngrid, float(vector[-1]))

    def discrete(self, schema: Schema) -> BoolArray:
        """Mark the inputs that take whole values only."""
        marks: BoolArray = _categories(schema) | (self.shape == 0)
        return marks

    def quantiles(self, uniforms: FloatArray, schema: Schema) -> FloatArray:
        """Turn uniform points into coded inputs, a category's levels being equally likely."""
        points = InputDistribution(self.rect, self.shape, self.mode).quantiles(uniforms)
        return np.where(_categories(schema) & (self.shape != 0), self._levels(uniforms), points)

    def grid(self, schema: Schema) -> FloatArray:
        """Return the (ngrid, d) points at which main effects are estimated."""
        steps = np.linspace(0, 1, self.ngrid)[:, None]
        return np.where(self.discrete(schema), self._levels(steps), stretch(steps, self.rect))

    def _levels(self, unit: FloatArray) -> FloatArray:
        low, high = self.rect.T
        levels: FloatArray = np.minimum(low + np.floor(unit * (high - low + 1)), high)
        return levels


def read_parameters(
    complete: FloatArray,
    schema: Schema,
    nn_lhs: int,
    ngrid: int,
    span: float,
    rect: ArrayLike | None,
    shape: ArrayLike | None,
    mode: ArrayLike | None,
) -> SensitivityParameters:
    """Check a user's settings. The default `rect` is the range of the `complete` coded rows."""
    inputs = len(schema.columns)
    nn_lhs, ngrid = checks.whole(nn_lhs, "nn_lhs", 2), checks.whole(ngrid, "ngrid", 2)
    span = checks.number(span, "span")
    if not 0 < span <= 1:
        raise ValueError(f"span must be above 0 and at most 1, got {span:g}")
    if rect is None:
        if len(complete) == 0:
            raise ValueError("X and Z have no row without a missing value")
        rect = np.column_stack([complete.min(axis=0), complete.max(axis=0)])
    law = InputDistribution.read(rect, shape, mode, inputs)
    for j in np.flatnonzero(_categories(schema)):
        name, last = schema.columns[j].name, len(schema.columns[j].levels) - 1
        if not np.isin(law.rect[j], np.arange(last + 1)).all():
            raise ValueError(f"rect for the category {name!r} must hold levels from 0 to {last}")
        if law.shape[j] > 1:
            raise ValueError(f"shape for the category {name!r} must be 1, or 0 for two levels")
    levels = sum(len(column.levels) for column in schema.columns)
    cells = nn_lhs * ((inputs + 2) * (10 * inputs + 2 * levels) + 2 * ngrid) + 1024 * ngrid
    memory.require(8 * cells, "the sensitivity design", "lower nn_lhs or ngrid")
    return SensitivityParameters(nn_lhs, law.rect, law.shape, law.mode, ngrid, span)


def check_parameters(sens_p: ArrayLike, training: Training) -> SensitivityParameters:
    """Check a `sens_p` vector against the data, and name its parts."""
    par = SensitivityParameters.from_vector(sens_p, len(training.schema.columns))
    settings = par.nn_lhs, par.ngrid, par.span, par.rect, par.shape, par.mode
    return read_parameters(training.X[training.used], training.schema, *settings)
