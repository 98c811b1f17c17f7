"""From a user's data and checked settings to the result of a fit, anew or from an earlier one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pytgp._types import FloatArray, Seed
from pytgp.engine.known_noise import KnownNoise, extended
from pytgp.engine.pilots import piloted
from pytgp.engine.sampling import sample_posterior
from pytgp.engine.starts import warm_start
from pytgp.engine.training import Training, complete_rows
from pytgp.inputs import read_inputs, read_like, read_more, read_noise_scale, read_response
from pytgp.results.fit_result import FitResult
from pytgp.results.report import warn_if_chains_disagree
from pytgp.runtime import checks
from pytgp.sensitivity.analysis import from_parameters
from pytgp.sensitivity.parameters import check_parameters
from pytgp.settings.keywords import refuse_unknown, settings_of
from pytgp.settings.outputs import Outputs
from pytgp.settings.params import build_params, chosen_keywords
from pytgp.settings.resources import Resources
from pytgp.settings.schedule import Schedule
from pytgp.storage.checkpoint import Checkpoint


def read_training(
    function: Callable[..., object],
    X: object,
    Z: object,
    XX: object,
    m0r1: object,
    prior: Mapping[str, object],
    noise_scale: object = None,
) -> tuple[Training, FloatArray | None]:
    """Return the data with the `prior` that the model `function` was given, and XX as coded."""
    model = function.__name__
    signature = [name for name in inspect.signature(function).parameters if name != "priors"]
    refuse_unknown(model, chosen_keywords(prior), [*signature, *settings_of(model)])
    scales_response = checks.flag(m0r1, "m0r1")
    inputs, schema = read_inputs(X)
    responses, response_name = read_response(Z, len(inputs))
    points = None if XX is None else read_like(XX, schema)
    d = inputs.shape[1]
    params = build_params(model, prior, d, lambda column, name: schema.index(column, name) + 1)
    scale = read_noise_scale(noise_scale, complete_rows(inputs, responses), one_for_all=False)
    training = Training(
        inputs,
        responses,
        points,
        schema,
        response_name,
        params,
        scales_response,
        KnownNoise.of(scale),
    )
    return training, points


def start_fit(
    training: Training,
    schedule: Schedule,
    outputs: Outputs,
    resources: Resources,
    seed: Seed,
    earlier: FitResult | None = None,
) -> FitResult:
    """Do `sample_fit` with any checkpoint, and warn if the chains disagree."""
    checkpoint = None
    if resources.checkpoint is not None:
        settings = training.params.to_json(), training.m0r1, schedule.to_plain()
        ends = earlier.ends if earlier else None
        checkpoint = Checkpoint(resources.checkpoint, training, settings, seed, ends)
    fit = sample_fit(training, schedule, outputs, resources, seed, checkpoint, earlier)
    warn_if_chains_disagree(fit)
    return fit


def sample_fit(
    training: Training,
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
    if outputs.sens_p is not None:
        check_parameters(outputs.sens_p, training)
    training = piloted(training, resources.threads, earlier.training if earlier else None)
    starts = None
    if earlier:
        starts = [
            warm_start(end, earlier.training, training, earlier.itemps) for end in earlier.ends
        ]
    run = sample_posterior(
        training, schedule, outputs.request, resources, rng, starts, checkpoint, most_error
    )
    sens = None
    if outputs.sens_p is not None:
        sens = from_parameters(run.posterior, outputs.sens_p, rng, run.threads)
    return FitResult(
        schema=training.schema,
        XX=training.XX if outputs.has_XX else None,
        posterior=run.posterior,
        request=outputs.request,
        BTE=run.schedule.BTE,
        linburn=schedule.linburn,
        traced=outputs.trace,
        itemps=run.itemps,
        monitored=run.monitored,
        ends=run.ends,
        sens=sens,
        chain_error=run.chain_error,
        reasons=earlier.reasons if earlier else None,
        **{name: each for name, each in run.fields.items() if outputs.has_XX or "ZZ_" not in name},
    )


def update(
    fit: FitResult,
    X_more: Any,
    Z_more: Any,
    XX: Any,
    changes: Mapping[str, Any],
    resources: Resources,
) -> FitResult:
    """Do `Fit.update`. A setting that is not among the `changes` stays as it was in `fit`."""
    if (X_more is None) != (Z_more is None):
        raise ValueError("X_more and Z_more go together: pass both or neither")
    old = fit.training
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
    points = fit.XX if XX is None else read_like(XX, schema)
    training = Training(X, Z, points, schema, old.response, old.params, old.m0r1, noise)

    grew = len(X) > len(old.X)
    burn_in, total, every = fit.BTE
    BTE = changes.get("BTE", fit.BTE if grew else (0, total - burn_in, every))
    schedule = Schedule(checks.bte(BTE), fit.R, fit.itemps, tunes_ladder=grew)
    wanted = _outputs_of(fit, len(training.XX))
    outputs = Outputs.read(points, **{name: changes.get(name, was) for name, was in wanted.items()})
    seed = changes.get("seed", fit.posterior.own_generator())
    return start_fit(training, schedule, outputs, resources, seed, fit)


def _outputs_of(fit: FitResult, points: int) -> dict[str, object]:
    """Return the arguments that ask for this fit's outputs again, at so many points."""
    request = fit.request
    power, count = request.improv
    ranked_all = fit.improv is not None and count == np.isfinite(fit.improv.improv).sum()
    return {
        "pred_n": request.pred_n,
        "krige": request.krige,
        "zcov": request.zcov,
        "Ds2x": request.Ds2x,
        "improv": power if ranked_all else (power, min(count, points)),
        "sens_p": None,
        "trace": fit.traced,
    }
