"""How many threads a call gets."""

import functools
import math
import os

from pytgp.runtime import cgroups, checks

_MOST_THREADS = 256


def thread_count(threads: int | None) -> int:
    """Check `threads`. None means the cores that this process may use."""
    if threads is not None:
        return min(checks.whole(threads, "threads", least=1), _MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


_cpu_quota = functools.cache(cgroups.cpu_quota)  # reading it costs as much as a small prediction
