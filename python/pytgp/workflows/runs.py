"""The record of an expensive function's runs, which outlives any failure."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp._types import FloatArray


class RunError(RuntimeError):
    """An optimisation step failed after it began to call `f`. The reason is `__cause__`.

    Attributes
    ----------
    X, Z : ndarray
        Every finished run, those of earlier steps included. Pass them back in to go on.
    """

    X: FloatArray
    Z: FloatArray


@dataclass(eq=False)
class Runs:
    """Inputs and the responses found there."""

    X: FloatArray
    Z: FloatArray

    def evaluate(self, f: Callable[[FloatArray], Any], points: FloatArray) -> None:
        """Call `f` on one row at a time, so that a failure costs one run only."""
        failed = 0
        for point in points:
            answer = np.asarray(f(point[None].copy()), dtype=np.float64)
            if answer.size != 1:
                raise ValueError(f"f must return one number for one row, not {answer.size}")
            value = answer.item() if np.isfinite(answer).all() else np.nan
            failed += np.isnan(value)
            self.X, self.Z = np.vstack([self.X, point]), np.append(self.Z, value)
        if failed:
            message = f"f gave no finite value at {failed} point(s), recorded as NaN"
            warnings.warn(message, stacklevel=3)

    @contextmanager
    def kept_on_failure(self) -> Iterator[None]:
        """Attach the runs to whatever ends the block early."""
        try:
            yield
        except Exception as cause:
            error = RunError(
                f"the step failed with {type(cause).__name__}: {cause}. "
                f"The {len(self.Z)} finished runs are in this error's X and Z"
            )
            error.X, error.Z = self.X, self.Z
            raise error from cause
        except BaseException as interrupt:  # Ctrl-C must stay what it is
            vars(interrupt).update(X=self.X, Z=self.Z)
            raise
