"""The numbers behind a plot: predicted on a grid, or read from the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pytgp._types import BoolArray, FloatArray
from pytgp.engine.predictors.mixture import Mixture
from pytgp.inputs import Coded
from pytgp.inputs.missing import present
from pytgp.plots.loess import smooth
from pytgp.plots.subject import WHY_DETACHED, Subject
from pytgp.plots.view import View
from pytgp.results.fit_result import FitResult
from pytgp.results.prediction import PredictionResult, predict
from pytgp.runtime.threads import thread_count

# The criteria that a fit computes only on request, and only at XX.
CRITERIA = ("Ds2x", "improv")

# These bound the two costly images, so that each takes about as long as a plain one.
_HIDDEN_ROWS = 32
_ROWS_TIMES_SAMPLES = 1024
_PAIRS_TIMES_SAMPLES = 100 * 1600**2
_FEWEST_SAMPLES = 32


@dataclass(frozen=True)
class Field:
    """Values at coded points: a grid, or rows of X and of XX, which `is_new` tells apart."""

    points: FloatArray
    values: FloatArray
    is_new: BoolArray | None = None
    note: str = ""

    @property
    def is_grid(self) -> bool:
        """Whether the points are those of `View.grid`."""
        return self.is_new is None


def gather(
    subject: Subject,
    view: View,
    names: Sequence[str],
    steps: Sequence[FloatArray],
    span: float | None,
) -> dict[str, Field]:
    """Return the named fields ("mean", "q1", "Ds2x", ...). Only a `span` interpolates any."""
    posterior = subject.result.posterior
    if posterior is not None and not view.is_projection:
        return _on_grid(subject, posterior, view, names, view.grid(steps))
    fields = {name: _at_candidates(subject, view, name) for name in names if name in CRITERIA}
    if not (rest := [name for name in names if name not in CRITERIA]):
        return fields
    is_image = len(view.shown) == 2
    if posterior is not None and is_image and span is None:
        return fields | _averaged(subject, posterior, view, rest, view.grid(steps))
    known = _at_known_points(subject, view, rest)
    if is_image and span is not None:
        known = {name: _smoothed(field, view, steps, span) for name, field in known.items()}
    return fields | known


def _on_grid(
    subject: Subject, posterior: Mixture, view: View, names: Sequence[str], grid: FloatArray
) -> dict[str, Field]:
    fields = {}
    if rest := [name for name in names if name != "Ds2x"]:
        improv = (subject.power, 1) if "improv" in rest else False  # the grid needs no ranking
        found = predict(posterior, Coded(grid, view.schema), noise=subject.noise, improv=improv)
        fields = {name: Field(grid, _read(found, name)) for name in rest}
    if "Ds2x" in names:
        # Over the same points as the result's own ALC, so that the two agree.
        targets = None if view.fixed or subject.result.Ds2x is None else subject.XX
        pairs = (len(grid) + (0 if targets is None else len(targets))) ** 2
        few = _resampled(posterior, _PAIRS_TIMES_SAMPLES // pairs)
        fields["Ds2x"] = Field(grid, _alc_over(few, grid, targets))
    return fields


def _alc_over(posterior: Mixture, points: FloatArray, targets: FloatArray | None) -> FloatArray:
    """Return the ALC of `points`, with the fall averaged over `targets`, or over themselves."""
    alone = posterior.variance_reduction(points, thread_count(None))
    if targets is None:
        return alone
    both = np.vstack([points, targets])
    together = posterior.variance_reduction(both, thread_count(None))[: len(points)]
    # That is an average over all the points, so take their own share away again.
    return np.maximum(len(both) * together - len(points) * alone, 0) / len(targets)


def _averaged(
    subject: Subject, posterior: Mixture, view: View, names: Sequence[str], grid: FloatArray
) -> dict[str, Field]:
    """Predict the grid with the hidden inputs of some rows in turn, and take the mean."""
    rows, shares = _hidden_rows(subject, view)
    points = np.repeat(rows[:, None], len(grid), axis=1)
    points[:, :, view.shown] = grid[:, view.shown]
    found = predict(
        _resampled(posterior, _ROWS_TIMES_SAMPLES // len(rows)),
        Coded(np.concatenate(points), view.schema),
        noise=subject.noise,
    )
    note = "averaged over the other inputs"
    return {
        name: Field(grid, shares @ _read(found, name).reshape(len(rows), -1), note=note)
        for name in names
    }


def _hidden_rows(subject: Subject, view: View) -> tuple[FloatArray, FloatArray]:
    """Return rows that stand for those of a fit's X or a prediction's XX, and their shares."""
    result = subject.result
    rows, responses = subject.X, subject.Z
    if not isinstance(result, FitResult) and result.XX is not None and len(subject.XX):
        rows, responses = subject.XX, _read(result, "mean")[present(result.XX)]
    rows = rows[np.argsort(responses, kind="stable")]
    rows[:, view.shown] = 0
    if len(np.unique(rows, axis=0)) > _HIDDEN_ROWS:  # evenly from low responses to high
        rows = rows[((np.arange(_HIDDEN_ROWS) + 0.5) * len(rows) / _HIDDEN_ROWS).astype(int)]
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    return distinct, counts / len(rows)


def _resampled(posterior: Mixture, most: int) -> Mixture:
    most = max(most, _FEWEST_SAMPLES)
    if len(posterior.weights) <= most:
        return posterior
    return posterior.take(posterior.resample(most, posterior.own_generator()))


def _smoothed(field: Field, view: View, steps: Sequence[FloatArray], span: float) -> Field:
    values = smooth(field.points[:, view.shown], field.values, steps[0], steps[1], span)
    # A local quadratic overshoots far from the points, even to negative variances.
    values = np.clip(values.ravel(), field.values.min(), field.values.max())
    return Field(view.grid(steps), values, note="smoothed by loess")


def _read(result: PredictionResult, name: str, place: str = "ZZ") -> FloatArray:
    if name == "improv" and result.improv is not None:
        return result.improv.improv
    values: FloatArray | None = getattr(result, name if name in CRITERIA else f"{place}_{name}")
    if values is None:
        argument = f"XX and {name}" if name in CRITERIA else "krige"
        raise ValueError(f"this plot needs {name}: fit or predict with {argument}=True")
    return values.diagonal() if values.ndim == 2 else values  # a matrix with zcov=True


def _in_view(view: View, points: FloatArray, values: FloatArray, is_new: BoolArray) -> Field:
    rows = view.holds(points) & ~np.isnan(values)
    if not rows.any():
        where = f"on the slice: {WHY_DETACHED}" if view.fixed else "within xlim and ylim"
        raise ValueError(f"none of the predicted points lies {where}")
    return Field(points[rows], values[rows], is_new[rows])


def _at_candidates(subject: Subject, view: View, name: str) -> Field:
    values = _read(subject.result, name)
    assert subject.result.XX is not None
    return _in_view(view, subject.result.XX, values, np.full(len(values), True))


def _at_known_points(subject: Subject, view: View, names: Sequence[str]) -> dict[str, Field]:
    result, posterior = subject.result, subject.result.posterior

    def has(place: str) -> bool:
        return all(getattr(result, f"{place}_{name}") is not None for name in names)

    places = []
    if posterior is not None and has("Zp"):
        places.append((posterior.data.X, result, "Zp", False))
    if result.XX is not None and len(subject.new_points) and (has("ZZ") or posterior is None):
        places.append((result.XX, result, "ZZ", True))
    if posterior is not None and not places:
        at_data = predict(posterior, Coded(subject.X, view.schema), noise=subject.noise)
        places.append((subject.X, at_data, "ZZ", False))
    points = np.concatenate([where for where, *_ in places])
    is_new = np.concatenate([np.full(len(where), new) for where, *_, new in places])
    values = [[_read(found, name, place) for _, found, place, _ in places] for name in names]
    return {
        name: _in_view(view, points, np.concatenate(parts), is_new)
        for name, parts in zip(names, values, strict=True)
    }
