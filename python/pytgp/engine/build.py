"""What this installation runs on."""

import hashlib
import os
from functools import cache
from pathlib import Path

from pytgp import _core

_LANES = {"baseline": 2, "avx2": 4, "avx512": 8}


def cap_instructions() -> None:
    """Use no wider vectors than the environment variable PYTGP_INSTRUCTIONS allows."""
    cap = os.environ.get("PYTGP_INSTRUCTIONS", "").strip().lower() or "avx512"
    if cap not in _LANES:
        raise ImportError(
            f"PYTGP_INSTRUCTIONS is {cap!r}; use {', '.join(_LANES)} or leave it unset"
        )
    _core.use_lanes(min(_LANES[cap], _core.widest_lanes()))


@cache
def build_digest() -> str:
    """Return a mark that differs between any two builds, in their core or in their Python."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256()
    for file in Path(_core.__file__), *sources:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def build_info() -> dict[str, str]:
    """Return what the numbers depend on beside the seed.

    Returns
    -------
    dict
        ``"lapack"`` names the library that factorises large leaves, and ``"instructions"`` the
        instruction set of the core: ``"baseline"``, ``"avx2"`` or ``"avx512"``.
    """
    [instructions] = (name for name, lanes in _LANES.items() if lanes == _core.lanes())
    return {"lapack": _core.LAPACK, "instructions": instructions}
