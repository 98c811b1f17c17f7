"""Every field of a prediction, by name."""

from dataclasses import replace
from typing import Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.alc import alc
from pytgp.engine.improvement import Improvement, rank_batch
from pytgp.engine.pointwise import Block, Columns, block_size, describe_all, surface_gains
from pytgp.engine.posterior import Posterior, widest_system
from pytgp.inputs.missing import present, spread
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.warn import ModelWarning, warn
from pytgp.settings.outputs import Request

_MOST_AT_LIMITS = 0.05  # of the size of a prediction, beyond which its mean depends on the limits


def summarise(
    posterior: Posterior,
    XX: FloatArray,
    request: Request,
    threads: int,
    first_table: list[FloatArray] | None = None,
    *,
    noise_scale: FloatArray | None = None,
    executor: Any = None,
) -> dict[str, Any]:
    """Return the `Zp_` and `ZZ_` fields, and whatever else is requested, by name."""
    training, known = posterior.training, present(XX)
    factors = posterior.noise_factors(noise_scale)
    factors = None if factors is None else factors[known]
    sites = range(posterior.site_count if request.pred_n else 0)
    whole = Block(sites, posterior.encode(XX[known]), factors)
    at_rows, at_points = describe_all(
        posterior, whole, request, threads, executor, first_table or []
    )
    if training.warp:
        _warn_of_heavy_tails(at_rows, at_points)

    fields: dict[str, Any] = {
        f"ZZ_{name}": spread(values, known) for name, values in _shown(at_points, request).items()
    }
    if request.pred_n:
        order = np.argsort(training.rows_by_site)
        for name, values in _shown(at_rows, replace(request, quantiles=())).items():
            fields[f"Zp_{name}"] = spread(values[..., order], training.used)
    if request.zcov:
        with one_blas_thread():
            fields |= _covariances(posterior, XX, request, fields, threads)
    if request.Ds2x:
        fields["Ds2x"] = spread(alc(posterior, XX[known], threads, factors), known)
    if power := request.improv[0]:
        expected = at_points["improv"]
        rank = np.zeros(len(XX), dtype=np.int64)
        rank[known] = rank_batch(
            posterior, XX[known], expected, request.improv, threads, factors=factors
        )
        size = np.float64(training.z_scale and training.z_size)
        fields["improv"] = Improvement(spread(expected * size**power, known), rank)
    return fields


def _warn_of_heavy_tails(*parts: Columns) -> None:
    mean, width, at_limits = (
        np.concatenate([part[name] for part in parts]) for name in ("mean", "q", "at_limits")
    )
    if count := np.sum(at_limits > _MOST_AT_LIMITS * np.maximum(np.abs(mean), width / 4)):
        warn(
            f"at {count:,} of {len(mean):,} points the tail is so heavy, once the transform is "
            "undone, that a mean does not exist or rests on values far beyond the data. The means "
            "and variances there are winsorized; the median and the band are exact",
            ModelWarning,
        )


def _shown(columns: Columns, request: Request) -> Columns:
    names = ["mean", "med", "q1", "q2", "q", "s2"]
    names += ["ks2", "vark"] * request.krige + ["quantiles"] * bool(request.quantiles)
    kriging_mean = {"km": columns["mean"].copy()} if request.krige else {}
    return {name: columns[name] for name in names} | kriging_mean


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
    team = memory.threads_that_fit(
        threads, 3 * 8 * len(unit) * (len(unit) + widest_system(training))
    )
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

    gains = surface_gains(posterior, points[known], threads)
    covariance *= np.outer(gains, gains)
    full = spread(spread(covariance, known).T, known)
    np.fill_diagonal(full, variances)  # the noise is on the diagonal alone
    n = len(points) - len(XX)
    blocks = {"ZZ_s2": full[n:, n:]}
    if request.pred_n:
        blocks |= {"Zp_s2": full[:n, :n], "ZpZZ_s2": full[:n, n:]}
    return {name: block.copy() for name, block in blocks.items()}
