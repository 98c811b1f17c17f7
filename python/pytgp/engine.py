"""From checked data to a finished fit."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pytgp import checks, memory
from pytgp._types import FloatArray, Seed
from pytgp.chains import Chains
from pytgp.executors import check_executor
from pytgp.fit import Fit
from pytgp.improvement import check_improv
from pytgp.lapack import one_blas_thread
from pytgp.posterior import Posterior, core_model
from pytgp.progress import progress_bar
from pytgp.runtime import core_seed, thread_count
from pytgp.sensitivity_parameters import check_parameters
from pytgp.starts import ChainState, cold_start
from pytgp.summaries import Request, block_size, present, summarise
from pytgp.tempering import ITemps, as_itemps, importance_weights
from pytgp.training import Training

_MONITORED_POINTS = 32


def start_fit(
    training: Training,
    *,
    BTE: Any,
    R: int = 1,
    linburn: bool = False,
    itemps: Any = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: Any = False,
    sens_p: Any = None,
    trace: bool = False,
    verb: int = 1,
    seed: Seed = None,
    threads: int | None = None,
    executor: Any = None,
    has_XX: bool = False,
    starts: Sequence[ChainState] | None = None,
    tune_ladder: bool = True,
) -> Fit:
    """Check the options, run the chains and summarise them.

    `has_XX` tells an empty XX from none. `starts` are the states to go on from, if any.
    """
    BTE, R = checks.bte(BTE), checks.whole(R, "R", least=1)
    linburn, trace = checks.flag(linburn, "linburn"), checks.flag(trace, "trace")
    verb, threads = checks.whole(verb, "verb"), thread_count(threads)
    ladder, rng = as_itemps(itemps), checks.generator(seed)
    check_executor(executor)
    points = training.XX[present(training.XX)]
    has_XX = has_XX or len(training.XX) > 0
    request = Request(
        pred_n=checks.flag(pred_n, "pred_n"),
        krige=checks.flag(krige, "krige"),
        zcov=checks.flag(zcov, "zcov"),
        Ds2x=checks.flag(Ds2x, "Ds2x"),
        improv=check_improv(improv, len(points)),
    )
    if request.Ds2x and not has_XX:
        raise ValueError("Ds2x needs candidate points: pass XX")
    if sens_p is not None:
        check_parameters(sens_p, training)

    c0, n0 = ladder.c0n0 if tune_ladder else (0, 0)
    schedule = dict(zip(("burn_in", "total", "every"), BTE, strict=True))
    chains = Chains(
        core_model(training),
        {**schedule, "linburn": linburn, "heats": ladder.k, "c0": c0, "n0": n0},
    )
    sites = len(chains.model["count"])
    workspace = chains.require_memory(
        R, starts_from_one_leaf=starts is None or chains.model["a"] == 0
    )
    request.require_memory(len(training.X), sites, len(training.XX))
    threads = memory.threads_that_fit(threads, workspace)
    for message in training.warnings:
        _warn(message)

    seeds = [core_seed(rng) for _ in range(R)]
    starts = starts or [cold_start(training, ladder)] * R
    size = block_size(R * chains.kept)
    first_block = (min(sites, size) if request.pred_n else 0, training.encode(points[:size]))
    with progress_bar(R * chains.rounds, training.params.model, verb) as report:
        if executor is None:
            samples, ends, tables = chains.run_here(seeds, starts, first_block, threads, report)
        else:
            samples, ends, tables = chains.run_on(executor, seeds, starts, report)

    weights = importance_weights(samples["rung"], samples["log_weight"].ravel(), ladder)
    posterior = Posterior(training, samples, weights)
    if not tables:
        with one_blas_thread():
            tables.append(posterior.core.moments(0, *first_block, threads))
    monitored = _monitor(tables[0][0], training)
    fields = summarise(posterior, training.XX, request, threads, tables)
    fit = Fit(
        schema=training.schema,
        XX=training.XX if has_XX else None,
        posterior=posterior,
        request=request,
        BTE=BTE,
        linburn=linburn,
        traced=trace,
        itemps=_adapted(ladder, ends),
        monitored=monitored,
        ends=ends,
        **{name: value for name, value in fields.items() if has_XX or "ZZ_" not in name},
    )
    if sens_p is None:
        return fit
    from pytgp.sensitivity import from_parameters  # it imports the models, and they import this

    return replace(fit, sens=from_parameters(fit, sens_p, rng, threads))


def _monitor(means: FloatArray, training: Training) -> FloatArray:
    """Keep each sample's mean at a few points, to judge later whether the chains agree."""
    count = means.shape[1]
    chosen = np.linspace(0, count - 1, min(count, _MONITORED_POINTS)).astype(int)
    return training.z_shift + training.z_scale * means[:, chosen]


def _adapted(ladder: ITemps, ends: Sequence[ChainState]) -> ITemps:
    log_prior = np.mean([end["log_pseudo_prior"] for end in ends], axis=0)
    prior = np.exp(np.maximum(log_prior - log_prior.max(), -690))
    return as_itemps(replace(ladder, pk=prior / prior.sum()))


def _warn(message: str) -> None:
    """Warn at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pytgp."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)
