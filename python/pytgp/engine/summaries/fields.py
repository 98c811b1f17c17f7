"""Every field of a prediction, by name."""

from dataclasses import replace
from typing import Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.predictors.marginals import BAND, Columns, Marginals
from pytgp.engine.predictors.mixture import Mixture
from pytgp.engine.summaries.improvement import Improvement, rank_batch
from pytgp.engine.summaries.pointwise import Block, describe_all
from pytgp.inputs.missing import present, spread
from pytgp.runtime.warn import ModelWarning, warn
from pytgp.settings.outputs import Request

_MOST_AT_LIMITS = 0.05  # of the size of a prediction, beyond which its mean depends on the limits


def summarise(
    posterior: Mixture,
    XX: FloatArray,
    request: Request,
    threads: int,
    ready: list[Marginals] | None = None,
    *,
    noise_scale: FloatArray | None = None,
    executor: Any = None,
) -> dict[str, Any]:
    """Return the `Zp_` and `ZZ_` fields, and whatever else is requested, by name."""
    known, factors = present(XX), posterior.data.noise_factors(noise_scale)
    points, factors = XX[known], None if factors is None else factors[known]
    whole = Block(range(len(posterior.sites) if request.pred_n else 0), points, factors)
    at_rows, at_points = describe_all(posterior, whole, request, threads, executor, ready or [])
    _warn_of_heavy_tails(at_rows, at_points)

    fields: dict[str, Any] = {
        f"ZZ_{name}": spread(values, known) for name, values in _shown(at_points, request).items()
    }
    if request.pred_n:
        order = np.argsort(posterior.sites.rows)
        for name, values in _shown(at_rows, replace(request, quantiles=())).items():
            fields[f"Zp_{name}"] = spread(values[order], posterior.data.used)
    if request.zcov:
        fields |= _covariances(posterior, XX, request, fields, threads)
    if request.Ds2x:
        fields["Ds2x"] = spread(posterior.variance_reduction(points, threads, factors), known)
    if power := request.improv[0]:
        expected, rank = at_points["improv"], np.zeros(len(XX), dtype=np.int64)
        rank[known] = rank_batch(
            posterior, points, expected, request.improv, threads, None, factors
        )
        size = np.float64(posterior.response_size if np.ptp(posterior.data.Z_used) else 0)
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
    shown = dict(zip(("q1", "med", "q2"), columns["quantiles"], strict=False))
    shown |= {name: columns[name] for name in ("mean", "q", "s2")}
    if request.krige:
        shown |= {"km": columns["mean"], "ks2": columns["ks2"], "vark": columns["vark"]}
    if request.quantiles:
        shown["quantiles"] = columns["quantiles"][len(BAND) :]
    return shown


def _covariances(
    posterior: Mixture, XX: FloatArray, request: Request, fields: dict[str, Any], threads: int
) -> dict[str, FloatArray]:
    points, variances = XX, fields["ZZ_s2"]
    if request.pred_n:
        points = np.vstack([posterior.data.X, XX])
        variances = np.concatenate([fields["Zp_s2"], variances])
    known, n = ~np.isnan(variances), len(points) - len(XX)
    full = spread(spread(posterior.covariance(points[known], threads), known).T, known)
    np.fill_diagonal(full, variances)  # the noise is on the diagonal alone
    blocks = {"ZZ_s2": full[n:, n:]}
    if request.pred_n:
        blocks |= {"Zp_s2": full[:n, :n], "ZpZZ_s2": full[:n, n:]}
    return {name: block.copy() for name, block in blocks.items()}
