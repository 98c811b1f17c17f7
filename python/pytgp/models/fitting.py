"""From a user's arguments to the result of a fit, anew or from an earlier one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pytgp._types import Seed
from pytgp.engine.data.known_noise import KnownNoise, extended
from pytgp.engine.data.rows import Data
from pytgp.engine.mcmc.pilots import piloted
from pytgp.engine.mcmc.sampling import sample_posterior
from pytgp.engine.mcmc.starts import warm_start
from pytgp.engine.model.model import Model
from pytgp.inputs import read_inputs, read_like, read_more, read_noise_scale, read_response
from pytgp.inputs.missing import complete_rows
from pytgp.misfit import warn_of_misfits
from pytgp.results.fit_result import FitResult
from pytgp.results.report import warn_if_chains_disagree
from pytgp.runtime import checks
from pytgp.runtime.warn import warn
from pytgp.sensitivity.analysis import from_parameters
from pytgp.sensitivity.parameters import check_parameters
from pytgp.settings.outputs import Outputs
from pytgp.settings.params import build_params, chosen_keywords, refuse_unknown, settings_of
from pytgp.settings.resources import Resources
from pytgp.settings.schedule import Schedule
from pytgp.storage.checkpoint import Checkpoint


def read_data(X: object, Z: object, XX: object, noise_scale: object) -> Data:
    """Code and check the arguments of these names."""
    inputs, schema = read_inputs(X)
    responses, name = read_response(Z, len(inputs))
    points = None if XX is None else read_like(XX, schema)
    scale = read_noise_scale(noise_scale, complete_rows(inputs, responses), one_for_all=False)
    return Data(inputs, responses, points, schema, name, KnownNoise.of(scale))


def fit_anew(function: str, arguments: Mapping[str, Any]) -> FitResult:
    """Do the model function of this name. Its further keywords are the argument `priors`."""
    named, taken = dict(arguments), settings_of(function)
    priors = named.pop("priors")
    refuse_unknown(function, chosen_keywords(priors), [*named, *taken])
    data = read_data(named["X"], named["Z"], named["XX"], named["noise_scale"])
    settings = {name: named[name] for name in taken if name in named} | priors
    params, outputs = build_params(function, settings, data.schema), Outputs.among(named)
    model = Model.build(data, params, outputs.m0r1)
    return _start_fit(model, Schedule.among(named), outputs, Resources.among(named), named["seed"])


def update(
    fit: FitResult, X_more: Any, Z_more: Any, XX: Any, changes: Mapping[str, Any]
) -> FitResult:
    """Do `Fit.update`. A setting that is not among the `changes` stays as it was in `fit`."""
    resources, old = Resources.among(changes), fit.posterior.data
    if (X_more is None) != (Z_more is None):
        raise ValueError("X_more and Z_more go together: pass both or neither")
    X, Z, schema, noise = old.X, old.Z, old.schema, old.noise
    if X_more is None and "noise_scale" in changes:
        raise ValueError("noise_scale is for the new rows: pass X_more and Z_more with it")
    if X_more is not None:
        rows, schema = read_more(X_more, schema, "X_more")
        responses, _ = read_response(Z_more, len(rows), "Z_more")
        needed = complete_rows(rows, responses)
        scale = read_noise_scale(changes.get("noise_scale"), needed, one_for_all=True)
        noise = extended(noise, len(X), scale, len(rows))
        X, Z = np.vstack([X, rows]), np.concatenate([Z, responses])
    data = Data(X, Z, fit.XX if XX is None else read_like(XX, schema), schema, old.response, noise)

    grew, (burn_in, total, every) = len(X) > len(old.X), fit.BTE
    BTE = changes.get("BTE", fit.BTE if grew else (0, total - burn_in, every))
    schedule = Schedule(BTE, fit.R, fit.itemps, tunes_ladder=grew)
    power, count = fit.request.improv
    ranked_all = fit.improv is not None and count == np.isfinite(fit.improv.improv).sum()
    improv = power if ranked_all else (power, min(count, len(data.XX)))
    outputs = Outputs.among({**vars(fit.request), "improv": improv, "trace": fit.traced, **changes})
    seed = changes.get("seed", fit.posterior.own_generator())
    model = Model.build(data, fit.params, fit.m0r1)
    return replace(_start_fit(model, schedule, outputs, resources, seed, fit), reasons=fit.reasons)


def _start_fit(
    model: Model,
    schedule: Schedule,
    outputs: Outputs,
    resources: Resources,
    seed: Seed,
    earlier: FitResult | None = None,
) -> FitResult:
    check_outputs(outputs, model.data)
    checkpoint = None
    if resources.checkpoint is not None:
        settings = model.params.to_json(), model.m0r1, schedule.to_plain()
        ends = earlier.ends if earlier else None
        checkpoint = Checkpoint(resources.checkpoint, model.data, settings, seed, ends)
    fit = sample_fit(model, schedule, outputs, resources, seed, checkpoint, earlier)
    warn_if_chains_disagree(fit)
    return fit


def check_outputs(outputs: Outputs, data: Data) -> None:
    """Refuse, before any long work, outputs that do not suit the data."""
    outputs.request(data.given_XX)
    if outputs.sens_p is not None:
        check_parameters(outputs.sens_p, data)


def sample_fit(
    model: Model,
    schedule: Schedule,
    outputs: Outputs,
    resources: Resources,
    seed: Seed,
    checkpoint: Checkpoint | None,
    earlier: FitResult | None = None,
    most_error: float = np.inf,
) -> FitResult:
    """Sample the posterior, going on from an `earlier` fit if there is one, and add the outputs."""
    rng = checkpoint.rng if checkpoint else checks.generator(seed)
    data, request = model.data, outputs.request(model.data.given_XX)
    old, starts = earlier.posterior.heaviest.model if earlier else None, None
    model = piloted(model, resources.threads, old)
    if earlier and old:
        starts = [warm_start(end, old, model, earlier.itemps) for end in earlier.ends]
    for message in model.warnings:
        warn(message)
    warn_of_misfits(model)
    found = sample_posterior(
        model, schedule, request, resources, rng, starts, checkpoint, most_error
    )
    threads = found.pop("threads")
    if outputs.sens_p is not None:
        found["sens"] = from_parameters(found["posterior"], outputs.sens_p, rng, threads)
    return FitResult(
        schema=data.schema,
        XX=data.given_XX,
        request=request,
        linburn=schedule.linburn,
        traced=outputs.trace,
        **{name: each for name, each in found.items() if data.has_XX or "ZZ_" not in name},
    )
