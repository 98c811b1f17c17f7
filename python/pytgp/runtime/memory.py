"""Refuses work that cannot fit in memory, before any of it is allocated."""

import functools
import math
import os
from contextlib import suppress
from pathlib import Path

_ASSUMED_BYTES = 16 * 2**30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def usable_bytes() -> int:
    """Return what one call may take: half the memory of the machine or container.

    The total is used, and not what is free now, so that a call gives the same result each time.
    """
    total = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            total = min(total, int(Path(path).read_text()))
    return total // 2


def require(n_bytes: float, what: str, advice: str) -> None:
    """Raise ValueError, with the size and the advice, if `what` needs too much memory."""
    if n_bytes > usable_bytes():
        raise ValueError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and the limit on this "
            f"machine is {usable_bytes() / 1e9:,.1f} GB; {advice}"
        )


def leaf_bytes(sites: int) -> int:
    """Return the size of a leaf's two matrices: one to sample with and one to predict with."""
    return 2 * 8 * sites**2


def largest_leaf() -> int:
    """Return the most distinct rows that a GP leaf can hold."""
    return math.isqrt(usable_bytes() // leaf_bytes(1))


def threads_that_fit(threads: int, bytes_each: float) -> int:
    """Lower `threads` until each has room for its own workspace."""
    return max(1, min(threads, int(usable_bytes() // max(bytes_each, 1))))
