"""The prior settings that R takes through `...`, typed, and which model takes which."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Literal, TypeAlias, TypedDict

from pytgp._types import FloatArray

Numbers: TypeAlias = Sequence[float] | FloatArray
Rates: TypeAlias = Numbers | Literal["fixed"]
TreePrior: TypeAlias = Sequence[float | str] | FloatArray

MODEL_NAMES = ("blm", "btlm", "bcart", "bgp", "bgpllm", "btgp", "btgpllm")
TREED = ("btlm", "bcart", "btgp", "btgpllm")
GP = ("bgp", "bgpllm", "btgp", "btgpllm")
LLM = ("bgpllm", "btgpllm")

_KNOWN_NOISE = "for a known standard deviation in each row, use noise_scale"
_NUGGET = f"{_KNOWN_NOISE}; to fix a GP's nugget at g, use nug_p=0 and gd=(g, 0.5)"
# What other packages call things.
_OTHER_NAMES = {
    "nug": _NUGGET,
    "nugget": _NUGGET,
    "alpha": f"{_KNOWN_NOISE}=sqrt(alpha)",
    "sample_weight": f"{_KNOWN_NOISE}=1 / sqrt(sample_weight)",
    "weights": f"{_KNOWN_NOISE}=1 / sqrt(weights)",
}


class Priors(TypedDict, total=False):
    """The settings of every model."""

    basemax: int | str
    beta: Numbers
    s2_p: Numbers
    s2_lam: Rates
    tau2_p: Numbers
    tau2_lam: Rates
    df: float
    box: str
    unskew: bool
    pool_levels: bool | str
    stack: bool
    widen: float


class TreedPriors(Priors, total=False):
    """The settings of the models with a tree."""

    splitmin: int | str
    flat_leaves: bool


class GPPriors(Priors, total=False):
    """The settings of the models with a Gaussian process."""

    d_p: Numbers
    d_lam: Rates
    nug_p: Numbers | float
    nug_lam: Rates
    gd: Numbers
    climb: bool


class TreedGPPriors(TreedPriors, GPPriors, total=False):
    """The settings of the models with both."""


def settings_of(model: str) -> list[str]:
    """Return the keywords that describe the named model and its priors."""
    names = ["bprior", "hetero", "errors", "transform", *Priors.__annotations__]
    if model != "bcart":
        names += ["meanfn"]
    if model in TREED:
        names += ["tree", *TreedPriors.__annotations__]
    if model in GP:
        names += ["corr", "power", "nu", "neighbors", *GPPriors.__annotations__]
    if model in LLM:
        names += ["gamma"]
    return list(dict.fromkeys(names))


def refuse_unknown(function: str, given: Iterable[str], allowed: Sequence[str]) -> None:
    """Raise TypeError, with a hint, at the first keyword that is not allowed."""
    for name in given:
        if name in allowed:
            continue
        takers = [model for model in MODEL_NAMES if name in settings_of(model)]
        spelling = {option.lower(): option for option in allowed}
        if name in _OTHER_NAMES and "hetero" in allowed:
            hint = f"; {_OTHER_NAMES[name]}"
        elif takers:
            hint = f"; it applies only to {', '.join(takers)}"
        elif close := get_close_matches(name.lower(), spelling, 1):
            hint = f"; did you mean {spelling[close[0]]!r}?"
        else:
            hint = ""
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
