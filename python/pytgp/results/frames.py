"""Predictions as a pandas or polars table. Neither library is required."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from numpy.typing import NDArray

from pytgp._types import FloatArray
from pytgp.inputs import Schema
from pytgp.runtime import checks

BACKENDS = ("pandas", "polars")


def prediction_frame(
    schema: Schema,
    points: FloatArray,
    fields: Mapping[str, NDArray[Any]],
    backend: str | None = None,
) -> Any:
    """Return a table with one row for each point: its inputs, then its predictions.

    Parameters
    ----------
    schema : Schema
        The names and kinds of the input columns.
    points : ndarray, shape (rows, d)
        Coded inputs. They are shown as the user's numbers, dates and labels.
    fields : mapping of str to ndarray, each of shape (rows,)
        The predictions. An input column with the name of a field gets the prefix ``XX_``.
    backend : {"pandas", "polars"}, optional
        By default pandas if it is installed, else polars.

    Returns
    -------
    pandas.DataFrame or polars.DataFrame
    """
    library = _frame_library(backend)
    columns: dict[str, Any] = {}
    for j, name in enumerate(schema.names):
        label = name
        while label in fields or (label != name and label in schema.names):
            label = f"XX_{label}"
        values = schema.display(j, points[:, j])
        columns[label] = values.tolist() if values.dtype == object else values
    return library.DataFrame(columns | {name: values.copy() for name, values in fields.items()})


def _frame_library(backend: str | None) -> Any:
    names = BACKENDS if backend is None else (checks.choice(backend, "backend", BACKENDS),)
    for name in names:
        try:
            return import_module(name)
        except ImportError:
            continue
    raise ImportError(f"to_frame needs {' or '.join(names)}; run `pip install {names[0]}`")
