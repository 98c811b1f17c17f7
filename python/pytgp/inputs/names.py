"""Find the named columns in whatever carries names, be it a table, a list of rows or one row."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

Labelled: TypeAlias = list[tuple[Any, Any]]  # each column's label and values
_COLLECTION_METHODS = ("__len__", "__iter__", "__getitem__", "__array__", "__arrow_c_stream__")
# Not dask.array, whose arrays NumPy computes like those of any other library.
_LAZY_MODULES = ("dask.dataframe", "dask_expr", "dask.bag", "dask.delayed")


def labelled_columns(data: Any, argument: str) -> Labelled | None:
    """Return the columns with their labels, or None if `data` has no names for its columns."""
    refuse_lazy(data, argument)
    if (fields := _fields(data)) is not None:
        is_row = all(is_single_value(values) for _, values in fields)
        return [(label, [value]) for label, value in fields] if is_row else fields
    if isinstance(data, list | tuple):
        return _of_rows(data, argument)
    return None if isinstance(data, np.ndarray | range) else _of_table(data, argument)


def carries_names(data: Any) -> bool:
    """Whether `labelled_columns` would find any. This leaves a stream unread."""
    if hasattr(type(data), "toarray"):  # one kind of sparse matrix is a dict
        return False
    return _is_arrow_stream(data) or labelled_columns(data, "X") is not None


def as_indexed(data: Any) -> Any:
    """Return a pandas or xarray series, which may be one row of a table, for pandas; or None."""
    if is_instance(data, "xarray", "DataArray") and data.ndim == 1:
        return data.to_series()
    return data if is_instance(data, "pandas", "Series") else None


def is_numbered(labels: Iterable[Any]) -> bool:
    """Whether these are 0, 1, 2, ..., which pandas gives to what nobody named."""
    return all(isinstance(x, int | np.integer) and x == place for place, x in enumerate(labels))


def is_single_value(data: object) -> bool:
    """Whether this is one number, date or label, and no collection of them."""
    if _is_lazy(data):
        return False
    if isinstance(data, str | bytes) or getattr(data, "shape", None) == ():
        return True
    return not any(hasattr(data, method) for method in _COLLECTION_METHODS)


def is_instance(data: object, module: str, *classes: str) -> bool:
    """Test for the classes of an optional library, without importing it."""
    library = sys.modules.get(module)
    return isinstance(data, tuple(getattr(library, name, ()) for name in classes))


def refuse_lazy(data: object, argument: str) -> None:
    """Raise TypeError for a Dask collection that is not an array."""
    if _is_lazy(data):
        raise TypeError(f"{argument} is a lazy Dask {type(data).__name__}; compute it first")


def _is_lazy(data: object) -> bool:
    return type(data).__module__.startswith(_LAZY_MODULES)


def _fields(data: Any) -> Labelled | None:
    """Take apart a mapping, a named tuple, or a structured array or one row of it."""
    if isinstance(data, Mapping):
        return list(data.items())
    if isinstance(data, np.ndarray | np.void):
        return [(name, data[name]) for name in data.dtype.names] if data.dtype.names else None
    if hasattr(type(data), "_fields") and hasattr(type(data), "__iter__"):
        return list(zip(data._fields, data, strict=True))
    if is_instance(data, "sqlite3", "Row"):
        return list(zip(data.keys(), data, strict=True))
    return None


def _of_rows(rows: list[Any] | tuple[Any, ...], argument: str) -> Labelled | None:
    first = _as_row(rows[0]) if rows else None
    if first is None:
        return None
    columns: dict[Any, list[Any]] = {label: [] for label in first}
    for place, row in enumerate(map(_as_row, rows)):
        if row is None or row.keys() != first.keys():
            raise ValueError(f"row {place} of {argument} lacks the names of row 0, {list(first)}")
        for label, value in row.items():
            columns[label].append(value)
    return list(columns.items())


def _as_row(data: Any) -> dict[Any, Any] | None:
    series = as_indexed(data)
    cells = _fields(data) if series is None or is_numbered(series.index) else list(series.items())
    return dict(cells) if cells and len(dict(cells)) == len(cells) else None


def _of_table(data: Any, argument: str) -> Labelled | None:
    import narwhals as nw

    data = _as_frame(data)
    if nw.dependencies.is_pandas_like_dataframe(data):
        return [(label, data.iloc[:, j]) for j, label in enumerate(data.columns)]
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return list(zip(data.schema.names, data.columns, strict=True))
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{argument} is a lazy frame; collect it first")
    if isinstance(frame, nw.DataFrame):
        return [(series.name, series.to_native()) for series in frame.iter_columns()]
    if isinstance(frame, nw.Series):
        return None
    for attribute in ("column_names", "colnames", "columns"):  # the tables of other libraries
        names = getattr(data, attribute, None)
        if isinstance(names, Iterable) and hasattr(data, "__getitem__"):
            return [(name, data[name]) for name in names]
    if _is_arrow_stream(data):
        with suppress(ImportError, TypeError, ValueError):  # it may be a stream of one column
            return _of_table(import_module("pyarrow").table(data), argument)
    return None


def _is_arrow_stream(data: Any) -> bool:
    """Whether this offers itself to Arrow, and is not a series or an array, which may do so too."""
    is_array = hasattr(data, "dtype") or is_instance(data, "pyarrow", "ChunkedArray")
    return hasattr(data, "__arrow_c_stream__") and not is_array


def _as_frame(data: Any) -> Any:
    """Turn a table in another guise into a data frame of its own library."""
    if is_instance(data, "pandas", "MultiIndex"):
        return data.to_frame(index=False)
    if is_instance(data, "xarray", "DataArray") and data.ndim == 2:
        return data.to_pandas()
    if is_instance(data, "polars", "Series") and is_instance(data.dtype, "polars", "Struct"):
        return data.struct.unnest()
    if is_instance(data, "pyarrow", "Array", "ChunkedArray") and is_instance(
        data.type, "pyarrow", "StructType"
    ):
        return sys.modules["pyarrow"].table(data.flatten(), [field.name for field in data.type])
    return data
