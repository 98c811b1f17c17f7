"""Estimates the indices and main effects of each kept sample."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytgp._types import FloatArray
from pytgp.engine.posterior import Posterior
from pytgp.inputs import Schema
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.threads import thread_count
from pytgp.sensitivity import sobol
from pytgp.sensitivity.parameters import SensitivityParameters, check_parameters
from pytgp.sensitivity.result import SensitivityResult
from pytgp.sensitivity.surface_error import additive_terms, draw_error

SCRAMBLES = 8  # independent designs, so that integration error shows in the posterior spread
CELLS_AT_ONCE = 2**21  # samples times points held in memory
WEEK = 7 * 86400  # seconds; a longer grid is labelled without the time of day


def from_parameters(
    posterior: Posterior, sens_p: ArrayLike, rng: np.random.Generator, threads: int | None
) -> SensitivityResult:
    """Run the analysis that the vector `sens_p` describes."""
    par = check_parameters(sens_p, posterior.training)
    schema = posterior.training.schema
    cells = len(posterior.weights) * par.ngrid * len(schema.columns)
    memory.require(16 * cells, "the table of main effects", "lower ngrid")
    grid = par.grid(schema)
    with one_blas_thread():
        batches = list(_estimates(posterior, par, grid, rng, thread_count(threads)))
    first_order, total, effects = map(np.concatenate, zip(*batches, strict=True))
    lower, upper = np.quantile(effects, [0.05, 0.95], axis=0)
    return SensitivityResult(
        S=first_order,
        T=total,
        Xgrid=grid,
        ZZ_mean=effects.mean(axis=0),
        ZZ_q1=lower,
        ZZ_q2=upper,
        sens_p=par.to_vector(),
        names=np.array(schema.names, dtype=str),
        labels=np.column_stack([_labels(schema, j, x) for j, x in enumerate(grid.T)]),
    )


def _labels(schema: Schema, j: int, grid: FloatArray) -> NDArray[np.str_]:
    kind, shown = schema.columns[j].kind, schema.display(j, grid)
    if kind == "datetime":
        shown = shown.astype("datetime64[D]" if np.ptp(grid) > WEEK else "datetime64[s]")
    return np.array([str(x) if kind in ("category", "datetime") else "" for x in shown])


def _estimates(
    posterior: Posterior,
    par: SensitivityParameters,
    grid: FloatArray,
    rng: np.random.Generator,
    threads: int,
) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
    """Yield S, T and the main effects of one batch of samples after another."""
    schema = posterior.training.schema
    count, inputs = len(posterior.weights), len(schema.columns)
    is_even = np.ptp(posterior.weights) == 0
    chosen = np.arange(count) if is_even else posterior.resample(count, rng)
    discrete = par.discrete(schema)
    for share in np.array_split(chosen, min(SCRAMBLES, count)):
        pair = par.quantiles(sobol.paired_uniforms(par.nn_lhs, inputs, rng), schema)
        points = sobol.crossed_design(pair)
        terms = additive_terms(points, discrete)
        errors = draw_error(posterior.take(share), points, terms, rng, threads)
        step = max(1, CELLS_AT_ONCE // len(points))
        for start in range(0, len(share), step):
            values = posterior.take(share[start : start + step]).means(points, threads)
            values += errors[start : start + step] @ terms.T
            independent = np.ascontiguousarray(values[:, : 2 * par.nn_lhs])
            effects = [
                sobol.level_means(independent, x, grid[:, j])
                if discrete[j]
                else sobol.window_means(independent, x, grid[:, j], par.span)
                for j, x in enumerate(pair.reshape(-1, inputs).T)
            ]
            values /= posterior.training.z_scale or 1.0  # so that no square overflows
            yield *sobol.indices(values.reshape(len(values), -1, par.nn_lhs)), np.dstack(effects)
