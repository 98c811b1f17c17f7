"""The numbers behind a plot: predicted on a grid, or read from the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.inputs import Coded
from pytgp.plots.loess import smooth
from pytgp.plots.view import View
from pytgp.results.fit_result import FitResult
from pytgp.results.prediction import predict

# The criteria that a fit computes only on request, and only at XX.
CRITERIA = ("Ds2x", "improv")


@dataclass(frozen=True)
class Field:
    """Values at coded points; `steps` holds the grid's axes if the points form one."""

    points: FloatArray
    values: FloatArray
    steps: Sequence[FloatArray] | None = None

    def on_grid(self, view: View, steps: Sequence[FloatArray], span: float) -> FloatArray:
        """Return the values over two inputs, smoothing them if they are scattered."""
        if self.steps is not None:
            return self.values.reshape([len(along) for along in steps])
        smoothed = smooth(self.points[:, view.shown], self.values, steps[0], steps[1], span)
        # A local quadratic overshoots far from the points, even to negative variances.
        return np.clip(smoothed, self.values.min(), self.values.max())


def gather(
    fit: FitResult, view: View, names: Sequence[str], steps: Sequence[FloatArray]
) -> dict[str, Field]:
    """Return the named fields ("mean", "q1", "Ds2x", ...) with at most one prediction."""
    fields = {n: _at_candidates(fit, view, n) for n in names if n in CRITERIA and not view.fixed}
    rest = [name for name in names if name not in fields]
    if rest and view.is_projection:
        fields |= _at_known_points(fit, view, rest)
    elif rest:
        grid = view.grid(steps)
        improv = (1, 1) if "improv" in rest else False  # the grid needs no ranking
        prediction = predict(
            fit.posterior, Coded(grid, fit.schema), Ds2x="Ds2x" in rest, improv=improv
        )
        fields |= {name: Field(grid, _read(prediction, name), steps) for name in rest}
    return fields


def _read(source: Any, name: str) -> FloatArray:
    if name == "improv":
        return np.asarray(source.improv.improv)
    return _marginal(getattr(source, name if name in CRITERIA else f"ZZ_{name}"))


def _marginal(values: FloatArray) -> FloatArray:
    """With zcov=True a variance is a matrix."""
    return values.diagonal() if values.ndim == 2 else values


def _in_view(view: View, points: FloatArray, values: FloatArray) -> Field:
    rows = view.holds(points)
    return Field(points[rows], values[rows])


def _at_candidates(fit: FitResult, view: View, name: str) -> Field:
    if fit.XX is None or getattr(fit, name) is None:
        raise ValueError(f"as_ asks for {name}, which this fit lacks: fit with XX and {name}=True")
    return _in_view(view, fit.XX, _read(fit, name))


def _at_known_points(fit: FitResult, view: View, names: Sequence[str]) -> dict[str, Field]:
    places = []
    if all(getattr(fit, f"Zp_{name}") is not None for name in names):
        places.append((fit.X, [_marginal(getattr(fit, f"Zp_{name}")) for name in names]))
    if fit.XX is not None and all(getattr(fit, f"ZZ_{name}") is not None for name in names):
        places.append((fit.XX, [_read(fit, name) for name in names]))
    if not places:
        at_data = predict(fit.posterior, Coded(fit.X, fit.schema))
        places.append((fit.X, [_read(at_data, name) for name in names]))
    points = np.concatenate([where for where, _ in places])
    values = np.hstack([found for _, found in places])
    return {name: _in_view(view, points, row) for name, row in zip(names, values, strict=True)}
