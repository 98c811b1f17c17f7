"""What a fit would predict for a row, had it not seen that row's site; with no refit.

Given a sample's tree and parameters, a site's response is one normal observation of the surface
there, so dividing it out of the surface's posterior leaves what the other sites say.
"""

from dataclasses import dataclass, replace

import numpy as np

from pytgp._types import BoolArray, FloatArray, IntArray
from pytgp.engine.law import Law
from pytgp.engine.misfit.pilot import thinned
from pytgp.engine.posterior import Posterior
from pytgp.engine.samples import Samples
from pytgp.runtime.blas import one_blas_thread

_MOST_ROWS = 4000
_DRAWS = 400
_LEVELS = np.arange(1, 40, 2) / 40
_LEAST_SHARE = 1e-12  # that the other sites have in a site's prediction
_LOCAL_NUGGET = 1e-6  # below it, rounding in a prediction from neighbours swamps that share


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The predictions of some `rows`, as the `table` that a `Law` reads."""

    posterior: Posterior
    rows: IntArray
    table: FloatArray

    def take(self, chosen: BoolArray) -> "LeftOut":
        """Return the predictions of these rows alone."""
        return LeftOut(self.posterior, self.rows[chosen], self.table.compress(chosen, axis=2))

    def rmse(self, threads: int) -> float:
        """Return the root mean squared error of the predictive mean."""
        posterior, training = self.posterior, self.posterior.training
        means, _ = posterior.table_moments(self.table, Law(training), threads)
        misses = (training.Z[self.rows] - posterior.weights @ means) / training.z_size
        return float(training.z_size * np.sqrt(np.mean(misses**2)))

    def log_densities(self) -> FloatArray:
        """Return each sample's log density of each row's response."""
        training = self.posterior.training
        return Law(training).scores(self.table, training.Z[self.rows])[0]

    def losses(self) -> FloatArray:
        """Return each row's continuous ranked probability score, if the samples weigh the same."""
        training, samples = self.posterior.training, self.table.shape[1]
        # Quantiles from draws, since exact ones would cost more than a short run does.
        table = np.repeat(self.table, -(-_DRAWS // samples), axis=1)
        draws = np.sort(Law(training).draw(table, np.random.default_rng(0)), axis=0)
        miss = training.Z[self.rows] - draws[(_LEVELS * len(draws)).astype(np.int64)]
        return np.asarray(2 * np.mean(miss * (_LEVELS[:, None] - (miss < 0)), axis=0))


def left_out(posterior: Posterior, threads: int) -> LeftOut:
    """Predict up to 4,000 rows, which depend on the data alone."""
    training = posterior.training
    rows = thinned(np.flatnonzero(training.used), _MOST_ROWS)
    sites, column = np.unique(training.site_of_row[rows], return_inverse=True)
    mean, surface, noise = _table_at(posterior, sites, threads)
    response, weight = (values[..., sites] for values in _site_means(posterior))
    share = np.maximum(1 - surface * weight / noise, _LEAST_SHARE)
    table = np.stack([response - (response - mean) / share, surface / share, noise])[:, :, column]
    if training.noise:
        table[2] *= training.noise.factors[rows]
    return LeftOut(posterior, rows, np.ascontiguousarray(table))


def _table_at(posterior: Posterior, sites: IntArray, threads: int) -> FloatArray:
    training, count = posterior.training, posterior.site_count
    with one_blas_thread():
        if training.ordering is None or training.ordering.dense_prediction >= count:
            return posterior.core.moments(0, count, training.sites[:0], threads)[:, :, sites]
        nuggets = np.maximum(posterior.samples["nugget_excess"], _LOCAL_NUGGET)
        samples = Samples(posterior.samples.arrays | {"nugget_excess": nuggets})
        return replace(posterior, samples=samples).core.moments(
            0, 0, training.sites[sites], threads
        )


def _site_means(posterior: Posterior) -> tuple[FloatArray, FloatArray]:
    """Return the weighted mean of each site's rows and its precision, by sample if they vary."""
    model = posterior.model
    if "row_response" not in model:
        return model["response"], model.get("weight", model["count"])
    precisions = posterior.samples["precisions"] * model["row_precision"]
    first = np.cumsum(model["count"]) - model["count"]
    weight = np.add.reduceat(precisions, first, axis=1)
    return np.add.reduceat(precisions * model["row_response"], first, axis=1) / weight, weight
