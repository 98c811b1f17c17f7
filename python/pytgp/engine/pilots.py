"""Short runs on a few rows, which choose the transform and the distances between neighbours.

They have seeds of their own, so what they choose follows from the data and the settings alone.
"""

from dataclasses import replace

import numpy as np

from pytgp import _core
from pytgp._types import FloatArray
from pytgp.engine.chains import Chains
from pytgp.engine.known_noise import KnownNoise
from pytgp.engine.misfit.pilot import thinned
from pytgp.engine.neighbours import DENSE_LEAF, Ordering, neighbour_counts
from pytgp.engine.posterior import core_model
from pytgp.engine.samples import Samples
from pytgp.engine.starts import cold_start
from pytgp.engine.training import Training
from pytgp.engine.warp import Warp
from pytgp.settings.params import Params
from pytgp.settings.schedule import Schedule

_ROWS = 400
_SCHEDULE = Schedule.read((200, 300, 5), 1, None)
_AFTER_CLIMB = Schedule.read((40, 60, 5), 1, None)
_CLIMB_ALONE = Schedule.read((1, 2, 1), 1, None)
_ROWS_FOR_FINE_SCALES = 20_000
_POWERS = (0.5, 0.25, 0), (1.5, 2)  # each way from 1, for as long as they gain
_CLEAR_GAIN = 4.0  # in the log posterior, and so much more for each row:
_CLEAR_GAIN_PER_ROW = 0.03


def piloted(training: Training, threads: int, earlier: Training | None = None) -> Training:
    """Return the data with their warp and ordering. Those of `earlier` data stay if they can."""
    params = training.params
    if params.transform not in (None, "log") and training.z_scale != 0:
        z = training.Z[training.used]
        stays = earlier and earlier.z_scale != 0 and (not earlier.warp or earlier.warp.accepts(z))
        training = training.warped(earlier.warp if earlier and stays else _warp(training, threads))
    if params.neighbors is None or training.base_columns == 0:
        return training
    counts = neighbour_counts(params.neighbors, len(training.sites))
    if counts is None:
        return training
    if earlier and earlier.ordering and np.array_equal(earlier.sites, training.sites):
        return training.ordered(earlier.ordering)
    return _ordered(training, _scales(training, threads), counts)


def _ordered(training: Training, scales: FloatArray, counts: tuple[int, ...]) -> Training:
    ranks = _core.max_min_ranks(training.sites, scales).astype(np.int64)
    return training.ordered(Ordering(scales, ranks, *counts))


def few_rows(training: Training, params: Params, most: int = _ROWS) -> Training:
    """Return a fixed sample of the rows, under these settings, before any pilot."""
    rows = thinned(np.flatnonzero(training.used), max(most, 3 * training.base_columns))
    noise = training.noise and KnownNoise(training.noise.scale[rows], training.noise.unit)
    X, Z = training.X[rows], training.Z[rows]
    return Training(X, Z, None, training.schema, training.response, params, True, noise)


def _run(few: Training, threads: int, schedule: Schedule = _SCHEDULE) -> Samples:
    start = cold_start(few, schedule.itemps)
    return Chains(core_model(few), schedule).samples([1, 2, 3, 4], start, threads)[0]


def _warp(training: Training, threads: int) -> Warp | None:
    """The power given; or that with the highest posterior, if it is clearly better than none."""
    z, params = training.Z[training.used], training.params
    if isinstance(params.transform, float):
        return None if params.transform == 1 else Warp.for_responses(z, params.transform)
    few = few_rows(training, params)
    if few.z_scale == 0:
        return None

    def score(warp: Warp | None) -> float:
        data = few.warped(warp)
        if not 0 < data.z_scale < np.inf:
            return -np.inf
        log_slope = warp.log_slope(few.Z).sum() if warp else 0
        log_posterior = _run(data, threads, _AFTER_CLIMB if params.climb else _SCHEDULE)[
            "log_posterior"
        ].mean()
        return float(log_posterior + log_slope - len(few.Z) * np.log(data.z_scale))

    scores: dict[Warp | None, float] = {None: score(None)}
    for powers in _POWERS:
        for warp in (Warp.for_responses(z, power) for power in powers):
            scores[warp] = score(warp)
            if scores[warp] < max(scores.values()) - _CLEAR_GAIN:
                break
    best = max(scores, key=scores.__getitem__)
    is_clear = scores[best] > scores[None] + _CLEAR_GAIN + _CLEAR_GAIN_PER_ROW * len(few.Z)
    return best if is_clear else None


def _scales(training: Training, threads: int) -> FloatArray:
    """Measure each input in its own correlation length (Katzfuss, Guinness and Lawrence 2022)."""
    params, columns = training.params, training.core_columns[: training.base_columns]
    if _core.HAS_ONE_RANGE[params.corr] or len(columns) == 1:
        return np.ones(len(columns))
    params = replace(params, model="bgp", hetero=False)
    few = few_rows(training, params).warped(training.warp)
    if few.base_columns == 0:
        return np.ones(len(columns))
    samples = _run(few, threads, _CLIMB_ALONE if params.climb else _SCHEDULE)
    if params.climb:  # a few rows lie too far apart to show the shortest ranges
        more = few_rows(
            training, replace(params, errors="normal", df=Params.df), _ROWS_FOR_FINE_SCALES
        )
        more = more.warped(training.warp)
        for _ in range(2):
            ordered = _ordered(
                more, _scales_of(samples, few, more), (20, 20, DENSE_LEAF, DENSE_LEAF)
            )
            few, samples = more, _run(ordered, threads, _CLIMB_ALONE)
    return _scales_of(samples, few, training)


def _scales_of(samples: Samples, few: Training, training: Training) -> FloatArray:
    params, columns = training.params, training.core_columns[: training.base_columns]
    ranges = np.median(np.abs(samples["ranges"]), axis=0)
    exponent = {"expsep": -1 / params.power, "sim": 1}.get(params.corr, -1)
    found = dict(zip(few.core_columns, ranges**exponent / few.width[: len(ranges)], strict=False))
    scales = training.width[: len(columns)] * [found.get(column, np.nan) for column in columns]
    coded = training.exchangeable_columns
    scales[coded] *= training.width[coded]  # even adjacent codes are a whole level apart
    scales = np.nan_to_num(scales / np.nanmax(scales), nan=1)
    return np.asarray(np.maximum(scales, 1e-6))
