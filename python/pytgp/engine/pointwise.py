"""Summaries that each point has by itself, a block at a time so that memory is bounded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pytgp import _core
from pytgp._types import FloatArray
from pytgp.engine.improvement import best_response
from pytgp.engine.law import BAND, IMPROVEMENT, MEAN, MEAN_SPREAD, NOISE, QUANTILES, VARIANCE, Law
from pytgp.engine.moments import limits, sample_moments
from pytgp.engine.posterior import Posterior
from pytgp.engine.training import Training
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.executors import raise_if_cancelled, run_tasks
from pytgp.settings.outputs import Request

# By name, each with a last axis of points. Beside the fields of a prediction there are "improv", in
# units of z_size; and under a transform "gain", the spread of the surface over that on the core's
# scale, and "at_limits", the part of the mean that comes from winsorized draws.
Columns: TypeAlias = dict[str, FloatArray]

_TABLE_BYTES = 2**28
_NEIGHBOUR_BYTES = 2**24
_CELLS_IN_CACHE = 2**14
_FEWEST_IN_TASK = 64
_MOST_TASKS = 32


def block_size(samples: int, training: Training | None = None) -> int:
    """Return how many points go in a table that holds three numbers for each sample and point."""
    size = _TABLE_BYTES // (3 * 8 * samples)
    if training and training.ordering:
        size = min(size, _NEIGHBOUR_BYTES // (4 * training.ordering.to_predict))
    return max(8, size)


@dataclass(frozen=True)
class Block:
    """A run of training sites, and some points with the factors of their noise variance."""

    sites: range
    unit: FloatArray
    factors: FloatArray | None


def describe_all(
    posterior: Posterior,
    whole: Block,
    request: Request,
    threads: int,
    executor: Any,
    first_table: list[FloatArray],
) -> tuple[Columns, Columns]:
    """Return the summaries at the rows of those sites, in the order of the core, and at the points.

    `first_table` holds the first block if the chains have already filled it. It is emptied, to
    free that memory.
    """
    if executor is None:
        return _describe_blocks(posterior, whole, request, threads, first_table)
    count = max(len(whole.sites), len(whole.unit))
    parts = _cut(whole, max(-(-count // _MOST_TASKS), _FEWEST_IN_TASK))
    tasks: list[tuple[Any, ...]] = [(part, request, threads, []) for part in parts]
    return _joined(run_tasks(executor, _describe_blocks, tasks, shared=posterior))


def _cut(whole: Block, size: int) -> Iterator[Block]:
    for start in range(0, max(len(whole.sites), len(whole.unit), 1), size):
        part = slice(start, start + size)
        factors = None if whole.factors is None else whole.factors[part]
        yield Block(whole.sites[part], whole.unit[part], factors)


def _join(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _joined(pairs: Sequence[tuple[Columns, Columns]]) -> tuple[Columns, Columns]:
    return _join([pair[0] for pair in pairs]), _join([pair[1] for pair in pairs])


def _describe_blocks(
    posterior: Posterior, whole: Block, request: Request, threads: int, ready: list[FloatArray]
) -> tuple[Columns, Columns]:
    training, size = posterior.training, block_size(len(posterior.samples), posterior.training)
    rows = training.rows_by_site if whole.sites else np.empty(0, np.int64)
    site_of_row = training.site_of_row[rows]
    row_factors = training.noise.factors[rows] if training.noise else None

    def describe_block(block: Block) -> tuple[Columns, Columns]:
        raise_if_cancelled()
        first, count = block.sites.start, len(block.sites)
        table = ready.pop() if ready else posterior.core.moments(first, count, block.unit, threads)
        if block.factors is not None:
            table[2, :, count:] *= block.factors
        found = _describe(table, posterior, request, threads)
        begin, end = np.searchsorted(site_of_row, [first, first + count])
        columns = site_of_row[begin:end] - first
        at_rows = {name: values[..., columns] for name, values in found.items()}
        if row_factors is not None and count:  # the rows of one site may differ in their noise
            parts = []
            for start in range(0, len(columns), size):
                by_row = table[:, :, columns[start : start + size]]
                by_row[2] *= row_factors[begin:end][start : start + size]
                parts.append(_describe(by_row, posterior, request, threads))
            at_rows = _join(parts)
        return at_rows, {name: values[..., count:].copy() for name, values in found.items()}

    with one_blas_thread():
        return _joined([describe_block(block) for block in _cut(whole, size)])


def _describe(table: FloatArray, posterior: Posterior, request: Request, threads: int) -> Columns:
    training, law = posterior.training, Law(posterior.training, request.noise)
    levels = np.array(BAND + request.quantiles)
    normals = law.as_normals(np.minimum(levels, 1 - levels).min())
    power = 0 if training.warp else request.improv[0]
    best = float(training.to_core(np.array(best_response(posterior))))
    rows = _core.summarise(table, posterior.weights, levels, normals, power, best, threads)

    scale, noise = training.z_scale, law.noise_factor * rows[NOISE]
    surface = rows[VARIANCE] + rows[MEAN_SPREAD]
    core_band = np.sort(rows[QUANTILES : QUANTILES + len(BAND)], axis=0)
    low, median, high = band = training.to_user(core_band)
    found = {"med": median, "q1": low, "q2": high}
    if request.quantiles:
        found["quantiles"] = training.to_user(rows[QUANTILES + len(BAND) :])
    if training.warp:
        surface_band = Law(training, noise=False).band(table, posterior.weights, threads)
        step = max(_CELLS_IN_CACHE // len(posterior.weights), 1)
        parts = (np.s_[..., i : i + step] for i in range(0, max(table.shape[2], 1), step))
        found |= _join(
            [_unwarp(table[i], band[i], surface_band[i], posterior, request) for i in parts]
        )
        gain = np.sqrt(found["vark"] / np.maximum(surface, 1e-100))
        return found | {"q": high - low, "gain": np.clip(gain, 1e-100, 1e100)}
    return found | {
        "mean": training.to_user(rows[MEAN]),
        "q": scale * (core_band[-1] - core_band[0]),
        "s2": scale**2 * (surface + noise),
        "ks2": scale**2 * (rows[VARIANCE] + noise),
        "vark": scale**2 * surface,
        "improv": rows[IMPROVEMENT],
    }


def _unwarp(
    table: FloatArray,
    band: FloatArray,
    surface_band: FloatArray,
    posterior: Posterior,
    request: Request,
) -> Columns:
    """The moments of the mixture once the transform is undone."""

    def average(values: FloatArray) -> FloatArray:  # in one order, however many the points
        return np.asarray((posterior.weights[:, None] * values).cumsum(axis=0)[-1])

    def mixed(law: Law, band: FloatArray) -> Columns:
        means, variances, at_limits = sample_moments(law, table, band)
        mean, within = average(means), average(variances)
        variance = within + average((means - mean) ** 2)
        return {"mean": mean, "ks2": within, "s2": variance, "at_limits": average(at_limits)}

    law = Law(posterior.training, request.noise)
    found = mixed(law, band)
    surface = mixed(Law(posterior.training, noise=False), surface_band) if law.noise else found
    found["vark"] = surface["s2"]
    if power := request.improv[0]:
        best = best_response(posterior)
        lower, _ = limits(band, best, best)
        found["improv"] = average(law.improvement(table, best, power, lower))
    return found


def surface_gains(posterior: Posterior, points: FloatArray, threads: int) -> FloatArray:
    """Return by how much a small error on the core's scale is multiplied at each point."""
    if posterior.training.warp is None:
        return np.full(len(points), posterior.training.z_scale)
    whole = Block(range(0), posterior.encode(points), None)
    return describe_all(posterior, whole, Request(noise=False), threads, None, [])[1]["gain"]
