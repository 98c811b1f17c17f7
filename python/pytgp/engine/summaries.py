"""Summaries of the posterior predictive, a block of points at a time so that memory is bounded."""

from typing import Any

import numpy as np

from pytgp import _core
from pytgp._types import FloatArray
from pytgp.engine.improvement import Improvement, best_response, rank_batch
from pytgp.engine.posterior import Posterior
from pytgp.inputs.missing import present, spread
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.settings.outputs import Request

_TABLE_BYTES = 2**28
_BAND = (0.05, 0.5, 0.95)
_MEAN, _MEAN_SPREAD, _VARIANCE, _NOISE, _IMPROVEMENT, _QUANTILES = range(6)  # the core's rows


def block_size(samples: int) -> int:
    """Return how many points go in a table that holds three numbers for each sample and point."""
    return max(8, _TABLE_BYTES // (3 * 8 * samples))


def summarise(
    posterior: Posterior,
    XX: FloatArray,
    request: Request,
    threads: int,
    first_table: list[FloatArray] | None = None,
) -> dict[str, Any]:
    """Return the `Zp_` and `ZZ_` fields, and whatever else is requested, by name.

    `first_table` holds the first block if the chains have already filled it. It is emptied, to
    free that memory.
    """
    training = posterior.training
    known = present(XX)
    with one_blas_thread():
        at_sites, at_points = _blocks(posterior, XX[known], request, threads, first_table or [])
        fields = _named("ZZ", spread(at_points, known), posterior, request)
        if request.pred_n:
            used = training.site_of_row >= 0
            at_rows = spread(at_sites[:, training.site_of_row[used]], used)
            fields |= _named("Zp", at_rows, posterior, request)
        if request.zcov:
            fields |= _covariances(posterior, XX, request, fields, threads)
        if request.Ds2x:
            unit = posterior.encode(XX[known])
            team = memory.threads_that_fit(threads, 8 * len(unit) * posterior.site_count)
            fall = posterior.core.variance_reduction(posterior.weights, unit, team)[0]
            fields["Ds2x"] = spread(fall * training.z_scale**2, known)
    if power := request.improv[0]:
        expected = at_points[_IMPROVEMENT]
        rank = np.zeros(len(XX), dtype=np.int64)
        rank[known] = rank_batch(posterior, XX[known], expected, request.improv, threads)
        fields["improv"] = Improvement(
            spread(expected * np.float64(training.z_scale) ** power, known), rank
        )
    return fields


def _blocks(
    posterior: Posterior,
    points: FloatArray,
    request: Request,
    threads: int,
    ready: list[FloatArray],
) -> tuple[FloatArray, FloatArray]:
    training = posterior.training
    unit = posterior.encode(points)
    sites = posterior.site_count if request.pred_n else 0
    size = block_size(len(posterior.samples))
    best = (best_response(posterior) - training.z_shift) / (training.z_scale or 1)
    probabilities = _BAND + request.quantiles
    at_sites, at_points = [], []
    for start in range(0, max(sites, len(unit), 1), size):
        first = min(start, sites)
        count = min(size, sites - first)
        block = unit[start : start + size]
        table = ready.pop() if ready else posterior.core.moments(first, count, block, threads)
        rows = _core.summarise(
            table, posterior.weights, probabilities, request.noise, request.improv[0], best, threads
        )
        del table
        at_sites.append(rows[:, :count])
        at_points.append(rows[:, count:])
    return np.hstack(at_sites), np.hstack(at_points)


def _named(prefix: str, rows: FloatArray, posterior: Posterior, request: Request) -> dict[str, Any]:
    shift, scale = posterior.training.z_shift, posterior.training.z_scale
    noise = rows[_NOISE] if request.noise else 0
    surface = rows[_VARIANCE] + rows[_MEAN_SPREAD]
    low, median, high = np.sort(rows[_QUANTILES : _QUANTILES + len(_BAND)], axis=0)
    fields = {
        "mean": shift + scale * rows[_MEAN],
        "med": shift + scale * median,
        "q1": shift + scale * low,
        "q2": shift + scale * high,
        "q": scale * (high - low),
        "s2": scale**2 * (surface + noise),
    }
    if request.krige:
        fields["km"] = fields["mean"].copy()
        fields["ks2"] = scale**2 * (rows[_VARIANCE] + noise)
        fields["vark"] = scale**2 * surface
    if request.quantiles:
        fields["quantiles"] = shift + scale * rows[_QUANTILES + len(_BAND) :]
    return {f"{prefix}_{name}": values for name, values in fields.items()}


def _covariances(
    posterior: Posterior, XX: FloatArray, request: Request, fields: dict[str, Any], threads: int
) -> dict[str, FloatArray]:
    """The mean of the samples' covariances, plus the covariance of their means."""
    training, weights = posterior.training, posterior.weights
    points, variances = XX, fields["ZZ_s2"]
    if request.pred_n:
        points = np.vstack([training.X, XX])
        variances = np.concatenate([fields["Zp_s2"], variances])
    known = ~np.isnan(variances)
    unit = posterior.encode(points[known])
    team = memory.threads_that_fit(threads, 3 * posterior.joint_bytes(len(unit)))
    covariance = posterior.core.covariance(weights, unit, team)

    centre = np.zeros(len(unit))
    seen = 0.0
    batch = min(block_size(len(unit) + 1), 512)  # small enough for Ctrl-C between the products
    for chosen in np.array_split(
        np.flatnonzero(weights), range(batch, np.count_nonzero(weights), batch)
    ):
        # Chan's pooling of batches, which loses no digits to a large mean.
        means = posterior.take(chosen).core.means(unit, threads)
        share = weights[chosen].sum()
        batch_centre = weights[chosen] @ means / share
        deviations = np.vstack([means - batch_centre, batch_centre - centre])
        deviations *= np.sqrt(np.append(weights[chosen], seen * share / (seen + share)))[:, None]
        covariance += deviations.T @ deviations
        seen += share
        centre += (batch_centre - centre) * share / seen

    full = spread(spread(covariance * training.z_scale**2, known).T, known)
    np.fill_diagonal(full, variances)  # the noise is on the diagonal alone
    n = len(points) - len(XX)
    blocks = {"ZZ_s2": full[n:, n:]}
    if request.pred_n:
        blocks |= {"Zp_s2": full[:n, :n], "ZpZZ_s2": full[:n, n:]}
    return {name: block.copy() for name, block in blocks.items()}
