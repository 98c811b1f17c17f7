"""The weights that lead from a tempered chain's samples back to the posterior."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytgp._types import FloatArray
from pytgp.settings.ladder import ITemps


def effective_size(weights: ArrayLike) -> float:
    """Return how many equally weighted samples these are worth: (sum w)^2 / sum w^2."""
    values = np.asarray(weights, dtype=np.float64)
    relative = values / values.max()
    return float(relative.sum() ** 2 / np.sum(relative**2))


def rung_sizes(rung: ArrayLike, log_weight: ArrayLike, itemps: ITemps) -> dict[str, NDArray[Any]]:
    """Return each rung's `k`, its `count` of samples, and the effective size `ess` of those."""
    rungs, logs = np.ravel(rung), np.ravel(log_weight)
    ess = np.zeros(len(itemps.k))
    for index in np.unique(rungs):
        here = logs[rungs == index]
        ess[index] = effective_size(np.exp(here - here.max()))
    return {"k": itemps.k.copy(), "count": np.bincount(rungs, minlength=len(ess)), "ess": ess}


def importance_weights(rung: ArrayLike, log_weight: ArrayLike, itemps: ITemps) -> FloatArray:
    """Return sample weights that sum to 1.

    `log_weight` is log(posterior / tempered posterior) up to a constant of each rung, so each rung
    is normalised alone. That makes each an estimator of its own, and `lambda_` mixes them.
    """
    rungs = np.ravel(rung)
    logs = np.ravel(np.asarray(log_weight, dtype=np.float64))
    visited = np.unique(rungs)
    if itemps.lambda_ == "st":
        visited = visited[:1]
        if visited[0] != 0:
            warnings.warn(
                "itemps: no kept sample is on the first rung, so lambda_='st' reweights the "
                "coldest rung that was visited; run longer or use lambda_='opt'",
                stacklevel=2,
            )
    weights = np.zeros(len(rungs))
    for index in visited:
        here = rungs == index
        within = np.exp(logs[here] - logs[here].max())
        share = effective_size(within) if itemps.lambda_ == "opt" else 1
        weights[here] = share * within / within.sum()
    weights /= weights.sum()
    return weights
