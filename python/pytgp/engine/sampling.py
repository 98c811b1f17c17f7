"""From checked data and settings to a posterior with its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pytgp._types import FloatArray, IntArray
from pytgp.engine.chains import Chains
from pytgp.engine.legs import Journal, run_in_legs
from pytgp.engine.misfit import warn_of_misfits
from pytgp.engine.pointwise import block_size
from pytgp.engine.posterior import Posterior, core_model, core_seed, widest_system
from pytgp.engine.samples import Samples
from pytgp.engine.stacking import stacked
from pytgp.engine.starts import ChainState, cold_start
from pytgp.engine.summaries import summarise
from pytgp.engine.training import Training
from pytgp.engine.weights import importance_weights
from pytgp.inputs.missing import present
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.progress import progress_bar
from pytgp.runtime.warn import warn
from pytgp.settings.ladder import ITemps
from pytgp.settings.outputs import Request
from pytgp.settings.resources import Resources
from pytgp.settings.schedule import Schedule

_MONITORED_POINTS = 32


@dataclass(frozen=True, eq=False)
class Sampled:
    """What a run leaves. `fields` are the predictions by name, and `threads` as many as fit."""

    schedule: Schedule
    posterior: Posterior
    ends: list[ChainState]
    itemps: ITemps
    monitored: FloatArray
    fields: dict[str, Any]
    threads: int
    chain_error: float | None


def sample_posterior(
    training: Training,
    schedule: Schedule,
    request: Request,
    resources: Resources,
    rng: np.random.Generator,
    starts: Sequence[ChainState] | None,
    journal: Journal | None = None,
    most_error: float = np.inf,
) -> Sampled:
    """Run the chains, from `starts` if there are any, and summarise them.

    Stacked chains whose error is above `most_error` run again for twice as long. They start afresh
    from the same seeds, so the result is what the longer schedule alone would give.
    """
    chains = Chains(core_model(training), schedule)
    sites = len(chains.model["count"])
    workspace = chains.require_memory(starts_from_one_leaf=starts is None or chains.model["a"] == 0)
    request.require_memory(len(training.X), widest_system(training), len(training.XX))
    threads = memory.threads_that_fit(resources.threads, workspace)
    if training.params.errors == "student" and schedule.itemps.k[0] != 1:
        raise ValueError(
            'errors="student" needs itemps to begin at 1: only there can the weights be drawn'
        )
    chains.warn_if_slow()
    for message in training.warnings:
        warn(message)
    warn_of_misfits(training)

    seeds = [core_seed(rng) for _ in range(schedule.R)]
    starts = starts or [cold_start(training, schedule.itemps)] * schedule.R
    size = block_size(schedule.R * schedule.kept, training)
    points = training.XX[present(training.XX)]
    first_block = (min(sites, size) if request.pred_n else 0, training.encode(points[:size]))
    where = replace(resources, threads=threads)
    run = partial(_run_chains, training, seeds, starts, first_block, where, journal)
    kept = None if journal and journal.has_restarted else run(chains)
    if kept is None or (kept.error or 0) > most_error:
        if kept and journal:
            journal.restart()
        schedule = schedule.doubled()
        kept = run(replace(chains, schedule=schedule))

    posterior, ends, tables, error = kept
    if not tables:
        with one_blas_thread():
            tables.append(posterior.core.moments(0, *first_block, threads))
    monitored = training.to_user(tables[0][0][:, _few(tables[0].shape[2])])
    if monitored.size == 0 and schedule.R > 1:
        rows = training.X[training.used]
        monitored = posterior.means(rows[_few(len(rows))], threads)
    fields = summarise(posterior, training.XX, request, threads, tables)
    itemps = _adapted(schedule.itemps, ends)
    return Sampled(schedule, posterior, ends, itemps, monitored, fields, threads, error)


class _Kept(NamedTuple):
    posterior: Posterior
    ends: list[ChainState]
    tables: list[FloatArray]  # that of the first block of points, if it was made meanwhile
    error: float | None


def _run_chains(
    training: Training,
    seeds: Sequence[list[int]],
    starts: Sequence[ChainState],
    first_block: tuple[int, FloatArray],
    resources: Resources,
    journal: Journal | None,
    chains: Chains,
) -> _Kept:
    params, schedule = training.params, chains.schedule
    threads, executor = resources.threads, resources.executor
    with progress_bar(schedule.R * chains.rounds, params.model, resources.verb) as report:
        if journal:
            starts = run_in_legs(chains, seeds, starts, journal, threads, executor, report)
        if journal or executor is None:
            meanwhile = first_block if params.widen == 1 else (0, first_block[1][:0])
            samples, ends, tables = chains.run_here(seeds, starts, meanwhile, threads, report)
        else:
            samples, ends, tables = chains.run_on(executor, seeds, starts, report)

    if params.widen != 1:  # every variance is a multiple of s2
        samples, tables = Samples(samples.arrays | {"s2": params.widen**2 * samples["s2"]}), []
    weights = importance_weights(samples["rung"], samples["log_weight"].ravel(), schedule.itemps)
    posterior, error = Posterior(training, samples, weights), None
    if params.stack:
        posterior, error = stacked(posterior, schedule.R, threads)
    return _Kept(posterior, ends, tables, error)


def _few(points: int) -> IntArray:
    """Choose the points at which each sample's mean is kept, to judge whether the chains agree."""
    return np.linspace(0, points - 1, min(points, _MONITORED_POINTS)).astype(np.int64)


def _adapted(ladder: ITemps, ends: Sequence[ChainState]) -> ITemps:
    log_prior = np.mean([end["log_pseudo_prior"] for end in ends], axis=0)
    prior = np.exp(np.maximum(log_prior - log_prior.max(), -690))
    return replace(ladder, pk=prior / prior.sum())
