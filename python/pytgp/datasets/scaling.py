"""The scaling that ``m0r1=True`` applies to a response, as a function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray
from pytgp.inputs import read_inputs


@dataclass(frozen=True, eq=False)
class Undo:
    """Per column, what restores the data: ``min + (scaled + amean) * (max - min)``."""

    min: FloatArray
    max: FloatArray
    amean: FloatArray


@dataclass(frozen=True, eq=False)
class Scaled:
    """The scaled values `X`, and in `undo` the numbers that restore them."""

    X: FloatArray
    undo: Undo


def read_numbers(values: ArrayLike, argument: str) -> FloatArray:
    """Read a vector or table as a (rows, columns) array, refusing categories and dates."""
    table, schema = read_inputs(values, argument)
    for column in schema.columns:
        if column.kind != "number":
            raise TypeError(
                f"{argument} must hold numbers, but column {column.name!r} holds a {column.kind}"
            )
    return table


def mean0_range1(X_m: ArrayLike) -> Scaled:
    """Shift and scale each column to a mean of zero and a range of one.

    Parameters
    ----------
    X_m : array_like
        A vector or a table of numbers. Missing values stay missing, and a constant column
        becomes zeros.

    Returns
    -------
    Scaled
        `X` has the shape of `X_m`; `undo` has `min`, `max` and `amean` for each column.
    """
    table = read_numbers(X_m, "X_m")
    empty = np.flatnonzero(np.isnan(table).all(axis=0))
    if empty.size:
        raise ValueError(f"X_m has no value in column {empty[0] + 1}")
    low, high = np.nanmin(table, axis=0), np.nanmax(table, axis=0)
    unit = (table - low) / np.where(high > low, high - low, 1.0)
    centre = np.nanmean(unit, axis=0)
    scaled = unit - centre
    return Scaled(scaled.ravel() if np.ndim(X_m) == 1 else scaled, Undo(low, high, centre))
