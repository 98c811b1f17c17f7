"""What a figure is of: a fit, a prediction, or a prediction that has only its own numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.inputs.missing import present
from pytgp.results.outliers import outliers
from pytgp.results.prediction import PredictionResult

WHY_DETACHED = (
    "a pickled or copied Prediction holds only its own values; plot the fit, or call "
    "fit.predict again"
)


@dataclass(frozen=True)
class Subject:
    """The rows of a result, coded and complete. Without its posterior there are no data."""

    result: PredictionResult

    def __post_init__(self) -> None:
        if not isinstance(self.result, PredictionResult):
            raise TypeError(f"expected a Fit or a Prediction, not {type(self.result).__name__}")
        if len(self.X) + len(self.XX) == 0:
            raise ValueError(f"there are no points to plot: {WHY_DETACHED}")

    @cached_property
    def X(self) -> FloatArray:
        """The inputs of the fitted rows."""
        if (posterior := self.result.posterior) is None:
            return self._no_rows
        return posterior.data.X_used

    @cached_property
    def Z(self) -> FloatArray:
        """Their responses."""
        posterior = self.result.posterior
        return np.empty(0) if posterior is None else posterior.data.Z_used

    @cached_property
    def is_outlier(self) -> BoolArray:
        """Marks those that Student's errors have discounted."""
        posterior = self.result.posterior
        if posterior is None or (rows := outliers(posterior)) is None:
            return np.zeros(len(self.X), dtype=bool)
        return np.isin(np.flatnonzero(posterior.data.used), rows)

    @cached_property
    def XX(self) -> FloatArray:
        """The points that were predicted."""
        XX = self.result.XX
        return self._no_rows if XX is None else XX[present(XX)]

    @property
    def new_points(self) -> FloatArray:
        """XX, unless it only repeats X, as after ``fit.predict()``."""
        return self._no_rows if np.array_equal(self.X, self.XX) else self.XX

    @cached_property
    def points(self) -> FloatArray:
        """The rows of X, of XX, and of the fit's own XX, between which its cuts may lie."""
        posterior = self.result.posterior
        fitted = self._no_rows if posterior is None else posterior.data.XX
        return np.vstack([self.X, self.XX, fitted[present(fitted)]])

    @property
    def response(self) -> str:
        """The name of Z."""
        posterior = self.result.posterior
        return "response" if posterior is None else posterior.data.response

    @property
    def noise(self) -> bool:
        """Whether the predictions are of new observations, and not of the surface."""
        return self.result.request is None or self.result.request.noise

    @property
    def power(self) -> int:
        """The power of the improvement."""
        return max(1, self.result.request.improv[0]) if self.result.request else 1

    @property
    def _no_rows(self) -> FloatArray:
        return np.empty((0, len(self.result.schema.columns)))
