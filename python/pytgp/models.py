"""The seven models, with the arguments and defaults of R tgp (Gramacy 2007)."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Unpack

import numpy as np

from pytgp import checks, engine
from pytgp._types import Seed
from pytgp.fit import Fit
from pytgp.inputs import read_inputs, read_like, read_response
from pytgp.keywords import (
    GPPriors,
    Numbers,
    Priors,
    TreedGPPriors,
    TreedPriors,
    TreePrior,
    refuse_unknown,
    settings_of,
)
from pytgp.model_docs import documented
from pytgp.params import build_params
from pytgp.tempering import Ladder
from pytgp.training import Training


def _fit(
    model: str, *, X: object, Z: object, XX: object, priors: dict[str, object], **named: Any
) -> Fit:
    """Fit `model`, given all the arguments of its function by name."""
    allowed = settings_of(model)
    refuse_unknown(model, priors, ["X", "Z", "XX", *allowed, *named])
    settings = priors | {name: named.pop(name) for name in allowed if name in named}
    m0r1 = checks.flag(named.pop("m0r1"), "m0r1")

    inputs, schema = read_inputs(X)
    responses, response_name = read_response(Z, len(inputs))
    d = inputs.shape[1]
    points = np.empty((0, d)) if XX is None else read_like(XX, schema)
    params = build_params(model, settings, d, lambda column, name: schema.index(column, name) + 1)
    training = Training(inputs, responses, points, schema, response_name, params, m0r1)
    named.setdefault("linburn", False)
    return engine.start_fit(training, has_XX=XX is not None, **named)


@documented
def blm(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    BTE: Numbers = (1000, 4000, 3),
    R: int = 1,
    m0r1: bool = True,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    trace: bool = False,
    verb: int = 1,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[Priors],
) -> Fit:
    """Fit a Bayesian linear model."""
    return _fit("blm", **locals())


@documented
def btlm(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    tree: TreePrior = (0.5, 2),
    BTE: Numbers = (2000, 7000, 2),
    R: int = 1,
    m0r1: bool = True,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    trace: bool = False,
    verb: int = 1,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[TreedPriors],
) -> Fit:
    """Fit a treed linear model: a separate linear model in each region of the inputs."""
    return _fit("btlm", **locals())


@documented
def bcart(
    X: object,
    Z: object,
    XX: object = None,
    *,
    bprior: str = "bflat",
    tree: TreePrior = (0.5, 2),
    BTE: Numbers = (2000, 7000, 2),
    R: int = 1,
    m0r1: bool = True,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    trace: bool = False,
    verb: int = 1,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[TreedPriors],
) -> Fit:
    """Fit Bayesian CART: a separate constant in each region of the inputs."""
    return _fit("bcart", **locals())


@documented
def bgp(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    corr: str = "expsep",
    BTE: Numbers = (1000, 4000, 2),
    R: int = 1,
    m0r1: bool = True,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    nu: float = 1.5,
    trace: bool = False,
    verb: int = 1,
    power: float = 2,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[GPPriors],
) -> Fit:
    """Fit a stationary Gaussian process."""
    return _fit("bgp", **locals())


@documented
def bgpllm(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    corr: str = "expsep",
    gamma: Numbers = (10, 0.2, 0.7),
    BTE: Numbers = (1000, 4000, 2),
    R: int = 1,
    m0r1: bool = True,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    nu: float = 1.5,
    trace: bool = False,
    verb: int = 1,
    power: float = 2,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[GPPriors],
) -> Fit:
    """Fit a Gaussian process in which each input may jump to the limiting linear model."""
    return _fit("bgpllm", **locals())


@documented
def btgp(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    corr: str = "expsep",
    tree: TreePrior = (0.5, 2),
    BTE: Numbers = (2000, 7000, 2),
    R: int = 1,
    m0r1: bool = True,
    linburn: bool = False,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    nu: float = 1.5,
    trace: bool = False,
    verb: int = 1,
    power: float = 2,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[TreedGPPriors],
) -> Fit:
    """Fit a treed Gaussian process: a separate GP in each region of the inputs."""
    return _fit("btgp", **locals())


@documented
def btgpllm(
    X: object,
    Z: object,
    XX: object = None,
    *,
    meanfn: str = "linear",
    bprior: str = "bflat",
    corr: str = "expsep",
    tree: TreePrior = (0.5, 2),
    gamma: Numbers = (10, 0.2, 0.7),
    BTE: Numbers = (2000, 7000, 2),
    R: int = 1,
    m0r1: bool = True,
    linburn: bool = False,
    itemps: Ladder = None,
    pred_n: bool = True,
    krige: bool = True,
    zcov: bool = False,
    Ds2x: bool = False,
    improv: bool | int | Numbers = False,
    sens_p: object = None,
    nu: float = 1.5,
    trace: bool = False,
    verb: int = 1,
    power: float = 2,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **priors: Unpack[TreedGPPriors],
) -> Fit:
    """Fit a treed Gaussian process with jumps to the limiting linear model in each region."""
    return _fit("btgpllm", **locals())


MODELS: dict[str, Callable[..., Fit]] = {
    "blm": blm,
    "btlm": btlm,
    "bcart": bcart,
    "bgp": bgp,
    "bgpllm": bgpllm,
    "btgp": btgp,
    "btgpllm": btgpllm,
}
