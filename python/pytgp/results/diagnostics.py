"""Whether a fit's chains can be trusted, in figures."""

import math
from dataclasses import dataclass

import numpy as np

from pytgp._core import TREE_MOVES
from pytgp._types import FloatArray
from pytgp.results.convergence import bulk_ess, split_rhat
from pytgp.results.fit_result import FitResult

RHAT_LIMIT = 1.05
ESS_LIMIT = 100


@dataclass(frozen=True)
class Diagnostics:
    """Convergence figures, keyed by ``"log_posterior"``, ``"n_leaves"`` and ``"predictions"``.

    For the predictions each is the worst over the monitored points, or NaN if a single chain
    predicted nowhere. All are NaN if a chain kept fewer than 8 samples.

    Attributes
    ----------
    rhat : dict
        Rank-normalised split R-hat. Above 1.05, the chains or their halves disagree.
    ess : dict
        Bulk effective sample size of all chains together.
    """

    rhat: dict[str, float]
    ess: dict[str, float]

    @property
    def converged(self) -> bool:
        """Whether each known R-hat is at most 1.05, with an effective sample size of 100."""
        known = judged(self)
        return bool(known) and all(
            self.rhat[name] <= RHAT_LIMIT and self.ess[name] >= ESS_LIMIT for name in known
        )


def judged(found: Diagnostics) -> list[str]:
    """Return the names of the series that have figures."""
    return [name for name, value in found.rhat.items() if not math.isnan(value)]


def diagnose(fit: FitResult) -> Diagnostics:
    """Compute R-hat and the effective sample size."""
    series = {
        "log_posterior": [fit.log_posterior],
        "n_leaves": [fit.n_leaves.astype(float)],
        "predictions": _monitored(fit),
    }
    return Diagnostics(
        rhat={name: max(map(split_rhat, each), default=math.nan) for name, each in series.items()},
        ess={name: min(map(bulk_ess, each), default=math.nan) for name, each in series.items()},
    )


def rhat_of_predictions(fit: FitResult) -> float:
    """Return that one figure of `diagnose`, at a fraction of the cost."""
    return max(map(split_rhat, _monitored(fit)), default=math.nan)


def _monitored(fit: FitResult) -> list[FloatArray]:
    return [point.reshape(fit.n_leaves.shape) for point in fit.monitored.T]


def gpcs(fit: FitResult) -> dict[str, float]:
    """Return the share of each tree move that was accepted; NaN if it was never proposed."""
    proposed = np.sum([end["proposed"] for end in fit.ends], axis=0)
    accepted = np.sum([end["accepted"] for end in fit.ends], axis=0)
    return {
        move: float(accepted[i] / proposed[i]) if proposed[i] else math.nan
        for i, move in enumerate(TREE_MOVES)
    }
