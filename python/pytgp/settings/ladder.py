"""Ladders for importance tempering (Gramacy, Samworth and King 2010)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pytgp._types import FloatArray, Numbers
from pytgp.runtime import checks

LEAST_K = 1e-8
MOST_RUNGS = 1000


@dataclass(frozen=True, init=False, eq=False)
class ITemps:
    """A ladder of inverse temperatures, for the `itemps` argument.

    Parameters
    ----------
    k : sequence of float
        The inverse temperatures: falling, at most 1 and above 0.
    pk : sequence of float, optional
        The pseudo-prior of the rungs, uniform by default. It is scaled to sum to 1.
    c0n0 : (float, float)
        The pseudo-prior is adapted with gain c0 / (round + n0). c0 = 0 leaves it as given.
    lambda_ : {"opt", "naive", "st"}
        The share of each rung in the estimates: in proportion to its effective sample size,
        equal, or all to the first rung.
    """

    k: FloatArray
    pk: FloatArray
    c0n0: tuple[float, ...]
    lambda_: str

    def __init__(
        self,
        k: Numbers | float,
        pk: Numbers | None = None,
        c0n0: Numbers = (100, 1000),
        lambda_: str = "opt",
    ) -> None:
        heats = np.array(checks.numbers_between(k, "itemps: k", LEAST_K, 1))
        if not 1 <= len(heats) <= MOST_RUNGS:
            raise ValueError(f"itemps: k must have 1 to {MOST_RUNGS} rungs, not {len(heats)}")
        if np.any(np.diff(heats) >= 0):
            raise ValueError("itemps: k must fall from each rung to the next")
        prior = _pseudo_prior(np.ones(len(heats)) if pk is None else pk, len(heats))
        heats.flags.writeable = prior.flags.writeable = False
        vars(self).update(
            k=heats,
            pk=prior,
            c0n0=checks.numbers_between(c0n0, "itemps: c0n0", 0, 1e8, 2),
            lambda_=checks.choice(lambda_, "itemps: lambda_", ("opt", "naive", "st")),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ITemps) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.k.tobytes())

    def to_json(self) -> dict[str, Any]:
        """Return the ladder as plain data, which `itemps=` accepts."""
        return vars(self) | {"k": self.k.tolist(), "pk": self.pk.tolist()}


Ladder: TypeAlias = ITemps | Mapping[str, Any] | Numbers | float | None


def _pseudo_prior(pk: Numbers, rungs: int) -> FloatArray:
    prior = np.array(checks.numbers_between(pk, "itemps: pk", 0, 1e300, rungs))
    total = prior.sum()
    if total == 0:
        raise ValueError("itemps: pk must not be all zeros")
    if abs(total - 1) > 1e-12:  # so that a saved ladder comes back bit for bit
        prior /= total
    # An adapted pseudo-prior can underflow, and the sampler takes its logarithm.
    return prior.clip(min=np.finfo(np.float64).tiny)


def default_itemps(
    m: int = 40,
    type: str = "geometric",
    k_min: float = 0.1,
    c0n0: Numbers = (100, 1000),
    lambda_: str = "opt",
) -> ITemps:
    """Return a ladder of inverse temperatures from 1 down to `k_min`.

    Parameters
    ----------
    m : int
        The number of rungs. With 1, the only rung is `k_min`: plain importance sampling.
    type : {"geometric", "harmonic", "sigmoidal"}
        Even steps in log k, in 1 / k, or in the logit of k / 1.01 (which crowds the rungs near 1).
    k_min : float
        The last inverse temperature.
    c0n0, lambda_
        As in `ITemps`.

    Returns
    -------
    ITemps
        With a uniform pseudo-prior.
    """
    m = checks.whole(m, "m", 1, MOST_RUNGS)
    spacing = checks.choice(type, "type", ("geometric", "harmonic", "sigmoidal"))
    k_min = checks.between(k_min, "k_min", LEAST_K, 1)
    if m == 1:
        return ITemps(k_min, c0n0=(0, 0), lambda_="naive")
    if k_min == 1:
        raise ValueError("k_min must be below 1 when m is more than 1")
    if spacing == "geometric":
        k = k_min ** np.linspace(0, 1, m)
    elif spacing == "harmonic":
        k = 1 / np.linspace(1, 1 / k_min, m)
    else:  # the ladder that R returns, which differs a little from the formula in its help
        k = 1.01 / (1 + np.geomspace(0.01, 1.01 / k_min - 1, m))
    k[0], k[-1] = 1, k_min
    return ITemps(k, c0n0=c0n0, lambda_=lambda_)


def as_itemps(value: Ladder) -> ITemps:
    """Read an `itemps` argument: None, a ladder, a mapping of its fields, or just its k."""
    if value is None:
        return ITemps(1, c0n0=(0, 0))
    if isinstance(value, ITemps):
        return value
    if not isinstance(value, Mapping):
        return ITemps(value)
    given = {"lambda_" if key == "lambda" else key: item for key, item in value.items()}
    if "k" not in given or not given.keys() <= ITemps.__annotations__.keys():
        raise ValueError(f"itemps needs the key k, and may have pk, c0n0, lambda_: {list(value)}")
    return ITemps(**given)
