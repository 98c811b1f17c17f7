"""What a fit or a prediction is asked to give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.inputs.missing import present
from pytgp.runtime import checks, memory
from pytgp.settings.keywords import Settings, keyword

_HIGHEST_POWER = 20


@dataclass(frozen=True)
class Request:
    """Which summaries of the posterior predictive are wanted."""

    pred_n: bool = False
    krige: bool = True
    zcov: bool = False
    Ds2x: bool = False
    improv: tuple[int, int] = (0, 0)
    noise: bool = True
    quantiles: tuple[float, ...] = ()

    def require_memory(self, rows: int, sites: int, points: int) -> None:
        """Refuse outputs that would not fit, if a point may depend on so many sites."""
        if self.zcov:
            size = points + (rows if self.pred_n else 0)
            advice = "use fewer points, pred_n=False or zcov=False"
            memory.require(5 * 8 * size**2, f"zcov=True at {size:,} points", advice)
        if self.Ds2x:
            leaf = min(sites, memory.largest_leaf())
            memory.require(8 * points * leaf, f"Ds2x at {points:,} points", "use fewer rows of XX")
        what = f"{len(self.quantiles):,} quantiles at {points:,} points"
        memory.require(4 * 8 * points * len(self.quantiles), what, "ask for fewer")


@dataclass(frozen=True, eq=False)
class Outputs(Settings):
    """The keywords for all that a fit holds beside its samples, and for the scale of its Z."""

    pred_n: bool = keyword(True, checks.flag, "Also predict at X, giving the `Zp_` fields.")
    krige: bool = keyword(True, checks.flag, "Give the kriging fields `km`, `ks2` and `vark`.")
    zcov: bool = keyword(
        False, checks.flag, "Give `Zp_s2` and `ZZ_s2` as covariance matrices, and add `ZpZZ_s2`."
    )
    Ds2x: bool = keyword(
        False, checks.flag, "Give the mean fall in variance from observing at each row of XX (ALC)."
    )
    improv: Any = keyword(
        False,
        None,
        "True, g or (g, count): give the expected improvement at XX, to the power g, and rank the "
        "best `count` rows as a batch.",
    )
    sens_p: tuple[float, ...] | None = keyword(
        None,
        lambda vector, name: None if vector is None else checks.numbers(vector, name),
        "Also run a sensitivity analysis, giving `fit.sens`; see `sens`.",
    )
    trace: bool = keyword(False, checks.flag, "Give the sampled parameters as `fit.trace`.")
    m0r1: bool = keyword(
        True,
        checks.flag,
        "Fit Z scaled to mean 0 and range 1. Results are in its units either way.",
    )

    def request(
        self, points: FloatArray | None, noise: object = True, quantiles: object = None
    ) -> Request:
        """Check them against the coded points of XX, and return the summaries to compute."""
        if self.Ds2x and points is None:
            raise ValueError("Ds2x needs candidate points: pass XX")
        improv = check_improv(self.improv, 0 if points is None else int(present(points).sum()))
        flags = self.pred_n, self.krige, self.zcov, self.Ds2x
        return Request(*flags, improv, checks.flag(noise, "noise"), _check_quantiles(quantiles))


def check_improv(improv: Any, candidates: int) -> tuple[int, int]:
    """Return the power, which is 0 for no improvement, and how many rows to rank."""
    if improv is None or isinstance(improv, bool | np.bool_):
        power, count = int(bool(improv)), candidates
    else:
        given = np.atleast_1d(np.asarray(improv, dtype=object))
        if given.shape not in ((1,), (2,)):
            raise ValueError(f"improv must be True, a power g, or (g, how many), not {improv!r}")
        power = checks.whole(given[0], "improv", least=0, most=_HIGHEST_POWER)
        count = checks.whole(given[1], "improv's count") if given.size == 2 else candidates
    if power and candidates == 0:
        raise ValueError("improv needs candidate points: pass XX")
    if power and count > candidates:
        raise ValueError(f"improv asks to rank {count} points, but XX has only {candidates}")
    return power, count


def _check_quantiles(quantiles: object) -> tuple[float, ...]:
    if quantiles is None:
        return ()
    levels = checks.numbers([quantiles] if np.isscalar(quantiles) else quantiles, "quantiles")
    if not all(0 < level < 1 for level in levels):
        raise ValueError(f"quantiles must lie strictly between 0 and 1, not {levels}")
    return levels
