"""Fills the core's LAPACK table from SciPy, and tells its threads how to limit BLAS."""

import re
from importlib import import_module

from pytgp import _core
from pytgp.runtime.blas import per_thread_setters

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
    if _core.LAPACK == "SciPy":
        _core.use_lapack(*map(_scipy_routine, _ROUTINES))
    _core.limit_blas_in_teams(per_thread_setters())  # only now is the library sure to be loaded


def _scipy_routine(name: str) -> object:
    module = import_module(f"scipy.linalg.{_ROUTINES[name][0]}")
    return checked_capsule(name, module.__pyx_capi__[name])
