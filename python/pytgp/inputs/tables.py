"""Take any container apart into named, one-dimensional columns."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytgp.inputs.names import Labelled, is_instance, is_numbered, labelled_columns


@dataclass(frozen=True)
class Cells:
    """The values of one column as they came. `is_category` if their type declares them so."""

    values: NDArray[Any]
    missing: NDArray[np.bool_]
    is_category: bool = False


@dataclass(frozen=True)
class Table:
    """Columns of equal length.

    `is_flat` if they came as one unlabelled sequence, and `is_numbered` if they came with the
    labels 0, 1, 2, ... and so have no names.
    """

    columns: list[Cells]
    names: list[str] | None = None
    is_flat: bool = False
    is_numbered: bool = False

    @property
    def rows(self) -> int:
        """The length of each column."""
        return len(self.columns[0].values) if self.columns else 0


def as_table(data: Any, argument: str) -> Table:
    """Split an array, nested list, mapping, data frame or series into columns."""
    if hasattr(type(data), "toarray"):
        raise TypeError(f"{argument} is a sparse matrix; pass {argument}.toarray()")
    if (columns := labelled_columns(data, argument)) is not None:
        table = from_columns(columns, argument)
        # In a dict, the keys 0, 1, 2, ... are the user's own.
        if not isinstance(data, Mapping) and is_numbered(label for label, _ in columns):
            return Table(table.columns, is_numbered=True)
        return table
    if (series := _as_series(data)) is None:
        return _from_array(data, argument)
    name = "" if is_instance(data, "pandas", "Index") else series.name
    is_named = isinstance(name, str) and bool(name)
    return Table([_from_series(series)], [name] if is_named else None, is_flat=not is_named)


def from_columns(columns: Labelled, argument: str) -> Table:
    """Make a table of labelled columns."""
    names = [str(label) for label, _ in columns]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{argument} has {count} columns named {name!r}; rename them")
    tables = [_as_column(values, f"column {label!r} of {argument}") for label, values in columns]
    if any(len(table.columns) != 1 or table.rows != tables[0].rows for table in tables):
        raise ValueError(f"the columns of {argument} must be flat sequences of one length")
    return Table([table.columns[0] for table in tables], names)


def _as_column(values: Any, where: str) -> Table:
    series = _as_series(values)
    return as_table(values, where) if series is None else Table([_from_series(series)])


def _from_array(data: Any, argument: str) -> Table:
    try:
        values = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"the rows of {argument} differ in length") from error
    if values.dtype.kind in "US" and not isinstance(data, np.ndarray):
        values = np.asarray(data, dtype=object)  # or one label turns every number into text
    if values.ndim == 0:
        raise TypeError(
            f"{argument} must be an array, a list or a data frame, not {type(data).__name__}"
        )
    if values.ndim > 2:
        raise ValueError(f"{argument} must have one or two dimensions, not shape {values.shape}")
    missing = np.zeros(values.shape, dtype=bool)
    if isinstance(data, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(data)
    elif values.ndim == 2 and isinstance(data, list | tuple):
        for i, row in enumerate(data):
            if isinstance(row, np.ma.MaskedArray):
                missing[i] = np.ma.getmaskarray(row)
    if values.ndim == 1:
        return Table([Cells(values, missing)], is_flat=True)
    return Table([Cells(*pair) for pair in zip(values.T, missing.T, strict=True)])


def _as_series(data: Any) -> Any:
    """Return one column of a data frame library, in any of its guises, as a narwhals series."""
    if isinstance(data, np.ndarray | list | tuple | range):
        return None
    import narwhals as nw

    if is_instance(data, "pyarrow", "Array"):
        data = sys.modules["pyarrow"].chunked_array([data])
    elif is_instance(data, "pandas", "Index") or is_instance(
        data, "pandas.api.extensions", "ExtensionArray"
    ):
        data = sys.modules["pandas"].Series(data)
    series = nw.from_native(data, allow_series=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _from_series(series: Any) -> Cells:
    import narwhals as nw

    dtype = series.dtype
    missing = np.asarray(series.is_null().to_numpy(), dtype=bool)
    is_wide = dtype in (nw.Int128, nw.UInt128)  # asked for these as an array, polars panics
    is_number = (dtype.is_integer() and not is_wide) or dtype.is_float()
    if is_number or dtype in (nw.Datetime, nw.Duration):
        try:
            return Cells(series.to_numpy(), missing)
        except (TypeError, ValueError):
            pass  # a type that NumPy lacks: take the values one by one
    values = np.fromiter(series.to_list(), dtype=object, count=len(series))
    flags = all(isinstance(value, bool | np.bool_) for value in values[~missing])
    return Cells(values, missing, dtype in (nw.Categorical, nw.Enum) or flags)
