"""Refuses work that cannot fit in memory, before any of it is allocated."""

import ctypes
import functools
import math
import os
import sys

from pytgp.runtime import cgroups

_ASSUMED_BYTES = 16 * 2**30  # where the system does not say
_TABLE_BYTES = 2**28


class TooLargeError(ValueError):
    """The request is sound, but it needs more memory than this machine has."""


@functools.cache
def usable_bytes() -> int:
    """Return what one call may take: half the memory of the machine or container.

    The total is used, and not what is free now, so that a call gives the same result each time.
    """
    return int(min(_machine_bytes() or _ASSUMED_BYTES, cgroups.memory_limit())) // 2


def require(n_bytes: float, what: str, advice: str) -> None:
    """Raise ValueError, with the size and the advice, if `what` needs too much memory."""
    if n_bytes > usable_bytes():
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and the limit on this "
            f"machine is {usable_bytes() / 1e9:,.1f} GB; {advice}"
        )


def leaf_bytes(sites: int) -> int:
    """Return the size of a leaf's two matrices: one to sample with and one to predict with."""
    return 2 * 8 * sites**2


def largest_leaf() -> int:
    """Return the most distinct rows that a GP leaf can hold."""
    return math.isqrt(usable_bytes() // leaf_bytes(1))


def table_width(samples: int) -> int:
    """Return how many points go in a table of three numbers for each sample and point."""
    return max(8, _TABLE_BYTES // (3 * 8 * samples))


def threads_that_fit(threads: int, bytes_each: float) -> int:
    """Lower `threads` until each has room for its own workspace."""
    return max(1, min(threads, int(usable_bytes() // max(bytes_each, 1))))


class _WindowsMemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _machine_bytes() -> int:
    """Return the physical memory, or 0 if it is unknown."""
    if sys.platform == "win32":
        status = _WindowsMemoryStatus(length=ctypes.sizeof(_WindowsMemoryStatus))
        ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
        return int(status.total_physical)
    try:
        return max(os.sysconf("SC_PHYS_PAGES"), 0) * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return 0
