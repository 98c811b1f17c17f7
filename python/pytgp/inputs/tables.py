"""Take any container apart into named, one-dimensional columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Cells:
    """The values of one column as they came. `is_category` if their type declares them so."""

    values: NDArray[Any]
    missing: NDArray[np.bool_]
    is_category: bool = False


@dataclass(frozen=True)
class Table:
    """Columns of equal length. `is_flat` if they came as one unlabelled sequence."""

    columns: list[Cells]
    names: list[str] | None = None
    is_flat: bool = False

    @property
    def rows(self) -> int:
        """The length of each column."""
        return len(self.columns[0].values) if self.columns else 0


def as_table(data: object, argument: str) -> Table:
    """Split an array, nested list, mapping, data frame or series into columns."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _from_mapping(data, argument)
    if not isinstance(data, np.ndarray | list | tuple | range):
        if hasattr(data, "toarray"):
            raise TypeError(f"{argument} is a sparse matrix; pass {argument}.toarray()")
        table = _from_frame(data, argument)
        if table is not None:
            return table
    return _from_array(data, argument)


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


def _from_mapping(data: Mapping[Any, Any], argument: str) -> Table:
    tables = [as_table(values, f"column {name!r} of {argument}") for name, values in data.items()]
    if any(len(table.columns) != 1 or table.rows != tables[0].rows for table in tables):
        raise ValueError(f"the columns of {argument} must be flat sequences of one length")
    return Table([table.columns[0] for table in tables], _distinct_names(list(data), argument))


def _distinct_names(labels: list[Any], argument: str) -> list[str]:
    names = [str(label) for label in labels]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{argument} has {count} columns named {name!r}; rename them")
    return names


def _from_frame(data: Any, argument: str) -> Table | None:
    import narwhals as nw

    if nw.dependencies.is_pandas_like_dataframe(data):
        labels = list(data.columns)
        names = _distinct_names(labels, argument)
        columns = [_from_series(data.iloc[:, j]) for j in range(len(names))]
        # pandas numbers the columns that nobody named.
        return Table(columns, None if labels == list(range(len(labels))) else names)
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{argument} is a lazy frame; collect it first")
    if isinstance(frame, nw.DataFrame):
        return Table([_from_series(series) for series in frame.iter_columns()], frame.columns)
    if isinstance(frame, nw.Series):
        name = frame.name
        return Table([_from_series(frame)], [name] if isinstance(name, str) and name else None)
    return None


def _from_series(native: Any) -> Cells:
    import narwhals as nw

    series = nw.from_native(native, series_only=True)
    dtype = series.dtype
    missing = np.asarray(series.is_null().to_numpy(), dtype=bool)
    if dtype.is_integer() or dtype.is_float() or dtype == nw.Datetime or dtype == nw.Duration:
        try:
            return Cells(series.to_numpy(), missing)
        except (TypeError, ValueError):
            pass  # a type that NumPy lacks: take the values one by one
    values = np.fromiter(series.to_list(), dtype=object, count=len(series))
    flags = all(isinstance(value, bool | np.bool_) for value in values[~missing])
    return Cells(values, missing, dtype == nw.Categorical or dtype == nw.Enum or flags)
