"""Predictions at new points from kept samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp._types import FloatArray, Seed
from pytgp.engine.improvement import Improvement
from pytgp.engine.posterior import Posterior
from pytgp.engine.summaries import summarise
from pytgp.inputs import Schema, read_like
from pytgp.inputs.missing import present, spread
from pytgp.results.frames import prediction_frame
from pytgp.runtime import checks, memory
from pytgp.runtime.threads import thread_count
from pytgp.settings.outputs import Request

_SUMMARIES = ("mean", "med", "q1", "q2", "q", "s2", "km", "ks2", "vark")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Prediction:
    """The posterior predictive at the rows of XX, in the units of Z.

    A field that was not asked for is None. A row with a missing input is NaN.

    Attributes
    ----------
    XX : ndarray
        The points, as numbers.
    ZZ_mean, ZZ_km : ndarray
        The mean.
    ZZ_med, ZZ_q1, ZZ_q2, ZZ_q : ndarray
        The median, the 5% and 95% quantiles, and the distance between those two.
    ZZ_s2 : ndarray
        The variance; with ``zcov=True``, the covariance matrix.
    ZZ_ks2 : ndarray
        The mean over samples of the kriging variance.
    ZZ_vark : ndarray
        The variance of the surface, without noise.
    ZZ_quantiles : ndarray
        A row for each of the `quantiles` asked for.
    Ds2x : ndarray
        The fall in variance from observing at each row, averaged over all rows (ALC).
    improv : Improvement
        The expected improvement of each row, and its rank in a batch.
    """

    schema: Schema
    XX: FloatArray | None = None
    ZZ_mean: FloatArray | None = None
    ZZ_km: FloatArray | None = None
    ZZ_med: FloatArray | None = None
    ZZ_q1: FloatArray | None = None
    ZZ_q2: FloatArray | None = None
    ZZ_q: FloatArray | None = None
    ZZ_s2: FloatArray | None = None
    ZZ_ks2: FloatArray | None = None
    ZZ_vark: FloatArray | None = None
    ZZ_quantiles: FloatArray | None = None
    Ds2x: FloatArray | None = None
    improv: Improvement | None = None

    @property
    def nn(self) -> int:
        """The number of rows of XX."""
        return 0 if self.XX is None else len(self.XX)

    def __repr__(self) -> str:
        return f"<pytgp.Prediction at {self.nn} points>"

    def to_frame(self, backend: str | None = None) -> Any:
        """Return a table with a row for each point: its inputs, then its predictions.

        Parameters
        ----------
        backend : {"pandas", "polars"}, optional
            The kind of table; by default the first that is installed.
        """
        if self.XX is None:
            raise ValueError("there are no predictions to tabulate: pass XX, or call predict(XX)")
        extra = {} if self.Ds2x is None else {"Ds2x": self.Ds2x}
        if self.improv is not None:
            extra |= {"improv": self.improv.improv, "rank": self.improv.rank.astype(float)}
        return self._frame(self.XX, "ZZ", extra, backend)

    def _frame(
        self, points: FloatArray, prefix: str, extra: dict[str, Any], backend: str | None
    ) -> Any:
        fields = {f"{prefix}_{name}": getattr(self, f"{prefix}_{name}") for name in _SUMMARIES}
        columns = {
            name: np.diagonal(values) if values.ndim == 2 else values
            for name, values in fields.items()
            if values is not None
        }
        return prediction_frame(self.schema, points, columns | extra, backend)


def predict(
    posterior: Posterior, XX: Any, *, threads: int | None = None, **wanted: Any
) -> Prediction:
    """Predict from these samples. `wanted` are the user's arguments for `Request.read`."""
    schema = posterior.training.schema
    points = read_like(XX, schema)
    request = Request.read(points, **wanted)
    request.require_memory(0, posterior.site_count, len(points))
    fields = summarise(posterior, points, request, thread_count(threads))
    return Prediction(schema=schema, XX=points, **fields)


def draw_surfaces(
    posterior: Posterior, XX: Any, n: int, *, noise: bool, seed: Seed, threads: int | None
) -> FloatArray:
    """Check the arguments of `Fit.sample`, and draw from these samples."""
    points, n = read_like(XX, posterior.training.schema), checks.whole(n, "n")
    noise, rng = checks.flag(noise, "noise"), checks.generator(seed)
    memory.require(
        posterior.joint_bytes(len(points)) + 3 * 8 * n * (len(points) + 2),
        f"sample: n = {n:,} joint draws at {len(points):,} rows of XX",
        "use fewer points or draws; predict has no such limit",
    )
    known = present(points)
    chosen = np.sort(rng.choice(len(posterior.weights), size=n, p=posterior.weights))
    draws = posterior.draws(chosen, points[known], rng, noise=noise, threads=thread_count(threads))
    return spread(draws[rng.permutation(n)], known)
