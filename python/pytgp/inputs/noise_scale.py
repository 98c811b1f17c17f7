"""Read the known scale of each row's noise."""

from numbers import Real

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.inputs.names import refuse_lazy
from pytgp.inputs.readers import read_response
from pytgp.runtime import checks


def read_noise_scale(given: object, needed: BoolArray, *, one_for_all: bool) -> FloatArray | None:
    """Return a positive value for each row. A row that is not `needed` may lack one, as NaN."""
    if given is None:
        return None
    refuse_lazy(given, "noise_scale")
    if isinstance(given, Real) or getattr(given, "ndim", None) == 0:
        if not one_for_all:
            raise ValueError(
                f"noise_scale must have a value for each of the {len(needed)} rows. Only their "
                "ratios count, so a single value would change nothing"
            )
        given = np.full(len(needed), checks.number(given, "noise_scale"))
    values, _ = read_response(given, len(needed), "noise_scale")
    if (is_bad := needed & ~(values > 0)).any():
        row = is_bad.argmax()
        fault = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        raise ValueError(f"noise_scale must be positive, but it is {fault} in row {row}")
    return np.where(needed, values, np.nan)
