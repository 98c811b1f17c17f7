"""Weighted samples with their data: the one way into the core's prediction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pytgp import _core
from pytgp._types import FloatArray, IntArray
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
        return len(self.model["count"])

    def take(self, indices: ArrayLike) -> "Posterior":
        """Return these samples alone, with equal weights."""
        samples = self.samples.take(indices)
        return Posterior(self.training, samples, np.full(len(samples), 1 / len(samples)))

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
        """Return each sample's mean surface, with shape (samples, points)."""
        with one_blas_thread():
            return self._in_user_units(self.core.means(self.encode(points), thread_count(threads)))

    def moments(
        self, points: FloatArray, threads: int | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each sample's mean, variance of the surface, and noise variance."""
        with one_blas_thread():
            table = self.core.moments(0, 0, self.encode(points), thread_count(threads))
        table[1:] *= self.training.z_scale**2
        return self._in_user_units(table[0]), table[1], table[2]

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
        threads = memory.threads_that_fit(threads, self.joint_bytes(len(unit)))
        with one_blas_thread():
            drawn = self.take(distinct).core.draws(counts, unit, noise, core_seed(rng), threads)
        return self._in_user_units(drawn)[:, copies]

    def joint_bytes(self, points: int) -> int:
        """Return the most memory that one thread needs for a covariance over so many points."""
        return 8 * points * (points + self.site_count)

    def _in_user_units(self, values: FloatArray) -> FloatArray:
        values *= self.training.z_scale
        values += self.training.z_shift
        return values
