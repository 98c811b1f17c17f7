"""How many threads a call gets."""

import os

from pytgp.runtime import checks

_MOST_THREADS = 256


def thread_count(threads: int | None) -> int:
    """Check `threads`. None means the cores that this process may use."""
    if threads is not None:
        return min(checks.whole(threads, "threads", least=1), _MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
