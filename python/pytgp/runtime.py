"""Threads and seeds as the core takes them."""

import os

import numpy as np

from pytgp import checks

_MOST_THREADS = 256


def thread_count(threads: int | None) -> int:
    """Check `threads`. None means the cores that this process may use."""
    if threads is not None:
        return min(checks.whole(threads, "threads", least=1), _MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def core_seed(rng: np.random.Generator) -> list[int]:
    """Draw the state of one of the core's generators."""
    return [int(word) for word in rng.integers(2**64, size=4, dtype=np.uint64)]
