"""The numbers of a sensitivity analysis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pytgp._types import FloatArray
from pytgp.sensitivity.parameters import SensitivityParameters


@dataclass(frozen=True, eq=False)
class SensitivityResult:
    """Every field is an array; `pytgp.Sensitivity` describes them."""

    S: FloatArray
    T: FloatArray
    Xgrid: FloatArray
    ZZ_mean: FloatArray
    ZZ_q1: FloatArray
    ZZ_q2: FloatArray
    sens_p: FloatArray
    names: NDArray[np.str_]
    labels: NDArray[np.str_]

    @property
    def par(self) -> SensitivityParameters:
        """The settings: nn_lhs, rect, shape, mode, ngrid and span."""
        return SensitivityParameters.from_vector(self.sens_p, len(self.names))

    def __repr__(self) -> str:
        width = max(5, *map(len, self.names))
        rows = zip(self.names, self.S.mean(axis=0), self.T.mean(axis=0), strict=True)
        lines = [f"{name:<{width}}  {first:.3f}  {total:.3f}" for name, first, total in rows]
        return "\n".join([f"{'input':<{width}}      S      T", *lines])
