"""Holds BLAS to one thread, so that it neither competes with ours nor changes any bit.

threadpoolctl finds the libraries, but its own limits do not suit calls that overlap on several
threads. Whether one applies to a thread or to the process depends on its version, and from 3.8 it
ignores every thread but the first to limit OpenBLAS. So we call OpenBLAS and MKL ourselves.
It does not know Apple's Accelerate at all.
"""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from threadpoolctl import ThreadpoolController

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"


@dataclass(frozen=True)
class _Library:
    """The functions that get and set a library's number of threads."""

    get: Callable[[], int]
    set: Any
    is_per_thread: bool = False

    def limit_until(self, end: ExitStack) -> None:
        if (before := self.get()) != 1:
            end.callback(self.set, before)
            self.set(1)


@functools.cache
def _libraries() -> list[_Library]:
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [*map(_library, found), *_accelerate()]


def _accelerate() -> list[_Library]:
    """Return Accelerate's switch, which macOS has from 15: 1 is one thread, and 0 is any number."""
    if sys.platform == "darwin":
        with suppress(OSError, AttributeError):
            code = ctypes.CDLL(_ACCELERATE)
            return [_Library(code.BLASGetThreading, code.BLASSetThreading, is_per_thread=True)]
    return []


def _library(found: Any) -> _Library:
    code = found.dynlib
    if found.internal_api == "mkl" and hasattr(code, "MKL_Set_Num_Threads_Local"):
        set_here = code.MKL_Set_Num_Threads_Local

        def get_here() -> int:
            count = int(set_here(0))  # 0 means that the thread follows the global setting
            set_here(count)
            return count

        return _Library(get_here, set_here, is_per_thread=True)
    if found.internal_api == "openblas":
        if found.threading_layer == "openmp" and hasattr(code, "omp_set_num_threads"):
            return _Library(code.omp_get_max_threads, code.omp_set_num_threads, is_per_thread=True)
        for getter in found.check_symbols:  # each build has its own prefix and suffix
            if hasattr(code, getter):
                return _Library(code[getter], code[getter.replace("_get_", "_set_")])
    return _Library(lambda: found.get_num_threads() or 1, found.set_num_threads)


class _SharedLimit:
    """The limit on the whole process. Overlapping calls share it, and the last one lifts it."""

    def __init__(self) -> None:
        self._end = ExitStack()
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[ExitStack] = set()
        self._end.close()

    def hold_until(self, end: ExitStack) -> None:
        end.callback(self._release, end)
        with self._lock:
            self._holders.add(end)
            for library in _libraries():
                if not library.is_per_thread:
                    library.limit_until(self._end)

    def _release(self, holder: ExitStack) -> None:
        with self._lock:
            self._holders.discard(holder)
            if not self._holders:
                self._end.close()


_shared = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.reset)  # the holders' threads are not copied


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS on this thread while the block runs, and then give the user's setting back."""
    with ExitStack() as end:
        for library in _libraries():
            if library.is_per_thread:
                library.limit_until(end)
        _shared.hold_until(end)
        yield


def per_thread_setters() -> list[int]:
    """Return the addresses of the C functions that each thread of the core must call with 1."""
    setters = (library.set for library in _libraries() if library.is_per_thread)
    return [ctypes.cast(setter, ctypes.c_void_p).value or 0 for setter in setters]
