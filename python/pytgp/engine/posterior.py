"""Weighted samples with their data: the one way into the core's prediction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pytgp import _core
from pytgp._types import FloatArray, IntArray
from pytgp.engine.known_noise import noise_factors
from pytgp.engine.law import Law
from pytgp.engine.moments import sample_moments
from pytgp.engine.samples import Samples
from pytgp.engine.training import Training
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.threads import thread_count

_FARTHEST = 1e50  # in widths of the data; variances overflow not far beyond


def core_seed(rng: np.random.Generator) -> list[int]:
    """Draw the state of one of the core's generators."""
    return [int(word) for word in rng.integers(2**64, size=4, dtype=np.uint64)]


def core_model(training: Training) -> dict[str, Any]:
    """Return the data and the prior as the core reads them."""
    model = training.params.core_arguments() | training.core_arguments()
    model["gp"] = model["gp"] and training.base_columns > 0
    model["largest_leaf"] = memory.largest_leaf()
    return model


def widest_system(training: Training) -> int:
    """Return about the most numbers that a joint prediction keeps for one point."""
    ordering = training.ordering
    if ordering is None:
        return len(training.sites)
    return max(ordering.dense_prediction, ordering.to_predict + 2 * ordering.to_fit + 128)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Takes points in the user's units, with no missing values, and answers in those units."""

    training: Training
    samples: Samples
    weights: FloatArray

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self.training, self.samples, self.weights)

    @cached_property
    def model(self) -> dict[str, Any]:
        """The data and the prior as the core reads them."""
        return core_model(self.training)

    @cached_property
    def core(self) -> _core.Posterior:
        """The samples, decoded by the core."""
        return _core.Posterior(self.model, self.samples.arrays)

    @property
    def site_count(self) -> int:
        """The number of distinct training inputs."""
        return len(self.training.sites)

    def take(self, indices: ArrayLike) -> "Posterior":
        """Return these samples alone, with equal weights."""
        samples = self.samples.take(indices)
        taken = Posterior(self.training, samples, np.full(len(samples), 1 / len(samples)))
        vars(taken)["model"] = self.model
        return taken

    def own_generator(self) -> np.random.Generator:
        """Return a generator seeded by the samples, for results that must repeat without a seed."""
        return np.random.default_rng(self.samples["s2"][-4:].ravel().view(np.uint64).tolist())

    def resample(self, count: int, rng: np.random.Generator) -> IntArray:
        """Choose `count` samples by weight, evenly spread along the chains, in order."""
        cumulative = np.cumsum(self.weights)
        positions = (np.arange(count) + rng.random()) / max(count, 1) * cumulative[-1]
        chosen = np.searchsorted(cumulative, positions, side="right")
        return np.asarray(np.minimum(chosen, np.flatnonzero(self.weights)[-1]), dtype=np.int64)

    def encode(self, points: FloatArray) -> FloatArray:
        """Put points on the scale of the core."""
        with np.errstate(over="ignore"):
            unit = self.training.encode(points)
        far = np.flatnonzero((np.abs(unit) > _FARTHEST).any(axis=1))
        if far.size:
            raise ValueError(f"XX: {points[far[0]]} is too far outside the range of the data")
        return unit

    def means(self, points: FloatArray, threads: int | None = None) -> FloatArray:
        """Return each sample's mean surface, or under a transform its median one, as rows."""
        with one_blas_thread():
            means = self.core.means(self.encode(points), thread_count(threads))
        return self._in_user_units(means)

    def noise_factors(self, noise_scale: FloatArray | None) -> FloatArray | None:
        """Return what the noise variance of new rows with these scales is multiplied by."""
        if noise_scale is None:
            return None
        return noise_factors(noise_scale, self.training.noise.unit if self.training.noise else 1)

    def table(
        self, points: FloatArray, threads: int | None = None, factors: FloatArray | None = None
    ) -> FloatArray:
        """Return the table that a `Law` reads. `factors` multiply each point's noise variance."""
        with one_blas_thread():
            table = self.core.moments(0, 0, self.encode(points), thread_count(threads))
        if factors is not None:
            table[2] *= factors
        return table

    def moments(
        self, points: FloatArray, threads: int | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each sample's mean, variance of the surface, and noise variance."""
        table, law = self.table(points, threads), Law(self.training)
        mean, variance = self.table_moments(table, law, threads)
        _, surface = self.table_moments(table, Law(self.training, noise=False), threads)
        if self.training.warp:
            return mean, surface, np.maximum(variance - surface, 0)
        return mean, surface, law.noise_factor * self.training.z_scale**2 * table[2]

    def table_moments(
        self, table: FloatArray, law: Law, threads: int | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Return the mean and the variance in each cell of a table from these samples."""
        training, (centre, surface, noise) = self.training, table
        if training.warp:
            band = law.band(table, self.weights, thread_count(threads))
            return sample_moments(law, table, band)[:2]
        return training.to_user(centre), training.z_scale**2 * (surface + law.noise_factor * noise)

    def leaves(self, points: FloatArray, threads: int | None = None) -> IntArray:
        """Return each point's leaf in each sample, counting leaves from the left."""
        return self.core.leaves(self.encode(points), thread_count(threads)).astype(np.int64)

    def draws(
        self,
        chosen: IntArray,
        points: FloatArray,
        rng: np.random.Generator,
        *,
        noise: bool,
        threads: int,
        factors: FloatArray | None = None,
    ) -> FloatArray:
        """Return a joint draw from each chosen sample. `chosen` is in order, and may repeat."""
        if chosen.size == 0 or len(points) == 0:
            return np.empty((chosen.size, len(points)))
        distinct, counts = np.unique(chosen, return_counts=True)
        unit = self.encode(points)
        copies: IntArray | slice = slice(None)
        if not noise:  # the surface has one value at a point, however often it is asked for
            unit, inverse = np.unique(unit, axis=0, return_inverse=True)
            copies = inverse.ravel()
        if factors is None or not noise:
            factors = np.full(len(unit), float(noise))
        threads = memory.threads_that_fit(threads, self.joint_bytes(len(unit)))
        with one_blas_thread():
            drawn = self.take(distinct).core.draws(counts, unit, factors, core_seed(rng), threads)
        return self._in_user_units(drawn)[:, copies]

    def joint_bytes(self, points: int) -> int:
        """Return the most memory that one thread needs for a covariance over so many points."""
        ordering = self.training.ordering
        is_local = ordering and ordering.dense_prediction < self.site_count
        return 8 * points * (widest_system(self.training) + (0 if is_local else points))

    def _in_user_units(self, values: FloatArray) -> FloatArray:
        values *= self.training.z_scale
        values += self.training.z_shift
        return self.training.warp.back(values) if self.training.warp else values
