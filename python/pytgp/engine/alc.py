"""ALC, the mean fall in variance from one more run, in the forms that traces and plots want."""

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.posterior import Posterior
from pytgp.inputs.missing import present, spread
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.threads import thread_count


def alc_by_sample(posterior: Posterior, points: FloatArray) -> FloatArray:
    """Return each sample's ALC, with shape (samples, points); NaN at an incomplete point."""
    known = present(points)
    singles = (posterior.take([index]) for index in range(len(posterior.weights)))
    with one_blas_thread():
        return spread(np.array([_alc(single, points[known], 1) for single in singles]), known)


def alc_over(posterior: Posterior, points: FloatArray, targets: FloatArray | None) -> FloatArray:
    """Return the ALC of `points`, with the fall averaged over `targets`, or over themselves."""
    threads = thread_count(None)
    with one_blas_thread():
        alone = _alc(posterior, points, threads)
        if targets is None:
            return alone
        both = np.vstack([points, targets])
        together = _alc(posterior, both, threads)[: len(points)]
    # The core averages over all the points that it is given, so take their own share away again.
    return np.maximum(len(both) * together - len(points) * alone, 0) / len(targets)


def _alc(posterior: Posterior, points: FloatArray, threads: int) -> FloatArray:
    team = memory.threads_that_fit(threads, 8 * len(points) * posterior.site_count)
    fall = posterior.core.variance_reduction(posterior.weights, posterior.encode(points), team)
    return np.asarray(fall[0] * posterior.training.z_scale**2)
