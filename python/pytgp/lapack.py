"""Fills the core's LAPACK table from SciPy, and keeps BLAS from competing with our threads."""

import functools
import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from threadpoolctl import ThreadpoolController

from pytgp import _core

# The arguments of each routine: pointers to char, int or double.
_ROUTINES = {
    "dpotrf": ("cython_lapack", "cidii"),
    "dtrsm": ("cython_blas", "cccciiddidi"),
    "dgemm": ("cython_blas", "cciiiddididdi"),
}
_C_TYPES = {"c": "char *", "i": "int *", "d": "double *"}


def checked_capsule(name: str, capsule: object) -> object:
    """Return `capsule` if it has the C signature that the core will call it with."""
    expected = f"void ({', '.join(_C_TYPES[code] for code in _ROUTINES[name][1])})"
    found = re.sub(r"__pyx_t_\w+_d\b", "double", repr(capsule))
    if f'"{expected}"' not in found:
        raise ImportError(
            f"this SciPy's {name} is {found}, but pytgp needs {expected}; install another "
            "SciPy, or build pytgp with PYTGP_LAPACK=OpenBLAS"
        )
    return capsule


def fill_table() -> None:
    """Hand SciPy's routines to the core, unless it was linked to a library of its own."""
    if _core.LAPACK != "SciPy":
        return
    _core.use_lapack(
        *(
            checked_capsule(name, import_module(f"scipy.linalg.{module}").__pyx_capi__[name])
            for name, (module, _) in _ROUTINES.items()
        )
    )


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _BlasLimit:
    """The limit is global, so overlapping calls share it and the last to leave lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._holders == 0:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._limit.close()


_limit = _BlasLimit()
one_blas_thread = _limit.held
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.reset)
fill_table()
